"""A short cut for large edge lists that need no tolerance: fingerprints straight from the bytes.

It takes only files with no stray spaces, gaps, comments or quotes inside cells among the rows. At the first
doubt it gives up, and the table is read in the usual way. So it has no messages and changes no network.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numba.cpython.unsafe.numbers import trailing_zeros

from spillover.io.batching import Growing, one_ahead
from spillover.io.bulk.fingerprints import SMALL, Fingerprints
from spillover.io.tables.dialect import BLANKS
from spillover.io.tables.table import Table
from spillover.model.arrays import Floats, Ints
from spillover.runtime.jit import hot_kernel, inlined

_WEIGHT = 2  # the role of a column; 0 is the source, 1 the target and -1 none
_POWERS = 10.0 ** np.arange(8)
_LF, _CR, _SPACE, _QUOTE, _HASH, _PERCENT, _POINT, _SLASH, _ZERO, _BACKTICK = tuple(b'\n\r "#%./0`')
_EACH_BYTE = 0x0101010101010101
_HIGH_BITS = -0x7F7F7F7F7F7F7F80  # 0x8080808080808080
_MIXERS = (-0x61C8864680B583EB, -0x40A7B892E31B1A47, -0x6B2FB644ECCEEE15)  # those of SplitMix64


class _NotPlain(Exception):
    pass


class _Scanned(NamedTuple):
    lines: range
    words: Ints
    keys: Ints
    checks: Ints
    spans: Ints
    weights: Floats


def scan(
    table: Table, source: int, target: int, weight: int | None
) -> tuple[list[str], Ints, Ints, Any] | None:
    """The labels, sources, targets and weights, or None if the table is not plain."""
    if table.raw is None or (weight is not None and table.delimiter == ";"):  # there 1.200 may be 1200
        return None
    roles = np.full(table.width, -1)
    for role, column in enumerate((source, target) if weight is None else (source, target, weight)):
        roles[column] = role
    known, labels, lines = Fingerprints(), [], []
    columns = [Growing(kind, table.expected_rows) for kind in (np.int32, np.int32, np.float64)]
    blocks = one_ahead(_scanned(table.raw(), ord(table.delimiter), roles))
    numbered = ((block, *known.look_up(block.keys, block.checks)) for block in blocks)
    try:
        # Scanning, numbering and gathering each have a thread.
        for block, numbers, fresh in one_ahead(numbered):
            labels += _names(_cells(block.words, block.spans[fresh]), table.header or [])
            for growing, values in zip(columns, (*numbers, block.weights), strict=True):
                growing.extend(values)
            lines.append(block.lines)
    except _NotPlain:
        return None
    table.lines += lines
    return labels, columns[0].values(), columns[1].values(), columns[2].values()


def _scanned(blocks: Iterator[tuple[int, bytes]], delimiter: int, roles: Ints) -> Iterator[_Scanned]:
    for line, block in blocks:
        codes = np.frombuffer(block + bytes(8), np.uint8)
        blank_at_end = block[-8:].replace(b"\r", b"").endswith(b"\n\n")
        rows, words = int(np.count_nonzero(codes == ord("\n"))) - blank_at_end, _words(codes)
        keys, checks = np.empty((2, 2 * rows), np.int64)
        spans, weights = np.empty((3 * rows, 2), np.int32), np.empty(rows if _WEIGHT in roles else 0)
        if not _split(words, delimiter, roles, keys, checks, spans, weights):
            raise _NotPlain
        if (long := np.flatnonzero(weights < 0)).size:
            weights[long] = _numbers(_cells(words, spans.take(2 * rows + long, axis=0)))
        yield _Scanned(range(line, line + rows), words, keys, checks, spans, weights)


def _words(codes: Ints) -> Ints:
    """The eight bytes that start at each position, as one number with the first byte lowest."""
    return np.ndarray(codes.size - 7, "<i8", codes.data, strides=(1,))


def _cells(words: Ints, spans: Ints) -> bytes:
    """The cells at these spans, each on a line of its own."""
    codes = np.empty(int(spans[:, 1].sum()) + len(spans) + 8, np.uint8)
    _copy(words, spans, _words(codes))
    return codes[:-8].tobytes()


def _names(cells: bytes, header: list[str]) -> list[str]:
    text = "\n" + cells.decode()
    blanks = (blank for blank in BLANKS if blank != "\n" and blank in text)
    padded = any(f"\n{blank}" in text or f"{blank}\n" in text for blank in blanks)
    if padded or any(
        title[0] in text and f"\n{title}\n" in text for title in header if title.strip("0123456789")
    ):
        raise _NotPlain
    return text.split("\n")[1:-1]


def _numbers(cells: bytes) -> Floats:
    try:
        column = pl.read_csv(cells, has_header=False, separator="\t", schema={"weight": pl.Float64})
    except pl.exceptions.PolarsError:
        raise _NotPlain from None
    return column.to_series().to_numpy()


@hot_kernel
def _split(
    words: Ints, delimiter: int, roles: Ints, keys: Ints, checks: Ints, spans: Ints, weights: Floats
) -> bool:
    """Find the names' fingerprints and the weights; a weight that is no short decimal is left as -1.

    `spans` gets the start and length of all names and then all weights. Returns whether every row is plain.
    """
    at = 0
    for row in range(keys.size // 2):
        first = _byte(words, at)
        if first in (_HASH, _PERCENT, _SLASH, _BACKTICK):  # perhaps a comment
            return False
        for column in range(roles.size):
            if _byte(words, at) == _SPACE:
                return False
            quoted = _byte(words, at) == _QUOTE
            stop = _QUOTE if quoted else delimiter
            at += quoted
            start, key, check, word, length = at, 0, 0, 0, 8
            while length == 8:
                key = _mixed(key ^ word)
                check = (check + word + key) * _MIXERS[2]
                word = words[np.uint64(at)]
                stops = _bytes_below(word ^ stop * _EACH_BYTE, 1) | _bytes_below(word, _CR + 1)
                length = trailing_zeros(stops) >> 3
                word &= ((stops & -stops) >> 7 & _EACH_BYTE) - 1
                at += length
            role, size = roles[column], at - start
            if size == 0 and (role >= 0 or delimiter == _SPACE):
                return False
            if role == _WEIGHT:
                spans[keys.size + row, 0], spans[keys.size + row, 1] = start, size
                weights[row] = _short_decimal(word, size) if size < 8 else -1
            elif role >= 0:
                name = np.uint64(2 * row + role)
                spans[name, 0], spans[name, 1] = start, size
                whole = size <= 8 and (size == 1 or _byte(words, start) != _ZERO)  # 007 is not 7
                number = _whole_number(words[np.uint64(start)], size) if whole else -1
                if 0 <= number < SMALL:
                    keys[name], checks[name] = number, 0
                else:
                    keys[name], checks[name] = _mixed(key ^ word), (check + word) * _MIXERS[2] | 1
            if quoted and _byte(words, at) != _QUOTE:
                return False
            at += quoted
            is_last = column == roles.size - 1
            if is_last and _byte(words, at) == _CR:
                at += 1
            if _byte(words, at) != (_LF if is_last else delimiter):
                return False
            at += 1
    return True


@inlined
def _byte(words: Ints, at: int) -> int:
    return words[np.uint64(at)] & 0xFF


@inlined
def _bytes_below(word: int, limit: int) -> int:
    """Sets the high bit of the first byte that is below the limit, and of no byte before it."""
    return (word - limit * _EACH_BYTE) & ~word & _HIGH_BITS


@inlined
def _mixed(bits: int) -> int:
    bits = (bits ^ (bits >> 30 & (1 << 34) - 1)) * _MIXERS[0]
    bits = (bits ^ (bits >> 27 & (1 << 37) - 1)) * _MIXERS[1]
    return bits ^ (bits >> 31 & (1 << 33) - 1)


@inlined
def _whole_number(word: int, size: int) -> int:
    """The value of the first 1 to 8 bytes if they are digits, else -1. Neighbours are joined pairwise."""
    digits = (word ^ _ZERO * _EACH_BYTE) << (64 - 8 * size)
    if (digits | digits + 0x76 * _EACH_BYTE) & _HIGH_BITS:
        return -1
    digits = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FF
    digits = (digits * 100 + (digits >> 16)) & 0x0000FFFF0000FFFF
    return (digits * 10_000 + (digits >> 32)) & 0xFFFFFFFF


@inlined
def _short_decimal(word: int, size: int) -> float:
    """The value of up to 7 bytes such as 12.5, else below 0. Dividing two exact numbers rounds correctly."""
    point = trailing_zeros(_bytes_below(word ^ _POINT * _EACH_BYTE, 1)) >> 3
    if point >= size or size == 1:
        return _whole_number(word, size)
    before = (1 << 8 * point) - 1
    return _whole_number(word & before | word >> 8 & ~before, size - 1) / _POWERS[size - 1 - point]


@hot_kernel
def _copy(words: Ints, spans: Ints, copy: Ints) -> None:
    at = 0
    for cell in range(spans.shape[0]):
        for offset in range(0, spans[cell, 1], 8):
            copy[np.uint64(at + offset)] = words[np.uint64(spans[cell, 0] + offset)]
        at += spans[cell, 1] + 1
        copy[np.uint64(at - 1)] = _LF
