"""A list price with coupons, and the limits on them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from spillover.model.arrays import Floats
from spillover.model.errors import SpilloverError
from spillover.model.limits import percentages
from spillover.model.phrases import shown

USUAL_TIERS = (0.0, 25.0, 50.0, 75.0, 100.0)
BUDGET_LEEWAY = 1.01  # spend is an estimate, so it may pass the budget by this factor
_MOST_TIERS = 101
_PRICES = (1e-100, 1e100)


@dataclass(frozen=True, eq=False)
class Deal:
    """The list `price`, and each prospect's `discount`: a fraction, which is 0 without a coupon."""

    price: float
    discount: Floats

    @property
    def prices(self) -> Floats:
        return self.price * (1 - self.discount)

    @property
    def coupons(self) -> int:
        return int(np.count_nonzero(self.discount))

    def same_as(self, other: "Deal") -> bool:
        return self.price == other.price and np.array_equal(self.discount, other.discount)


@dataclass(frozen=True)
class CouponLimits:
    """None is no limit.

    Attributes:
        tiers: The discounts allowed, in percent, rising from 0.
        max_coupons: The most coupons allowed.
        budget: The most that the face values of the coupons used may come to, on average.
    """

    tiers: tuple[float, ...] = USUAL_TIERS
    max_coupons: int | None = None
    budget: float | None = None

    @property
    def discounts(self) -> Floats:
        return np.array(self.tiers) / 100

    def most(self, buyers: int) -> int:
        if len(self.tiers) == 1 or self.budget == 0:
            return 0
        return buyers if self.max_coupons is None else min(self.max_coupons, buyers)

    def affords(self, spend: float, leeway: float = 1 + 1e-12) -> bool:
        return self.budget is None or spend <= self.budget * leeway


def settle_coupon_limits(
    tiers: Iterable[float] | str | None, max_coupons: int | None, budget: float | None
) -> CouponLimits:
    """Check a caller's limits."""
    if max_coupons is not None and (not isinstance(max_coupons, Integral) or max_coupons < 0):
        raise SpilloverError(f"`max_coupons` must be a whole number, 0 or more, not {shown(max_coupons)}.")
    if budget is not None and not (isinstance(budget, Real) and 0 <= budget < math.inf):
        raise SpilloverError(f"`budget` must be an amount of 0 or more, not {shown(budget)}.")
    try:
        allowed = USUAL_TIERS if tiers is None else tuple(sorted({0.0, *percentages(tiers)}))
    except SpilloverError:
        raise SpilloverError("`tiers` takes percentages from 0 to 100, such as 0,25,50,100.") from None
    if len(allowed) > _MOST_TIERS:
        raise SpilloverError(f"`tiers` can have at most {_MOST_TIERS} discounts, with 0. Give fewer.")
    return CouponLimits(
        allowed, None if max_coupons is None else int(max_coupons), None if budget is None else float(budget)
    )


def settle_price(price: object) -> float | None:
    """Check a caller's list price. None stands for the best."""
    if isinstance(price, str) and price.strip().lower() == "best":
        return None
    if isinstance(price, bool) or not isinstance(price, Real) or not float(price) > 0:
        raise SpilloverError(f"`price` must be an amount above 0, or best, not {shown(price)}.")
    if not _PRICES[0] <= float(price) <= _PRICES[1]:
        raise SpilloverError(f"`price` must be from {_PRICES[0]:g} to {_PRICES[1]:g}. Use another unit.")
    return float(price)
