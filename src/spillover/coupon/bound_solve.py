"""The multipliers of the bound on coupons. Nothing here needs to be right for the bound to hold.

Each buyer picks softly among sixteen sums of influence for each tier. A multiplier rises where more is used
than is supplied or allowed, by Adam's steps on its logarithm, so no scale is special.
"""

from functools import partial

import numpy as np

from spillover.coupon.bound_check import (
    NO_ARCS,
    CouponCertificate,
    CouponProblem,
    incoming_arcs,
    outgoing,
    possible_sums,
)
from spillover.coupon.bound_choices import Step, Tables, choose_softly, tabulate
from spillover.model.types import Floats
from spillover.runtime.context import RunContext
from spillover.runtime.simd import WIDTH

_MAX_TIERS = 6  # that the solver looks at
_BUYERS_PER_JOB = 1000
_REGRIDS = (0.25, 0.5, 0.75)
# The step and the temperature of the soft choice, each at the start and at the end.
_BY_BUYER, _BY_ARC = ((0.4, 0.01), (0.15, 1e-4)), ((0.25, 0.015), (0.02, 1e-3))


class _Adam:
    def __init__(self, values: Floats) -> None:
        self.values = np.clip(values, 1e-20, 1e10).astype(np.float32)
        self._mean, self._square, self._steps = np.zeros_like(self.values), np.zeros_like(self.values), 0

    def step(self, used: Floats, supplied: Floats, rate: float) -> None:
        excess, self._steps = (used - supplied) / (used + supplied + np.float32(1e-6)), self._steps + 1
        self._mean += np.float32(max(0.3, 1 / self._steps)) * (excess - self._mean)
        self._square += np.float32(max(0.05, 1 / self._steps)) * (excess * excess - self._square)
        self.values *= np.exp(np.float32(rate) * self._mean / np.sqrt(self._square + np.float32(1e-4)))
        self.values.clip(1e-20, 1e10, out=self.values)


class CouponRelaxation:
    """Finds multipliers for buyers first, and can then refine them into multipliers for arcs."""

    def __init__(self, problem: CouponProblem, run: RunContext) -> None:
        market, size = problem.market, problem.market.own.size
        at = np.unique(np.linspace(0, problem.prices.size - 1, _MAX_TIERS).round().astype(int))
        self.prices, self._problem, self._threads = problem.prices[at], problem, run.threads
        self._sums, self._arcs, self._links = possible_sums(market), NO_ARCS, outgoing(market)
        self._most = np.where(self._sums.most > 0, self._sums.most, 1.0)
        self._spans = [(k, min(k + _BUYERS_PER_JOB, size)) for k in range(0, size, _BUYERS_PER_JOB)]
        sums, chances = np.empty((2, size, at.size, WIDTH), np.float32)
        self._tables = Tables(sums, chances, np.zeros((size, at.size), np.float32), sums[:0], sums[:0])
        self._regrid()

        def steepest(span: tuple[int, int]) -> Floats:
            some = slice(*span)
            rises = chances[some, :, 1:] - chances[some, :, :1]
            return (rises / np.maximum(sums[some, :, 1:], 0.2)).max(axis=(1, 2))

        rise = np.concatenate(run.threads.map(steepest, self._spans))
        self._influence, self._limits = _Adam(0.3 * rise), _Adam(np.array([0.2 * chances.max(), 0.2]))
        self._chosen, self._typical = (
            np.zeros((size, 2 * at.size + 2), np.float32),
            float(chances[:, 0].mean()),
        )

    def likeliest_coupons(self) -> tuple[Floats, Floats]:
        """Each buyer's likeliest price with a coupon, and their chance of any coupon."""
        weights = self._chosen[:, : self.prices.size]
        return self.prices[1 + weights[:, 1:].argmax(axis=1)], 1.0 - weights[:, 0]

    def solve(self, steps: int, run: RunContext) -> None:
        schedules, regrids = _BY_BUYER if self._arcs is NO_ARCS else _BY_ARC, list(_REGRIDS)
        done, time_used = 0, run.deadline.stopwatch()
        while (stage := max(done / steps, time_used())) < 1:
            run.progress.report("Proving a bound", stage)
            if regrids and stage > regrids[0] and done:
                self._regrid()
                regrids.pop(0)
            self._step(*(high * (low / high) ** stage for high, low in schedules))
            done += 1

    def refine(self) -> None:
        self._arcs = arcs = incoming_arcs(self._problem.market)
        receiver = np.repeat(np.arange(self._most.size), np.diff(arcs.start))
        self._shares = (arcs.weight / self._most[receiver]).astype(np.float32).clip(1e-15)
        self._influence = _Adam(self._influence.values[receiver] * self._shares)
        losses = np.empty((arcs.source.size, self.prices.size, WIDTH), np.float32)
        self._tables = self._tables._replace(losses=losses, levels=np.ones_like(self._tables.sums))
        self._regrid()

    def certificate(self) -> CouponCertificate:
        price, (on_coupon, on_spend) = self.prices[0], self._limits.values.astype(float)
        values, nothing = price * self._influence.values.astype(float), np.empty(0)
        by_buyer, by_arc = (values / self._most, nothing) if self._arcs is NO_ARCS else (nothing, values)
        on_coupon *= self._problem.coupons < self._most.size
        return CouponCertificate(by_buyer, by_arc, price * on_coupon, on_spend, 2e-4 * price * self._typical)

    def _regrid(self) -> None:
        work = partial(tabulate, self._problem.market, self._sums, self._arcs, self.prices, self._tables)
        self._threads.map(work, self._spans)

    def _step(self, rate: float, heat: float) -> None:
        problem, arcs, tiers, values = self._problem, self._arcs, self.prices.size, self._influence.values
        off, nothing = 1 - self.prices / self.prices[0], np.empty(0, np.float32)
        allowed = np.array([problem.coupons, problem.budget / self.prices[0]])
        on_coupon, on_spend = self._limits.values * (allowed < [self._most.size, np.inf])
        margins = 1 - off - problem.market.cost / self.prices[0] - on_spend * off
        by_arc = arcs is not NO_ARCS
        worth = (
            np.bincount(arcs.source, values, self._most.size)
            if by_arc
            else self._links @ (values / self._most)
        )
        margins, charges, worth = (
            np.clip(one, -1e20, 1e20).astype(np.float32)
            for one in (margins, on_coupon * (np.arange(tiers) > 0), worth)
        )
        step = Step(
            margins,
            charges,
            worth,
            nothing if by_arc else values,
            values if by_arc else nothing,
            heat,
            self._typical,
            self._chosen,
            np.zeros((2, arcs.source.size), np.float32),
        )
        shares, degree = self._shares if by_arc else nothing, int(np.diff(arcs.start).max(initial=0))

        def choose(span: tuple[int, int]) -> None:
            choose_softly(
                self._tables, arcs, shares, step, span, np.empty((tiers, degree + 2, WIDTH), np.float32)
            )

        self._threads.map(choose, self._spans)
        bought = self._chosen[:, tiers : 2 * tiers]
        owns = bought @ np.ones(tiers, np.float32)
        self._typical = float(np.abs(self._chosen[:, -1]).mean())
        if by_arc:
            supplied = owns[arcs.source] - np.where(arcs.reverse < 0, 0, step.used[1, arcs.reverse])
            self._influence.step(step.used[0], np.maximum(supplied, 0), rate)
        else:
            self._influence.step(
                self._chosen[:, -2], (owns @ self._links / self._most).astype(np.float32), rate
            )
        sums = self._chosen.sum(axis=0, dtype=float)
        self._limits.step(
            np.array([sums[1:tiers].sum(), sums[tiers : 2 * tiers] @ off]), allowed.clip(0, 1e30), rate
        )
