"""What each size of coupon would be worth for a buyer, with everyone else's as it is.

Fix the others' draws. Let M be what the buyer reaches while never buying, and `others` the profit from the
purchases that their buying would set off. The price x is then worth R S(x / M) (x - cost + others).
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spillover.coupon.simulate import (
    VISIT_WORK,
    MarketArrays,
    chance_of_buying,
    look_ahead,
    max_value_at,
    propagate,
    simulation_work,
    threshold,
    weight_of,
)
from spillover.model.coupons import CouponAssignment
from spillover.model.types import Floats, Ints
from spillover.runtime.jit import hot_kernel, inlined
from spillover.runtime.rng import random_bits
from spillover.runtime.threads import Threads

CLOCK, WORK = range(2)
_MAX_JOBS, _MIN_JOB = 32, 400_000
_MAX_ROWS = 1_000_000  # each job has rows for all buyers, so a large network gets fewer jobs
# Near a tipping point, every buyer sets off the whole network. A sample is left after this many passes.
_MAX_PASSES = 24


class CascadeState(NamedTuple):
    """Owners are ranked, and each has enough from those before them, so that no group holds itself up.

    Attributes:
        need: The sum of powered weights at which each buyer buys, kept within twice their reach.
        lack: That less the powered weights of all owners; 0 or less for an owner.
        spare: What an owner has beyond their need, from earlier owners alone.
        rank: 0 for those who do not own.
        queue: The buyers of the last cascade.
        counts: The last rank given (CLOCK), and the WORK done.
    """

    need: Floats
    lack: Floats
    spare: Floats
    rank: Ints
    queue: Ints
    counts: Ints


def empty_state(buyers: int) -> CascadeState:
    need, lack, spare = np.zeros((3, buyers))
    return CascadeState(
        need, lack, spare, np.zeros(buyers, np.int64), np.empty(buyers + 1, np.int32), np.zeros(2, np.int64)
    )


@inlined
def _count_visit(market: MarketArrays, state: CascadeState, buyer: int) -> None:
    state.counts[WORK] += market.start[buyer + 1] - market.start[buyer] + VISIT_WORK


@inlined
def run_cascade(market: MarketArrays, state: CascadeState, prices: Floats, campaign: int) -> None:
    """Draw everyone's value, and let the purchases run their course."""
    tail = 0
    for buyer in range(prices.size):
        reach = market.reach[buyer]
        need = min(max(threshold(market, buyer, prices[buyer], campaign), -reach), 2 * reach)
        state.need[buyer], state.lack[buyer], state.rank[buyer] = need, need, 0
        state.queue[tail] = buyer
        tail += need <= 0
    state.counts[WORK] += VISIT_WORK * prices.size
    _join(market, state, tail)


@inlined
def _join(market: MarketArrays, state: CascadeState, tail: int) -> int:
    """Those in the queue buy, and whoever then has enough is added to it. Returns its length."""
    head = 0
    while head < tail:
        look_ahead(market, state.queue, head, tail)
        buyer = state.queue[head]
        head += 1
        state.counts[CLOCK] += 1
        state.rank[buyer], state.spare[buyer] = state.counts[CLOCK], max(-state.lack[buyer], 0.0)
        _count_visit(market, state, buyer)
        tail = propagate(market, buyer, state.lack, state.queue, tail)
    return tail


@inlined
def _undo_join(market: MarketArrays, state: CascadeState, tail: int) -> None:
    for k in range(tail):
        buyer = state.queue[k]
        state.rank[buyer] = 0
        _count_visit(market, state, buyer)
        for link in range(np.uint32(market.start[buyer]), np.uint32(market.start[buyer + 1])):
            state.lack[np.uint32(market.column[link])] += weight_of(market, link)


@inlined
def _leave(market: MarketArrays, state: CascadeState, owner: int) -> None:
    """The owner leaves with all who leaned on them. Those of them who still have enough come back."""
    queue, head, tail = state.queue, 0, 1
    queue[0] = owner
    while head < tail:
        buyer = queue[head]
        head += 1
        rank = state.rank[buyer]
        _count_visit(market, state, buyer)
        for link in range(np.uint32(market.start[buyer]), np.uint32(market.start[buyer + 1])):
            friend, powered_weight = np.uint32(market.column[link]), weight_of(market, link)
            state.lack[friend] += powered_weight
            before = state.spare[friend]
            state.spare[friend] = after = before - powered_weight * (state.rank[friend] > rank)
            queue[np.uint32(tail)] = friend
            tail += (before >= 0) & (after < 0)
    back = 0
    for k in range(1, tail):
        buyer = queue[k]
        state.rank[buyer], queue[back] = 0, buyer
        back += state.lack[buyer] <= 0
    _join(market, state, back)


@inlined
def _is_pivotal(market: MarketArrays, state: CascadeState, buyer: int) -> bool:
    """Whether some friend's purchase may hang on this buyer's. Mostly none does, and nothing need change."""
    links = range(np.uint32(market.start[buyer]), np.uint32(market.start[buyer + 1]))
    rank, found = state.rank[buyer], False
    if rank:
        for link in links:
            friend = np.uint32(market.column[link])
            found |= (state.rank[friend] > rank) & (state.spare[friend] < weight_of(market, link))
    else:
        for link in links:
            lack = state.lack[np.uint32(market.column[link])]
            found |= (lack > 0) & (lack <= weight_of(market, link))
    return found


@inlined
def probe(market: MarketArrays, state: CascadeState, buyer: int) -> tuple[float, int]:
    """The influence that the buyer reaches while never buying, and the length of the cascade if they do.

    The cascade is left in the queue, with the buyer first. The same buyers own the product as before.
    """
    owned, need, out_of_reach = state.rank[buyer] > 0, state.need[buyer], 4 * market.reach[buyer]
    lack = state.lack[buyer]
    if not _is_pivotal(market, state, buyer):
        state.queue[0] = buyer
        state.counts[WORK] += 2 * (market.start[buyer + 1] - market.start[buyer] + VISIT_WORK)
        return need - lack, 1
    if owned:
        state.lack[buyer] += out_of_reach
        _leave(market, state, buyer)
        lack = state.lack[buyer] - out_of_reach
    state.lack[buyer], state.queue[0] = min(lack, 0.0), buyer
    tail = _join(market, state, 1)
    if not owned:
        _undo_join(market, state, tail)
        state.lack[buyer] = lack
    return need - lack, tail


class MarginalGains(NamedTuple):
    """By buyer and tier, the change in `profit` and in `spend` against no coupon; NaN if not reached."""

    profit: Floats
    spend: Floats
    spend_now: float
    work: int


def marginal_gains(
    market: MarketArrays,
    assignment: CouponAssignment,
    discounts: Floats,
    buyers: Ints,
    samples: int,
    seed: int,
    threads: Threads,
) -> MarginalGains:
    """The mean over some samples, which are shared out in a way that does not depend on the threads."""
    prices, tier_prices, size = (
        assignment.prices,
        replace(assignment, discount=discounts).prices,
        market.own.size,
    )
    most_work = _MAX_PASSES * max(simulation_work(market), 10_000)

    def some(span: tuple[int, int]) -> tuple[Floats, Floats, float, int]:
        sums, seen, state = (
            np.zeros((2, buyers.size, tier_prices.size)),
            np.zeros(buyers.size),
            empty_state(size),
        )
        spend = _marginal_gains(
            market, prices, tier_prices, buyers, seed, *span, most_work, state, sums, seen
        )
        return sums, seen, spend, int(state.counts[WORK])

    most_jobs = int(np.clip(_MAX_ROWS // size, 8, _MAX_JOBS))
    jobs = max(1, min(most_jobs, samples, samples * simulation_work(market) // _MIN_JOB * 2))
    parts = threads.map(some, pairwise(samples * k // jobs for k in range(jobs + 1)))
    sums, seen, spend, work = (sum(figure[1:], figure[0]) for figure in zip(*parts, strict=True))
    profit, spends = (sums - sums[:, :, :1]) / np.where(seen > 0, seen, np.nan)[:, None]
    return MarginalGains(profit, spends, spend / samples, work)


@hot_kernel
def _marginal_gains(
    market: MarketArrays,
    prices: Floats,
    tier_prices: Floats,
    buyers: Ints,
    seed: int,
    first: int,
    last: int,
    most_work: int,
    state: CascadeState,
    sums: Floats,
    seen: Floats,
) -> float:
    list_price, spend, counts = tier_prices[0], 0.0, state.counts
    for number in range(first, last):
        campaign = random_bits(seed, number)
        run_cascade(market, state, prices, campaign)
        for buyer in range(prices.size):
            spend += (list_price - prices[buyer]) * (state.rank[buyer] > 0)
        stop_at = counts[WORK] + most_work
        for step in range(buyers.size):
            if counts[WORK] > stop_at:
                break
            row = (campaign % buyers.size + step) % buyers.size
            pooled, tail = probe(market, state, buyers[row])
            max_value, paid = max_value_at(market, buyers[row], pooled), 0.0
            for k in range(1, tail):
                paid += prices[state.queue[k]]
            for tier in range(tier_prices.size):
                price = tier_prices[tier]
                chance = chance_of_buying(market, buyers[row], price, max_value)
                sums[0, row, tier] += chance * (price + paid - market.cost * tail)
                sums[1, row, tier] += chance * (list_price * tail - price - paid)
            seen[row] += 1
            counts[WORK] += 3 * tier_prices.size
    return spend
