"""Block coordinate ascent on the coupons. Early sweeps see few samples, whose noise acts as temperature."""

import math
from dataclasses import replace

import numpy as np

from spillover.coupon.estimator import ProfitEstimate, ProfitEstimator, WorkBudget, most_profitable
from spillover.coupon.marginal_gains import MarginalGains, marginal_gains
from spillover.model.coupons import CouponLimits
from spillover.model.types import Floats, Ints
from spillover.runtime.jit import hot_kernel
from spillover.runtime.rng import kernel_seed

_BLOCKS = 12  # the buyers of a block choose at once, on the same fresh samples
_SAMPLES = (2, 4096)
_MEMORY = 0.85  # what a buyer's earlier estimates still count at each new one
_GROWTH = 8.0  # from the first sweep to the middle one, and again to the last
_BREADTH = 2.0  # samples in the middle sweep, over the root of the number that all sweeps can have
_NEAR_OPTIMUM = (3, 3.5)  # blocks and breadth where no tipping point is near, so that many may move at once
_AIM = 1.003  # of the budget: trimming an excess loses less than leaving money unspent
_SLIP = 0.005  # a sweep that ends this far below the best is taken back: it has passed a tipping point
_NEARLY = 1.02  # an assignment within this factor of the budget can be trimmed at little loss
_OVERHEAD = 60_000  # the work that handling a block is worth
_HALVINGS = 12


class _RunningGains:
    """Each buyer's tier, and the running average of their marginal gains."""

    def __init__(self, tiers: Ints, limits: CouponLimits) -> None:
        self.tiers, self._most = tiers, limits.most(tiers.size)
        self._budget = math.inf if limits.budget is None else limits.budget * _AIM
        self.profit, self.spend = np.zeros((2, tiers.size, len(limits.tiers)))
        self._weight, self._spend_now = np.zeros((tiers.size, 1)), math.nan

    def update(self, block: Ints, seen: MarginalGains, samples: int) -> Ints:
        """Returns those of the block whom the estimate reached."""
        reached = ~np.isnan(seen.profit[:, 0])
        block = block[reached]
        self._weight[block] = _MEMORY * self._weight[block] + samples
        for average, latest in ((self.profit, seen.profit), (self.spend, seen.spend)):
            average[block] += samples / self._weight[block] * (latest[reached] - average[block])
        self._spend_now = float(np.nanmean([self._spend_now, seen.spend_now]))
        return block

    def choice(self, block: Ints) -> Ints:
        """The block's best tiers, with its own coupons and what is left of the limits."""
        tiers = self.tiers[block]
        coupons = self._most - np.count_nonzero(self.tiers) + np.count_nonzero(tiers)
        budget = self._budget - np.nan_to_num(self._spend_now) + self.spend[block, tiers].sum()
        return allocate(self.profit[block], self.spend[block], int(coupons), budget)

    def choose(self, block: Ints) -> None:
        chosen = self.choice(block)
        self._spend_now += (self.spend[block, chosen] - self.spend[block, self.tiers[block]]).sum()
        self.tiers[block] = chosen

    def merit(self, price: float) -> Floats:
        """What each coupon gains for its spend."""
        held = np.arange(self.tiers.size), self.tiers
        return self.profit[held] / np.maximum(self.spend[held], 1e-9 * price)

    def would_change(self) -> Ints:
        """Those who would change if everyone chose at once."""
        known = np.flatnonzero(self._weight)
        return known[self.choice(known) != self.tiers[known]] if known.size else known


def coordinate_ascent(
    start: ProfitEstimate,
    estimator: ProfitEstimator,
    work_budget: WorkBudget,
    rng: np.random.Generator,
    *,
    is_near: bool = False,
) -> ProfitEstimate:
    """From an assignment within the limits to one that is no worse. It `is_near` the optimum or not."""
    blocks, breadth = _NEAR_OPTIMUM if is_near else (_BLOCKS, _BREADTH)
    market, discounts, price, size = (
        estimator.market,
        estimator.limits.discounts,
        start.assignment.price,
        estimator.market.own.size,
    )
    gains = _RunningGains(np.searchsorted(discounts, start.assignment.discount), estimator.limits)
    best = latest = start
    done, samples, began = 0, 2 * _SAMPLES[0], work_budget.used
    merit = gains.merit(price)

    def estimate() -> ProfitEstimate:
        return estimator(estimator.limits.assignment(price, discounts[gains.tiers]))

    while work_budget.used < 1:
        if latest.profit < best.profit - _SLIP * abs(best.profit):
            gains.tiers = np.searchsorted(discounts, best.assignment.discount)
        for number, block in enumerate(np.array_split(rng.permutation(size), min(blocks, size))):
            if work_budget.used >= 1:
                break
            if number % 3 == 0:
                would_change = gains.would_change()
            # A coupon can change hands only within a block, so the likely givers and takers join each.
            block = np.union1d(block, rng.permutation(would_change)[: max(block.size // 4, 2)])
            assignment = estimator.limits.assignment(price, discounts[gains.tiers])
            seen = marginal_gains(
                market, assignment, discounts, block, samples, kernel_seed(rng), estimator.threads
            )
            work_budget.spend(seen.work + _OVERHEAD)
            gains.choose(gains.update(block, seen, samples))
        if not is_near:  # only a tipping point makes a sweep worse than the last
            latest = estimate()
            work_budget.spend(estimator.work / 3)  # simulating is that much faster than estimating gains
            if latest.profit > best.profit and estimator.limits.affords(latest.spend, _NEARLY):
                best, merit = latest, gains.merit(price)
        done += samples
        affordable = done / max(work_budget.used - began, 1e-9)
        samples = _next_samples(affordable, work_budget.used, breadth)
        if is_near and 2 * samples > (left := affordable * (1 - work_budget.used)):
            samples = 2 * max(math.ceil(0.53 * left), 1)  # with few blocks, the last sweep must fit the work
    if not done:
        return start
    if is_near:
        best = latest = estimate()
    finalists = [estimator.trimmed(latest, gains.merit(price))]
    if best is latest:
        return most_profitable(start, finalists[0])
    finalists.append(estimator.trimmed(best, merit))
    # The best of many is flattered by the draws that chose it.
    again = replace(estimator, seed=kernel_seed(rng), work=3 * estimator.work)
    return most_profitable(start, max(finalists, key=lambda finalist: again(finalist.assignment).profit))


def _next_samples(affordable: float, used: float, breadth: float) -> int:
    """More work buys more sweeps and more samples alike. `affordable` is their product."""
    return 2 * int(np.clip(breadth * affordable**0.5 * _GROWTH ** (2 * min(used, 1) - 1), *_SAMPLES) / 2)


def allocate(profit: Floats, spend: Floats, coupons: int, budget: float) -> Ints:
    """A tier for each buyer of an estimate of marginal gains, within both limits if their figures add up."""
    tiers, (net, cost) = np.empty(len(profit), np.int64), np.empty((2, len(profit)))

    def fits(rate: float) -> bool:
        _best_tiers(profit, spend, rate, tiers, net, cost)
        if np.count_nonzero(tiers) > coupons:
            dropped = np.argpartition(-net, coupons)[coupons:]
            tiers[dropped], cost[dropped] = 0, spend[dropped, 0]
        return bool(cost.sum() <= budget)

    if fits(0.0):
        return tiers
    low, high = 0.0, float((profit / np.where(spend > 0, spend, np.inf)).max())
    found = np.zeros_like(tiers)
    for _ in range(_HALVINGS):
        middle = np.sqrt(max(low, 1e-5 * high) * high)
        if fits(middle):
            found, high = tiers.copy(), middle
        else:
            low = middle
    return found


@hot_kernel
def _best_tiers(profit: Floats, spend: Floats, rate: float, tiers: Ints, net: Floats, cost: Floats) -> None:
    """Each buyer's tier if spending is charged at this rate, with its `net` gain and its spend."""
    for row in range(tiers.size):
        best, most = 0, profit[row, 0] - rate * spend[row, 0]
        for tier in range(1, profit.shape[1]):
            gain = profit[row, tier] - rate * spend[row, tier]
            best, most = (tier, gain) if gain > most else (best, most)
        tiers[row], net[row], cost[row] = best, most, spend[row, best]
