"""Numbering millions of names through a hash table of their fingerprints.

A fingerprint has 96 bits, so the chance that two of ten million names share one is below 1e-15.
"""

from collections.abc import Hashable

import numpy as np
import polars as pl

from spillover.model.arrays import Ints
from spillover.runtime.jit import hot_kernel, inlined
from spillover.runtime.lanes import prefetch

SMALL = 1 << 24

_ROWS_AT_A_TIME = 1 << 18
_LOOK_AHEAD = 24
_NUMBER_BITS = (1 << 32) - 1
_LINE = 8  # words in a cache line, which holds four slots


class BulkNumbering:
    """See `Numbering`."""

    def __init__(self) -> None:
        self.labels: list[Hashable] = []
        self._known = Fingerprints()

    def add(self, sources: pl.Series, targets: pl.Series) -> Ints:
        parts = []
        for start in range(0, sources.len(), _ROWS_AT_A_TIME):
            names = pl.concat([column.slice(start, _ROWS_AT_A_TIME) for column in (sources, targets)])
            keys, checks = (names.hash(seed).to_numpy().view(np.int64).reshape(2, -1) for seed in (1, 2))
            numbers, fresh = self._known.look_up(keys.T.flatten(), checks.T.flatten() | 1)
            self.labels += names.gather(fresh // 2 + fresh % 2 * keys.shape[1]).to_list()
            parts.append(numbers)
        return np.concatenate(parts, axis=1)


class Fingerprints:
    """The fingerprints seen so far, numbered in the order in which they came.

    A fingerprint is a key and a check. With a check of 0 the key is a whole number below `SMALL`, and
    indexes a plain table, which is much smaller than the hash table and so stays in the cache.
    """

    def __init__(self) -> None:
        # A slot is two words: 64 bits of fingerprint, then 32 more above the buyer's number from 1.
        self._slots: Ints = np.zeros(0, np.int64)
        self._small = np.zeros(SMALL, np.int32)
        self._count = self._hashed = 0

    def look_up(self, keys: Ints, checks: Ints) -> tuple[Ints, Ints]:
        """Given sources and targets in turn: their numbers in two rows, and where the new ones stand."""
        self._make_room(self._hashed + keys.size)
        found, fresh = np.empty((2, keys.size), np.int32)
        fresh = fresh[: _look_up(self._slots, self._small, keys, checks, self._count, found, fresh)]
        self._count += fresh.size
        self._hashed += int(np.count_nonzero(checks[fresh]))
        return found.reshape(-1, 2).T, fresh

    def _make_room(self, names: int) -> None:
        words = max(2 << (names * 5 // 4).bit_length(), _LINE)
        if words > self._slots.size:
            old, room = self._slots, np.zeros(words + _LINE, np.int64)
            self._slots = room[-room.ctypes.data // 8 % _LINE :][:words]
            _move(old, self._slots)


@hot_kernel
def _look_up(slots: Ints, small: Ints, keys: Ints, checks: Ints, known: int, found: Ints, fresh: Ints) -> int:
    lines, count = slots.size - _LINE, 0
    for name in range(keys.size):
        key, check, coming = keys[name], checks[name], keys[np.uint64(min(name + _LOOK_AHEAD, keys.size - 1))]
        if check == 0:
            prefetch(small, coming & (SMALL - 1))
            number = small[np.uint64(key)]
            if number == 0:
                number = small[key] = known + count + 1
        else:
            prefetch(slots, coming & lines)
            home = slot = key & lines
            for step in range(2, _LINE, 2):  # most names are found here, without a branch to guess wrong
                slot += step * _holds(slots, home + step, key, check)
            while slots[np.uint64(slot + 1)] != 0 and not _holds(slots, slot, key, check):
                slot = (slot + 2) & (slots.size - 1)
            number = slots[np.uint64(slot + 1)] & _NUMBER_BITS
            if number == 0:
                number = known + count + 1
                slots[slot], slots[slot + 1] = key, check & ~_NUMBER_BITS | number
        fresh[np.uint64(count)] = name
        count += number > known + count
        found[name] = number - 1
    return count


@inlined
def _holds(slots: Ints, slot: int, key: int, check: int) -> bool:
    return (slots[np.uint64(slot)] ^ key) | ((slots[np.uint64(slot + 1)] ^ check) >> 32) == 0


@hot_kernel
def _move(old: Ints, slots: Ints) -> None:
    for source in range(0, old.size, 2):
        if old[source + 1] != 0:
            slot = old[source] & (slots.size - _LINE)
            while slots[slot + 1] != 0:
                slot = (slot + 2) & (slots.size - 1)
            slots[slot], slots[slot + 1] = old[source], old[source + 1]
