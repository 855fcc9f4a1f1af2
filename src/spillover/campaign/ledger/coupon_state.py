"""A campaign of coupons, and what its orders come to."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from spillover.campaign.holdout.gain import Gain, Holdout, measured_gain
from spillover.fitting.order_history import OpenOffers, first_purchases
from spillover.model import money
from spillover.model.coupons import CouponAssignment
from spillover.model.network import Network
from spillover.model.types import Bools, Floats, Ints
from spillover.read.buyer_tables.orders import DAY, PAID

ORDER_COLUMNS = {
    "id": pl.String, "buyer": pl.Int64, "name": pl.String, "time": pl.Float64, "state": pl.Int64,
    "paid": pl.Float64, "code": pl.String,
}  # fmt: skip


class Expectations(NamedTuple):
    """What the market promised at the start. The `gain` is that of coupons for all groups."""

    profit: float
    purchases: float
    spend: float
    gain: float
    detectable_gain: float | None
    cut_links: float | None


class Books(NamedTuple):
    """The orders that count, by time: each customer's first purchase, and any that uses a code.

    Attributes:
        buyers: -1 for a customer who is not in the network.
        holders: The buyer whose coupon was used, or -1.
    """

    names: pl.Series
    buyers: Ints
    times: Floats
    paid: Floats
    holders: Ints
    is_first: Bools
    repeats: int


@dataclass(frozen=True, eq=False)
class CouponState:
    """`coupons` are those that were issued. `listed` has each buyer's discount in the coupon file, or NaN.

    Attributes:
        holders, codes: Those who hold a coupon, and its code.
        span: The first and the last moment, which may be infinite.
        orders: Every order of the product on record, with the `ORDER_COLUMNS`.
    """

    network: Network
    coupons: CouponAssignment
    listed: Floats
    holders: Ints
    codes: list[str]
    span: tuple[float, float]
    budget: float | None
    holdout: Holdout | None
    expected: Expectations
    product: str | None
    orders: pl.DataFrame

    @cached_property
    def books(self) -> Books:
        """They depend on which orders are on record, and never on when each was recorded."""
        orders = self.orders.filter(pl.col("state") == PAID, pl.col("time") <= self.span[1]).sort(
            "time", "id"
        )
        buyers, times, paid = (
            orders["buyer"].fill_null(-1).to_numpy(),
            orders["time"].to_numpy(),
            orders["paid"].fill_null(np.nan).to_numpy(),
        )
        customer = pl.coalesce(
            pl.col("buyer").cast(pl.String), "n" + pl.col("name").str.to_lowercase(), "g" + pl.col("id")
        )
        is_first = orders.select(customer.is_first_distinct()).to_series().to_numpy() & ~np.isin(
            buyers, self.network.market.owners
        )
        price, prices = self.coupons.price, np.r_[self.coupons.prices, self.coupons.price]
        holders = (
            orders["code"]
            .replace_strict(self.codes, self.holders.tolist(), default=-1, return_dtype=pl.Int64)
            .fill_null(-1)
            .to_numpy()
        )
        # Where an export has no codes, a holder used theirs unless they paid about the list price.
        seems_used = (
            orders["code"].is_null().to_numpy()
            & is_first
            & (prices[buyers] < price)
            & ~(paid > (price + prices[buyers]) / 2)
        )
        holders = np.where(times < self.span[0], -1, np.where(seems_used, buyers, holders))
        is_used = (holders >= 0) & pl.Series(holders).is_first_distinct().to_numpy()
        rows = np.flatnonzero((is_first | is_used) & (times >= self.span[0]))
        # An amount above the list price includes other things.
        paid = np.where(paid <= price * (1 + 1e-9), paid, prices[holders])
        repeats = int(np.count_nonzero(times >= self.span[0])) - rows.size
        holders = np.where(is_used, holders, -1)
        return Books(
            orders["name"].gather(rows),
            buyers[rows],
            times[rows],
            paid[rows],
            holders[rows],
            is_first[rows],
            repeats,
        )

    @property
    def is_pilot(self) -> bool:
        """Only the file of a pilot lists customers without a coupon."""
        return bool((self.listed == 0).any())

    @property
    def forecast(self) -> Expectations | None:
        """None for a pilot before the fit, when nothing says what the product is worth."""
        return None if self.is_pilot and not self.network.own.any() else self.expected

    @property
    def revenue(self) -> float:
        return money.total(self.books.paid)

    @property
    def profit(self) -> float:
        return money.total(self.books.paid, np.full(self.books.paid.size, self.network.market.cost))

    @property
    def redeemed(self) -> Ints:
        """The holders of the coupons that were used."""
        return self.books.holders[self.books.holders >= 0]

    @property
    def spend(self) -> float:
        return money.total(
            np.full(self.redeemed.size, self.coupons.price), self.coupons.prices[self.redeemed]
        )

    @property
    def passed_on(self) -> Ints:
        """The rows of the books in which someone else's code was used."""
        return np.flatnonzero((self.books.holders >= 0) & (self.books.holders != self.books.buyers))

    @property
    def held_out(self) -> int:
        return 0 if self.holdout is None else int(np.count_nonzero(self.holdout.held[self.holdout.group]))

    @property
    def latest(self) -> float:
        """The end of the last day with an order on record, within the campaign."""
        last = self.orders["time"].to_numpy().max(initial=self.span[0])
        return float(min((last // DAY + 1) * DAY - 1, self.span[1]))

    @property
    def is_over(self) -> bool:
        return self.latest == self.span[1]

    @cached_property
    def gain(self) -> Gain | None:
        """None without a holdout, and before the first purchase by a customer of the network."""
        if self.holdout is None or not (known := self.books.buyers >= 0).any():
            return None
        profits = self.books.paid[known] - self.network.market.cost
        earned = 1.0 * np.bincount(
            self.holdout.group[self.books.buyers[known]], profits, self.holdout.held.size
        )
        return measured_gain(self.holdout, earned)

    def history(self) -> OpenOffers:
        orders = self.orders.filter(
            pl.col("state") == PAID, pl.col("time") <= self.span[1], pl.col("buyer").is_not_null()
        )
        bought = first_purchases(orders["buyer"].to_numpy(), orders["time"].to_numpy(), self.network)
        prices, books, in_pilot = self.coupons.prices.copy(), self.books, None
        rows = self.passed_on[books.buyers[self.passed_on] >= 0]
        prices[books.buyers[rows]] = self.coupons.prices[books.holders[rows]]
        if self.is_pilot:
            in_pilot = self.listed == self.coupons.discount
            in_pilot &= True if self.holdout is None else ~self.holdout.held[self.holdout.group]
        return OpenOffers(prices, bought, (self.span[0], self.latest), in_pilot)
