"""Numbering buyers in the order in which they first appear."""

from collections.abc import Hashable
from itertools import chain
from typing import Protocol

import numpy as np
import polars as pl

from spillover.model.arrays import Ints
from spillover.read.cells.table import hashable

MANY_ROWS = 500_000  # from here on, kernels repay the time that it takes to load them


class Numbering(Protocol):
    """Numbers the two columns of names, batch after batch. `labels` lists the names by number."""

    labels: list[Hashable]

    def add(self, sources: pl.Series, targets: pl.Series) -> Ints:
        """The numbers, as an array of two rows."""


class _FewNames:
    def __init__(self) -> None:
        self.labels: list[Hashable] = []
        self._numbers: dict[Hashable, int] = {}

    def add(self, sources: pl.Series, targets: pl.Series) -> Ints:
        numbers = self._numbers
        names = chain.from_iterable(zip(hashable(sources), hashable(targets), strict=True))
        found = np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int32)
        self.labels = list(numbers)
        return found.reshape(-1, 2).T


def numbering_for(rows: int, sources: pl.Series, targets: pl.Series) -> Numbering:
    """The quicker way to number so many rows that start with this batch."""
    plain = sources.dtype == pl.String or sources.dtype.is_integer()
    if rows < MANY_ROWS or not plain or sources.dtype != targets.dtype:
        return _FewNames()
    from spillover.read.build.fingerprints import BulkNumbering

    return BulkNumbering()
