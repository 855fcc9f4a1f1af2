"""The most likely market, and a profile-likelihood interval for each of its numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize

from spillover.fitting.likelihood import EXPONENT, LINK, Likelihood
from spillover.model.arrays import Floats
from spillover.model.market import LEAST_EXPONENT
from spillover.runtime.blas import one_blas_thread
from spillover.runtime.progress import Progress

_Z = 1.959964  # of a 95% interval; the likelihood's logarithm falls by half its square
_FARTHEST = 1e4  # times a usual price; a value that may pass this has no upper end
_ROUGH_BELOW = 100_000  # offers and links; with fewer, single answers put kinks in the likelihood
_SLACK = 0.02  # a gain in the likelihood's logarithm that is not worth starting again for


class Point(NamedTuple):
    log_likelihood: float
    numbers: Floats


@dataclass(frozen=True)
class Estimated:
    """`chosen` is the `best` point, or the best with the exponent 1 if that is within its interval."""

    best: Point
    chosen: Point
    intervals: dict[int, tuple[float, float]]


class _Surface:
    """The likelihood in coordinates that suit an optimiser: each near 1, and as unrelated as may be.

    In place of the link value stands what it adds for a typical buyer, which the exponent hardly moves.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        seen, self.likelihood = likelihood.evidence, likelihood
        self.price = float(np.median(seen.price[seen.accepted]))
        added = [likelihood.predictions(np.array([0, 1, a])).influence for a in (0.5, 1)]
        self.has_influence = bool(added[1].any())
        half, whole = (float(np.log(some[some > 0]).mean()) if self.has_influence else 0.0 for some in added)
        self._growth, self.link = 2 * (whole - half), self.price / math.exp(whole)
        self.units = np.array([self.price, self.link, 1.0])
        self.lowest = np.array([0, 0, LEAST_EXPONENT])
        self.highest = np.array([_FARTHEST * self.price, _FARTHEST * self.link, 1.0])
        self.record = Point(-math.inf, self.lowest)

    def climb(self, start: Floats, free: Sequence[int]) -> Point:
        """To the top, moving only the free numbers."""
        free, growth = list(free), self._growth * (LINK in free)

        def units(exponent: float) -> Floats:
            return self.units * (1, math.exp(growth * (1 - exponent)), 1)

        def numbers_at(x: Floats) -> Floats:
            numbers = start.copy()
            numbers[free] = x
            numbers[free] *= units(numbers[EXPONENT])[free]
            return numbers

        best = Point(-math.inf, start)

        def loss(x: Floats) -> tuple[float, Floats]:
            nonlocal best
            value, gradient = self.likelihood(numbers := numbers_at(x))
            if value > best.log_likelihood:
                best = Point(value, numbers)
            gradient[EXPONENT] -= growth * numbers[LINK] * gradient[LINK]
            return -value / offers, -(gradient * units(numbers[EXPONENT]))[free] / offers

        def here() -> Floats:
            return np.clip((best.numbers / units(best.numbers[EXPONENT]))[free], lower, upper)

        offers = self.likelihood.evidence.price.size
        lower, upper = (self.lowest / self.units)[free], (self.highest / self.units)[free]
        bounds = optimize.Bounds(lower, upper) if free else None  # SciPy refuses empty ones
        loss(here())
        if free:
            settings = {"ftol": 1e-4 / offers, "gtol": 1e-9, "maxls": 12}
            optimize.minimize(loss, here(), jac=True, method="L-BFGS-B", bounds=bounds, options=settings)
        if free and self.likelihood.size < _ROUGH_BELOW:
            steps = np.diag(np.where(here() + 0.1 > upper, -0.05, 0.05 * np.maximum(here(), 0.5)))
            settings = {
                "initial_simplex": here() + np.r_[[0 * here()], steps],
                "xatol": 1e-3,
                "fatol": 1e-3 / offers,
            }
            optimize.minimize(
                lambda x: loss(x)[0], here(), method="Nelder-Mead", bounds=bounds, options=settings
            )
        self.record = _highest([self.record, best])
        return best


def _highest(points: Sequence[Point]) -> Point:
    return max(points, key=lambda point: point.log_likelihood)


def estimate(likelihood: Likelihood, given: Floats, free: Sequence[int], progress: Progress) -> Estimated:
    """`given` holds the numbers that are not `free`."""
    surface, given, unknown = _Surface(likelihood), given.astype(float), {}
    if not surface.has_influence:
        unknown = {
            k: ends
            for k, ends in {LINK: (0.0, math.inf), EXPONENT: (LEAST_EXPONENT, 1.0)}.items()
            if k in free
        }
        given[LINK] *= LINK not in free
        free = [k for k in free if k not in unknown]
    with one_blas_thread():
        best = _summit(surface, given, free)
        while True:
            intervals = dict(unknown)
            for done, number in enumerate(free):
                progress.report("Fitting", (done + 1) / (len(free) + 1))
                intervals[number] = (
                    _end(surface, best, free, number, -1),
                    _end(surface, best, free, number, 1),
                )
            if surface.record.log_likelihood <= best.log_likelihood + _SLACK:
                break
            best = surface.climb(surface.record.numbers, free)  # a profile has found a higher hill
        chosen = best
        if EXPONENT in free and intervals[EXPONENT][1] == 1:
            rest = [k for k in free if k != EXPONENT]
            chosen = _summit(surface, np.r_[best.numbers[:EXPONENT], 1.0], rest)
    for number in free:
        low, high = intervals[number]
        intervals[number] = (min(low, chosen.numbers[number]), max(high, chosen.numbers[number]))
    return Estimated(best, chosen, intervals)


def _summit(surface: _Surface, given: Floats, free: Sequence[int]) -> Point:
    """Climb from the best few points of a grid, since a purchase above M pulls no way."""
    grid = (
        surface.price * np.array([0.1, 1, 2, 4, 10]),
        surface.link * np.array([0.1, 0.7, 2, 6]),
        (0.4, 1.0),
    )
    starts = product(*(values if k in free else [given[k]] for k, values in enumerate(grid)))
    tried = sorted(starts, key=lambda start: -surface.likelihood(np.array(start))[0])
    tries = 3 if surface.likelihood.size < _ROUGH_BELOW else 1
    return _highest([surface.climb(np.array(start), free) for start in tried[:tries]])


def _end(surface: _Surface, best: Point, free: Sequence[int], number: int, side: int) -> float:
    """Where, on this side, the likelihood has fallen by the allowed amount, with the others at their best."""
    centre, rest = best.numbers[number], [k for k in free if k != number]
    room = abs((surface.highest if side > 0 else surface.lowest)[number] - centre)
    known = {0.0: best}

    def excess(distance: float) -> float:
        """Nearly linear, since the fall is nearly a square."""
        if distance not in known:
            nearest = min(known, key=lambda other: abs(other - distance))
            start = known[nearest].numbers.copy()
            start[number] = np.clip(centre + side * distance, surface.lowest[number], surface.highest[number])
            known[distance] = surface.climb(start, rest)
        return math.sqrt(2 * max(best.log_likelihood - known[distance].log_likelihood, 0)) - _Z

    offers = surface.likelihood.evidence.price.size
    inside, outside = 0.0, min(4 * max(centre, surface.units[number]) / math.sqrt(offers), room)
    while (found := excess(outside)) < 0:
        if outside == room:
            return (
                math.inf if side > 0 and number != EXPONENT else float(known[room].numbers[number].round(12))
            )
        inside, outside = outside, min(outside * min(1.1 * _Z / max(found + _Z, 1e-9), 4), room)
    return float(centre + side * optimize.brentq(excess, inside, outside, rtol=3e-3, xtol=1e-9 * outside))
