"""Matrix Market: coordinate or array, general or symmetric. Buyers are numbered from 1."""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

from spillover.io import text
from spillover.io.links import Choices, Links
from spillover.io.memory import check_fits, check_rows_fit
from spillover.io.opening import File
from spillover.io.phrases import shown
from spillover.io.tables.delimited import read_spaced
from spillover.io.tables.numbers import Numbers
from spillover.model.arrays import Floats, Ints
from spillover.model.errors import SpilloverError

_KIND = "Matrix Market"
_BANNER = (
    r"%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+(general|symmetric)\b"
)


def read(file: File, choices: Choices) -> Links:
    choices.refuse(file.name, _KIND)
    lines = text.lines(file)
    number, first = next(lines)
    if not (banner := re.match(_BANNER, first.strip().lower())):
        raise SpilloverError(
            f"{file.name}, line {number}: this kind of matrix is no network. It must be real, integer or "
            "pattern, and general or symmetric."
        )
    dense, weighted, symmetric = banner[1] == "array", banner[2] != "pattern", banner[3] == "symmetric"
    number, sizes = next(
        ((k, line.split()) for k, line in lines if not line.lstrip().startswith("%")), (number, [])
    )
    if (
        len(sizes) != 3 - dense
        or not all(re.fullmatch("[0-9]{1,30}", size) for size in sizes)
        or sizes[0] != sizes[1]
    ):
        raise SpilloverError(
            f"{file.name}, line {number}: the size is given as {shown(' '.join(sizes))}. A network needs a "
            f"square matrix, as in: 34 34{'' if dense else ' 78'}"
        )
    buyers = int(sizes[0])
    entries = int(sizes[2]) if not dense else buyers * (buyers + 1) // 2 if symmetric else buyers**2
    check_fits(file.name, buyers=buyers)
    check_rows_fit(file.name, entries)
    table = read_spaced(file, _KIND, number + 1, 1 if dense else 2 + weighted, entries)
    numbers, ends = Numbers("weight"), [np.empty((2, 0), np.int32)]
    values: list[Floats] = [np.empty(0)]
    for before, batch in table.batches():

        def where(row: int, before: int = before) -> str:
            return table.where(before + row)

        if not dense:
            ends.append(np.stack([_positions(batch.to_series(k), buyers, where) for k in (0, 1)]))
        values.append(numbers.read(batch.to_series(-1), where) if weighted else np.ones(batch.height))
    weights = np.concatenate(values)
    if weights.size != entries:
        raise SpilloverError(
            f"{file.name}, line {number}: {entries:,} entries are declared, but {weights.size:,} follow. "
            "The file may be cut short; write it again."
        )
    if dense:  # column by column; of a symmetric matrix, the lower triangle
        rows = np.flatnonzero(weights)
        targets, sources = (
            (k[rows] for k in np.triu_indices(buyers)) if symmetric else np.divmod(rows, buyers)
        )
        weights, place = weights[rows], lambda k: table.where(int(rows[k]))
    else:
        (sources, targets), place = np.concatenate(ends, axis=1), table.where
    labels = list(map(str, range(1, buyers + 1)))
    return Links(
        file.name, _KIND, labels, sources, targets, weights if weighted else None, place, not symmetric
    )


def _positions(cells: pl.Series, buyers: int, where: Callable[[int], str]) -> Ints:
    numbers = cells.cast(pl.Int32, strict=False).fill_null(0).to_numpy()
    if (outside := (numbers < 1) | (numbers > buyers)).any():
        row = int(np.argmax(outside))
        raise SpilloverError(
            f"{where(row)}: {shown(cells[row] or '')} is no row or column. Give a number from 1 to {buyers}."
        )
    return numbers - 1
