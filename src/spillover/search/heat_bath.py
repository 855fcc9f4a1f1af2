"""The annealing kernel: each buyer in turn weighs sixteen offers at once and draws one.

With everyone else fixed, buyer i adds x (1 - x) A + x B to the revenue, where x is i's acceptance
probability, A the own value plus the expected influence of those before i, and B what i's owning the
product is worth in sales to those after. Adding Gumbel noise to the sixteen values and taking the
largest draws from their Boltzmann distribution, with no exponential to compute.
"""

from typing import NamedTuple

import numpy as np

from spillover.model.arrays import Floats, Ints
from spillover.runtime.draws import random_bits
from spillover.runtime.jit import hot_kernel, inlined
from spillover.runtime.lanes import (
    WIDTH,
    Lanes,
    first,
    highest,
    load,
    maximum,
    minimum,
    pick,
    prefetch,
    spread,
    where,
)
from spillover.runtime.schedule import finish_task, next_task
from spillover.search.layout import LOOKAHEAD, Links
from spillover.search.menu import Menu

NOISE_SIZE = 2048  # a power of two, and small enough to stay in the first-level cache
_LANE = np.arange(WIDTH, dtype=np.float32)


class Bath(NamedTuple):
    """The conditions of a batch of sweeps."""

    sweeps: int
    temperatures: Floats  # one for each buyer
    noise: Floats  # NOISE_SIZE + WIDTH Gumbel draws
    seed: int
    gift_charge: float  # the price of a scarce gift
    gift_appeal: Floats  # if not empty, receives the highest charge at which each buyer would take a gift


@hot_kernel
def sweep_prices(board: Ints, links: Links, choice: Ints, bath: Bath, offers: Floats, table: Floats) -> None:
    """Sweeps where buyers come by falling probability, so that a link earns `table[choice, other's choice]`.

    A choice is one byte, which keeps a million of them in the cache. Zeros pad `offers` and are never chosen.
    """
    x = load(offers, 0)
    charge = where(x >= 1, bath.gift_charge, where(x > 0, 0, np.inf))
    while True:
        sweep, first_buyer, last_buyer = next_task(board, links.tasks, bath.sweeps)
        if sweep == bath.sweeps:
            return
        for buyer in range(first_buyer, last_buyer):
            draw = random_bits(bath.seed, sweep * choice.size + buyer)
            value = links.own[buyer] * (x - x * x) - charge + _jitter(bath, buyer, draw)
            value += link_values(links, choice, buyer, table)
            choice[buyer] = first(value >= highest(value))
            if bath.gift_appeal.size:
                _record_appeal(bath, buyer, where(x >= 1, value, -np.inf), where(x >= 1, -np.inf, value))
        finish_task(board)


@inlined
def _jitter(bath: Bath, buyer: int, draw: int) -> Lanes:
    return bath.temperatures[buyer] * load(bath.noise, draw % NOISE_SIZE)


@inlined
def _record_appeal(bath: Bath, buyer: int, as_gift: Lanes, paying: Lanes) -> None:
    bath.gift_appeal[buyer] = highest(as_gift) + bath.gift_charge - highest(paying)


@inlined
def link_values(links: Links, choice: Ints, buyer: int, table: Floats) -> Lanes:
    """What the buyer's links earn with each choice."""
    even, odd = spread(0), spread(0)
    # Unsigned indices spare Numba's test for negative ones; two sums hide the latency of each.
    link, end, one = np.uint64(links.start[buyer]), np.uint64(links.start[buyer + 1]), np.uint64(1)
    while link + one < end:
        even += links.inward[link] * load(table, WIDTH * choice[np.uint32(links.neighbour[link])])
        odd += links.inward[link + one] * load(table, WIDTH * choice[np.uint32(links.neighbour[link + one])])
        link += one + one
    if link < end:
        even += links.inward[link] * load(table, WIDTH * choice[np.uint32(links.neighbour[link])])
    return even + odd


@hot_kernel
def sweep_places(board: Ints, links: Links, state: Floats, bath: Bath, menu: Menu) -> None:
    """Sweeps where a buyer weighs places, each with the best offer there."""
    while True:
        sweep, first_buyer, last_buyer = next_task(board, links.tasks, bath.sweeps)
        if sweep == bath.sweeps:
            return
        for buyer in range(first_buyer, last_buyer):
            draw = random_bits(bath.seed, sweep * len(state) + buyer)
            places = _places_around(state[buyer, 0], menu.waves, draw >> 24)
            before, after = place_sums(links, state, buyer, places)
            x = _best_paying(before, after, menu)
            value = where(places >= 0, x * ((1 - x) * before + after) + _jitter(bath, buyer, draw), -np.inf)
            if menu.highest < 1 and menu.gifts > 0:
                as_gift = after - bath.gift_charge + _jitter(bath, buyer, draw >> 12)
                as_gift = where(places >= 0, as_gift, -np.inf)
                if bath.gift_appeal.size:
                    _record_appeal(bath, buyer, as_gift, value)
                x, value = where(as_gift > value, 1, x), maximum(as_gift, value)
            lane = first(value >= highest(value))
            state[buyer, 0], state[buyer, 1] = pick(places, lane), pick(x, lane)
        finish_task(board)


@inlined
def _places_around(place: float, waves: int, draw: int) -> Lanes:
    """Places a random step apart, wrapping round, with the present one among them. Spare lanes get -1."""
    lane = load(_LANE, 0)
    if 0 < waves <= WIDTH:
        return where(lane < waves, lane, -1)
    span = np.float32(waves if waves else 1)
    fraction = np.float32(draw >> 4 & 0xFFFFF) * np.float32(2.0**-20)
    # The steps of all lanes together must not pass the span, or one wrap would not bring them back.
    step = np.float32(int(fraction * (waves // WIDTH)) + 1) if waves else fraction * np.float32(1 / WIDTH)
    places = place + (lane - draw % WIDTH) * step
    places = where(places < 0, places + span, places)
    return where(places >= span, places - span, places)


@inlined
def place_sums(links: Links, state: Floats, buyer: int, places: Lanes) -> tuple[Lanes, Lanes]:
    """A and B at each of sixteen places."""
    before, after = spread(links.own[buyer]), spread(0)
    for link in range(np.uint64(links.start[buyer]), np.uint64(links.start[buyer + 1])):
        prefetch(state, 2 * links.neighbour[link + np.uint64(LOOKAHEAD)])
        other = np.uint32(links.neighbour[link])
        place, p = state[other, 0], state[other, 1]
        before += where(places > place, links.inward[link] * p, 0)
        after += where(places < place, links.outward[link] * (p - p * p), 0)
    return before, after


@inlined
def _best_paying(before: Lanes, after: Lanes, menu: Menu) -> Lanes:
    """The parabola peaks at 1/2 + B / 2A, so the best allowed probability is the nearest to that."""
    peak = 0.5 + 0.5 * after / before
    if menu.tiers.size == 0:
        return minimum(maximum(peak, menu.lowest), menu.highest)
    x = spread(menu.lowest)
    for tier in range(1, menu.tiers.size):
        x = where(peak > (menu.tiers[tier - 1] + menu.tiers[tier]) / 2, menu.tiers[tier], x)
    return x
