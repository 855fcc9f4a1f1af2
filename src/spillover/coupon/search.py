"""The search for coupons, and for the list price."""

import math
from dataclasses import dataclass, replace

import numpy as np

from spillover.coupon.bound import CouponProver, coupon_problem
from spillover.coupon.coordinate_ascent import coordinate_ascent
from spillover.coupon.degree_heuristic import for_best_connected, influence_ranks
from spillover.coupon.estimator import ProfitEstimate, ProfitEstimator, WorkBudget, most_profitable
from spillover.coupon.local_search import local_search, samples_for_local_search
from spillover.coupon.price_search import PriceSearch, price_range
from spillover.coupon.simulate import MarketArrays, simulation_work
from spillover.model.coupons import CouponAssignment, CouponLimits
from spillover.model.network import Network
from spillover.model.types import Floats, Ints
from spillover.runtime.context import RunContext
from spillover.runtime.rng import kernel_seed

_LARGE = 1_000_000  # in work; from here on the search has few sweeps, and a good start matters
_PASSES, _GUIDED_PASSES = 1800, 630  # over a large network; the fewer after a start from the relaxation
_SEARCH = 0  # the stream of draws; those that are reported have another
_WORK_A_SECOND = 4e8  # roughly; under a time limit it only sizes the steps
_PRICE_TRIALS = 14  # a grid of eight, and three refinements
_PRICE_SPAN = (0.6, 5.0)  # around the best price under a rule of thumb


@dataclass(frozen=True)
class SearchResult:
    """The best `assignment`, those of the baselines, and the best at each price that was tried."""

    assignment: CouponAssignment
    plain: CouponAssignment
    gifts: CouponAssignment
    by_price: tuple[CouponAssignment, ...]


def search_coupons(
    network: Network,
    market: MarketArrays,
    limits: CouponLimits,
    price: float | None,
    given: Floats | None,
    run: RunContext,
    prover: CouponProver,
) -> SearchResult:
    """`price` None is the best one. `given` discounts stay as they are."""
    size, rng = simulation_work(market), run.rng(_SEARCH)
    # The coupons that the bound's multipliers point to are a good start where buyers have own values.
    is_guided = bool(size > _LARGE and price and market.alone.any() and limits.most(network.buyers))
    usual = max(
        5e8,
        2.5e9 * (size / 6e4) ** (1 / 3 if size < 6e4 else 1 / 6),
        (_GUIDED_PASSES if is_guided else _PASSES) * size,
    )
    work = (
        max(run.deadline.seconds_left, 0.01) * _WORK_A_SECOND if run.deadline.is_timed else usual * run.effort
    )
    estimator = ProfitEstimator(market, limits, kernel_seed(rng), 0.0, run.threads)
    search = _Search(estimator, influence_ranks(network), rng)
    quick, prices, nobody = search.estimator_for(work / 15), price_range(network), np.zeros(network.buyers)
    careful = search.estimator_for(work / 5)  # without coupons, sales often hang on a rare first purchase
    plain_trials = PriceSearch(replace(limits, budget=None), market.cost).best(
        lambda price: careful(limits.assignment(price, nobody)), *prices, refinements=5
    )
    plain = most_profitable(*plain_trials)
    trials: list[ProfitEstimate] = []
    if given is not None:
        if price is None:
            trials = search.prices.best(
                lambda price: quick(limits.assignment(price, given)), prices[0], 4 * prices[1], refinements=5
            )
        assignment = limits.assignment(price or _best_affordable(trials, limits).price, given)
    elif price is not None:
        start = _from_relaxation(prover, estimator, price, run) if is_guided else None
        assignment = search.thorough(price, None, work, run, near=start)
    elif not limits.most(network.buyers):
        assignment, trials = plain.assignment, plain_trials
    else:
        half = work * (0.5 if run.deadline.is_timed else 0.6)
        trials = search.over_prices(prices, half, run.part(0.5).stretch(0, 0.5))
        leader = most_profitable(*trials).assignment
        assignment = search.refine_price(
            search.thorough(leader.price, leader, half, run.part(0.95).stretch(0.5, 1)), quick
        )
    gifts = for_best_connected(search.ranks, assignment.price, 1.0, quick)
    return SearchResult(
        assignment, plain.assignment, gifts.assignment, tuple(trial.assignment for trial in trials)
    )


def _from_relaxation(
    prover: CouponProver, estimator: ProfitEstimator, price: float, run: RunContext
) -> tuple[CouponAssignment, Floats] | None:
    """The relaxation's coupons, rounded, and the merit of each."""
    market, limits = estimator.market, estimator.limits
    nobody = limits.assignment(price, np.zeros(market.own.size))
    if (problem := coupon_problem(market, limits, nobody)).prices.size < 2:
        return None
    prices, chance = prover.start(problem, run.part(0.2).stretch(0, 0))
    tiers = np.searchsorted(-limits.assignment(price, limits.discounts).prices, -prices)
    ranks = np.argsort(np.argsort(-chance, kind="stable"))
    rounded = limits.assignment(price, limits.discounts[tiers] * (ranks < min(problem.coupons, chance.sum())))
    return rounded, chance


def _best_affordable(trials: list[ProfitEstimate], limits: CouponLimits) -> CouponAssignment:
    return most_profitable(*([trial for trial in trials if limits.affords(trial.spend)] or trials)).assignment


@dataclass(frozen=True)
class _Search:
    estimator: ProfitEstimator
    ranks: Ints
    rng: np.random.Generator

    @property
    def prices(self) -> PriceSearch:
        return PriceSearch(self.estimator.limits, self.estimator.market.cost)

    def estimator_for(self, work: float) -> ProfitEstimator:
        """One that takes up to a fifth of this work, if it is asked once in each sweep."""
        return replace(
            self.estimator,
            work=min(2.5 * math.sqrt(work * simulation_work(self.estimator.market)), work / 30),
        )

    def start(
        self, price: float, earlier: CouponAssignment | None, estimator: ProfitEstimator
    ) -> ProfitEstimate:
        """The deepest discount for the best connected, or the coupons of an earlier assignment."""
        rough = replace(estimator, work=estimator.work / 8)
        by_degree = for_best_connected(self.ranks, price, float(estimator.limits.discounts[-1]), rough)
        starts = [estimator(by_degree.assignment)._replace(spend=by_degree.spend)]
        if earlier is not None:
            starts.append(estimator.within_budget(replace(earlier, price=price), -self.ranks.astype(float)))
        return most_profitable(*starts)

    def thorough(
        self,
        price: float,
        earlier: CouponAssignment | None,
        work: float,
        run: RunContext,
        *,
        near: tuple[CouponAssignment, Floats] | None = None,
    ) -> CouponAssignment:
        """Given coupons `near` the optimum, with their merits, no other start is tried."""
        estimator, most = self.estimator_for(work), self.estimator.limits.most(self.ranks.size)
        if not most:
            return estimator.limits.assignment(price, np.zeros(self.ranks.size))
        start = estimator.within_budget(*near) if near else self.start(price, earlier, estimator)
        budget = estimator.limits.budget
        likely = most if budget is None else min(most, int(2 * budget / price))
        samples = samples_for_local_search(estimator, work, likely)
        fraction = 0.3 if samples else 1.0
        assignment = coordinate_ascent(
            start,
            estimator,
            WorkBudget(fraction * work, run.part(fraction).stretch(0, fraction)),
            self.rng,
            is_near=near is not None,
        ).assignment
        if not samples:
            return assignment
        careful = replace(estimator, seed=kernel_seed(self.rng), work=4 * estimator.work)
        return local_search(
            assignment,
            careful,
            samples,
            WorkBudget((1 - fraction) * work, run.stretch(fraction, 1)),
            self.rng,
        )

    def over_prices(self, prices: tuple[float, float], work: float, run: RunContext) -> list[ProfitEstimate]:
        """A short search at each of some prices."""
        estimator, deepest = (
            self.estimator_for(work / _PRICE_TRIALS),
            float(self.estimator.limits.discounts[-1]),
        )
        rough = replace(estimator, work=estimator.work / 8)
        by_degree = self.prices.best(
            lambda price: for_best_connected(self.ranks, price, deepest, rough, (0, 0.02, 0.2)), *prices, 1
        )
        anchor, done = most_profitable(*by_degree).assignment.price, list[ProfitEstimate]()
        count = _PRICE_TRIALS * (2 if self.prices.jump_above(anchor) else 1)

        def tried(price: float) -> ProfitEstimate:
            if run.deadline.interrupt.is_set():
                return estimator(estimator.limits.assignment(price, np.zeros(self.ranks.size)))
            start = self.start(price, most_profitable(*done).assignment if done else None, estimator)
            part = run.part(1 / max(count - len(done), 1))
            part = part.stretch(min(len(done) / count, 1), min((len(done) + 1) / count, 1))
            done.append(coordinate_ascent(start, estimator, WorkBudget(work / _PRICE_TRIALS, part), self.rng))
            return done[-1]

        return self.prices.best(tried, _PRICE_SPAN[0] * anchor, _PRICE_SPAN[1] * anchor, refinements=3)

    def refine_price(self, assignment: CouponAssignment, estimator: ProfitEstimator) -> CouponAssignment:
        """The best price nearby for these coupons."""
        trials = self.prices.best(
            lambda price: estimator(replace(assignment, price=price)),
            assignment.price / 1.06,
            assignment.price * 1.06,
            1,
        )
        return most_profitable(
            estimator(assignment), *(trial for trial in trials if estimator.limits.affords(trial.spend))
        ).assignment
