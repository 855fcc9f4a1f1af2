"""Campaigns at a list price: purchases raise friends' values, until nobody else buys."""

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np

from spillover.coupon.shop import Shop, look_ahead, needed, pass_on, pass_work
from spillover.model.arrays import Floats, Ints
from spillover.model.deal import Deal
from spillover.model.spread import mean_and_error
from spillover.runtime.draws import random_bits
from spillover.runtime.jit import hot_kernel
from spillover.runtime.threads import Threads

ROUNDS = 64  # later rounds are counted with the last
_LEAST_JOB = 100_000  # work; less is not worth another thread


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


def play(shop: Shop, deal: Deal, seed: int, campaigns: range, threads: Threads) -> Outcomes:
    """A buyer's draw depends on the seed and on the campaign's number, whatever the deal."""
    prices, buyers = deal.prices, shop.own.size

    def some(span: tuple[int, int]) -> Outcomes:
        sums, purchases = np.empty((3, span[1] - span[0])), np.zeros(buyers, np.int64)
        by_round = np.zeros((ROUNDS, 2), np.int64)
        lack, queue = np.empty(buyers), np.empty(buyers + 1, np.int32)
        _play(shop, deal.price, prices, seed, span[0], lack, queue, sums, purchases, by_round)
        return Outcomes(sums[0] - shop.cost * sums[1], sums[0], sums[1], sums[2], purchases, by_round)

    jobs = max(1, min(threads.count, len(campaigns), len(campaigns) * pass_work(shop) // _LEAST_JOB))
    cuts = [campaigns.start + len(campaigns) * k // jobs for k in range(jobs + 1)]
    return reduce(Outcomes.__add__, threads.map(some, pairwise(cuts)))


@hot_kernel
def _play(
    shop: Shop,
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
            lack[buyer] = needed(shop, buyer, prices[buyer], campaign)
            queue[tail] = buyer
            tail += lack[buyer] <= 0
        revenue, spend, head, this_round, round_end = 0.0, 0.0, 0, 0, tail
        while head < tail:
            if head == round_end:
                this_round, round_end = min(this_round + 1, ROUNDS - 1), tail
            look_ahead(shop, queue, head, tail)
            buyer = queue[head]
            head += 1
            revenue += prices[buyer]
            spend += list_price - prices[buyer]
            purchases[buyer] += 1
            by_round[this_round, int(prices[buyer] < list_price)] += 1
            tail = pass_on(shop, buyer, lack, queue, tail)
        sums[0, k], sums[1, k], sums[2, k] = revenue, tail, spend
