"""Pairing millions of rows by a radix sort whose pieces fit the cache.

Each row a,b makes two entries: a forward one in row a of the matrix and a backward one in row b. An entry's
key holds, from the top, its row, its column and one bit for backward. Entries are dealt into buckets of
neighbouring rows, and each bucket is sorted, which brings together all entries of one pair.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats, Ints
from spillover.runtime.jit import hot_kernel
from spillover.runtime.run import available_cores

_BUCKET_BITS = 9
_DIGIT_BITS = 11
_COUNT, _FORWARD, _LARGER = range(3)


class BulkPairs:
    """See `Pairs`."""

    def __init__(
        self, sources: Ints, targets: Ints, weights: Floats | None, buyers: int, same: float
    ) -> None:
        self._buyers, self._same, self._bits = buyers, same, buyers.bit_length()
        self._row_bits = max(self._bits - _BUCKET_BITS, 0)  # those that vary within a bucket
        self._buckets = (buyers >> self._row_bits) + 1
        self._deal(sources, targets, np.empty(0) if weights is None else weights)
        self._tallies = np.zeros((self._buckets, 4), np.int64)
        _in_parallel(self._sort_and_count, self._buckets)
        _, one_way, equal, unequal = (self._tallies.sum(axis=0) // 2).tolist()
        self.tally = (one_way, equal, unequal)

    def matrix(self, directed: bool) -> sparse.csr_array:
        sizes = self._tallies[:, 0] if directed else self._tallies[:, 1:].sum(axis=1)
        ends = np.cumsum(sizes)
        indices, data = np.empty(ends[-1], np.int32), np.empty(ends[-1])
        indptr = np.zeros(self._buyers + 1, np.int32)

        def fill(bucket: int) -> None:
            span = slice(ends[bucket] - sizes[bucket], ends[bucket])
            self._merge(bucket, _FORWARD if directed else _LARGER, indptr[1:], indices[span], data[span])

        _in_parallel(fill, self._buckets)
        del self._keys, self._values
        np.cumsum(indptr, out=indptr)
        return sparse.csr_array((data, indices, indptr), shape=(self._buyers, self._buyers))

    def _deal(self, sources: Ints, targets: Ints, weights: Floats) -> None:
        """Shares of the rows fill each bucket in turn, so the order is the same on any number of threads."""
        shares = available_cores()
        columns = (sources, np.int32), (targets, np.int32), (weights, np.float64)
        # One layout for the arrays, so that the kernel is compiled once.
        a, b, w = (np.array_split(np.require(array, kind, ["C", "W"]), shares) for array, kind in columns)
        places = np.zeros((shares, self._buckets), np.int64)

        def deal(k: int) -> None:
            _deal(a[k], b[k], w[k], self._bits, self._row_bits, places[k], self._keys, self._values)

        # A key may lose the bits that its bucket implies.
        key_type: Any = np.uint32 if self._row_bits + self._bits < 32 else np.int64
        self._keys, self._values = np.empty(0, key_type), np.empty(0)
        _in_parallel(deal, shares)
        self._starts = np.concatenate([[0], np.cumsum(places.sum(axis=0))])
        places[:] = self._starts[:-1] + np.cumsum(places, axis=0) - places
        self._keys = np.empty(self._starts[-1], key_type)
        self._values = np.empty(self._starts[-1] if weights.size else 0)
        _in_parallel(deal, shares)

    def _entries(self, bucket: int) -> tuple[Ints, Floats]:
        span = slice(self._starts[bucket], self._starts[bucket + 1])
        return self._keys[span], self._values[span]

    def _sort_and_count(self, bucket: int) -> None:
        entries = here = self._entries(bucket)
        there = np.empty_like(entries[0]), np.empty_like(entries[1])
        bits = self._bits + self._row_bits
        passes = -(-bits // _DIGIT_BITS)
        digit = -(-bits // passes)
        for shift in range(1, bits + 1, digit):
            _sort_by_digit(*here, shift, np.zeros(1 << digit, np.int64), *there)
            here, there = there, here
        if here is not entries:
            entries[0][:], entries[1][:] = here
        self._merge(bucket, _COUNT, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))

    def _merge(self, bucket: int, task: int, lengths: Ints, indices: Ints, data: Floats) -> None:
        _merge(
            *self._entries(bucket),
            self._bits,
            bucket << self._row_bits,
            self._same,
            task,
            self._tallies[bucket],
            lengths,
            indices,
            data,
        )


def _in_parallel(job: Callable[[int], Any], count: int) -> None:
    with ThreadPoolExecutor(available_cores()) as pool:
        list(pool.map(job, range(count)))


@hot_kernel
def _deal(
    sources: Ints,
    targets: Ints,
    weights: Floats,
    bits: int,
    row_bits: int,
    places: Ints,
    keys: Ints,
    values: Floats,
) -> None:
    """Put each entry at its bucket's next place. Without `keys`, only count. No `weights` means all 1."""
    for row in range(sources.size):
        a, b = np.int64(sources[row]), np.int64(targets[row])
        if a == b or (weights.size and weights[row] <= 0):
            continue
        forward = places[a >> row_bits]
        places[a >> row_bits] = forward + 1
        backward = places[b >> row_bits]
        places[b >> row_bits] = backward + 1
        if keys.size:
            keys[forward], keys[backward] = (a << bits | b) << 1, (b << bits | a) << 1 | 1
        if values.size:
            values[forward] = values[backward] = weights[row]


@hot_kernel
def _sort_by_digit(
    keys: Ints, values: Floats, shift: int, places: Ints, to_keys: Ints, to_values: Floats
) -> None:
    mask, total = places.size - 1, 0
    for entry in range(keys.size):
        places[np.uint64(np.int64(keys[entry]) >> shift & mask)] += 1
    for digit in range(places.size):
        places[digit], total = total, total + places[digit]
    for entry in range(keys.size):
        slot = np.uint64(np.int64(keys[entry]) >> shift & mask)
        place = np.uint64(places[slot])
        places[slot] += 1
        to_keys[place] = keys[entry]
        if values.size:
            to_values[place] = values[entry]


@hot_kernel
def _merge(
    keys: Ints, values: Floats, bits: int, first_row: int, same: float, task: int, tally: Ints,
    lengths: Ints, indices: Ints, data: Floats,
) -> None:  # fmt: skip
    """Add up each pair's sorted entries. Count arcs and kinds of pairs in `tally`, or write the rows."""
    forward, backward, written, arcs, pairs, mutual, equal = 0.0, 0.0, 0, 0, 0, 0, 0
    for entry in range(keys.size):
        pair, is_backward = np.int64(keys[entry]) >> 1, np.int64(keys[entry]) & 1
        value = values[entry] if values.size else 1.0
        forward += value * (1 - is_backward)  # a branch here would be a coin toss
        backward += value * is_backward
        if entry + 1 < keys.size and np.int64(keys[entry + 1]) >> 1 == pair:
            continue
        larger = max(forward, backward)
        if task == _COUNT:
            pairs += 1
            arcs += forward > 0
            mutual += (forward > 0) & (backward > 0)
            equal += abs(forward - backward) <= same * larger
        elif written < data.size:
            weight = larger if task == _LARGER else forward
            indices[written], data[written] = pair & ((1 << bits) - 1), weight
            lengths[first_row | pair >> bits] += weight > 0
            written += weight > 0
        forward, backward = 0.0, 0.0
    if task == _COUNT:
        tally[0], tally[1], tally[2], tally[3] = arcs, pairs - mutual, equal, mutual - equal
