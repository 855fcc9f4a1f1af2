"""What a plan earns. Every revenue and profit that the package reports comes from here.

    revenue = sum_i h(p_i) * mean of M_i at i's turn        profit = revenue - cost * sum_i p_i

Everything here takes a plan that is aligned with the network's prospects.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spillover.model import baseline
from spillover.model.arrays import Floats
from spillover.model.network import Network
from spillover.model.objective import price
from spillover.model.plan import Plan

ROUNDING_ERROR = 1e-12  # sums of the same terms in another order differ by less than this, relatively


@dataclass(frozen=True, eq=False)
class Earnings:
    """A plan's figures, each computed when it is first needed."""

    network: Network
    plan: Plan

    @cached_property
    def ceilings(self) -> Floats:
        """The mean of each buyer's M at their turn."""
        network, accept = self.network._prospects, self.plan.accept_probability
        if network.market.fades:
            return network._inflow(self.plan.order, accept > 0).mean_ceilings(accept)
        return network.own + network._from_earlier(self.plan.order, accept)

    @cached_property
    def prices(self) -> Floats:
        """The mean of each buyer's price."""
        return price(self.plan.accept_probability, self.ceilings)

    @cached_property
    def revenue(self) -> float:
        return float((self.plan.accept_probability * self.prices).sum())

    @property
    def expected_owners(self) -> float:
        """The mean number of copies taken."""
        return float(self.plan.accept_probability.sum())

    @property
    def profit(self) -> float:
        return self.revenue - self.network.market.cost * self.expected_owners

    @cached_property
    def free_copies(self) -> float:
        """The mean number of copies taken at the price 0: the gifts, and those of buyers whose M is 0."""
        network, accept = self.network._prospects, self.plan.accept_probability
        worthless = network.own + network.market.head_start == 0
        if not worthless.any():
            return float(np.count_nonzero(accept == 1))
        log_refusal = np.log(np.maximum(1 - accept, 1e-300))
        no_owning_friend = np.exp(network._from_earlier(self.plan.order, log_refusal, weighted=False))
        return float(np.where(accept == 1, 1, accept * no_owning_friend * worthless).sum().round(12))

    @cached_property
    def full_price_revenue(self) -> float:
        return baseline.full_price_revenue(self.network._prospects)

    @cached_property
    def baseline_profit(self) -> float:
        return (
            baseline.myopic_profit(self.network._prospects)
            if self.network.market.cost
            else self.full_price_revenue
        )


def revenue(network: Network, plan: Plan) -> float:
    return Earnings(network, plan).revenue
