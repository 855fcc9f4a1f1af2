"""One buyer's best move: place and price together, for one sort of the neighbours."""

from typing import NamedTuple

import numpy as np

from spillover.model.arrays import Floats
from spillover.runtime.draws import NOISE_SIZE
from spillover.runtime.jit import hot_kernel, inlined
from spillover.search.fading import Fading
from spillover.search.layout import Adjacency
from spillover.search.menu import Menu
from spillover.search.state import ACCEPT, PLACE
from spillover.search.terms import (
    Before,
    assign,
    contribution,
    fetch_ahead,
    joined,
    nobody_before,
    peak,
    sales,
    term_a,
    worth,
)

# Ciura's gaps for Shell sort, extended by his ratio.
_GAPS = np.array([1, 4, 10, 23, 57, 132, 301, 701, *(int(701 * 2.25**k) for k in range(1, 20))])


def new_scratch(links: Adjacency) -> Floats:
    """Room for the neighbours of any one buyer: a place and a link, to be sorted, and the links' sales."""
    return np.empty((np.diff(links.start).max(initial=0) + 1, 3))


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
def _best_paying(a: float, b: float, menu: Menu) -> tuple[float, float]:
    """The best allowed x, gifts aside, and its contribution."""
    wanted = peak(a, b) if a > 0 else np.inf if b > 0 else -np.inf
    x = min(max(wanted, menu.lowest), menu.highest)
    value = contribution(x, a, b)
    for tier in range(menu.tiers.size):
        tier_value = contribution(menu.tiers[tier], a, b)
        if tier == 0 or tier_value > value:
            x, value = menu.tiers[tier], tier_value
    return x, value


class Heat(NamedTuple):
    """Adds Gumbel noise to the value of each option."""

    temperature: float
    noise: Floats
    draw: int


class Choice(NamedTuple):
    """A buyer's best option: any place strictly between `low` and `high`, or that one if they are equal."""

    value: float
    low: float
    high: float
    x: float
    before: Before
    gift_gain: float  # the highest charge at which the buyer would take a gift


@inlined
def _jitter(heat: Heat | None, option: int) -> float:
    if heat is None:
        return 0.0
    return heat.temperature * heat.noise[(heat.draw + option) & (NOISE_SIZE - 1)]


@inlined
def choose(
    links: Adjacency,
    fading: Fading | None,
    state: Floats,
    buyer: int,
    menu: Menu,
    gift_charge: float,
    heat: Heat | None,
    scratch: Floats,
) -> Choice:
    first, degree = links.start[buyer], links.start[buyer + 1] - links.start[buyer]
    b = -links.cost
    for row in range(degree):
        fetch_ahead(links, fading, state, first + row)
        other = links.neighbour[first + row]
        scratch[row, 0], scratch[row, 1] = state[other, PLACE], row
        scratch[row, 2] = sales(links, fading, state, buyer, first + row, state[other, ACCEPT])
        b += scratch[row, 2]
    _sort_rows(scratch, degree)
    scratch[degree, 0] = menu.waves if menu.waves else 1.0

    # Walk through the gaps between the neighbours' places. With waves, also through those places.
    before = with_level = best_before = nobody_before(links, fading, buyer)
    best, best_low, best_high, best_x, best_paying, best_gift = -np.inf, 0.0, 0.0, 0.5, -np.inf, -np.inf
    previous, row, in_gap = -1.0 if menu.waves else 0.0, 0, True
    while True:
        following = scratch[row, 0]
        if in_gap:
            before = with_level
            allowed = previous < inside(previous, following, menu) < following
        else:
            previous, allowed = following, menu.waves > 0
            while row < degree and scratch[row, 0] == following:
                link = first + int(scratch[row, 1])
                with_level = joined(
                    links, fading, with_level, buyer, link, state[links.neighbour[link], ACCEPT]
                )
                b -= scratch[link - first, 2]
                row += 1
            if row == degree:
                b = -links.cost  # rather than what rounding leaves
        if allowed:
            x, value = _best_paying(term_a(fading, before, buyer), b, menu)
            value += _jitter(heat, 2 * row + in_gap)
            as_gift = b + _jitter(heat, 2 * row + in_gap + NOISE_SIZE // 2 * (menu.highest < 1))
            best_paying, best_gift = max(best_paying, value), max(best_gift, as_gift)
            if as_gift - gift_charge > value:
                x, value = 1.0, as_gift - gift_charge
            if value > best:
                best, best_low, best_high, best_x, best_before = value, previous, following, x, before
        if in_gap and row == degree:
            return Choice(best, best_low, best_high, best_x, best_before, best_gift - best_paying)
        in_gap = not in_gap


@inlined
def inside(low: float, high: float, menu: Menu) -> float:
    return min(low + 1, high) if menu.waves else (low + high) / 2


@hot_kernel
def move(
    links: Adjacency,
    fading: Fading | None,
    state: Floats,
    buyer: int,
    menu: Menu,
    gift: bool,
    scratch: Floats,
) -> float:
    """Give the buyer the best place and offer, a gift only if `gift`. Returns the gain in profit."""
    best = choose(links, fading, state, buyer, menu, 0.0 if gift else np.inf, None, scratch)
    place, x = state[buyer, PLACE], state[buyer, ACCEPT]
    had, before = worth(links, fading, state, buyer, place, x)
    gain = best.value - had
    if gain < -1e-12 * abs(best.value) and (gift or x < 1) and fading is None:
        gain = 0.0  # the buyer's own gap is too narrow to halve
    else:
        place, x, before = inside(best.low, best.high, menu), best.x, best.before
    assign(links, fading, state, buyer, place, x, before)
    return gain
