"""A sparse matrix as kernels take it."""

from typing import NamedTuple

from scipy import sparse

from spillover.model.arrays import Floats, Ints
from spillover.runtime.jit import read_only


class Csr(NamedTuple):
    """Row i has the entries from `start[i]` to before `start[i + 1]`."""

    start: Ints
    column: Ints
    weight: Floats


def csr_of(matrix: sparse.csr_array) -> Csr:
    return Csr(read_only(matrix.indptr), read_only(matrix.indices), read_only(matrix.data))
