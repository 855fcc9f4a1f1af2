"""From a network and its history to the market's numbers, each with its interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from spillover.fitting.calibration import Calibration, calibrate
from spillover.fitting.likelihood import Likelihood, Point
from spillover.fitting.mle import Estimate, MleResult, estimate, highest_log_likelihood
from spillover.fitting.observations import Observations
from spillover.fitting.single_offers import DRIFT, EXPONENT, LINK, OWN, RATE, SHAPE, WAIT
from spillover.model.market import Market
from spillover.model.market_parameters import BY_SEGMENT, ESTIMATED, UNIFORM
from spillover.model.types import Bools, Floats
from spillover.model.uncertainty import Uncertainty, column_name
from spillover.runtime.context import RunContext

_AT = {"own_value": OWN, "link_value": LINK, "exponent": EXPONENT, "response_rate": RATE, "shape": SHAPE}
# Why a history cannot tell a number.
NO_OWNING_FRIEND, ONE_OWNING_FRIEND, ONE_PRICE, FLAT = (
    "no owning friend",
    "one owning friend",
    "one price",
    "flat",
)


@dataclass(frozen=True)
class FittedMarket:
    """`untold` has the reason for each of the `estimates` that is not identified."""

    estimates: dict[str, Estimate]
    segments: dict[str, dict[str, Estimate]]
    untold: dict[str, str]
    offers: int
    are_open: bool
    log_likelihood: float
    market_log_likelihood: float
    largest_influence: float  # on any buyer, in usual prices
    usual_price: float
    calibration: Calibration
    uncertainty: Uncertainty


def fit_market(
    seen: Observations, paying: Observations, market: Market, run: RunContext, *, directed: bool | None
) -> FittedMarket:
    """The log-likelihoods are those of the `paying` offers alone, so that all fits of a history compare."""
    names = market.segments.names
    likelihood, sizes = (
        Likelihood.of(seen, len(names) + 1, run.threads),
        np.bincount(seen.group, seen.buyers, len(names) + 1),
    )
    given, free, untold = _unknowns(seen, market, sizes > 0)
    curves = (market.shape == UNIFORM,) if "shape" in market.given else (True, False)
    found = estimate(likelihood, given, free, curves, run)
    if free[EXPONENT] and not found.tells_exponent:
        untold["exponent"] = FLAT
    highest, at_market = found.best.log_likelihood, found.chosen.log_likelihood
    if paying is not seen:
        without_gifts = replace(
            Likelihood.of(paying, sizes.size, run.threads), coordinates=likelihood.coordinates
        )
        at_market = without_gifts(found.chosen.x, found.chosen.is_uniform).log_likelihood
        highest = max(
            at_market, highest_log_likelihood(without_gifts, given, free, curves, run.stretch(1, 1))
        )
    numbers = _Numbers(likelihood, found, free)
    segments = {
        name: {
            key: numbers.of(_AT[key] + 2 * group, key not in untold)
            for key in BY_SEGMENT
            if free[_AT[key] + 2 * group]
        }
        for group, name in enumerate(names, 1)
        if free[OWN + 2 * group] or free[RATE + 2 * group]
    }
    estimates, columns = {}, dict[str, Callable[[Floats], Floats]]()
    for name in ESTIMATED:
        at = _AT[name]
        if name in market.given:
            value = float(np.mean(getattr(market, name)))
            estimates[name] = Estimate(value, value, value, fixed=True)
        elif name in BY_SEGMENT and not sizes[0]:  # everyone is in a segment, so take their mean
            columns[name] = lambda values, at=at: values[..., at::2] @ sizes / sizes.sum()  # type: ignore[misc]
            estimates[name] = numbers.derived(columns[name], name not in untold)
        else:
            columns[name] = lambda values, at=at: values[..., at]  # type: ignore[misc]
            estimates[name] = numbers.of(at, name not in untold)
    if estimates["shape"].value == UNIFORM:
        shape = estimates["shape"]
        is_rejected = not found.ends[SHAPE, 0] < found.ends[SHAPE, 1]  # so is every Weibull curve
        low, high = (UNIFORM, UNIFORM) if is_rejected else (shape.low, shape.high)
        estimates["shape"] = Estimate(cast(float, None), low, high, shape.fixed, shape.identified)
    keys = [*columns, *(column_name(key, name) for name, own in segments.items() for key in own)]
    places = [_AT[key] + 2 * (names.index(name) + 1) for name, own in segments.items() for key in own]
    table = np.column_stack(
        [
            np.empty((len(numbers.table), 0)),
            *(one(numbers.table) for one in columns.values()),
            numbers.table[:, places],
        ]
    )
    table, calibration = np.vectorize(_rounded, otypes=[float])(table), calibrate(likelihood, found.chosen)
    prices = (_rounded(seen.price.min() * seen.unit), _rounded(seen.price.max() * seen.unit))
    return FittedMarket(
        estimates=estimates,
        segments=segments,
        untold=untold,
        offers=round(float(np.repeat(seen.buyers, np.diff(seen.first_offer)) @ (seen.price > 0))),
        are_open=seen.are_open,
        log_likelihood=highest,
        market_log_likelihood=at_market,
        largest_influence=float(numbers.table[0, LINK] / seen.unit * seen.top.max()),
        usual_price=seen.unit,
        calibration=calibration,
        uncertainty=Uncertainty(tuple(keys), table[0], table[1:], prices, calibration.fits, directed),
    )


def _unknowns(seen: Observations, market: Market, is_seen: Bools) -> tuple[Floats, Bools, dict[str, str]]:
    """The parameters that are fixed, which are free, and what the history's design cannot tell."""
    segments, stated = market.segments, market.given
    rates = [segments.values.get(name, {}).get("response_rate") for name in segments.names]
    # Own values and link values that were given are in the network already.
    given = np.array(
        [1 / seen.unit, market.exponent, market.shape or 1, 0.1, 0, *[0, market.response_rate] * is_seen.size]
    )
    given[RATE + 2 :: 2] = [market.response_rate if rate is None else rate for rate in rates]
    free = np.zeros(given.size, bool)
    for name, at in _AT.items():
        free[slice(at, None, 2) if name in BY_SEGMENT else at] = name not in stated
    free[[WAIT, DRIFT]] = seen.are_open
    free[OWN:] &= np.repeat(is_seen, 2)
    free[RATE + 2 :: 2] &= np.array([rate is None for rate in rates], bool)
    friends, untold = np.diff(seen.first_link).max(), {}
    if friends < 2 and free[EXPONENT]:
        free[EXPONENT], untold["exponent"] = False, ONE_OWNING_FRIEND if friends else NO_OWNING_FRIEND
    if not friends and free[LINK]:
        free[LINK], given[LINK], untold["link_value"] = False, 0, NO_OWNING_FRIEND
    unknown = [name for name in ("own_value", "response_rate", "shape") if name not in stated]
    if np.ptp(seen.price) == 0 and len(unknown) > 1:
        untold |= dict.fromkeys(unknown, ONE_PRICE)
    return given, free, untold


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


class _Numbers:
    """The parameters as a market file has them. `table` has the chosen ones, and then each draw's."""

    def __init__(self, likelihood: Likelihood, found: MleResult, free: Bools) -> None:
        self._likelihood, self._found, self._free = likelihood, found, free
        self.table = np.array([self._in_market(point) for point in (found.chosen, *found.draws)])

    def _in_market(self, point: Point) -> Floats:
        """A response rate counts only those who got round to buying."""
        values = self._likelihood.parameters(point.x, point.is_uniform)
        values[[LINK, *range(OWN, values.size, 2)]] *= self._likelihood.seen.unit
        values[RATE::2] *= np.where(self._free[RATE::2], point.completion, 1)
        return values

    def of(self, at: int, identified: bool) -> Estimate:
        box, value, is_money = (
            self._likelihood.coordinates,
            self.table[0, at],
            at == LINK or (at >= OWN and at % 2 == OWN % 2),
        )
        ends = self._found.ends[at] if self._free[at] else np.array([box.low[at], box.high[at]])
        low, high = (
            box.values(np.full(box.low.size, end))[at] for end in ends.clip(box.low[at], box.high[at])
        )
        if is_money:
            unit = self._likelihood.seen.unit
            low, high = low * unit, math.inf if high == box.most[at] else high * unit
        elif at >= OWN and self._likelihood.seen.are_open:  # the wait's interval counts too
            rates = np.array([self._in_market(point)[at] for point in self._found.region])
            drawn = np.quantile(self.table[1:, at], (0.025, 0.975))
            low, high = min(rates.min(), drawn[0], value), max(rates.max(), drawn[1], value)
        return Estimate(_rounded(value), _rounded(low), _rounded(high), identified=identified)

    def derived(self, figure: Callable[[Floats], Floats], identified: bool) -> Estimate:
        value, (low, high) = float(figure(self.table[0])), np.quantile(figure(self.table[1:]), (0.025, 0.975))
        return Estimate(
            _rounded(value), _rounded(min(low, value)), _rounded(max(high, value)), identified=identified
        )
