"""Tables whose columns have types: pandas and Polars data frames, and Parquet files."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from spillover.io.memory import check_rows_fit
from spillover.io.opening import File
from spillover.io.phrases import cause
from spillover.io.tables.dialect import BLANKS
from spillover.io.tables.table import SAMPLE_ROWS, Piece, Row, Table
from spillover.model.errors import SpilloverError
from spillover.runtime.forks import need_polars

_ROWS_AT_A_TIME = 1 << 19
_PARQUET_DAMAGE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


def is_pandas(data: object, kind: str = "DataFrame") -> bool:
    return "pandas" in sys.modules and isinstance(data, getattr(sys.modules["pandas"], kind))


def is_frame(data: object) -> bool:
    return isinstance(data, pl.DataFrame | pl.LazyFrame) or is_pandas(data)


def read_frame(data: Any, name: str) -> Table:
    """Cells keep their types. Rows are counted from 0, as the frame's library counts them."""
    need_polars()
    if is_pandas(data):
        if any(level is not None for level in data.index.names):
            data = data.reset_index(allow_duplicates=True)
        filled = data.notna().any(axis=1).to_numpy()
        header, lines = list(data.columns), np.flatnonzero(filled)
        frame = pl.DataFrame([_from_pandas(str(k), data.iloc[:, k][filled]) for k in range(len(header))])
    else:
        frame = data.lazy().collect().fill_nan(None)
        frame = frame.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
        header, lines = frame.columns, np.arange(frame.height)
    header = [str(title).strip(BLANKS) for title in header]
    return Table(
        name, "a table", header, _sample(frame), iter([(frame, lines)]), frame.height, in_memory=True
    )


def _from_pandas(name: str, column: Any) -> pl.Series:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return pl.Series(name, column.to_numpy(), nan_to_null=True)
    cells = [None if gap else cell for cell, gap in zip(column.tolist(), column.isna().tolist(), strict=True)]
    return objects(name, cells)


def _sample(frame: pl.DataFrame) -> list[Row]:
    return [["" if cell is None else str(cell) for cell in row] for row in frame.head(SAMPLE_ROWS).rows()]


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
        file.name, "Parquet", [title.strip(BLANKS) for title in top.columns], _sample(top), pieces(), height
    )


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype == pl.Duration:
        return pl.Series(
            column.name, [None if cell is None else str(cell) for cell in column.to_list()], pl.String
        )
    if column.dtype.is_float():  # pandas stores whole numbers so once a column has had a gap
        return column.cast(pl.Float64).fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String).str.strip_chars(BLANKS).replace("", None)


def frame_of_pairs(pairs: Any, title: str) -> pl.DataFrame:
    """A mapping or a pandas Series as the columns "buyer" and `title`."""
    need_polars()
    columns = {"buyer": [buyer for buyer, _ in pairs.items()], title: [value for _, value in pairs.items()]}
    return pl.DataFrame([objects(name, cells) for name, cells in columns.items()])


def objects(name: str, cells: list[Any]) -> pl.Series:
    """A column that gives its cells back unchanged."""
    is_text = set(map(type, cells)) <= {str, type(None)}
    return pl.Series(name, cells, dtype=pl.String if is_text else pl.Object)
