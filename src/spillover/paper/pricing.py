"""The best prices for a fixed order."""

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats, Ints
from spillover.model.network import Network
from spillover.model.plan import Plan
from spillover.model.revenue import revenue
from spillover.runtime.jit import kernel

_FEWEST_RANDOM_STARTS, _MOST_RANDOM_STARTS = 2, 64
_LINKS_OVER_ALL_STARTS = 200_000
_MOST_SWEEPS = 2000
_SETTLED = 1e-11


def price_order(network: Network, order: Ints, rng: np.random.Generator) -> Plan:
    """Coordinate ascent from several starts. The revenue is not concave, so this is a local optimum."""
    arcs = network.influence.tocoo()
    forward = order[arcs.row] < order[arcs.col]
    out = sparse.csr_array((arcs.data[forward], (arcs.row[forward], arcs.col[forward])), arcs.shape)
    into, queue = out.T.tocsr(), np.argsort(order, kind="stable")

    def ascend(accept: Floats) -> Plan:
        links = [(matrix.indptr, matrix.indices, matrix.data) for matrix in (out, into)]
        for _ in range(_MOST_SWEEPS):
            if _sweep(links[0], links[1], network.own, queue, accept) < _SETTLED:
                break
        return Plan(network.labels, order, accept)

    count = np.clip(_LINKS_OVER_ALL_STARTS // (out.nnz + 1), _FEWEST_RANDOM_STARTS, _MOST_RANDOM_STARTS)
    starts = [np.full(order.size, 0.5), *rng.uniform(0.5, 1, (count, order.size))]
    return max(map(ascend, starts), key=lambda plan: revenue(network, plan))


@kernel
def _sweep(
    out: tuple[Ints, Ints, Floats], into: tuple[Ints, Ints, Floats], own: Floats, queue: Ints, accept: Floats
) -> float:
    """Maximise p (1 - p) ceiling + p onward for each buyer in turn. Returns the largest change."""
    (out_start, later, given), (into_start, earlier, taken) = out, into
    change = 0.0
    for buyer in queue:
        ceiling, onward = own[buyer], 0.0
        for link in range(into_start[buyer], into_start[buyer + 1]):
            ceiling += taken[link] * accept[earlier[link]]
        for link in range(out_start[buyer], out_start[buyer + 1]):
            onward += given[link] * accept[later[link]] * (1 - accept[later[link]])
        if onward < ceiling:
            best = 0.5 + onward / (2 * ceiling)
        else:
            best = 1.0 if out_start[buyer] < out_start[buyer + 1] else 0.5
        change = max(change, abs(best - accept[buyer]))
        accept[buyer] = best
    return change
