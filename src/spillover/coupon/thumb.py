"""Rules of thumb: they are the baselines, and where the search starts."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from spillover.coupon.judge import Judge, Verdict, best_of
from spillover.model.arrays import Ints
from spillover.model.deal import Deal
from spillover.model.network import Network

_SHARES = (0, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.7)
_MOST_PRICES = 24


def influence_ranks(network: Network) -> Ints:
    """From 0, by the weight of each buyer's outgoing links."""
    return np.argsort(np.argsort(-(network.influence @ np.ones(network.buyers)), kind="stable"))


def for_best_connected(
    ranks: Ints, price: float, discount: float, judge: Judge, shares: Sequence[float] = _SHARES
) -> Verdict:
    """This discount for as many of the most influential as pays best, even if all their coupons are used."""
    limits, size = judge.limits, ranks.size
    most = size if limits.max_coupons is None else min(limits.max_coupons, size)
    if limits.budget is not None and discount:
        most = int(min(most, limits.budget / (price * discount) * (1 + 1e-13)))
    counts = sorted({min(math.ceil(share * size), most) for share in shares})
    verdict = best_of(*(judge(Deal(price, np.where(ranks < count, discount, 0.0))) for count in counts))
    return verdict._replace(spend=min(verdict.spend, verdict.deal.coupons * price * discount))


def price_range(network: Network) -> tuple[float, float]:
    """From well below what most buyers might pay, or the cost, to the most that anyone might."""
    inflow, cost = network._inflow(), network.market.cost
    least, most = (inflow.ceilings(np.full(network.buyers, owns)) for owns in (0.0, 1.0))
    if not most.max(initial=0) > cost:
        return (cost or 1.0,) * 2
    usual = np.quantile(np.r_[least[least > cost], most[most > cost]], 0.1)
    return max(cost, float(usual) / 16), float(most.max())


def best_price(tried: Callable[[float], Verdict], low: float, high: float, refinements: int) -> list[Verdict]:
    """Try a grid of prices, and then halve the gaps beside the best. Returns every trial, by rising price."""
    count = int(np.clip(np.log(high / low) / np.log(1.4) + 2, 5, _MOST_PRICES))
    trials = [tried(price) for price in sorted(set(map(shelf_price, np.geomspace(low, high, count))))]
    for _ in range(refinements):
        prices, best = [trial.deal.price for trial in trials], best_of(*trials).deal.price
        at = prices.index(best)
        beside = {shelf_price(np.sqrt(best * other)) for other in prices[max(at - 1, 0) : at + 2]}
        trials += [tried(price) for price in sorted(beside.difference(prices))]
        trials.sort(key=lambda trial: trial.deal.price)
    return trials


def shelf_price(price: float) -> float:
    """Three digits, as profit is flat near its best price."""
    return float(f"{price:.3g}")
