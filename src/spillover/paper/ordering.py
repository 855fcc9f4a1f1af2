"""Orders that earn at least what a random order earns on average."""

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats, Ints
from spillover.model.network import Network
from spillover.model.objective import h
from spillover.model.plan import Plan


def mostly_forward(arcs: sparse.coo_array) -> Ints:
    """Distinct places such that at least half of the arcs' weight points forward.

    Each buyer in turn goes before or after all who remain, whichever keeps more weight.
    """
    buyers = arcs.shape[0]
    leaving = np.where(arcs.row < arcs.col, arcs.data, -arcs.data)
    goes_first = np.bincount(np.minimum(arcs.row, arcs.col), leaving, buyers) >= 0
    return np.where(goes_first, np.arange(buyers), 2 * buyers - np.arange(buyers))


def cheapest_first(network: Network, accept: Floats, tie_break: Ints | None = None) -> Plan:
    """Approach buyers one at a time by falling acceptance probability: optimal if undirected (Lemma 1).

    Unless `tie_break` orders them, buyers with the same offer earn at least their mean over all orders.
    """
    if tie_break is None and network.directed:
        arcs = network.influence.tocoo()
        source = accept[arcs.row]
        arcs.data = arcs.data * (source == accept[arcs.col]) * source * h(source)
        tie_break = mostly_forward(arcs)
    queue = np.lexsort((-accept,) if tie_break is None else (tie_break, -accept))
    return Plan(network.labels, np.argsort(queue), accept)
