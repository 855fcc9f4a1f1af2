"""The terms that solver and checker share. docs/bound.md derives them; the letters here are the same."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats, Ints
from spillover.model.network import Network

GRID = np.linspace(0.5, 1, 16)

# A cap says that a link from x to y earns at most c0 + c1 x + c2 h(x) + c3 y + c4 h(y) on [1/2, 1]^2.
MUTUAL_CAPS = np.array([[0, 0, 1, 0, 1], [-1 / 8, 1 / 4, 0, 1 / 4, 0], [1 / 4, 0, 0, 0, 0]])
ONE_WAY_CAPS = np.array([[0, 0, 0, 0, 1], [-1 / 8, 1 / 4, 0, 0, 1 / 2]])
PARTS = 2**15  # shares of a link are whole numbers of these, which take two bytes each


class Certificate(NamedTuple):
    """What a solver proposes. Any numbers at all lead to a valid bound; good ones lead to a tight one."""

    q: Floats  # for each buyer, a distribution on GRID
    d: Floats  # for each buyer, D
    e: Floats  # for each buyer, E as (xx, xh, hh)
    mutual_shares: Ints  # for each stored entry of S, the PARTS of its weight counted at each cap
    one_way_shares: Ints  # the same for R, of the weight that the cycles leave
    cycles: Ints  # for each cycle, the positions of its arcs among the entries of R, padded with -1
    cycle_weights: Floats  # the weight that each cycle takes from each of its arcs


def split_links(network: Network) -> tuple[sparse.csr_array, sparse.csr_array]:
    """S, the weight that both directions of a link have, and R, the rest."""
    weights = network.influence
    if not network.directed:
        return weights, sparse.csr_array(weights.shape)
    mutual = weights.minimum(weights.T)
    return mutual, weights - mutual
