"""Monte Carlo simulation at a list price: purchases raise friends' values, until nobody else buys."""

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spillover.model import demand
from spillover.model.coupons import CouponAssignment
from spillover.model.influence import max_value
from spillover.model.network import Network, influence_function
from spillover.model.statistics import mean_and_error
from spillover.model.types import Floats, Ints
from spillover.runtime.jit import hot_kernel, inlined, read_only
from spillover.runtime.rng import random_bits, uniform
from spillover.runtime.simd import prefetch
from spillover.runtime.sparse import as_csr
from spillover.runtime.threads import Threads

VISIT_WORK = 4  # work is counted in links passed; drawing a buyer's value costs about this many
_AHEAD = 4
_max_value_needed, _acceptance = inlined(demand.max_value_needed), inlined(demand.acceptance)
_max_value = inlined(max_value)
ROUNDS = 64  # later rounds are counted with the last
_MIN_JOB = 100_000  # work; less is not worth another thread


class MarketArrays(NamedTuple):
    """An `InfluenceFunction` with its powered weights listed by influencer.

    `alone` is each buyer's M before any purchase, and `reach` the sum of all their powered weights.
    `rate` and `ruled_out` are empty where they change nothing. `weight_stride` is 0 if all powered weights
    are equal, and else 1.
    """

    start: Ints
    column: Ints
    powered_weight: Floats
    weight_stride: int
    own: Floats
    unit: Floats
    head: Floats
    alone: Floats
    reach: Floats
    exponent: float
    cost: float
    shape: float
    rate: Floats
    ruled_out: Floats


def market_arrays(network: Network) -> MarketArrays:
    """For a network of prospects."""
    influence = influence_function(network)
    outgoing = influence.powered_weights.T.tocsr() if network.market.is_concave else network.influence
    alone, reach = (
        influence.at(np.zeros(network.buyers)),
        influence.powered_weights @ np.ones(network.buyers),
    )
    own, unit, head, alone, reach = map(
        read_only, (influence.own, influence.unit, influence.head, alone, np.maximum(reach, 1e-300))
    )
    exponent, cost = float(influence.exponent), float(network.market.cost)
    demand, ruled_out = network.market.demand, read_only(network.market.ruled_out)
    is_simple = demand.everyone_responds and not ruled_out.size
    rate = read_only(np.empty(0) if is_simple else np.broadcast_to(demand.rate, own.shape).copy())
    stride = int(outgoing.nnz > 0 and np.ptp(outgoing.data) > 0)
    return MarketArrays(
        *as_csr(outgoing),
        stride,
        own,
        unit,
        head,
        alone,
        reach,
        exponent,
        cost,
        demand.shape,
        rate,
        ruled_out,
    )


def simulation_work(market: MarketArrays) -> int:
    """The most work that one campaign takes."""
    return market.column.size + VISIT_WORK * market.own.size + 20


@inlined
def threshold(market: MarketArrays, buyer: int, price: float, campaign: int) -> float:
    """The sum of powered weights at which the value reaches the price; minus infinity if it does at once."""
    draw = uniform(campaign, buyer)
    if market.rate.size:
        if market.ruled_out.size:
            draw += market.ruled_out[buyer] * (1 - draw)
        draw /= market.rate[buyer]
        if draw >= 1:
            return np.inf
    needed = _max_value_needed(price, draw, market.shape)
    if needed <= market.alone[buyer]:
        return -np.inf
    gap = needed - market.own[buyer]
    if market.exponent == 1:
        return gap
    gap /= market.unit[buyer]
    return max(
        (gap * gap if market.exponent == 0.5 else gap ** (1 / market.exponent)) - market.head[buyer], 1e-300
    )


@inlined
def chance_of_buying(market: MarketArrays, buyer: int, price: float, max_value: float) -> float:
    """At this M, and given what the buyer has refused."""
    chance = _acceptance(price, max_value, market.shape)
    if market.rate.size:
        chance *= market.rate[buyer]
    if market.ruled_out.size:
        chance = max(chance - market.ruled_out[buyer], 0.0) / max(1 - market.ruled_out[buyer], 1e-300)
    return chance


@inlined
def max_value_at(market: MarketArrays, buyer: int, pooled: float) -> float:
    """The buyer's M at this sum of powered weights."""
    if market.exponent == 1:
        return market.own[buyer] + pooled
    pooled = market.head[buyer] + max(pooled, 0.0)
    return _max_value(market.own[buyer], market.unit[buyer], pooled, market.exponent)


@inlined
def weight_of(market: MarketArrays, link: int) -> float:
    """Its powered weight. Equal ones are read from one place, which leaves the cache to the rest."""
    return market.powered_weight[np.uint32(link * market.weight_stride)]


@inlined
def look_ahead(market: MarketArrays, queue: Ints, head: int, tail: int) -> None:
    """On a large network, a cascade otherwise spends most of its time waiting for each buyer's links."""
    if head + 2 * _AHEAD < tail:
        prefetch(market.start, queue[head + 2 * _AHEAD])
    if head + _AHEAD < tail:
        first = market.start[queue[head + _AHEAD]]
        prefetch(market.column, first)
        prefetch(market.column, first + 16)
        for line in range(3):
            prefetch(market.powered_weight, (first + 8 * line) * market.weight_stride)


@inlined
def propagate(market: MarketArrays, owner: int, lack: Floats, queue: Ints, tail: int) -> int:
    """Give a new owner's powered weights to their friends, and queue those who then lack nothing."""
    # Without a branch, which could not be predicted; unsigned, so that no index is checked for wrapping.
    for link in range(np.uint32(market.start[owner]), np.uint32(market.start[owner + 1])):
        friend = np.uint32(market.column[link])
        before = lack[friend]
        lack[friend] = after = before - weight_of(market, link)
        queue[np.uint32(tail)] = friend
        tail += (before > 0) & (after <= 0)
    return tail


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What some campaigns came to.

    Attributes:
        profits, revenues, owners, spends: One entry for each campaign.
        purchases: For each buyer, the number of campaigns in which they bought.
        by_round: The purchases of all campaigns in each round, without a coupon and with one. In the first
            round, buyers need no new owner among their friends.
    """

    profits: Floats
    revenues: Floats
    owners: Floats
    spends: Floats
    purchases: Ints
    by_round: Ints

    @property
    def runs(self) -> int:
        return self.profits.size

    @property
    def profit(self) -> float:
        return mean_and_error(self.profits)[0]

    @property
    def standard_error(self) -> float:
        return mean_and_error(self.profits)[1]

    @property
    def spend(self) -> float:
        return float(self.spends.mean())

    def __add__(self, later: "Outcomes") -> "Outcomes":
        return Outcomes(
            np.r_[self.profits, later.profits],
            np.r_[self.revenues, later.revenues],
            np.r_[self.owners, later.owners],
            np.r_[self.spends, later.spends],
            self.purchases + later.purchases,
            self.by_round + later.by_round,
        )


def simulate(
    market: MarketArrays, assignment: CouponAssignment, seed: int, campaigns: range, threads: Threads
) -> Outcomes:
    """A buyer's draw depends on the seed and on the campaign's number, whatever the assignment."""
    prices, buyers = assignment.prices, market.own.size

    def some(span: tuple[int, int]) -> Outcomes:
        sums, purchases = np.empty((3, span[1] - span[0])), np.zeros(buyers, np.int64)
        by_round = np.zeros((ROUNDS, 2), np.int64)
        lack, queue = np.empty(buyers), np.empty(buyers + 1, np.int32)
        _simulate(market, assignment.price, prices, seed, span[0], lack, queue, sums, purchases, by_round)
        return Outcomes(sums[0] - market.cost * sums[1], sums[0], sums[1], sums[2], purchases, by_round)

    jobs = max(1, min(threads.count, len(campaigns), len(campaigns) * simulation_work(market) // _MIN_JOB))
    cuts = [campaigns.start + len(campaigns) * k // jobs for k in range(jobs + 1)]
    return reduce(Outcomes.__add__, threads.map(some, pairwise(cuts)))


@hot_kernel
def _simulate(
    market: MarketArrays,
    list_price: float,
    prices: Floats,
    seed: int,
    first: int,
    lack: Floats,
    queue: Ints,
    sums: Floats,
    purchases: Ints,
    by_round: Ints,
) -> None:
    for k in range(sums.shape[1]):
        campaign, tail = random_bits(seed, first + k), 0
        for buyer in range(prices.size):
            lack[buyer] = threshold(market, buyer, prices[buyer], campaign)
            queue[tail] = buyer
            tail += lack[buyer] <= 0
        revenue, spend, head, this_round, round_end = 0.0, 0.0, 0, 0, tail
        while head < tail:
            if head == round_end:
                this_round, round_end = min(this_round + 1, ROUNDS - 1), tail
            look_ahead(market, queue, head, tail)
            buyer = queue[head]
            head += 1
            revenue += prices[buyer]
            spend += list_price - prices[buyer]
            purchases[buyer] += 1
            by_round[this_round, int(prices[buyer] < list_price)] += 1
            tail = propagate(market, buyer, lack, queue, tail)
        sums[0, k], sums[1, k], sums[2, k] = revenue, tail, spend
