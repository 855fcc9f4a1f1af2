"""What a plan earns. Every revenue that the package reports comes from here.

    revenue = sum_i h(p_i) (own[i] + sum over j before i of p_j influence[j, i])

Everything here takes a plan that is aligned with the network.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats
from spillover.model.network import Network
from spillover.model.objective import h, price
from spillover.model.plan import Plan

ROUNDING_ERROR = 1e-12  # sums of the same terms in another order differ by less than this, relatively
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


@dataclass(frozen=True, eq=False)
class Earnings:
    """A plan's figures, each computed when it is first needed."""

    network: Network
    plan: Plan

    @cached_property
    def prices(self) -> Floats:
        """The mean of each buyer's price."""
        network, accept = self.network, self.plan.accept_probability
        return price(accept, network.own + sum_over_earlier(network.influence, self.plan, accept))

    @cached_property
    def revenue(self) -> float:
        return float((self.plan.accept_probability * self.prices).sum())

    @cached_property
    def free_copies(self) -> float:
        """The mean number of copies taken at the price 0: the gifts, and those of buyers whose M is 0."""
        network, accept = self.network, self.plan.accept_probability
        if network.own.all():
            return float(np.count_nonzero(accept == 1))
        log_refusal = np.log(np.maximum(1 - accept, 1e-300))
        no_owning_friend = np.exp(sum_over_earlier(network.influence, self.plan, log_refusal, weighted=False))
        return float(np.where(accept == 1, 1, accept * no_owning_friend * (network.own == 0)).sum().round(12))

    @property
    def full_price_revenue(self) -> float:
        """With the full price for everyone and a random order, an arc points forward half the time."""
        arcs = self.network.total_weight * (1 if self.network.directed else 2)
        return h(0.5) * (self.network.own_value + 0.5 * arcs / 2)


def revenue(network: Network, plan: Plan) -> float:
    return Earnings(network, plan).revenue
