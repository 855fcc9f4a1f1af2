"""How sure a forecast is: the same offers, played out in each market that fits the history."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.coupon.price_search import price_range
from spillover.coupon.simulate import market_arrays, simulate, simulation_work
from spillover.model import demand
from spillover.model.coupons import CouponAssignment
from spillover.model.influence import max_value
from spillover.model.market_parameters import set_parameters
from spillover.model.network import Network, asking_again, influence_function, prospects
from spillover.model.plan import Plan, nominal
from spillover.model.types import Floats, Ints
from spillover.model.uncertainty import Uncertainty, column_name
from spillover.runtime.context import RunContext
from spillover.runtime.jit import hot_kernel, inlined
from spillover.runtime.rng import kernel_seed, random_bits, uniform
from spillover.runtime.threads import Threads

TIME_FRACTION = 0.15  # of a time limit
_LEVEL, _STREAM = 0.9, 7
_MARKET_WORK, _FEWEST_MARKETS, _ENOUGH_FOR_QUANTILES = 3e7, 12, 60
_RUN_WORK, _MAX_RUNS = 6e5, 2000  # in each market
_acceptance, _max_value = inlined(demand.acceptance), inlined(max_value)


class Forecast(NamedTuple):
    """90% intervals of the expected profit, and of its gain over the best single price for everyone."""

    profit_interval: tuple[float, float]
    gain_interval: tuple[float, float]
    gain: float
    single_price: float


def other_markets(network: Network, sure: Uncertainty) -> Iterator[Network]:
    """The network in each of the draws. A number that is no longer the fitted one was set, and stays."""
    market, segments, size = network.market, network.market.segments, network.buyers
    fitted = dict(zip(sure.columns, sure.fitted.tolist(), strict=True))
    group = segments.membership if segments.names else np.full(size, -1)

    def own_values(numbers: dict[str, float]) -> Floats:
        general = numbers.get("own_value", math.nan)
        return np.array(
            [*(numbers.get(column_name("own_value", name), general) for name in segments.names), general]
        )[group]

    def is_fitted(column: str, now: float | None) -> bool:
        return column in fitted and now is not None and math.isclose(now, fitted[column], rel_tol=1e-9)

    built_in = own_values(fitted)
    varies = np.isclose(market.own_value, built_in, rtol=1e-9, atol=0)
    for row in sure.draws:
        drawn, links = dict(zip(sure.columns, row.tolist(), strict=True)), network.influence
        if market.link_value and is_fitted("link_value", market.link_value):
            weights = links.data * max(drawn["link_value"] / market.link_value, 1e-12)
            links = sparse.csr_array((weights, links.indices, links.indptr), links.shape)
        live = {
            name: drawn[name]
            for name in ("exponent", "response_rate", "shape")
            if is_fitted(name, getattr(market, name))
        }
        rates = {
            name: {**own, "response_rate": drawn[column]}
            for name, own in segments.values.items()
            if is_fitted(column := column_name("response_rate", name), own.get("response_rate"))
        }
        other = replace(
            set_parameters(market, live), segments=replace(segments, values={**segments.values, **rates})
        )
        own = np.maximum(network.own + np.where(varies, own_values(drawn) - built_in, 0), 0)
        yield replace(network, influence=links, own=own, market=other)


def forecast_coupons(
    network: Network,
    assignment: CouponAssignment,
    profit: float,
    single: tuple[float, float],
    run: RunContext,
) -> Forecast | None:
    """None if the market does not come from a fit. `single` is the best single price, and its profit."""

    def earned(other: Network, seed: int, runs: int) -> float:
        return simulate(
            market_arrays(prospects(asking_again(other))), assignment, seed, range(runs), Threads(1)
        ).profit

    return _forecast(network, asking_again, earned, profit, single, run)


def forecast_plan(network: Network, plan: Plan, profit: float, run: RunContext) -> Forecast | None:
    """Prices are quoted from the fitted market, and the answers come from the other one."""
    if network.market.uncertainty is None:
        return None
    quoted, offers, in_order = (
        _Values.of(prospects(network), plan),
        nominal(plan),
        np.argsort(plan.order, kind="stable"),
    )

    def earned(other: Network, seed: int, runs: int) -> float:
        asked = prospects(other)
        rates, shape = np.broadcast_to(asked.market.demand.rate, offers.shape).copy(), asked.market.shape
        true, owns = _Values.of(asked, plan), np.zeros(offers.size)
        return _play(quoted, true, offers, rates, shape, float(asked.market.cost), in_order, seed, runs, owns)

    return _forecast(network, lambda same: same, earned, profit, None, run)


def _forecast(
    network: Network,
    asking: Callable[[Network], Network],
    earned: Callable[[Network, int, int], float],
    profit: float,
    single: tuple[float, float] | None,
    run: RunContext,
) -> Forecast | None:
    if (sure := network.market.uncertainty) is None or run.deadline.interrupt.is_set():
        return None
    asked, seed = prospects(asking(network)), kernel_seed(run.rng(_STREAM))
    work = simulation_work(market_arrays(asked))
    runs = int(np.clip(_RUN_WORK / work, 1, _MAX_RUNS))
    plain = CouponAssignment(
        single[0] if single else _best_single_price(asked, seed + 1, 4 * runs, run), np.zeros(asked.buyers)
    )

    def both(other: Network) -> tuple[float, float]:
        arrays = market_arrays(prospects(asking(other)))
        return earned(other, seed, runs), simulate(arrays, plain, seed, range(runs), Threads(1)).profit

    # All markets meet the same draws of values, so their differences from the fitted one are nearly exact.
    count, played = (
        min(max(int(_MARKET_WORK / work), _FEWEST_MARKETS), len(sure.draws)),
        list[tuple[float, float]](),
    )
    others, (base, base_plain) = other_markets(network, sure), both(network)
    while len(played) < count and not (run.deadline.reached and len(played) >= _FEWEST_MARKETS):
        played += run.threads.map(both, [next(others) for _ in range(min(2, count - len(played)))])
        run.progress.report("Trying other markets", len(played) / count)
    gain = profit - (
        single[1]
        if single
        else simulate(market_arrays(asked), plain, seed + 2, range(20 * runs), run.threads).profit
    )
    changes = np.array(played) - (base, base_plain)
    return Forecast(
        _interval(profit + changes[:, 0]), _interval(gain + changes[:, 0] - changes[:, 1]), gain, plain.price
    )


def _interval(values: Floats) -> tuple[float, float]:
    if values.size >= _ENOUGH_FOR_QUANTILES:
        low, high = np.quantile(values, [(1 - _LEVEL) / 2, (1 + _LEVEL) / 2], method="weibull")
        return float(low), float(high)
    from scipy import special  # slow to load, and every `plan` imports this module

    spread = (
        values.std(ddof=1)
        * special.stdtrit(values.size - 1, (1 + _LEVEL) / 2)
        * math.sqrt(1 + 1 / values.size)
    )
    return float(values.mean() - spread), float(values.mean() + spread)


def _best_single_price(asked: Network, seed: int, runs: int, run: RunContext) -> float:
    (low, high), market, nobody = price_range(asked), market_arrays(asked), np.zeros(asked.buyers)
    for count in (16, 7, 5):
        prices = np.geomspace(max(low, 1e-6 * high), high, count)
        best = int(
            np.argmax(
                [
                    simulate(market, CouponAssignment(one, nobody), seed, range(runs), run.threads).profit
                    for one in prices
                ]
            )
        )
        low, high = prices[max(best - 1, 0)], prices[min(best + 1, count - 1)]
    return float(f"{prices[best]:.3g}")


class _Values(NamedTuple):
    """An `InfluenceFunction` of the buyers who come earlier, as a kernel takes it."""

    start: Ints
    friend: Ints
    powered_weight: Floats
    own: Floats
    unit: Floats
    head: Floats
    exponent: float

    @classmethod
    def of(cls, asked: Network, plan: Plan) -> "_Values":
        own, unit, head, links, exponent, _ = influence_function(asked, plan.order)
        return cls(links.indptr, links.indices, links.data, own.copy(), unit, head, float(exponent))


@inlined
def _max_value_among(values: _Values, buyer: int, owns: Floats) -> float:
    pooled = values.head[buyer]
    for link in range(values.start[buyer], values.start[buyer + 1]):
        pooled += values.powered_weight[link] * owns[values.friend[link]]
    return _max_value(values.own[buyer], values.unit[buyer], pooled, values.exponent)


@hot_kernel
def _play(
    quoted: _Values, true: _Values, offers: Floats, rates: Floats, shape: float, cost: float, in_order: Ints,
    seed: int, runs: int, owns: Floats,
) -> float:  # fmt: skip
    """The mean profit. Each buyer adds their expected payment, which has less noise than their answer."""
    profit = 0.0
    for number in range(runs):
        campaign = random_bits(seed, number)
        for buyer in in_order:
            price = (1 - offers[buyer]) * _max_value_among(quoted, buyer, owns)
            value = _max_value_among(true, buyer, owns)
            if not price and not value:  # asked 0 for what is worth 0, a buyer accepts as the plan says
                chance = _acceptance(1 - offers[buyer], 1.0, shape)
            else:
                chance = _acceptance(price, value, shape)
            chance *= rates[buyer] * (offers[buyer] != 0)
            profit += chance * (price - cost)
            owns[buyer] = uniform(campaign, buyer) < chance
    return profit / runs
