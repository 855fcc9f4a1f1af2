"""Monte Carlo estimates of profit on common random numbers, and the budget of work for them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spillover.coupon.simulate import MarketArrays, simulate, simulation_work
from spillover.model.coupons import BUDGET_LEEWAY, CouponAssignment, CouponLimits
from spillover.model.statistics import mean_and_error
from spillover.model.types import Floats
from spillover.runtime.context import RunContext
from spillover.runtime.threads import Threads

_RUNS = (4, 20_000)
_UNSPENT = 5e-4  # a fraction of the budget that is not worth more simulations
_STAGE = "Choosing coupons"


class ProfitEstimate(NamedTuple):
    """`spend` is on the safe side: if the budget covers it, fresh draws will hardly break the budget."""

    assignment: CouponAssignment
    profit: float
    spend: float


@dataclass(frozen=True)
class ProfitEstimator:
    """Simulates as many campaigns for each assignment as its `work` pays for."""

    market: MarketArrays
    limits: CouponLimits
    seed: int
    work: float
    threads: Threads

    @property
    def runs(self) -> int:
        return int(np.clip(self.work // simulation_work(self.market), *_RUNS))

    def __call__(self, assignment: CouponAssignment) -> ProfitEstimate:
        simulated = simulate(self.market, assignment, self.seed, range(self.runs), self.threads)
        spend, error = mean_and_error(simulated.spends)
        return ProfitEstimate(assignment, simulated.profit, max(spend, (spend + 3 * error) / BUDGET_LEEWAY))

    def within_budget(self, assignment: CouponAssignment, merit: Floats) -> ProfitEstimate:
        return self.trimmed(self(assignment), merit)

    def trimmed(self, estimate: ProfitEstimate, merit: Floats) -> ProfitEstimate:
        """Take back as few coupons as will do, from those of least merit up. That never raises the spend."""
        best, assignment = estimate, estimate.assignment
        if self.limits.affords(best.spend):
            return best
        holders = np.flatnonzero(assignment.discount)
        holders = holders[np.argsort(-merit[holders], kind="stable")]

        def keeping(count: int) -> ProfitEstimate:
            discount = assignment.discount.copy()
            discount[holders[count:]] = 0
            return self(replace(assignment, discount=discount))

        excess = 1 - (self.limits.budget or 0.0) / best.spend
        too_many, step = holders.size, 1 + int(holders.size * excess)
        while not self.limits.affords((best := keeping(count := max(too_many - step, 0))).spend):
            too_many, step = count, 2 * step
        while too_many - count > 1 + holders.size // 2000 and self.limits.affords(best.spend, 1 - _UNSPENT):
            middle = (count + too_many) // 2
            if self.limits.affords((tried := keeping(middle)).spend):
                best, count = tried, middle
            else:
                too_many = middle
        return best


def most_profitable(*estimates: ProfitEstimate) -> ProfitEstimate:
    """The first of the most profitable."""
    return max(estimates, key=lambda estimate: estimate.profit)


class WorkBudget:
    """Work is counted in links passed, so that without a time limit no result depends on the clock."""

    def __init__(self, work: float, run: RunContext) -> None:
        self._work, self._run, self._stopwatch = work, run, run.deadline.stopwatch()
        self._spent = 0.0

    @property
    def used(self) -> float:
        """The fraction that is gone; 1 or more once the stage must stop."""
        return max(self._stopwatch(), 0 if self._run.deadline.is_timed else self._spent / self._work)

    def spend(self, work: float) -> None:
        self._spent += work
        self._run.progress.report(_STAGE, self.used)
