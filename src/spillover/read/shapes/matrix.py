"""A table that is a matrix: the cell in row a and column b is the influence of a on b."""

from collections.abc import Hashable

import numpy as np
import polars as pl

from spillover.model.arrays import Ints
from spillover.model.errors import SpilloverError
from spillover.model.names import plain
from spillover.model.phrases import shown
from spillover.read.cells.header import is_labelled_matrix
from spillover.read.cells.table import SAMPLE_ROWS, Table
from spillover.read.choices import Choices
from spillover.read.numbers import Numbers, is_number
from spillover.read.rows import NumberedRows
from spillover.read.shapes.fit import Fit
from spillover.read.titles import SOURCE, TARGET, find


def fit(table: Table, choices: Choices) -> Fit:
    if choices.source is not None or choices.target is not None:
        return Fit.NO
    return Fit.LIKELY if _has_row_labels(table) or _is_square_of_numbers(table) else Fit.NO


def _has_row_labels(table: Table) -> bool:
    header, rows = table.header, table.sample
    if not header or not rows or None not in (find(header, SOURCE), find(header, TARGET)):
        return False
    # An empty corner above names and beside numbers is a matrix too, if one whose labels do not match.
    cornered = not header[0] and _is_name(rows[0][0]) and table.width > 2 and all(map(is_number, rows[0][1:]))
    return cornered or is_labelled_matrix(header, rows)


def _is_name(cell: str) -> bool:
    return bool(cell) and not is_number(cell)


def _is_square_of_numbers(table: Table) -> bool:
    """A few links with weights and times can be a square as well, so a small one must look the part."""
    size, rows = table.width, table.sample
    if size < 3 or (len(rows) != size and size < SAMPLE_ROWS) or not rows or not all(map(is_number, rows[0])):
        return False
    if (table.comments and size <= 4) or any(
        find(table.header, keys) is not None for keys in (SOURCE, TARGET)
    ):
        return False
    return size > 4 or all(not row[k].strip("0.e+") for k, row in enumerate(rows))


def read(table: Table, choices: Choices) -> NumberedRows:
    choices.refuse(table.name, "a matrix")
    skip = int(_has_row_labels(table))
    heads = table.header or [str(k + 1) for k in range(table.width)]
    used = [k for k in range(skip, table.width) if heads[k] or table.sampled(k)]
    labels: list[Hashable] = [heads[k] for k in used]
    numbers = Numbers("weight", table.delimiter, notes=table.notes)
    names: list[str | None] = []
    places, weights = [], []
    for before, batch in table.batches():
        columns = batch.get_columns()
        cells = pl.concat([columns[k].cast(pl.String) for k in used]).replace(["-", "NA"], None)
        values = numbers.read(cells, lambda k: table.where(before + k % batch.height))  # noqa: B023
        filled = np.flatnonzero((values != 0) & cells.is_not_null().to_numpy())
        places.append(np.stack([before + filled % batch.height, filled // batch.height]))
        weights.append(values[filled])
        names += columns[0].cast(pl.String).to_list()
    rows, targets = np.concatenate(places, axis=1)
    if len(names) != len(labels) or len(set(labels)) < len(labels):
        raise SpilloverError(
            f"{table.name} looks like a matrix, but has {len(names):,} rows and {len(set(labels)):,} "
            "different columns. Give each buyer one of both. If it lists links, add `source` and `target`."
        )
    if not skip:
        table.notes.append(
            f"{table.name} is a square of numbers, read as a matrix. If it lists links, add `source=1`."
        )
    sources = _positions(table, names, labels)[rows] if skip else rows

    def where(cell: int) -> str:
        return f"{table.where(rows[cell])}, {table.title(used[targets[cell]])}"

    origin = table.origin(f"a matrix in {table.kind}", where)
    return NumberedRows(origin, labels, sources, targets, np.concatenate(weights))


def _positions(table: Table, names: list[str | None], labels: list[Hashable]) -> Ints:
    """The column that each row is named after."""
    spell = str if set(names) == set(labels) else lambda name: plain(str(name)).casefold()
    unused = {spell(label): position for position, label in enumerate(labels)}
    positions = np.array([unused.pop(spell(name), -1) for name in names])
    if positions.min() < 0:
        row = int(np.argmin(positions))
        raise SpilloverError(
            f"{table.where(row)}: the matrix has no column of its own for the row {shown(names[row])}. "
            "Name rows and columns alike."
        )
    return positions
