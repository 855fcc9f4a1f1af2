"""A table from a Parquet file."""

from collections.abc import Iterator

import polars as pl

from spillover.model.errors import SpilloverError
from spillover.model.names import BLANKS
from spillover.model.phrases import cause
from spillover.read.cells.frames import sample_of
from spillover.read.cells.table import SAMPLE_ROWS, Piece, Table
from spillover.read.open.files import File
from spillover.runtime.memory import check_rows_fit

_ROWS_AT_A_TIME = 1 << 19
_PARQUET_DAMAGE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


def read_parquet(file: File) -> Table:
    """Cells are given as text, like those of any other file."""

    def damaged(error: BaseException) -> SpilloverError:
        return SpilloverError(f"{file.name} cannot be read as Parquet: {cause(error)}. Write it again.")

    def rows(start: int, count: int) -> pl.DataFrame:
        try:
            return pl.DataFrame([_as_text(column) for column in scan.slice(start, count).collect()])
        except _PARQUET_DAMAGE as error:
            raise damaged(error) from None

    def pieces() -> Iterator[Piece]:
        for start in range(0, height, _ROWS_AT_A_TIME):
            batch = rows(start, _ROWS_AT_A_TIME)
            yield batch, range(start + 1, start + 1 + batch.height)

    try:
        scan = pl.scan_parquet(file.start(file.size))
        height = scan.select(pl.len()).collect().item()
    except _PARQUET_DAMAGE as error:
        raise damaged(error) from None
    check_rows_fit(file.name, height)
    top = rows(0, SAMPLE_ROWS)
    return Table(
        file.name, "Parquet", [title.strip(BLANKS) for title in top.columns], sample_of(top), pieces(), height
    )


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype == pl.Duration:
        return pl.Series(
            column.name, [None if cell is None else str(cell) for cell in column.to_list()], pl.String
        )
    if column.dtype.is_float():  # pandas stores whole numbers so once a column has had a gap
        return column.cast(pl.Float64).fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String).str.strip_chars(BLANKS).replace("", None)
