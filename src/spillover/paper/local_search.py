"""The local search of Hartline, Mirrokni and Sundararajan: some gifts, and the full price for the rest."""

from dataclasses import dataclass

import numpy as np

from spillover.model.arrays import Bools
from spillover.model.earnings import Earnings
from spillover.model.network import Network
from spillover.model.plan import Plan
from spillover.runtime.run import Run
from spillover.search.gifts import settle_gifts


@dataclass(frozen=True, eq=False)
class Certain:
    """A strategy that leaves nothing to chance."""

    earnings: Earnings

    def expected_revenue(self) -> float:
        return self.earnings.revenue

    def draw(self, rng: np.random.Generator) -> Plan:
        return self.earnings.plan


def local_search(network: Network, eps: float, run: Run) -> Certain:
    """A set that no one gift improves by a factor above 1 + eps / n^2, or its complement if that is better.

    Those who pay come in one fixed order, the most influential first, so profit depends on the set alone.
    """
    size = network.buyers
    queue = np.argsort(np.argsort(-network.influence.sum(axis=1), kind="stable"))
    free = settle_gifts(network, queue, eps / size**2, run)

    def earnings(gifts: Bools) -> Earnings:
        return Earnings(network, Plan(network.labels, queue - size * gifts, np.where(gifts, 1, 0.5)))

    return Certain(max(earnings(free), earnings(~free), key=lambda earned: earned.profit))
