"""The offers that the search may choose from: the limits, in the form that kernels read."""

from typing import NamedTuple

import numpy as np

from spillover.model.arrays import Floats
from spillover.model.limits import Limits
from spillover.runtime.lanes import WIDTH


class Menu(NamedTuple):
    """A buyer gets a gift, or else one of `tiers`, or with no tiers any probability in [lowest, highest]."""

    tiers: Floats
    lowest: float
    highest: float
    gifts: int  # the most buyers that may get one
    waves: int  # 0 for no limit
    by_place: bool  # whether places are searched too; if not, buyers come by falling probability


def menu_for(limits: Limits, buyers: int, order_matters: bool) -> Menu:
    """Unless `order_matters`, as it does with arcs or fading influence, falling probability is the best."""
    tiers = limits.paying_tiers
    waves = limits.waves if limits.waves is not None and limits.waves < buyers else 0
    if tiers is None:
        tiers, lowest, highest = np.empty(0), 0.0 if limits.may_skip else 0.5, limits.highest_paying
    else:
        lowest, highest = (tiers[0], tiers[-1]) if tiers.size else (1.0, 1.0)
    by_place = order_matters or waves > 0 or tiers.size >= WIDTH
    return Menu(
        tiers, float(lowest), float(highest), int(limits.gifts_allowed(buyers)), int(waves), bool(by_place)
    )


def nearest_paying(menu: Menu, wanted: Floats) -> Floats:
    """The allowed probabilities, gifts aside, that are nearest to those wanted."""
    if menu.tiers.size == 0:
        return np.clip(wanted, menu.lowest, menu.highest)
    return menu.tiers[np.searchsorted((menu.tiers[1:] + menu.tiers[:-1]) / 2, wanted)]


def places_at(menu: Menu, fractions: Floats) -> Floats:
    """The places at these fractions, below 1, of the way through a campaign."""
    return np.floor(fractions * menu.waves) if menu.waves else fractions
