"""A sparse matrix as kernels take it, its slices, and its product with two vectors at once."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.model.types import Floats, Ints
from spillover.runtime.jit import hot_kernel, read_only
from spillover.runtime.simd import prefetch

_SLICE_WORK = 150_000  # in entries
RUN = 1024  # entries that are added up apart, so that a hub's row gathers little rounding
_AHEAD = 48  # entries between a prefetch and its use; SciPy's product waits for each in turn


class Csr(NamedTuple):
    """Row i has the entries from `start[i]` to before `start[i + 1]`."""

    start: Ints
    column: Ints
    weight: Floats


def as_csr(matrix: sparse.csr_array) -> Csr:
    return Csr(read_only(matrix.indptr), read_only(matrix.indices), read_only(matrix.data))


def row_blocks(start: Ints, count: int) -> list[tuple[int, int]]:
    """Cut the rows of a CSR array into ranges with about as many entries each."""
    inner = np.searchsorted(start, (np.arange(1, count) * (int(start[-1]) // count)).astype(start.dtype))
    cuts = np.unique(np.r_[0, inner, start.size - 1]).tolist()
    return list(pairwise(cuts))


def row_slices(matrix: sparse.csr_array, row_work: int = 8) -> list[tuple[slice, sparse.csr_array]]:
    """The matrix in slices that share its memory, each small enough for the cache, with their rows."""
    slices = []
    work = matrix.indptr + row_work * np.arange(matrix.indptr.size)
    for first, last in row_blocks(work, 1 + int(work[-1]) // _SLICE_WORK):
        span = slice(matrix.indptr[first], matrix.indptr[last])
        part = sparse.csr_array((last - first, matrix.shape[1]))
        part.data, part.indices = matrix.data[span], matrix.indices[span]
        part.indptr = matrix.indptr[first : last + 1] - span.start
        slices.append((slice(first, last), part))
    return slices


def with_data(matrix: sparse.csr_array, data: Floats) -> sparse.csr_array:
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def sparsity_pattern(matrix: sparse.csr_array) -> sparse.csr_array:
    return with_data(matrix, np.ones(matrix.nnz, np.bool_))


@hot_kernel
def times_two(matrix: Csr, vectors: Floats, out: Floats) -> None:
    """`out = matrix @ vectors` in float64, for two columns."""
    last = np.uint64(max(matrix.column.size - 1, 0))
    for row in range(len(out)):
        out[row, 0] = out[row, 1] = 0.0
        first, end = np.uint64(matrix.start[row]), np.uint64(matrix.start[row + 1])
        while first < end:
            a, b, stop = 0.0, 0.0, min(first + np.uint64(RUN), end)
            for entry in range(first, stop):
                prefetch(vectors, 2 * matrix.column[min(entry + np.uint64(_AHEAD), last)])
                weight, column = np.float64(matrix.weight[entry]), np.uint32(matrix.column[entry])
                a, b = a + weight * vectors[column, 0], b + weight * vectors[column, 1]
            out[row, 0], out[row, 1], first = out[row, 0] + a, out[row, 1] + b, stop
