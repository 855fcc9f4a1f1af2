"""A network as the kernels want it: both directions of a link side by side, in float32 and sweep order."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats, Ints
from spillover.runtime.jit import hot_kernel, read_only
from spillover.runtime.run import Run
from spillover.runtime.schedule import plan_sweeps, row_blocks

LOOKAHEAD = 32  # kernels prefetch the neighbour this many links ahead, so the list is padded


class Links(NamedTuple):
    """The neighbours of buyer i are `neighbour[start[i]:start[i + 1]]`."""

    start: Ints
    neighbour: Ints
    inward: Floats  # the neighbour's influence on the buyer
    outward: Floats  # the buyer's on the neighbour; the same array if the network is undirected
    own: Floats
    tasks: Ints


class Layout(NamedTuple):
    links: Links
    buyers: Ints  # the network's number for each buyer here


def lay_out(influence: sparse.csr_array, own: Floats, directed: bool, buyers: Ints, run: Run) -> Layout:
    """Lay out some buyers, who must have no links to the others. The largest weight becomes 1."""
    if directed:
        flipped = influence.T.tocsr()
        both = _pattern(influence) + _pattern(flipped)
    else:
        flipped = both = influence
    buyers, tasks = plan_sweeps(both.indptr, both.indices, buyers)
    number = np.zeros(own.size, np.int32)
    number[buyers] = np.arange(buyers.size)
    start = np.r_[0, np.cumsum(np.diff(both.indptr)[buyers], dtype=np.int64)]
    unit = float(max(influence.data.max(initial=0), np.abs(own).max(initial=0))) or 1.0
    neighbour, inward = np.zeros(start[-1] + LOOKAHEAD, np.int32), np.zeros(start[-1], np.float32)
    outward = np.zeros_like(inward) if directed else inward
    blocks = row_blocks(start, run.threads)
    for matrix, weights in [(influence, outward), (flipped, inward)][: 1 + directed]:
        arguments = (
            *_arrays(both)[:2],
            *_arrays(matrix),
            1 / unit,
            buyers,
            number,
            start,
            neighbour,
            weights,
        )
        run.map(lambda block, arguments=arguments: _copy_rows(*block, *arguments), blocks)  # type: ignore[misc]
    scaled_own = (own[buyers] / unit).astype(np.float32)
    return Layout(Links(start, neighbour, inward, outward, scaled_own, tasks), buyers)


def _pattern(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((np.ones(matrix.nnz, np.bool_), matrix.indices, matrix.indptr), matrix.shape)


def _arrays(matrix: sparse.csr_array) -> list[Ints | Floats]:
    return [read_only(array) for array in (matrix.indptr, matrix.indices, matrix.data)]


@hot_kernel
def _copy_rows(
    first: int, last: int, all_indptr: Ints, all_indices: Ints, indptr: Ints, indices: Ints, data: Floats,
    scale: float, buyers: Ints, number: Ints, start: Ints, neighbour: Ints, weights: Floats,
) -> None:  # fmt: skip
    """Renumber the rows of the two-way pattern, and put one direction's weights in their places."""
    for row in range(first, last):
        buyer = buyers[row]
        entry, link = indptr[buyer], start[row]
        for slot in range(all_indptr[buyer], all_indptr[buyer + 1]):
            neighbour[link] = number[all_indices[slot]]
            if entry < indptr[buyer + 1] and indices[entry] == all_indices[slot]:
                weights[link] = data[entry] * scale
                entry += 1
            link += 1
