"""What each buyer chooses in the relaxation of coupons, at given multipliers: a tier, and friends who own."""

from typing import NamedTuple

import numpy as np

from spillover.coupon.bound_check import Arcs, Sums
from spillover.coupon.simulate import MarketArrays, chance_of_buying, max_value_at
from spillover.model.types import Floats
from spillover.runtime.jit import hot_kernel, inlined
from spillover.runtime.simd import (
    WIDTH,
    Float32x16,
    first,
    highest,
    load,
    maximum,
    minimum,
    spread,
    store,
    total,
    where,
)

_SPACING = np.array([0.05, 0.12, 0.22, 0.4, 0.7, 1.3])  # of the logarithms of the sums, around the best one
_AROUND = np.exp(np.r_[-np.inf, -_SPACING[::-1], 0, _SPACING, np.inf])


class Tables(NamedTuple):
    """Money is in list prices, and sums are fractions of the most that can reach the buyer."""

    sums: Floats  # by buyer, tier and lane; the first lane is 0
    chances: Floats
    favourite: Floats  # by buyer and tier: the best sum that raises the chance
    losses: Floats  # by arc, tier and lane: what the chance loses without that friend, or -1 if too heavy
    levels: Floats  # by buyer, tier and lane: a power of the ratio up to which friends are taken


class Step(NamedTuple):
    """The multipliers going in, and what each buyer and arc makes of them."""

    margins: Floats
    charges: Floats
    worth: Floats
    by_buyer: Floats
    by_arc: Floats
    heat: float
    typical: float
    chosen: Floats  # by buyer: each tier's weight, that times its chance, the mean sum, and the best value
    used: Floats  # by arc: the chance of being counted, and what the reverse arc loses by that


@hot_kernel
def tabulate(
    market: MarketArrays, sums: Sums, arcs: Arcs, prices: Floats, tables: Tables, span: tuple[int, int]
) -> None:
    for buyer in range(span[0], span[1]):
        least, most, step = sums.least[buyer], sums.most[buyer], sums.step[buyer]
        for tier in range(prices.size):
            price, centre, pooled, chance = prices[tier], tables.favourite[buyer, tier] * most, -1.0, 0.0
            growth = (most / max(least, 1e-4 * most)) ** (1 / (WIDTH - 2)) if most and not centre else 1.0
            for lane in range(WIDTH):
                before, pooled = pooled, 0.0
                if lane and most:
                    pooled = centre * _AROUND[lane - 1] if centre else most / growth ** (WIDTH - 1 - lane)
                    if step:  # neighbouring multiples, at the least
                        away = step * (lane - WIDTH // 2)
                        if centre and abs(pooled - centre) < abs(away):
                            pooled = centre + away
                        pooled = np.rint(min(pooled, most) / step) * step
                    pooled = min(max(pooled, least), most)
                if pooled != before and (price or not lane):
                    chance = chance_of_buying(market, buyer, price, max_value_at(market, buyer, pooled))
                # A repeated sum would weigh double in the soft choice, so it is made too dear.
                tables.sums[buyer, tier, lane] = 1e9 if pooled == before else pooled / max(most, 1e-300)
                tables.chances[buyer, tier, lane] = chance
                if tables.losses.size:
                    last_weight, loss = 0.0, 0.0
                    for arc in range(arcs.start[buyer], arcs.start[buyer + 1]):
                        weight = arcs.weight[arc]
                        if (
                            weight != last_weight
                            and price
                            and pooled != before
                            and weight <= pooled * 1.000001
                        ):
                            without = max_value_at(market, buyer, max(pooled - weight, 0.0))
                            last_weight, loss = (
                                weight,
                                max(chance - chance_of_buying(market, buyer, price, without), 0),
                            )
                        tables.losses[arc, tier, lane] = loss if weight <= pooled * 1.000001 else -1


@inlined
def _to_the_16th(lanes: Float32x16) -> Float32x16:
    for _ in range(4):
        lanes *= lanes
    return lanes


@inlined
def _cost_of_friend(arcs: Arcs, step: Step, arc: int, loss: Float32x16) -> Float32x16:
    back = step.by_arc[arcs.reverse[arc]] if arcs.reverse[arc] >= 0 else np.float32(0)
    return step.by_arc[arc] + back * maximum(loss, 0)


@inlined
def _cost_of_friends(
    tables: Tables, arcs: Arcs, shares: Floats, step: Step, buyer: int, tier: int, room: Floats
) -> Float32x16:
    """A soft fractional knapsack for each sum. Each friend's fraction is left in the room."""
    at, mine = (buyer * len(room) + tier) * WIDTH, (tier * room.shape[1] + 2 - arcs.start[buyer]) * WIDTH
    first_arc, last_arc = arcs.start[buyer], arcs.start[buyer + 1]
    wanted, level, usual, fits = load(tables.sums, at), load(tables.levels, at), spread(1e-25), spread(0)
    for arc in range(first_arc, last_arc):
        loss = load(tables.losses, (arc * len(room) + tier) * WIDTH)
        cost = _cost_of_friend(arcs, step, arc, loss)
        usual, fits = usual + cost, fits + where(loss < 0, 0, shares[arc])
        store(room, mine + arc * WIDTH, where(loss < 0, 1e30, cost))
    for arc in range(first_arc, last_arc):
        ratio = load(room, mine + arc * WIDTH) / (usual * shares[arc])
        power = _to_the_16th(minimum(maximum(ratio, 0.02), 50))
        store(room, mine + arc * WIDTH, where(load(room, mine + arc * WIDTH) < 1e30, power, 1e37))
    for _ in range(3):
        taken, slope = spread(1e-12), spread(0)
        for arc in range(first_arc, last_arc):
            fraction = maximum(level / (level + load(room, mine + arc * WIDTH)), 1e-12)
            taken, slope = taken + shares[arc] * fraction, slope + shares[arc] * fraction * (1 - fraction)
        # Newton's step on the logarithm of the level, damped where the sum is flat.
        change = (minimum(wanted, fits) - taken) / (
            16 * slope + 4 * maximum(wanted - taken, taken - wanted) + 1e-3 * taken
        )
        level = minimum(maximum(level * _to_the_16th(1 + minimum(maximum(change, -0.25), 0.25)), 1e-28), 1e29)
    store(tables.levels, at, level)
    paid, taken = spread(0), spread(1e-12)
    for arc in range(first_arc, last_arc):
        loss = load(tables.losses, (arc * len(room) + tier) * WIDTH)
        cost = _cost_of_friend(arcs, step, arc, loss)
        fraction = maximum(level / (level + load(room, mine + arc * WIDTH)), 1e-12)
        paid, taken = paid + fraction * cost, taken + fraction * shares[arc]
        store(room, mine + arc * WIDTH, fraction)
    scaling = wanted / taken
    store(room, (tier * room.shape[1] + 1) * WIDTH, scaling)
    return where(wanted > 1.0001 * fits, 1e30, paid * scaling)


@hot_kernel
def choose_softly(
    tables: Tables, arcs: Arcs, shares: Floats, step: Step, span: tuple[int, int], room: Floats
) -> None:
    tiers, depth = room.shape[0], room.shape[1] * WIDTH
    for buyer in range(span[0], span[1]):
        best = np.float32(-np.inf)
        for tier in range(tiers):
            at = (buyer * tiers + tier) * WIDTH
            chances, sums = load(tables.chances, at), load(tables.sums, at)
            helps = where(sums < 2, chances - tables.chances[buyer, tier, 0], 0)
            if not step.by_arc.size:
                paid = step.by_buyer[buyer] * sums
            elif highest(helps) > 0:
                paid = _cost_of_friends(tables, arcs, shares, step, buyer, tier, room)
            else:
                paid = where(sums > 0, 1e30, 0)
            values = where(
                sums < 2,
                (step.margins[tier] + step.worth[buyer]) * chances - paid - step.charges[tier],
                -1e30,
            )
            store(room, tier * depth, values)
            best, helped = max(best, highest(values)), where(helps > 0, values, -1e30)
            top = highest(helped)
            if top > -1e29:
                tables.favourite[buyer, tier] = tables.sums[buyer, tier, first(helped >= top)]
        sharpness, whole = np.float32(1 / (16 * step.heat * (abs(best) + step.typical + 1e-12))), spread(0)
        for tier in range(tiers):
            base = 1 + (load(room, tier * depth) - best) * sharpness
            weights = _to_the_16th(where(base > 0.3, base, 0))
            store(room, tier * depth, weights)
            whole += weights
        share, mean = 1 / total(whole), spread(0)
        for tier in range(tiers):
            at, weights = (buyer * tiers + tier) * WIDTH, load(room, tier * depth) * share
            step.chosen[buyer, tier] = total(weights)
            step.chosen[buyer, tiers + tier] = total(weights * load(tables.chances, at))
            mean += weights * load(tables.sums, at)
            if step.by_arc.size and total(weights * load(tables.sums, at)) > 0:
                weights *= load(room, tier * depth + WIDTH)
                for arc in range(arcs.start[buyer], arcs.start[buyer + 1]):
                    taken = weights * load(room, tier * depth + (2 + arc - arcs.start[buyer]) * WIDTH)
                    step.used[0, arc] += total(taken)
                    step.used[1, arc] += total(
                        taken * maximum(load(tables.losses, (arc * tiers + tier) * WIDTH), 0)
                    )
        step.chosen[buyer, 2 * tiers], step.chosen[buyer, 2 * tiers + 1] = total(mean), best
