"""A table whose top has been looked at, and whose rows come in batches."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import polars as pl

from spillover.io.phrases import shown
from spillover.model.arrays import Ints

SAMPLE_ROWS = 200

Row: TypeAlias = list[str]
Piece: TypeAlias = tuple[pl.DataFrame, range | Ints]  # rows, and the line of each


@dataclass
class Table:
    """Columns are known by their positions from 0. An empty cell is null in a batch and "" in the sample.

    Attributes:
        name: The file, for messages.
        kind: The format, in words.
        header: The names of the columns, if the table has any.
        sample: The first rows below the header, as text and all of one width.
        pieces: All rows below the header. Read them through `batches` or `whole`, once.
        expected_rows: An estimate of their number.
        unit: What a row is called in messages.
        delimiter: What separates the columns of a text file.
        comments: The comments above the rows.
        ignored: How many rows were passed over, by reason.
    """

    name: str
    kind: str
    header: Row | None
    sample: list[Row]
    pieces: Iterator[Piece]
    expected_rows: int
    unit: str = "row"
    delimiter: str = ""
    comments: Sequence[str] = ()
    notes: list[str] = field(default_factory=list)
    ignored: Counter[str] = field(default_factory=Counter)
    _lines: list[range | Ints] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.header or (self.sample or [[]])[0])

    def sampled(self, column: int) -> list[str]:
        return [row[column] for row in self.sample if row[column]]

    def title(self, column: int) -> str:
        """A column as messages call it."""
        return f"column {shown(self.header[column]) if self.header and self.header[column] else column + 1}"

    def batches(self) -> Iterator[tuple[int, pl.DataFrame]]:
        """The rows that are not blank, each batch with the count of rows before it."""
        done = 0
        for batch, lines in self.pieces:
            if batch.height and all(column.has_nulls() for column in batch):
                filled = ~np.logical_and.reduce([column.is_null().to_numpy() for column in batch])
                self.ignored["blank or comment"] += int(np.count_nonzero(~filled))
                batch, lines = batch.filter(filled), np.asarray(lines)[filled]
            if batch.height:
                self._lines.append(lines)
                yield done, batch
                done += batch.height

    def whole(self) -> list[pl.Series]:
        """Every column in one piece."""
        batches = [batch for _, batch in self.batches()] or [text_frame([], self.width)]
        return (pl.concat(batches) if len(batches) > 1 else batches[0]).get_columns()

    def where(self, row: int) -> str:
        """The place of a row that has been read, such as "friends.csv, line 7"."""
        for lines in self._lines:
            if row < len(lines):
                return f"{self.name}, {self.unit} {lines[row]}"
            row -= len(lines)
        return self.name


def padded(row: Row, width: int) -> Row:
    return row[:width] + [""] * (width - len(row))


def text_frame(rows: Sequence[Row], width: int) -> pl.DataFrame:
    columns = (
        [(row[column] or None) if column < len(row) else None for row in rows] for column in range(width)
    )
    return pl.DataFrame([pl.Series(str(number), cells, pl.String) for number, cells in enumerate(columns)])
