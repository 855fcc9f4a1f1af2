"""What one unit came to, from an export whose prices may be before or after discounts and tax."""

from typing import NamedTuple

import numpy as np

from spillover.model.types import Bools, Floats
from spillover.read.buyer_tables.amounts import CURRENCY
from spillover.read.buyer_tables.column import Column
from spillover.read.buyer_tables.table import BuyerTable

_UNIT_PRICE = r"^((line ?item|item|unit|product) (price|cost)|(artikel|einzel|stuck)preis)$"
_QUANTITY = r"^((line ?item|item) )?(quantity|qty|menge)( refund)?$"
_DISCOUNT = r"^(cart |order )?discount( amount| total)?$"
_TAX = r"^(order )?(total )?(tax(es)?|vat|mwst)( total)?( amount)?$"
_SUBTOTAL = r"^subtotal$"
_ROUNDING = 0.0101  # of an amount without tax, once the tax is put back


class OpenPrices(NamedTuple):
    """The `prices` that customers could pay `since` some moment. They show what an export's amounts hold."""

    prices: Floats
    since: float


class OrderAmounts(NamedTuple):
    """For each row, the `totals` and `refunds` of its order, and whether that order has no other thing.

    Attributes:
        counts: The rows of the product from the time when the prices were open.
    """

    total_column: Column | None
    totals: Floats
    refunds: Floats
    is_alone: Bools
    counts: Bools


def paid_for_one(table: BuyerTable, orders: OrderAmounts, prices: Floats) -> Floats:
    """For each row, were it the product's; NaN if the file cannot say."""
    total, totals, refunds, is_alone, counts = orders
    prices = np.unique(prices)
    is_chosen = total is not None and not any(total is one for one in table.free)
    unit = table.chosen("price") or _titled(table, _UNIT_PRICE, "price")
    quantity = np.fmax(table.numbers(_titled(table, _QUANTITY, "quantity"), "quantity", is_money=True), 1)
    paid = _after_discount(table, unit, quantity, orders)
    if unit is not None:
        paid = _with_any_tax(table, paid, orders, prices)
    from_total = is_alone & (np.isnan(paid) | is_chosen)
    if not is_chosen and _include_extras((totals / quantity)[from_total & counts], prices):
        table.notes.append(
            f"{table.name}: the amounts under {total} seem to include shipping or tax, so they were not "
            "used. If they include neither, the list price that you gave is wrong."
        )
        from_total[:] = False
    if total is not None and not is_chosen and from_total.any():
        table.use("paid", total)
    paid = np.where(from_total, totals / quantity, paid)
    # If whole units came back, the others keep their price. Some exports count only those that were kept.
    is_a_return = (refunds >= paid - _ROUNDING) & ((quantity > 1) | (totals - refunds >= paid - _ROUNDING))
    paid -= refunds * (is_alone & ~is_a_return) / quantity
    if unclear := np.count_nonzero(counts & (refunds > 0) & ~is_alone & (refunds < totals)):
        table.notes.append(
            f"{table.name}: {unclear:,} of the rows have a partial refund on an order of several things. It "
            "was not taken off the product's price."
        )
    for column in (one for one in table.free if one.says(CURRENCY)):
        if column.text.filter(counts).drop_nulls().str.to_uppercase().n_unique() > 1:
            table.notes.append(f"{table.name} has more than one currency, so its amounts were not used.")
            return np.full(paid.size, np.nan)
    return np.maximum(paid, 0).round(6)


def _include_extras(totals: Floats, prices: Floats) -> bool:
    """Whether few are a price, and many are above the list price."""
    totals = totals[~np.isnan(totals)]
    above = np.count_nonzero(totals > prices[-1] + _ROUNDING)
    return bool(2 * _are_near(totals, prices).sum() < totals.size < 10 * above)


def _first(table: BuyerTable, pattern: str) -> Column | None:
    return next((one for one in table.free if one.says(pattern) and one.holds_amounts), None)


def _titled(table: BuyerTable, pattern: str, role: str) -> Column | None:
    return (column := _first(table, pattern)) and table.use(role, column)


def _after_discount(table: BuyerTable, unit: Column | None, quantity: Floats, orders: OrderAmounts) -> Floats:
    """Shopify gives the price of a unit before the order's discount, and WooCommerce after it."""
    column = _first(table, _DISCOUNT)
    price = table.numbers(unit, "price", is_money=True)
    discount = np.abs(table.numbers(column, "discount", is_money=True)) / quantity
    regular = np.unique(price[orders.counts & (discount == 0)])
    reduced = orders.counts & orders.is_alone & (discount > 0)
    was, off, total = price[reduced], discount[reduced], (orders.totals / quantity)[reduced]
    before = _are_near(was, regular) | (total < was - _ROUNDING)
    after = _are_near(was + off, regular) | (np.abs(total - was) < _ROUNDING)
    evidence = np.count_nonzero(after) - np.count_nonzero(before)
    if evidence > 0 or (not evidence and unit is not None and unit.words == "item cost"):
        return price
    if column is not None:
        table.use("discount", column)
    # Free shipping counts as a discount too, but leaves the subtotal as it is.
    subtotal = table.numbers(_first(table, _SUBTOTAL), "subtotal", is_money=True) / quantity
    if (np.abs(subtotal - price + discount) < _ROUNDING)[reduced].any():
        discount = np.where(orders.is_alone & (np.abs(subtotal - price) < _ROUNDING), 0, discount)
    return np.where(orders.is_alone | (discount == 0), price - discount, np.nan)


def _with_any_tax(table: BuyerTable, paid: Floats, orders: OrderAmounts, prices: Floats) -> Floats:
    """Put the tax back, where the shop's prices include it and the export has taken it off."""
    if (column := _first(table, _TAX)) is None:
        return paid
    tax = table.numbers(column, "tax", is_money=True)
    rate = np.divide(tax, orders.totals - tax, out=np.zeros(tax.size), where=orders.totals > tax)
    gross = paid * (1 + rate.round(3))
    is_price = _are_near(gross, prices)
    if (is_price & orders.counts).sum() <= (_are_near(paid, prices) & orders.counts).sum():
        return paid
    table.use("tax", column)
    # The other things of an order may have another rate.
    return np.where(is_price, _nearest(gross, prices), np.where(orders.is_alone, gross.round(2), np.nan))


def _nearest(amounts: Floats, prices: Floats) -> Floats:
    """`prices` are sorted."""
    return prices[np.searchsorted((prices[1:] + prices[:-1]) / 2, amounts)]


def _are_near(amounts: Floats, prices: Floats) -> Bools:
    if not (prices := prices[~np.isnan(prices)]).size:
        return np.zeros(amounts.size, bool)
    return np.abs(_nearest(amounts, prices) - amounts) <= _ROUNDING
