"""The best prices for a fixed order."""

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats, Ints
from spillover.model.earnings import revenue
from spillover.model.network import Network
from spillover.model.plan import Plan
from spillover.runtime.csr import Csr, csr_of
from spillover.runtime.jit import kernel
from spillover.search.terms import h, peak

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
        for _ in range(_MOST_SWEEPS):
            if _sweep(csr_of(out), csr_of(into), network.own, queue, accept) < _SETTLED:
                break
        return Plan(network.labels, order, accept)

    count = np.clip(_LINKS_OVER_ALL_STARTS // (out.nnz + 1), _FEWEST_RANDOM_STARTS, _MOST_RANDOM_STARTS)
    starts = [np.full(order.size, 0.5), *rng.uniform(0.5, 1, (count, order.size))]
    return max(map(ascend, starts), key=lambda plan: revenue(network, plan))


@kernel
def _sweep(out: Csr, into: Csr, own: Floats, queue: Ints, accept: Floats) -> float:
    """Give each buyer in turn the best offer. Returns the largest change."""
    change = 0.0
    for buyer in queue:
        a, b = own[buyer], 0.0
        for link in range(into.start[buyer], into.start[buyer + 1]):
            a += into.weight[link] * accept[into.column[link]]
        for link in range(out.start[buyer], out.start[buyer + 1]):
            b += out.weight[link] * h(accept[out.column[link]])
        best = peak(a, b) if b < a else 1.0 if out.start[buyer] < out.start[buyer + 1] else 0.5
        change = max(change, abs(best - accept[buyer]))
        accept[buyer] = best
    return change
