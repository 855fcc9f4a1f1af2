"""An upper bound on what coupons can earn at one list price: the solver proposes, and the checker decides."""

import math

import numpy as np

from spillover.coupon.bound_check import CouponCertificate, CouponProblem, check_coupons
from spillover.coupon.bound_solve import CouponRelaxation
from spillover.coupon.simulate import MarketArrays, Outcomes
from spillover.model.coupons import BUDGET_LEEWAY, CouponAssignment, CouponLimits
from spillover.model.network import Network, influence_function
from spillover.model.statistics import mean_and_error
from spillover.model.types import Floats
from spillover.runtime.context import RunContext

TIME_FRACTION = 0.15  # of a time limit
_BUYERS, _STEPS = (1e4, 1e5, 1e6), (80, 40, 30)
_ARCS, _ARC_STEPS = (5e4, 3e5), (60, 30)  # a larger network gets multipliers for buyers only
_MIN_STEPS, _MAX_EFFORT = 10, 3
_SURELY = 4  # standard errors


def coupon_problem(
    market: MarketArrays, limits: CouponLimits, assignment: CouponAssignment, outcomes: Outcomes | None = None
) -> CouponProblem:
    """The limits, widened so that they surely hold this assignment, whose spend is only an estimate."""
    most = max(limits.most(market.own.size), assignment.coupons)
    tiers = limits.assignment(assignment.price, limits.discounts if most else limits.discounts[:1]).prices
    spend, error = mean_and_error(outcomes.spends) if outcomes else (0.0, 0.0)
    budget = (
        math.inf if limits.budget is None else max(limits.budget * BUDGET_LEEWAY, spend + _SURELY * error)
    )
    return CouponProblem(market, np.unique(np.r_[tiers, assignment.prices])[::-1].copy(), most, budget)


def simple_bound(network: Network, problem: CouponProblem) -> float:
    """Every friend owns the product, and each buyer gets the price that then earns most from them."""
    values, market = influence_function(network).max_values(np.ones(network.buyers)), network.market
    if problem.prices.size > len(CouponLimits().tiers):
        return float(market.demand.myopic_profit(values, market.cost).sum()) * (1 + 1e-9)
    earned = [
        max(price - market.cost, 0) * market.demand.accept_probability(np.full(values.size, price), values)
        for price in problem.prices
    ]
    return float(np.max(earned, axis=0).sum()) * (1 + 1e-9)


class CouponProver:
    """Keeps what it has found for each list price, as a search asks for a start and then for a bound."""

    def __init__(self) -> None:
        self._relaxations: dict[bytes, CouponRelaxation] = {}
        self._certificates: dict[bytes, list[CouponCertificate]] = {}
        self._starts: dict[bytes, tuple[Floats, Floats]] = {}

    def _by_buyer(self, problem: CouponProblem, run: RunContext) -> bytes:
        if (key := problem.prices.tobytes()) not in self._certificates:
            self._relaxations.clear()  # for memory, only the last is kept, and only if it can be refined
            relaxation = CouponRelaxation(problem, run)
            steps = np.interp(np.log(problem.market.own.size), np.log(_BUYERS), _STEPS)
            self._certificates[key] = [_solved(relaxation, steps, run)]
            if problem.prices.size > 1:
                self._starts[key] = relaxation.likeliest_coupons()
            if _can_refine(problem):
                self._relaxations[key] = relaxation
        return key

    def start(self, problem: CouponProblem, run: RunContext) -> tuple[Floats, Floats]:
        """The relaxation's `likeliest_coupons`."""
        return self._starts[self._by_buyer(problem, run)]

    def bound(self, problem: CouponProblem, run: RunContext, enough: float = 0.0) -> float:
        """Infinite if there is no time for a proof. One that is as low as `enough` is not improved."""
        if run.deadline.reached and problem.prices.tobytes() not in self._certificates:
            return math.inf
        arcs = problem.market.column.size
        share = 0.3 if _can_refine(problem) else 1.0
        key = self._by_buyer(problem, run.part(share).stretch(0, share))
        if run.deadline.interrupt.is_set():
            return math.inf
        certificates = self._certificates[key]
        bound = min(check_coupons(problem, one, run.threads) for one in certificates)
        if bound > enough and not run.deadline.reached and (relaxation := self._relaxations.pop(key, None)):
            relaxation.refine()
            certificates.append(
                _solved(relaxation, np.interp(arcs, _ARCS, _ARC_STEPS), run.stretch(share, 1))
            )
            bound = min(bound, check_coupons(problem, certificates[-1], run.threads))
        return bound


def _can_refine(problem: CouponProblem) -> bool:
    return 0 < problem.market.column.size <= _ARCS[1]


def _solved(relaxation: CouponRelaxation, steps: float, run: RunContext) -> CouponCertificate:
    effort = _MAX_EFFORT if run.deadline.is_timed else min(run.effort, _MAX_EFFORT)
    relaxation.solve(max(round(effort * steps), _MIN_STEPS), run.part(0.7))
    return relaxation.certificate()
