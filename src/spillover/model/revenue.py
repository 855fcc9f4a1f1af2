"""What a plan earns. Every revenue that the package reports comes from here.

At buyer i's turn, M_i = own[i] + the influence of those who own the product. The buyer's value is
uniform on [0, M_i], so the price (1 - p_i) M_i is accepted with probability p_i, and

    revenue = sum_i p_i (1 - p_i) (own[i] + sum over j before i of p_j influence[j, i])
"""

import numpy as np

from spillover.model.arrays import Floats
from spillover.model.network import Network
from spillover.model.plan import Plan

_LINKS_AT_A_TIME = 1 << 22  # bounds the temporary arrays


def expected_prices(network: Network, plan: Plan) -> Floats:
    """The mean of (1 - p_i) M_i for each buyer of a plan that is aligned with the network."""
    links, accept = network.influence, plan.accept_probability
    order = plan.order.astype(np.int32)
    ceiling = network.own.copy()
    cuts = np.searchsorted(links.indptr, np.arange(0, links.nnz, _LINKS_AT_A_TIME))
    for first, last in zip(cuts, [*cuts[1:], network.buyers], strict=False):
        counts = np.diff(links.indptr[first : last + 1])
        span = slice(links.indptr[first], links.indptr[last])
        targets = links.indices[span]
        passed_on = np.repeat(accept[first:last], counts) * links.data[span]
        passed_on *= np.repeat(order[first:last], counts) < order[targets]
        ceiling += np.bincount(targets, passed_on, network.buyers)
    return (1 - accept) * ceiling


def revenue(network: Network, plan: Plan) -> float:
    """The expected revenue of a plan that is aligned with the network."""
    return float((plan.accept_probability * expected_prices(network, plan)).sum())
