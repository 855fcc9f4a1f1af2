"""Numbering millions of names through a hash table of their fingerprints.

A fingerprint has 96 bits, so the chance that two of ten million names share one is below 1e-15.
"""

from collections.abc import Hashable

import numpy as np
import polars as pl

from spillover.model.arrays import Ints
from spillover.runtime.jit import hot_kernel
from spillover.runtime.lanes import prefetch

_ROWS_AT_A_TIME = 1 << 18
_LOOK_AHEAD = 24
_NUMBER_BITS = (1 << 32) - 1


class BulkNumbering:
    """See `Numbering`."""

    def __init__(self) -> None:
        self.labels: list[Hashable] = []
        # A slot is two words: 64 bits of fingerprint, then 32 more above the buyer's number from 1.
        self._slots = np.zeros(2 << 10, np.int64)

    def add(self, sources: pl.Series, targets: pl.Series) -> Ints:
        numbers = np.empty((2, sources.len()), np.int32)
        for start in range(0, sources.len(), _ROWS_AT_A_TIME):
            names = pl.concat([column.slice(start, _ROWS_AT_A_TIME) for column in (sources, targets)])
            self._make_room(len(self.labels) + names.len())
            keys, checks = (names.hash(seed).to_numpy().view(np.int64) for seed in (1, 2))
            found, fresh = np.empty((2, names.len()), np.int32)
            count = _look_up(self._slots, keys, checks, len(self.labels), found, fresh)
            self.labels += names.gather(fresh[:count]).to_list()
            numbers[:, start : start + _ROWS_AT_A_TIME] = found.reshape(2, -1)
        return numbers

    def _make_room(self, names: int) -> None:
        words = 2 << (names * 5 // 4).bit_length()
        if words > self._slots.size:
            old, self._slots = self._slots, np.zeros(words, np.int64)
            _move(old, self._slots)


@hot_kernel
def _look_up(slots: Ints, keys: Ints, checks: Ints, known: int, found: Ints, fresh: Ints) -> int:
    """Number the names, sources in the first half and targets in the second. Lists and counts the new ones."""
    mask, rows, count = slots.size - 2, keys.size // 2, 0
    for turn in range(keys.size):
        name = (turn >> 1) + (turn & 1) * rows
        if name + _LOOK_AHEAD < keys.size:
            prefetch(slots, keys[name + _LOOK_AHEAD] & mask)
        key, check = keys[name], checks[name] & ~_NUMBER_BITS
        slot = key & mask
        while slots[slot + 1] != 0 and (slots[slot] != key or slots[slot + 1] & ~_NUMBER_BITS != check):
            slot = (slot + 2) & mask
        if slots[slot + 1] == 0:
            fresh[count] = name
            count += 1
            slots[slot], slots[slot + 1] = key, check | (known + count)
        found[name] = (slots[slot + 1] & _NUMBER_BITS) - 1
    return count


@hot_kernel
def _move(old: Ints, slots: Ints) -> None:
    mask = slots.size - 2
    for source in range(0, old.size, 2):
        if old[source + 1] != 0:
            slot = old[source] & mask
            while slots[slot + 1] != 0:
                slot = (slot + 2) & mask
            slots[slot], slots[slot + 1] = old[source], old[source + 1]
