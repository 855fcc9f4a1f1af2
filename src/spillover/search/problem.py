"""Everything about one search that does not change while it runs.

A plan in the making is a `state`: a float array with a row for each buyer, holding a place and an
acceptance probability. Places are points of (0, 1), or with a limit on waves their numbers from 0.
"""

from typing import NamedTuple

import numpy as np

from spillover.model.arrays import Floats
from spillover.runtime.jit import hot_kernel
from spillover.search.layout import Links
from spillover.runtime.schedule import VISIT_COST
from spillover.search.menu import Menu

_HUB_HEAT = 0.2  # a hub runs hotter by this power of its degree, or it would freeze before its leaves


class Problem(NamedTuple):
    links: Links
    menu: Menu
    strength: Floats  # the weight of each buyer's links
    heat: Floats  # each buyer's unit of temperature

    @property
    def buyers(self) -> int:
        return self.heat.size

    @property
    def size(self) -> int:
        """The cost of a sweep, in links read."""
        return int(self.links.start[-1]) + VISIT_COST * self.buyers

    @property
    def gifts_are_scarce(self) -> bool:
        return 0 < self.menu.gifts < self.buyers


def problem_for(links: Links, menu: Menu) -> Problem:
    """Temperatures follow the weights around each buyer, so no scale of weights is special."""
    strength, squares = np.full((2, links.own.size), 1e-100)
    _sum_weights(links, strength, squares)
    typical_weight = np.where(strength > 1e-100, squares / strength, 0)
    heat = typical_weight * (strength**2 / squares) ** _HUB_HEAT
    return Problem(links, menu, strength, heat.astype(np.float32))


@hot_kernel
def _sum_weights(links: Links, strength: Floats, squares: Floats) -> None:
    for buyer in range(strength.size):
        for link in range(links.start[buyer], links.start[buyer + 1]):
            weight = np.float64(max(links.inward[link], links.outward[link]))
            strength[buyer] += weight
            squares[buyer] += weight * weight
