"""One buyer's exact best move, in float64: place and price together, for one sort of the neighbours."""

import numpy as np

from spillover.model.arrays import Floats
from spillover.runtime.jit import hot_kernel, inlined
from spillover.runtime.lanes import prefetch
from spillover.search.layout import LOOKAHEAD, Adjacency
from spillover.search.menu import Menu
from spillover.search.state import ACCEPT, PLACE
from spillover.search.terms import contribution, link_terms, peak, worth

# Ciura's gaps for Shell sort, extended by his ratio.
_GAPS = np.array([1, 4, 10, 23, 57, 132, 301, 701, *(int(701 * 2.25**k) for k in range(1, 20))])


def new_scratch(links: Adjacency) -> Floats:
    """Room for the neighbours of any one buyer: for each, a place and the link's position."""
    return np.empty((np.diff(links.start).max(initial=0) + 1, 2))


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
def _best_offer(a: float, b: float, menu: Menu, gift: bool) -> tuple[float, float]:
    """The best allowed x, and its contribution."""
    wanted = peak(a, b) if a > 0 else np.inf if b > 0 else -np.inf
    x = min(max(wanted, menu.lowest), menu.highest)
    value = contribution(x, a, b)
    for tier in range(menu.tiers.size):
        tier_value = contribution(menu.tiers[tier], a, b)
        if tier == 0 or tier_value > value:
            x, value = menu.tiers[tier], tier_value
    return (1.0, b) if gift and b > value else (x, value)


@hot_kernel
def move(links: Adjacency, state: Floats, buyer: int, menu: Menu, gift: bool, scratch: Floats) -> float:
    """Give the buyer the best place and offer, a gift only if `gift`. Returns the gain in revenue."""
    degree = links.start[buyer + 1] - links.start[buyer]
    a, b = float(links.own[buyer]), 0.0
    for row in range(degree):
        link = links.start[buyer] + row
        prefetch(state, 2 * links.neighbour[link + LOOKAHEAD])
        other = links.neighbour[link]
        scratch[row, 0], scratch[row, 1] = state[other, PLACE], link
        b += link_terms(links, link, state[other, ACCEPT])[1]
    _sort_rows(scratch, degree)
    scratch[degree, 0] = menu.waves if menu.waves else 1.0

    # Walk through the gaps between the neighbours' places. With waves, also through those places.
    best, best_place, best_x = -np.inf, 0.0, 0.5
    previous, row, in_gap, level = -1.0 if menu.waves else 0.0, 0, True, 0.0
    while True:
        following = scratch[row, 0]
        if in_gap:
            a += level
            place = previous + 1 if menu.waves else (previous + following) / 2
            allowed = previous < place < following
        else:
            place, previous, level, allowed = following, following, 0.0, menu.waves > 0
            while row < degree and scratch[row, 0] == place:
                link = int(scratch[row, 1])
                to_a, to_b = link_terms(links, link, state[links.neighbour[link], ACCEPT])
                level, b = level + to_a, b - to_b
                row += 1
            if row == degree:
                b = 0.0  # rather than what rounding leaves
        if allowed:
            x, value = _best_offer(a, b, menu, gift)
            if value > best:
                best, best_place, best_x = value, place, x
        if in_gap and row == degree:
            break
        in_gap = not in_gap

    gain = best - worth(links, state, buyer)
    if gain < -1e-12 * abs(best) and (gift or state[buyer, ACCEPT] < 1):
        return 0.0  # the buyer's own gap is too narrow to halve
    state[buyer, PLACE], state[buyer, ACCEPT] = best_place, best_x
    return gain
