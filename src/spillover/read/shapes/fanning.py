"""Rows for the shapes in which one line names a buyer and any number of others."""

from array import array
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spillover.model.errors import SpilloverError
from spillover.read.cells.frames import objects
from spillover.read.cells.table import Table, hashable
from spillover.read.rows import Batch, NamedRows

_ROWS_AT_A_TIME = 1 << 18


class Fan(NamedTuple):
    line: int
    source: Hashable
    targets: Sequence[Hashable]
    weight: float = 1.0


def fan_out(table: Table, kind: str, fans: Iterable[Fan], *, weighted: bool = False) -> NamedRows:
    lines = array("q")

    def batches() -> Iterator[Batch]:
        rows: list[tuple[Hashable, Hashable, float, bool]] = []
        for line, source, targets, weight in fans:
            if source is None or source == "":
                raise SpilloverError(
                    f"{table.place(line)}: the buyer is missing. Fill it in or delete the row."
                )
            named = [(source, target, weight, False) for target in targets if target not in (None, "")]
            rows += named or [(source, source, 0.0, True)]
            lines.extend([line] * (len(named) or 1))
            if len(rows) >= _ROWS_AT_A_TIME:
                yield _batch(rows, weighted)
                rows = []
        if rows:
            yield _batch(rows, weighted)

    origin = table.origin(f"{kind} in {table.kind}", lambda row: table.place(lines[row]))
    return NamedRows(origin, batches(), 0 if table.in_memory else table.expected_rows)


def _batch(rows: list[tuple[Hashable, Hashable, float, bool]], weighted: bool) -> Batch:
    sources, targets, weights, lone = zip(*rows, strict=True)
    ends = objects("", list(sources)), objects("", list(targets))
    return Batch(*ends, np.array(weights) if weighted else None, lone=np.array(lone))


def rows_of(table: Table, columns: Sequence[int]) -> Iterator[tuple[int, tuple[Hashable, ...]]]:
    """The line of each row, and its cells in these columns."""
    for _, batch in table.batches():
        cells = zip(*(hashable(batch.to_series(k)) for k in columns), strict=True)
        yield from zip(table.lines[-1], cells, strict=True)
