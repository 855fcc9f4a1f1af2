"""The calls of `Campaign` that change a ledger of coupons."""

import math
from datetime import date
from decimal import Decimal
from numbers import Real
from sqlite3 import Connection
from typing import NamedTuple

import numpy as np
import polars as pl

from spillover.api.coupon_status import CouponStatus, coupon_status
from spillover.campaign.codes import new_codes
from spillover.campaign.ledger import database
from spillover.campaign.ledger.coupon_state import ORDER_COLUMNS, CouponState
from spillover.campaign.ledger.coupon_storage import read_coupon_state, write_coupon_start, write_orders
from spillover.model import money
from spillover.model.coupons import CouponAssignment, validate_coupon_limits, validate_list_price
from spillover.model.errors import SpilloverError
from spillover.model.messages import short_repr
from spillover.model.network import asking_again, prospect_positions
from spillover.model.types import ProgressCallback
from spillover.read.buyer_tables.column_choices import ColumnChoices
from spillover.read.buyer_tables.coupons import read_listed_coupons
from spillover.read.buyer_tables.orders import PAID, read_orders, reasons_to_leave_aside, time_span
from spillover.read.buyer_tables.paid import OpenPrices
from spillover.read.input_types import FilePath, NetworkLike
from spillover.report.summaries import coupon_campaigns as words
from spillover.report.summaries import histories


class CouponTerms(NamedTuple):
    """The arguments of `Campaign.start` that only coupons have."""

    coupons: object
    price: float | None
    holdout: float | None
    from_: date | str | None
    until: date | str | None
    budget: float | None


def start_coupon_ledger(
    path: FilePath,
    network: NetworkLike,
    terms: CouponTerms,
    round_to: float | str,
    choices: ColumnChoices,
    *,
    seed: int = 0,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    dates: str | None = None,
) -> CouponStatus:
    # The other calls need not wait for Numba.
    from spillover.campaign.holdout.design import design_campaign
    from spillover.read.coerce import load_customers
    from spillover.runtime.context import RunContext

    price, share, span, step = check_terms(terms, round_to, dates)
    run = RunContext.start(seed=seed, threads=threads, progress=progress)
    database.check_free(path)
    network = load_customers(network, threads=threads)
    everyone, listed = asking_again(network), np.full(network.buyers, np.nan)
    listed[prospect_positions(everyone) >= 0], notes = read_listed_coupons(
        terms.coupons, everyone, price, step, choices
    )
    readings, discount = choices.finish(), np.nan_to_num(listed)
    holdout, expected = design_campaign(network, CouponAssignment(price, discount, step), share, run)
    discount = discount * (True if holdout is None else ~holdout.held[holdout.group])
    state = CouponState(
        network=network,
        coupons=CouponAssignment(price, discount, step),
        listed=listed,
        holders=np.flatnonzero(discount),
        codes=new_codes(int(np.count_nonzero(discount))),
        span=span,
        budget=terms.budget,
        holdout=holdout,
        expected=expected,
        product=None,
        orders=pl.DataFrame(schema=ORDER_COLUMNS),
    )
    with database.creating(path, network.links) as ledger:
        write_coupon_start(ledger, state)
    return coupon_status(state, notes=(*notes, *words.on_start(state)), table_readings=readings)


def check_terms(
    terms: CouponTerms, round_to: float | str, dates: str | None
) -> tuple[float, float, tuple[float, float], Decimal]:
    """The list price, the share to hold out, the first and last moment, and the step of prices."""
    price = getattr(terms.coupons, "price", None) if terms.price is None else terms.price
    if not isinstance(price, Real):
        raise SpilloverError("`coupons` needs the list price that they are taken off. Give it as `price`.")
    if not (terms.holdout is None or (isinstance(terms.holdout, Real) and 0 <= terms.holdout < 100)):
        raise SpilloverError(
            f"`holdout` is a percentage from 0 to below 100, such as 20, not {short_repr(terms.holdout)}."
        )
    validate_coupon_limits(None, None, terms.budget)
    first, last = time_span(terms.from_, terms.until, dates)
    if first == -math.inf and (first := time_span(date.today(), None, None)[0]) > last:
        raise SpilloverError(
            f"`until` ({terms.until}) is in the past. For a campaign that has run already, give `from_` too."
        )
    return (
        validate_list_price(price),
        (terms.holdout or 0) / 100,
        (first, last),
        money.validate_step(round_to),
    )


def record_orders(
    ledger: Connection,
    source: object,
    product: str | None,
    dates: str | None,
    choices: ColumnChoices,
    *,
    correct: bool,
) -> CouponStatus:
    before = read_coupon_state(ledger)
    product = before.product if product is None else product
    prices = OpenPrices(np.r_[before.coupons.price, before.coupons.prices], before.span[0])
    orders = read_orders(source, before.network, product, prices, dates, choices)
    readings = choices.finish()
    if product != before.product and orders.times.size and not orders.has_product.any():
        raise SpilloverError(histories.no_orders(orders))
    state = write_orders(ledger, before, orders, product, correct=correct)
    left_aside, _ = reasons_to_leave_aside(orders, state.span[1])
    del left_aside["guests"], left_aside["unknown_customers"]  # they are booked as new customers
    left_aside["before_the_start"] = int(
        np.count_nonzero(orders.has_product & (orders.states == PAID) & (orders.times < state.span[0]))
    )
    return coupon_status(
        state,
        changed=state is not before,
        done=words.recorded(before, state, orders, left_aside),
        left_aside=left_aside,
        notes=(*orders.notes, *words.on_orders(state, orders)),
        table_readings=readings,
    )
