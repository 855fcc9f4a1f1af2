"""From a ledger's tables to a `CouponState`, and orders into them."""

import json
import math
from dataclasses import replace
from decimal import Decimal
from sqlite3 import Connection, Row

import numpy as np
import polars as pl

from spillover.campaign.codes import codes_in
from spillover.campaign.holdout.gain import Holdout
from spillover.campaign.ledger.arrays import read_array, write_arrays
from spillover.campaign.ledger.coupon_state import ORDER_COLUMNS, CouponState, Expectations
from spillover.campaign.ledger.database import CorruptLedgerError
from spillover.campaign.ledger.schema import COUPON_TABLES
from spillover.campaign.ledger.storage import new_step, stored_segments
from spillover.campaign.ledger.stored_network import StoredNetwork, read_network, write_network
from spillover.model.coupons import CouponAssignment, price_step
from spillover.model.market_parameters import (
    BUILT_IN,
    PARAMETERS,
    as_json,
    live_values,
    set_parameters,
    validate_given,
)
from spillover.read.buyer_tables.orders import Orders

# Each column takes the most or the least of all reports on an order, so the order of exports cannot matter.
_MERGED = ", ".join(
    f"coalesce({function}({name}, excluded.{name}), {name}, excluded.{name})"
    for name, function in zip(
        list(ORDER_COLUMNS)[1:], ("max", "max", "min", "max", "min", "max"), strict=True
    )
)
_REPORTED = ", ".join(list(ORDER_COLUMNS)[1:])
_REPLACED = ", ".join(f"excluded.{name}" for name in list(ORDER_COLUMNS)[1:])


def has_coupons(ledger: Connection) -> bool:
    return bool(
        ledger.execute("SELECT count(*) FROM sqlite_master WHERE name = 'coupon_campaign'").fetchone()[0]
    )


def write_coupon_start(ledger: Connection, state: CouponState) -> None:
    network, market, holdout = state.network, state.network.market, state.holdout
    for statement in COUPON_TABLES:
        ledger.execute(statement)
    step: Decimal = price_step(state.coupons.price, state.coupons.round_to)
    write_network(
        ledger, StoredNetwork(network, market.link_value, np.maximum(network.own - market.own_value, 0)), step
    )
    terms = {name: as_json(name, value) for name, value in live_values(market).items()} | {
        "step": new_step(ledger, "start"),
        "link_value": market.link_value,
        "segments": json.dumps(market.segments.values, sort_keys=True) if market.segments.values else None,
        "expected_profit": state.expected.profit,
    }
    ledger.execute(f"INSERT INTO plans ({', '.join(terms)}) VALUES (:{', :'.join(terms)})", terms)
    first, last = state.span
    ledger.execute(
        "INSERT INTO coupon_campaign VALUES (?, ?, ?, ?, ?, ?, ?)",
        (
            state.coupons.price,
            first,
            last if last < math.inf else None,
            state.budget,
            holdout.share if holdout else 0,
            json.dumps(state.expected._asdict()),
            state.product,
        ),
    )
    amounts = (one[state.holders].tolist() for one in (state.coupons.discount, state.coupons.prices))
    ledger.executemany(
        "INSERT INTO coupons VALUES (?, ?, ?, ?)",
        zip(state.holders.tolist(), state.codes, *amounts, strict=True),
    )
    write_arrays(
        ledger,
        listed=state.listed,
        **{name: getattr(holdout, name) for name in Holdout._fields[1:] if holdout},
    )


def read_coupon_state(ledger: Connection) -> CouponState:
    try:
        stored, round_to = read_network(ledger)
        cursor = ledger.execute("SELECT * FROM plans, coupon_campaign")
        cursor.row_factory = Row
        (terms,) = cursor.fetchall()
        market = replace(
            set_parameters(
                stored.network.market, validate_given(**{name: terms[name] for name in PARAMETERS})
            ),
            own_value=stored.own_value,
            segments=stored_segments(terms, stored.network.market.segments),
            given=BUILT_IN | {"cost"},
            assumed=BUILT_IN,
        )
        listed, holdout = read_array(ledger, "listed"), None
        if terms["holdout"]:
            group, held, *profits = (read_array(ledger, name) for name in Holdout._fields[1:])
            holdout = Holdout(terms["holdout"], group, held > 0, *profits)
            if {one.size for one in (held, *profits)} != {group.max() + 1} or group.size != listed.size:
                raise CorruptLedgerError("groups are missing")
        discount = np.nan_to_num(listed) * (True if holdout is None else ~holdout.held[holdout.group])
        columns = "json_group_array(buyer), json_group_array(code)"
        packed = ledger.execute(f"SELECT {columns} FROM (SELECT * FROM coupons ORDER BY buyer)").fetchone()
        holders, codes = map(json.loads, packed)
        if listed.size != stored.network.buyers or not np.array_equal(holders, np.flatnonzero(discount)):
            raise CorruptLedgerError("coupons are missing")
        return CouponState(
            network=replace(stored.network, market=market),
            coupons=CouponAssignment(terms["price"], discount, round_to),
            listed=listed,
            holders=np.array(holders, np.int64),
            codes=codes,
            span=(terms["first_moment"], terms["last_moment"] or math.inf),
            budget=terms["budget"],
            holdout=holdout,
            expected=Expectations(**json.loads(terms["expected"])),
            product=terms["product"],
            orders=_read_orders(ledger),
        )
    except (ValueError, TypeError, IndexError, AttributeError, pl.exceptions.PolarsError) as error:
        raise CorruptLedgerError("a table holds what it cannot") from error


def _read_orders(ledger: Connection) -> pl.DataFrame:
    return pl.DataFrame(ledger.execute("SELECT * FROM orders").fetchall(), ORDER_COLUMNS, orient="row")


def write_orders(
    ledger: Connection, state: CouponState, orders: Orders, product: str | None, *, correct: bool
) -> CouponState:
    """Returns the same state if the export holds nothing new. With `correct`, it overrules earlier ones."""
    before, rows = ledger.total_changes, np.flatnonzero(orders.has_product)
    codes = (
        [None] * rows.size
        if orders.codes is None
        else codes_in(orders.codes.gather(rows), state.codes).to_list()
    )
    columns = (
        orders.ids.gather(rows).to_list(),
        [buyer if buyer >= 0 else None for buyer in orders.buyers[rows].tolist()],
        [None if (name := orders.names[row]) is None else str(name) for row in rows.tolist()],
        # SQLite stores NaN as NULL.
        *(one[rows].tolist() for one in (orders.times, orders.states, orders.paid)),
        codes,
    )
    if product != state.product:  # what was taken for the product before, and its price, may not be it
        ledger.execute("UPDATE coupon_campaign SET product = ?", (product,))
        ledger.executemany(
            "DELETE FROM orders WHERE id = ?", zip(orders.ids.filter(~orders.has_product).to_list())
        )
        ledger.executemany(
            "UPDATE orders SET paid = NULL WHERE id = ?", zip(columns[0] * bool(state.orders.height))
        )
    new = _REPLACED if correct else _MERGED
    ledger.executemany(
        f"INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET ({_REPORTED}) = "
        f"({new}) WHERE ({_REPORTED}) IS NOT ({new})",
        zip(*columns, strict=True),
    )
    if ledger.total_changes == before:
        return state
    new_step(ledger, "record")
    return replace(state, product=product, orders=_read_orders(ledger))
