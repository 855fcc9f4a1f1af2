"""A campaign of coupons: where it stands, and what it has gained."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from spillover.campaign.codes import codes_in, look_like_codes
from spillover.campaign.ledger.coupon_state import CouponState
from spillover.fitting.order_history import as_dates
from spillover.model.messages import format_list, pluralise, short_repr
from spillover.read.buyer_tables.orders import Orders
from spillover.report import formatting
from spillover.report.formatting import amount
from spillover.report.summaries import histories, markets

COUPONS_STAND = (
    "This ledger holds coupons, and coupons stand once they are issued: customers have their codes, and a "
    "change would spoil the holdout. For other coupons, export this campaign as a history, run `spillover "
    "coupons` with it, and start a new ledger."
)
_MANY_CUT, _MAX_SIZES = 0.05, 12


def day(moment: float) -> str:
    return as_dates(np.array([moment]))[0][:10]


def dates(state: CouponState) -> str:
    first, last = state.span
    if state.is_over:
        return f"The campaign ran from {day(first)} to {day(last)}."
    runs = f"The campaign runs from {day(first)}" + (
        f" to {day(last)}." if last < math.inf else ", with no last day."
    )
    return runs + (
        f" Orders are on record up to {day(state.latest)}."
        if state.orders.height
        else " No order is on record yet."
    )


def gain(state: CouponState, money: Callable[[float], str] = amount) -> str:
    measured = _measured_gain(state, money)
    return f"{measured} The forecast was {money(state.forecast.gain)}." if state.forecast else measured


def _measured_gain(state: CouponState, money: Callable[[float], str]) -> str:
    if state.holdout is None:
        return "Without a holdout, the gain from the coupons cannot be measured."
    if (found := state.gain) is None:
        return "The gain from the coupons: cannot tell yet, as nobody has bought."
    interval, so_far = f"{money(found.low)} to {money(found.high)}", " so far" * (not state.is_over)
    if not found.is_clear:
        return (
            f"The gain from the coupons: cannot tell yet. It may be anywhere from {interval} (95% interval)."
            + " This campaign is over, so it would take a larger one to tell." * state.is_over
        )
    return (
        "Measured against the holdout and scaled to all customers, the coupons "
        f"{'gain' if found.low > 0 else 'lose'} {money(abs(found.value))}{so_far} (95% interval of the "
        f"gain: {interval})."
    )


def holdout(state: CouponState, money: Callable[[float], str] = amount) -> list[str]:
    expected = state.expected
    if state.holdout is None or expected.cut_links is None or expected.detectable_gain is None:
        return []
    leans = " Across those links, the measured gain leans on the model." * (expected.cut_links > _MANY_CUT)
    return [
        f"Held out: {pluralise(state.held_out, 'customer')} in {state.holdout.held.sum():,} of "
        f"{state.holdout.held.size:,} groups, which were expected to detect a gain of "
        f"{money(expected.detectable_gain)} "
        f"or more. The groups cut {expected.cut_links:.1%} of the links.{leans}"
    ]


def spending(state: CouponState, money: Callable[[float], str] = amount) -> str:
    used = f"Coupons used: {state.redeemed.size:,} of {state.holders.size:,}, worth {money(state.spend)}"
    if state.budget is not None:
        return f"{used} against a budget of {money(state.budget)}."
    return f"{used} against a forecast of {money(state.forecast.spend)}." if state.forecast else f"{used}."


def by_size(state: CouponState, money: Callable[[float], str] = amount) -> list[tuple[str, ...]]:
    """For the commonest sizes, the largest first: the price, the numbers issued and used, and their worth."""
    coupons = state.coupons
    sizes, first, issued = np.unique(coupons.discount[state.holders], return_index=True, return_counts=True)
    used = np.bincount(np.searchsorted(sizes, coupons.discount[state.redeemed]), minlength=sizes.size)
    prices = coupons.prices[state.holders[first]]
    return [
        (
            formatting.discount(sizes[k]),
            money(prices[k]),
            f"{issued[k]:,}",
            f"{used[k]:,}",
            money(used[k] * (coupons.price - prices[k])),
        )
        for k in np.sort(np.argsort(-issued, kind="stable")[:_MAX_SIZES])[::-1]
    ]


def status(state: CouponState) -> str:
    books = state.books
    new = int(np.count_nonzero(books.is_first & (books.buyers < 0)))
    purchases = f"Purchases: {books.paid.size:,}{f', {new:,} of them by new customers' * (new > 0)}."
    profit = (
        f"Profit so far: {amount(state.profit)}, from a revenue of {amount(state.revenue)} at a list price "
        f"of {amount(state.coupons.price)}."
    )
    profit += " No cost was given." * (not state.network.market.cost)
    if state.forecast:
        purchases += f" By the end, {state.forecast.purchases:,.0f} were expected."
        profit += f" By the end, {amount(state.forecast.profit)} was expected."
    if state.forecast and (outside := np.isin(books.buyers, state.network.market.excluded).sum()):
        purchases += f" The forecast leaves out the excluded customers, who made {outside:,} of them."
    lines = [dates(state), purchases, profit, spending(state), gain(state), *holdout(state)]
    return "\n".join([*lines, *markets.lines(state.network.market)])


def on_start(state: CouponState) -> Iterator[str]:
    expected, market = state.forecast, state.network.market
    if expected and not (market.given - {"cost"} or state.network.own.any()):
        yield (
            "No `market` was given, so the forecast means little. The books and the "
            "measured gain do not need one."
        )
    elif market.uncertainty and not market.uncertainty.fits_well:
        yield "This market fits its history badly, so the forecast cannot be trusted."
    if market.uncertainty and not (market.owners.size or market.refused.size):
        yield (
            "The forecast takes every customer as new. If the fit's history was theirs, "
            "start again with it as `history`."
        )
    if market.uncertainty and "cost" not in market.given:
        yield "No `cost` was given, so the profit is the revenue, and a gift costs nothing."
    if state.span[1] == math.inf:
        yield "The campaign has no last day, so its codes do not expire. You can set one with `until`."
    if not state.holders.size:
        yield "No customer gets a coupon."
    if state.holdout is not None and state.holdout.share <= 0.01:
        yield f"`holdout` is in percent: {100 * state.holdout.share:g} means {100 * state.holdout.share:g}%."
    if expected and state.holdout and expected.detectable_gain and expected.gain < expected.detectable_gain:
        yield _too_small(expected.gain, expected.detectable_gain, state.holdout.share, state.network.buyers)


def _too_small(gain: float, detectable: float, share: float, customers: int) -> str:
    if gain <= 0:
        return (
            "These coupons are not expected to gain anything, so no number of customers would detect a gain."
        )
    needed = float(f"{customers * (detectable / gain) ** 2:.2g}")
    with_half = detectable * 2 * math.sqrt(share * (1 - share))
    return (
        f"The expected gain of {amount(gain)} is too small to detect with these customers: the holdout can "
        f"show {amount(detectable)} or more, so the status will probably say that it cannot tell. The same "
        f"campaign would need about {needed:,.0f} customers."
    ) + (
        f" A new ledger with `holdout=50` could show about {amount(with_half)}, but gives fewer customers a "
        "coupon."
    ) * (with_half <= gain)


def on_status(state: CouponState) -> Iterator[str]:
    if (rows := state.passed_on).size:
        names = state.books.names.gather(rows).fill_null("a guest").to_list()
        yield (
            f"{pluralise(rows.size, 'code')} went to someone other than the holder, and each is booked to "
            f"the one who bought ({format_list(names)})."
        )
    if state.budget is not None and state.spend > state.budget:
        yield f"The coupons used are worth {amount(state.spend - state.budget)} more than the budget."


def recorded(before: CouponState, after: CouponState, orders: Orders, left_aside: dict[str, int]) -> str:
    change = after.books.paid.size - before.books.paid.size
    if after is before:
        words = "All of them were on record already."
    elif change:
        words = f"The number of purchases in the books has changed by {change:+,}."
    else:
        words = "The books were updated, and have the same number of purchases."
    return "\n".join(
        [f"Read {pluralise(orders.times.size, 'order')}. {words}", *histories.left_aside(left_aside)]
    )


def on_orders(state: CouponState, orders: Orders) -> Iterator[str]:
    ours = orders.has_product
    if ours.any() and orders.times[ours].max() < state.span[0]:
        yield (
            f"Every order is from before the campaign's first day, {day(state.span[0])}, so none is booked. "
            "For a campaign that has begun earlier, start a ledger with `from_`."
        )
    if ours.any() and (orders.buyers[ours] < 0).all():
        yield (
            f"No customer in {orders.name} is in the network. Check that both name customers in the same way."
        )
    yield from _on_amounts(state, orders)
    if orders.codes is not None:
        cells = orders.codes.filter(
            ours & (orders.times >= state.span[0]) & (orders.times <= state.span[1])
        ).drop_nulls()
        if strange := cells.filter(
            look_like_codes(cells) & ~codes_in(cells, state.codes).is_in(state.codes).fill_null(False)
        ).to_list():
            yield (
                f"{pluralise(len(strange), 'order')} used a code that this ledger did not issue, such as "
                f"{short_repr(strange[0])}. If those are the campaign's coupons, record the orders in the "
                "ledger that issued them, or the gain will be wrong."
            )
    if ours.any() and orders.codes is None:
        which = "bought" if np.isnan(orders.paid[ours]).all() else "paid well below the list price"
        yield (
            f"{orders.name} has no codes, so a holder who {which} is "
            f"taken to have used theirs. If a column has them, name it with `column='code=TITLE'`."
        )


def _on_amounts(state: CouponState, orders: Orders) -> Iterator[str]:
    read = pl.DataFrame({"id": orders.ids, "read": orders.paid}).filter(orders.has_product).drop_nans()
    if higher := read.join(state.orders, "id").filter(pl.col("read") > pl.col("paid")).height:
        yield (
            f"The ledger keeps a lower amount for {pluralise(higher, 'order')}, as after a partial refund. "
            "If this export is right, record it again with `correct=True`."
        )
        return
    books, price = state.books, state.coupons.price
    due = np.r_[state.coupons.prices, price][books.holders]
    if 10 * (lower := np.count_nonzero(books.paid < due - 0.05 * price)) > books.paid.size:
        yield (
            f"{lower:,} of the purchases are booked at less than the list price less their coupon. Check the "
            "columns that were read. To mend the books, record again with `correct=True` and "
            "`column='paid=TITLE'`."
        )


def on_layout(state: CouponState, layout: str, product: str | None) -> Iterator[str]:
    if state.span[1] == math.inf:
        yield "The campaign has no last day, so the codes do not expire."
    if layout == "shopify":
        yield 'For the importer, the name of the file must contain "discounts".'
    if product is None:
        kind = "handle" if layout == "shopify" else "SKU"
        yield (
            f"The codes take their amount off any order. To tie them to one product, give "
            f"its {kind} as `product`."
        )
