"""A shop's export of orders or payments, such as Shopify's, WooCommerce's or Stripe's."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from spillover.model.errors import SpilloverError
from spillover.model.messages import short_repr
from spillover.model.network import Network
from spillover.model.types import Bools, Floats, Ints
from spillover.read.buyer_tables.answer_words import BLANK, BOUGHT, NO, YES
from spillover.read.buyer_tables.answers import column_answers, read_answers
from spillover.read.buyer_tables.column import Column
from spillover.read.buyer_tables.column_choices import ColumnChoices
from spillover.read.buyer_tables.paid import OpenPrices, OrderAmounts, paid_for_one
from spillover.read.buyer_tables.products import product_rows
from spillover.read.buyer_tables.refunds import reversals, totals
from spillover.read.buyer_tables.table import BuyerTable, read_buyer_table
from spillover.read.buyer_tables.times import read_times
from spillover.read.dates import are_dates, parse_times, validate_date_order
from spillover.read.distinct import factorise

DAY = 86_400.0
# What became of an order. Of two reports on one order, the one that is later in this list holds.
UNPAID, FAILED, PAID, CANCELLED, REFUNDED = range(5)
STATE_NAMES = ("unpaid", "failed", "paid", "cancelled", "refunded")
_IDS = (
    r"^(order|bestell\w*|invoice|receipt) ?(number|no|nr|num|nummer|name)?$",
    r"^(order|transaction|payment|charge) ?id$",
    r"^(name|id)$",
)
_STATUS = r"^(financial |payment |order |post |bestell)?status$|^(payment|order) state$|^captured$"
_CODES = r"^(discount|coupon|voucher|promo|promotion|gutschein)s? ?(codes?|s|items|used)?( used| metadata)?$"
_LINE = r"\b(line ?items?|items?|products?|sku|quantity|qty)\b"
_ZONE = r"(:\d\d(?:\.\d+)?) ?([-+]\d\d):?\d\d$"


@dataclass(frozen=True, eq=False)
class Orders:
    """A row for each order, by time.

    Attributes:
        ids: The shop's own, or else the buyer and the time.
        names: The customers as written; None for a guest.
        buyers: Their positions in the network, or -1.
        times: Seconds from 1970 on the shop's clock.
        paid: What one of the product came to, after discounts and partial refunds; NaN if the file cannot
            say.
        codes: The cells of discount codes; None if the file has no such column.
    """

    name: str
    ids: pl.Series
    names: list[Hashable]
    buyers: Ints
    times: Floats
    has_product: Bools
    states: Ints
    paid: Floats
    codes: pl.Series | None
    notes: tuple[str, ...]


def read_orders(
    source: object,
    network: Network,
    product: str | None,
    offered: OpenPrices,
    dates: str | None,
    choices: ColumnChoices,
) -> Orders:
    table = read_buyer_table(source, network, "the orders", choices)
    ids = table.pick("order_id", _id_evidence)
    first = np.arange(len(table.names)) if ids is None else _joined(table, ids)
    codes = table.pick(
        "code",
        lambda one: (
            one.says(_CODES) and not one.holds_amounts and (bool(one.sample) or one.says("code|coupon"))
        ),
    )
    has_product, is_alone = product_rows(table, product)
    times = _times(table, validate_date_order(dates))
    (states, refunds), is_alone = (
        _states(table),
        is_alone & (np.bincount(first, minlength=first.size)[first] == 1),
    )
    total = table.chosen("paid") or next(iter(totals(table)), None)
    amounts = table.numbers(total, "amount", is_money=True)
    is_dropped = _match_refund_rows(table, first, times, amounts, states, has_product)
    counts = has_product & (times >= offered.since)
    paid = paid_for_one(table, OrderAmounts(total, amounts, refunds, is_alone, counts), offered.prices)

    rows = np.flatnonzero((first == np.arange(first.size)) & ~is_dropped)
    rows = rows[np.argsort(times[rows], kind="stable")]
    np.maximum.at(states, first, states.copy())
    paid[first[has_product][::-1]] = paid[has_product][::-1]
    has_product = np.bincount(first, has_product, first.size) > 0
    names = [table.names[row] for row in rows.tolist()]
    made_up = pl.Series(
        [f"{name} {time:.0f}" for name, time in zip(names, times[rows], strict=True)]
        if ids is None or ids.cells.has_nulls()
        else [""],
        dtype=pl.String,
    )
    return Orders(
        name=table.name,
        ids=made_up if ids is None else pl.select(ids.text.gather(rows).fill_null(made_up)).to_series(),
        names=names,
        buyers=table.buyers[rows],
        times=times[rows],
        has_product=has_product[rows],
        states=states[rows],
        paid=paid[rows],
        codes=None if codes is None else codes.text.gather(rows),
        notes=table.finish(),
    )


def _id_evidence(column: Column) -> float:
    rank = next((len(_IDS) - k for k, pattern in enumerate(_IDS) if column.says(pattern)), 0)
    if not (rank and column.mostly(r"^[^@\s]*\d[^@\s]*$")) or are_dates(column.sample, is_titled=False):
        return 0
    # A column that is filled in every row ties an order's rows together.
    return rank + 4 * (not column.cells.has_nulls()) - column.position / 1e4


def _joined(table: BuyerTable, ids: Column) -> Ints:
    """Each row's first row of the same order. What only that one says is copied to the others."""
    rows = np.arange(len(table.names))
    numbers = np.where(ids.cells.is_null().to_numpy(), -1 - rows, factorise(ids.text.fill_null(""))[1])
    _, firsts, inverse = np.unique(numbers, return_index=True, return_inverse=True)
    first = firsts[inverse]
    if (first != rows).any():
        for column in table.free:
            if (
                column.cells.has_nulls()
                and not column.says(f"{_LINE}|refund")
                and column.cells.dtype != pl.Object
            ):
                column.cells = column.cells.zip_with(column.cells.is_not_null(), column.cells.gather(first))
    return first


def _times(table: BuyerTable, dates: str | None) -> Floats:
    for column in table.free:
        if column.cells.dtype == pl.String and column.mostly(_ZONE):
            # One shop's offsets differ only by summer time, and its days begin on its own clock.
            hours = column.cells.str.extract(_ZONE, 2).cast(pl.Int32).drop_nulls().to_numpy()
            if np.ptp(hours) <= 1:
                column.cells = column.cells.str.replace(_ZONE, "$1")
                del column.sample
    if not table.names:
        return np.empty(0)
    times = read_times(table, dates)
    if times is not None and times.min() > 1e11:
        return times / 1000  # from milliseconds
    if times is None or times.min() < 1e8:
        raise table.lacks("the date of each order", "date")
    return times


def _states(table: BuyerTable) -> tuple[Ints, Floats]:
    """Also returns the amount refunded."""
    undone = reversals(table)
    chosen, listed = table.chosen_with_words("accepted")
    columns = (
        [chosen]
        if chosen
        else [table.use("status", one) for one in table.free if one.says(_STATUS) and one.sample]
    )
    found = [column_answers(table, column, listed) for column in columns]
    if not columns and (answers := read_answers(table, BOUGHT, is_needed=False)) is not None:
        found = [answers]
    states = np.full(len(table.names), PAID, np.int8)
    for answers in found:
        states[(answers == BLANK) & (states == PAID)] = UNPAID
        states[answers == NO] = FAILED
    for state, pattern, rows in (
        (CANCELLED, "cancel|void|storn|annul|trash", undone.cancelled),
        (REFUNDED, "refund|erstatt|rembours|reembols|charge ?back", undone.refunded),
    ):
        states[rows] = state
        for column, answers in zip(columns, found, strict=False):
            states[
                column.text.str.contains(f"(?i){pattern}").fill_null(False).to_numpy() & (answers != YES)
            ] = state
    return states, undone.amount


def _match_refund_rows(
    table: BuyerTable, first: Ints, times: Floats, amounts: Floats, states: Ints, has_product: Bools
) -> Bools:
    """A negative amount undoes the order of its id, or else its buyer's last one of the same amount.

    Returns the rows that are no orders. One that is marked as refunded and matches none may be about an order
    of another export, and stays.
    """
    is_dropped = amounts < 0
    if not (refunds := np.flatnonzero(is_dropped)).size:
        return is_dropped
    is_marked = states == REFUNDED
    states[refunds] = UNPAID  # which any other report overrules
    returned = np.bincount(first[refunds], -amounts[refunds], first.size)
    states[(returned > 0) & (returned >= amounts - 0.005) & (amounts > 0)] = REFUNDED
    wanted = {(table.names[row], round(-amounts[row], 2)) for row in refunds if amounts[first[row]] < 0}
    earlier: dict[tuple[Hashable, float], list[int]] = {key: [] for key in wanted}
    unmatched = 0
    for row in np.lexsort((amounts < 0, times)).tolist() if wanted else ():
        if (orders := earlier.get((table.names[row], round(abs(amounts[row]), 2)))) is None:
            continue
        if amounts[row] > 0 and states[row] == PAID:
            orders.append(row)
        elif amounts[first[row]] < 0 and orders:
            states[orders.pop()] = REFUNDED
        elif amounts[first[row]] < 0 and is_marked[row]:
            is_dropped[row], states[row] = False, REFUNDED
        else:
            unmatched += bool(amounts[first[row]] < 0 and has_product[row])
    if unmatched:
        table.notes.append(
            f"{table.name}: {unmatched:,} of the negative amounts match no whole order, and undo none."
        )
    return is_dropped


def reasons_to_leave_aside(orders: Orders, end: float) -> tuple[dict[str, int], Bools]:
    """How many orders have each as their first reason, and which are purchases by buyers of the network."""
    reasons = {
        "other_products": ~orders.has_product,
        "after_the_end": orders.times > end,
        **{STATE_NAMES[state]: orders.states == state for state in (REFUNDED, CANCELLED, FAILED, UNPAID)},
        "guests": np.array([name is None for name in orders.names], bool),
        "unknown_customers": orders.buyers < 0,
    }
    counts, left = {}, np.ones(orders.times.size, bool)
    for reason, applies in reasons.items():
        counts[reason], left = int(np.count_nonzero(left & applies)), left & ~applies
    return counts, left


def time_span(from_: date | str | None, until: date | str | None, dates: str | None) -> tuple[float, float]:
    """A caller's first and last moment. A day without a time is taken whole."""
    ends = [-math.inf, math.inf]
    for k, (option, given) in enumerate((("`from_`", from_), ("`until`", until))):
        if given is not None:
            text = re.sub(_ZONE, r"\1", str(given).strip())
            try:
                ends[k] = float(
                    parse_times(pl.Series([text]), lambda _: "", validate_date_order(dates), [])[0]
                )
            except SpilloverError:
                raise SpilloverError(
                    f"{option} must be a date such as 2026-03-31, not {short_repr(given)}."
                ) from None
            ends[k] += (DAY - 1) * (k == 1 and ends[k] % DAY == 0)
    if ends[0] > ends[1]:
        raise SpilloverError(f"`from_` ({from_}) is after `until` ({until}). Swap them.")
    return ends[0], ends[1]
