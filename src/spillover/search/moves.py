"""One buyer's exact best move, in float64: place and price together, for one sort of the neighbours."""

import numpy as np

from spillover.model.arrays import Floats
from spillover.runtime.jit import hot_kernel, inlined
from spillover.runtime.lanes import prefetch
from spillover.search.layout import LOOKAHEAD, Links
from spillover.search.menu import Menu

_GAPS = np.array([1, 4, 10, 23, 57, 132, 301, 701, *(int(701 * 2.25**k) for k in range(1, 20))])


def new_scratch(links: Links) -> Floats:
    """Room for the neighbours of any one buyer: for each, a place and the link's position."""
    return np.empty((np.diff(links.start).max(initial=0) + 1, 2))


@inlined
def worth(links: Links, state: Floats, buyer: int) -> float:
    """What the revenue would lose without this buyer."""
    place, x = state[buyer, 0], state[buyer, 1]
    before, after = float(links.own[buyer]), 0.0
    for link in range(links.start[buyer], links.start[buyer + 1]):
        other = links.neighbour[link]
        p = state[other, 1]
        before += links.inward[link] * p * (state[other, 0] < place)
        after += links.outward[link] * p * (1 - p) * (state[other, 0] > place)
    return x * ((1 - x) * before + after)


@inlined
def _sort_rows(rows: Floats, count: int) -> None:
    """Shell sort by the first column: in place, quick on short rows, and cheap to compile."""
    step = 0
    while _GAPS[step + 1] < count:
        step += 1
    while step >= 0:
        gap = _GAPS[step]
        for row in range(gap, count):
            key, payload, hole = rows[row, 0], rows[row, 1], row
            while hole >= gap and rows[hole - gap, 0] > key:
                rows[hole, 0], rows[hole, 1] = rows[hole - gap, 0], rows[hole - gap, 1]
                hole -= gap
            rows[hole, 0], rows[hole, 1] = key, payload
        step -= 1


@inlined
def _best_offer(
    before: float, after: float, lowest: float, highest: float, tiers: Floats, gift: bool
) -> tuple[float, float]:
    """The best allowed x for x (1 - x) before + x after, and that value."""
    x = (
        min(max(0.5 + after / (2 * before), lowest), highest)
        if before > 0
        else highest
        if after > 0
        else lowest
    )
    value = x * ((1 - x) * before + after)
    for tier in range(tiers.size):
        tier_value = tiers[tier] * ((1 - tiers[tier]) * before + after)
        if tier == 0 or tier_value > value:
            x, value = tiers[tier], tier_value
    return (1.0, after) if gift and after > value else (x, value)


@hot_kernel
def move(links: Links, state: Floats, buyer: int, menu: Menu, gift: bool, scratch: Floats) -> float:
    """Give the buyer the best place and offer, a gift only if `gift`. Returns the gain in revenue."""
    degree = links.start[buyer + 1] - links.start[buyer]
    before, after = float(links.own[buyer]), 0.0
    for row in range(degree):
        link = links.start[buyer] + row
        prefetch(state, 2 * links.neighbour[link + LOOKAHEAD])
        other = links.neighbour[link]
        scratch[row, 0], scratch[row, 1] = state[other, 0], link
        after += links.outward[link] * state[other, 1] * (1 - state[other, 1])
    _sort_rows(scratch, degree)
    scratch[degree, 0] = menu.waves if menu.waves else 1.0

    # Walk through the gaps between the neighbours' places. With waves, also through those places.
    best, best_place, best_x = -np.inf, 0.0, 0.5
    previous, row, in_gap, level = -1.0 if menu.waves else 0.0, 0, True, 0.0
    while True:
        following = scratch[row, 0]
        if in_gap:
            before += level
            place = previous + 1 if menu.waves else (previous + following) / 2
            allowed = previous < place < following
        else:
            place, previous, level, allowed = following, following, 0.0, menu.waves > 0
            while row < degree and scratch[row, 0] == place:
                link = int(scratch[row, 1])
                p = state[links.neighbour[link], 1]
                level += links.inward[link] * p
                after -= links.outward[link] * p * (1 - p)
                row += 1
            if row == degree:
                after = 0.0  # rather than what rounding leaves
        if allowed:
            x, value = _best_offer(before, after, menu.lowest, menu.highest, menu.tiers, gift)
            if value > best:
                best, best_place, best_x = value, place, x
        if in_gap and row == degree:
            break
        in_gap = not in_gap

    gain = best - worth(links, state, buyer)
    if gain < -1e-12 * abs(best) and (gift or state[buyer, 1] < 1):
        return 0.0  # the buyer's own gap is too narrow to halve
    state[buyer, 0], state[buyer, 1] = best_place, best_x
    return gain
