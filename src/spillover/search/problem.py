"""Everything about one search that does not change while it runs."""

from typing import NamedTuple

import numpy as np

from spillover.model.arrays import Floats
from spillover.runtime.jit import hot_kernel
from spillover.runtime.schedule import VISIT_COST
from spillover.search.layout import Adjacency
from spillover.search.menu import Menu


class Problem(NamedTuple):
    links: Adjacency
    menu: Menu
    strength: Floats  # the weight of each buyer's links
    typical_weight: Floats  # of one of those links
    log_degree: Floats  # of how many such links would have the same effect

    @property
    def buyers(self) -> int:
        return self.strength.size

    @property
    def size(self) -> int:
        """The cost of a sweep, in links read."""
        return int(self.links.start[-1]) + VISIT_COST * self.buyers

    @property
    def gifts_are_scarce(self) -> bool:
        return 0 < self.menu.gifts < self.buyers


def problem_for(links: Adjacency, menu: Menu) -> Problem:
    strength, squares = np.full((2, links.own.size), 1e-100)
    _sum_weights(links, strength, squares)
    typical_weight = np.where(strength > 1e-100, squares / strength, 0).astype(np.float32)
    log_degree = np.log(np.maximum(strength**2 / squares, 1)).astype(np.float32)
    return Problem(links, menu, strength, typical_weight, log_degree)


@hot_kernel
def _sum_weights(links: Adjacency, strength: Floats, squares: Floats) -> None:
    for buyer in range(strength.size):
        for link in range(links.start[buyer], links.start[buyer + 1]):
            weight = np.float64(max(links.inward[link], links.outward[link]))
            strength[buyer] += weight
            squares[buyer] += weight * weight
