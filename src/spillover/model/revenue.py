"""What a plan earns, and the baselines that ignore influence. Every exact revenue comes from here.

    revenue = sum_i p_i * mean of i's price        profit = revenue - cost * sum_i p_i

p_i is the chance of a yes. Everything here takes a plan that is aligned with the network's prospects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spillover.model.demand import FULL_PRICE, price
from spillover.model.influence import MapJobs
from spillover.model.link_sums import Links, LocalLinks, MeanMaxValues
from spillover.model.network import Network, NetworkOrSummary, prospects, with_links
from spillover.model.plan import Plan, in_market, nominal
from spillover.model.types import Floats, Ints

ROUNDING_ERROR = 1e-12  # sums of the same terms in another order differ by less than this, relatively
_WORK, _MAX_PAIRS = 100_000, 6  # on a large network, one random order is as good as the mean of many
_MAX_ROUNDS, _SETTLED = 40, 1e-4


@dataclass(frozen=True, eq=False)
class PlanValue:
    """A plan's figures, each computed when it is first needed."""

    network: NetworkOrSummary
    plan: Plan
    remote_links: Links | None = None
    map_jobs: MapJobs = map

    def __post_init__(self) -> None:
        object.__setattr__(self, "plan", in_market(self.plan, self.network))

    @property
    def links(self) -> Links:
        return self.remote_links or LocalLinks(prospects(with_links(self.network)), self.map_jobs)

    def prefetch(self) -> None:
        """Compute every figure that needs remote links, and let go of those."""
        if self.remote_links is not None:
            _ = self.revenue, self.free_copies, self.full_price_revenue, self.baseline_profit
            object.__setattr__(self, "remote_links", None)

    @cached_property
    def max_values(self) -> Floats:
        """The mean of each buyer's M at their turn."""
        return mean_max_values(
            prospects(self.network), self.links, self.plan.order, self.plan.accept_probability
        )

    @cached_property
    def prices(self) -> Floats:
        """The mean of each buyer's price."""
        return price(nominal(self.plan), self.max_values)

    @cached_property
    def revenue(self) -> float:
        return float((self.plan.accept_probability * self.prices).sum())

    @property
    def expected_owners(self) -> float:
        """The mean number of units taken."""
        return float(self.plan.accept_probability.sum())

    @property
    def profit(self) -> float:
        return self.revenue - self.network.market.cost * self.expected_owners

    @cached_property
    def free_copies(self) -> float:
        """The mean number of units taken at the price 0: the gifts, and those of buyers whose M is 0."""
        network, accept = prospects(self.network), self.plan.accept_probability
        worthless, is_gift = network.own + network.market.head_start == 0, nominal(self.plan) == 1
        if not worthless.any():
            return float(accept[is_gift].sum())
        log_refusal = np.log(np.maximum(1 - accept, 1e-300))
        no_owning_friend = np.exp(self.links.sum_over_earlier(self.plan.order, log_refusal, weighted=False))
        return float(np.where(is_gift, accept, accept * no_owning_friend * worthless).sum().round(12))

    @cached_property
    def full_price_revenue(self) -> float:
        """With the full price for everyone in a random order. For additive influence this mean is exact."""
        network = prospects(self.network)
        demand = network.market.demand
        rate, p = demand.rate, demand.full_price_chance
        if network.market.is_concave:
            accept = demand.chance(np.full(network.buyers, FULL_PRICE))
            sums = [
                (rate * one.mean_max_values(accept, rough=self._is_large)).sum()
                for one in self._random_orders()
            ]
            return demand.best_revenue * float(np.mean(sums))
        if isinstance(rate, np.ndarray):
            order = np.arange(network.buyers)
            received = self.links.sum_over_earlier(order, rate) + self.links.sum_over_earlier(-order, rate)
            own, arcs = float(rate @ network.own), float(rate @ received)
        else:
            own, arcs = rate * network.own_value, rate**2 * network.total_weight * (2 - network.directed)
        return float(demand.best_revenue * (own + p * arcs / 2))  # each arc points forward half the time

    @cached_property
    def baseline_profit(self) -> float:
        """With each buyer at the offer that earns most from them alone. With a cost, that is a markup."""
        if not self.network.market.cost:
            return self.full_price_revenue
        return float(np.mean([self._myopic_profit(one) for one in self._random_orders()]))

    def _myopic_profit(self, influence: MeanMaxValues) -> float:
        """Each round can only raise the offers' chances, so no buyer is ever served at a loss."""
        accept: Floats = np.zeros(self.plan.order.size)
        cost, demand = self.network.market.cost, prospects(self.network).market.demand
        for _ in range(_MAX_ROUNDS):
            before = accept
            accept = demand.chance(demand.myopic_offer(influence.mean_max_values_below(accept), cost))
            if (accept - before).sum() <= _SETTLED * accept.sum():
                break
        offers = demand.myopic_offer(influence.mean_max_values(accept, rough=self._is_large), cost)
        accept = demand.chance(offers)
        prices = price(offers, influence.mean_max_values(accept, rough=self._is_large))
        return float((accept * (prices - cost)).sum())

    @property
    def _is_large(self) -> bool:
        """Then the luck of one random order is a larger error than that of a rough quadrature."""
        return self.network.links > _WORK

    def _random_orders(self) -> Iterator[MeanMaxValues]:
        """The same few orders every time, each with its reverse."""
        network, rng = prospects(self.network), np.random.default_rng(0)
        pairs = min(_WORK // (network.buyers + network.links), _MAX_PAIRS)
        for _ in range(max(pairs, 1)):
            order = rng.permutation(network.buyers)
            yield self.links.influence_in_order(order)
            if pairs:
                yield self.links.influence_in_order(-order)


def mean_max_values(network: NetworkOrSummary, links: Links, order: Ints, chance: Floats) -> Floats:
    """The mean of each buyer's M at their turn, if each takes the product with this chance."""
    if network.market.is_concave:
        return links.influence_in_order(order, chance > 0).mean_max_values(chance)
    return network.own + links.sum_over_earlier(order, chance)


def revenue(network: Network, plan: Plan) -> float:
    return PlanValue(network, plan).revenue
