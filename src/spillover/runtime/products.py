"""A sparse matrix times two vectors at once, for those too long for the cache."""

import numpy as np

from spillover.model.arrays import Floats
from spillover.runtime.csr import Csr
from spillover.runtime.jit import hot_kernel
from spillover.runtime.lanes import prefetch

RUN = 1024  # entries that are added up apart, so that a hub's row gathers little rounding
_AHEAD = 48  # entries between a prefetch and its use; SciPy's product waits for each in turn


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
