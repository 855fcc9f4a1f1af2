"""A sparse matrix as kernels take it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats, Ints
from spillover.runtime.jit import read_only

_SLICE_WORK = 150_000  # in entries


class Csr(NamedTuple):
    """Row i has the entries from `start[i]` to before `start[i + 1]`."""

    start: Ints
    column: Ints
    weight: Floats


def csr_of(matrix: sparse.csr_array) -> Csr:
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


def pattern_of(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((np.ones(matrix.nnz, np.bool_), matrix.indices, matrix.indptr), matrix.shape)
