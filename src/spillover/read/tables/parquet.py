"""A table from a Parquet file."""

from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, islice
from pathlib import Path

import polars as pl

from spillover.label_escaping import BLANKS
from spillover.model.errors import SpilloverError
from spillover.model.messages import error_summary
from spillover.read.files.unpack import File
from spillover.read.tables.frames import sample_of
from spillover.read.tables.rust_errors import without_panic_text
from spillover.read.tables.table import SAMPLE_ROWS, Piece, Table
from spillover.runtime.memory import check_rows_fit

_ROWS_AT_A_TIME = 1 << 19  # fewer on a worker, as Polars keeps the memory that it has used
_PARQUET_DAMAGE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


def read_parquet(file: File) -> Table:
    """Cells are given as text, like those of any other file."""
    names = [str(part.path) for part in file.parts] or [file.name]
    sources: Sequence[Path | bytes] = [part.path for part in file.parts] or [file.start(file.size)]
    scans, heights = [], []
    for name, source in zip(names, sources, strict=True):
        with _reading(name):
            scans.append(scan := pl.scan_parquet(source, glob=False, hive_partitioning=False))
            heights.append(scan.select(pl.len()).collect().item())
            columns = scans[0].collect_schema().names()
            if set(scan.collect_schema()) != set(columns):
                raise SpilloverError(f"{name} has other columns than {names[0]}. Give every part the same.")
    own = {str(part.path) for part, _ in file.shard} if file.shard else set(names)
    expected = sum(height for name, height in zip(names, heights, strict=True) if name in own)
    check_rows_fit(file.name, expected)
    firsts = list(accumulate(heights[:-1], initial=1))

    def pieces(count: int, wanted: Container[str]) -> Iterator[Piece]:
        for name, scan, first, height in zip(names, scans, firsts, heights, strict=True):
            for start in range(0, height if name in wanted else 0, count):
                with _reading(name):
                    batch = pl.DataFrame(
                        [_as_text(cells) for cells in scan.slice(start, count).collect()[columns]]
                    )
                yield batch, range(first + start, first + start + batch.height)

    rows = (row for batch, _ in pieces(SAMPLE_ROWS, set(names)) for row in sample_of(batch))
    return Table(
        name=file.name,
        kind="Parquet",
        header=[title.strip(BLANKS) for title in columns],
        sample=list(islice(rows, SAMPLE_ROWS)),
        pieces=pieces(_ROWS_AT_A_TIME // (8 if file.shard else 1), own),
        expected_rows=expected,
        parts=list(zip(firsts, names, strict=True)),
    )


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with without_panic_text():
            yield
    except _PARQUET_DAMAGE as error:
        raise SpilloverError(
            f"{name} cannot be read as Parquet: {error_summary(error)}. Write it again."
        ) from None


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Binary):
        return pl.Series(column.name, list(map(_cell_as_text, column.to_list())), pl.String)
    if column.dtype.is_integer():
        return column.cast(pl.String)
    if column.dtype.is_float():  # pandas stores whole numbers so once a column has had a gap
        return column.cast(pl.Float64).fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String).str.strip_chars(BLANKS).replace("", None)


def _cell_as_text(cell: object) -> str | None:
    if isinstance(cell, bytes):
        text = cell.decode(errors="replace")
        return cell.hex() if "\ufffd" in text or not text.isprintable() else text.strip(BLANKS) or None
    return None if cell is None else str(cell)
