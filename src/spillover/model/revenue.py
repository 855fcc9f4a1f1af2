"""What a plan earns. Every revenue that the package reports comes from here.

At buyer i's turn, M_i = own[i] + the influence of those who own the product. The buyer's value is
uniform on [0, M_i], so the price (1 - p_i) M_i is accepted with probability p_i, and

    revenue = sum_i p_i (1 - p_i) (own[i] + sum over j before i of p_j influence[j, i])

Each function takes a plan that is aligned with the network.
"""

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats
from spillover.model.network import Network
from spillover.model.plan import Plan

_LINKS_AT_A_TIME = 1 << 22  # bounds the temporary arrays


def sum_over_earlier(links: sparse.csr_array, plan: Plan, values: Floats, *, weighted: bool = True) -> Floats:
    """For each buyer, the sum of `values` over those who influence them and come earlier."""
    order, total = plan.order.astype(np.int32), np.zeros(values.size)
    cuts = np.searchsorted(links.indptr, np.arange(0, links.nnz, _LINKS_AT_A_TIME))
    for first, last in zip(cuts, [*cuts[1:], values.size], strict=False):
        counts = np.diff(links.indptr[first : last + 1])
        span = slice(links.indptr[first], links.indptr[last])
        targets = links.indices[span]
        passed_on = np.repeat(values[first:last], counts)
        if weighted:
            passed_on *= links.data[span]
        passed_on *= np.repeat(order[first:last], counts) < order[targets]
        total += np.bincount(targets, passed_on, values.size)
    return total


def expected_prices(network: Network, plan: Plan) -> Floats:
    """The mean of (1 - p_i) M_i for each buyer."""
    accept = plan.accept_probability
    return (1 - accept) * (network.own + sum_over_earlier(network.influence, plan, accept))


def revenue(network: Network, plan: Plan) -> float:
    return float((plan.accept_probability * expected_prices(network, plan)).sum())


def free_copies(network: Network, plan: Plan) -> float:
    """The mean number of copies taken at the price 0: the gifts, and those of buyers whose M is 0."""
    accept = plan.accept_probability
    if network.own.all():
        return float(np.count_nonzero(accept == 1))
    log_refusal = np.log(np.maximum(1 - accept, 1e-300))
    no_owning_friend = np.exp(sum_over_earlier(network.influence, plan, log_refusal, weighted=False))
    return float(np.where(accept == 1, 1, accept * no_owning_friend * (network.own == 0)).sum().round(12))
