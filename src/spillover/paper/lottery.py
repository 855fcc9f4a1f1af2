"""Strategies that put each buyer in a pricing class, independently of the others.

Classes are approached from the cheapest to the dearest, and each class in a random order.
Influence-and-Exploit, IE(A, p), is the case of two classes: a gift, and the acceptance probability p.
"""

from dataclasses import dataclass

import numpy as np

from spillover.model.arrays import Bools, Floats, Ints
from spillover.model.network import Network
from spillover.model.objective import h
from spillover.model.plan import Plan
from spillover.paper.ordering import cheapest_first
from spillover.runtime.csr import Csr, csr_of
from spillover.runtime.jit import kernel
from spillover.search import terms


def passed_on(accept: Floats, chances: Floats) -> Floats:
    """What an arc of weight 1 adds to the ceiling of a buyer in each class, given its source's chances."""
    owns = chances * accept
    return np.cumsum(owns, axis=-1) - owns / 2


@dataclass(frozen=True, eq=False)
class Lottery:
    """A random plan.

    Attributes:
        accept: The acceptance probability of each class, strictly falling.
        chances: The chance of each class: a row for each buyer, or one row for all.
    """

    network: Network
    accept: Floats
    chances: Floats

    def expected_revenue(self) -> float:
        network = self.network
        pays = self.chances * h(self.accept)
        given = passed_on(self.accept, self.chances)
        if len(self.chances) == 1:
            return float((pays * (network.own_value + network.influence.sum() * given)).sum())
        return float((pays * (network.own[:, None] + network.influence.T @ given)).sum())

    def draw(self, rng: np.random.Generator) -> Plan:
        luck = rng.random(self.network.buyers)
        drawn = np.zeros(luck.size, np.int64)
        for threshold in np.cumsum(self.chances, axis=1).T[:-1]:
            drawn += luck >= threshold
        return cheapest_first(self.network, self.accept[drawn], rng.permutation(luck.size))

    def derandomised(self) -> Plan:
        """A possible draw that earns at least the expectation, by conditional expectations."""
        out, into = csr_of(self.network.influence), csr_of(self.network.influence.T.tocsr())
        chosen = _choose_classes(out, into, self.network.own, self.accept, self.chances)
        return cheapest_first(self.network, self.accept[chosen])


def influence_and_exploit(network: Network, gift_chance: float | Floats | Bools, p: float) -> Lottery:
    """IE(q, p) for one chance of a gift, or IE(A, p) for a mask; each buyer may also have a chance."""
    gift = np.atleast_1d(gift_chance).astype(np.float64)
    return Lottery(network, np.array([1.0, p]), np.column_stack([gift, 1 - gift]))


@kernel
def _weigh_classes(links: Csr, buyer: int, chosen: Ints, chances: Floats, weight: Floats) -> None:
    """The expected weight of a buyer's links to each class, when the earlier buyers have been placed."""
    indptr, indices, weights = links
    weight[:] = 0
    for link in range(indptr[buyer], indptr[buyer + 1]):
        other = indices[link]
        if other < buyer:
            weight[chosen[other]] += weights[link]
        else:
            row = min(other, len(chances) - 1)
            for k in range(weight.size):
                weight[k] += weights[link] * chances[row, k]


@kernel
def _choose_classes(out: Csr, into: Csr, own: Floats, accept: Floats, chances: Floats) -> Ints:
    chosen = np.zeros(own.size, np.int64)
    given, taken = np.empty(accept.size), np.empty(accept.size)
    for buyer in range(own.size):
        _weigh_classes(out, buyer, chosen, chances, given)
        _weigh_classes(into, buyer, chosen, chances, taken)
        ceiling, onward, best = own[buyer], 0.0, -np.inf
        for k, p in enumerate(accept):
            onward += given[k] * terms.h(p)
        for k, p in enumerate(accept):
            # Half of a buyer's own class comes earlier, and half later.
            half_before, half_after = taken[k] * p / 2, given[k] * terms.h(p) / 2
            earned = terms.contribution(p, ceiling + half_before, onward - half_after)
            if earned >= best and chances[min(buyer, len(chances) - 1), k] > 0:
                chosen[buyer], best = k, earned
            ceiling += 2 * half_before
            onward -= 2 * half_after
    return chosen
