"""Coupon files."""

from decimal import Decimal
from typing import cast

import numpy as np
import polars as pl

from spillover.model.coupons import coupon_prices, price_step
from spillover.model.errors import SpilloverError
from spillover.model.network import Network, prospects
from spillover.model.types import Bools, Floats
from spillover.read.buyer_tables.amounts import CURRENCY, PRICE, price_evidence, read_money
from spillover.read.buyer_tables.answers import note_unused_answers
from spillover.read.buyer_tables.column import COUNTS, IDS, Column
from spillover.read.buyer_tables.column_choices import ColumnChoices
from spillover.read.buyer_tables.table import BuyerTable, read_buyer_table
from spillover.read.numbers import currency_in

_DISCOUNT = (
    r"discount|\boff\b|percent|\bpct\b|rabatt|remise|reduc|descuento|desconto|sconto|korting"
    r"|saving|nachlass|%"
)
_COUPON = r"coupon|voucher|gutschein|\bvalue\b|amount|credit"
_PERCENT = r"%|percent|\bpct\b|prozent|pourcent|porcent"
_MONEY = r"amount|betrag|montant|importe|dollar|euro|pound|cents?\b|credit|fixed"
_CENT = Decimal("0.01")
_STEPS = tuple(map(Decimal, ["0.05", "0.1", "0.2", "0.25", "0.5", "1", "2", "5", "10", "50", "100", "1000"]))


def read_coupons(
    source: object, network: Network, price: float | None, round_to: Decimal | None, choices: ColumnChoices
) -> tuple[Floats, tuple[str, ...]]:
    """Each prospect's discount as a fraction, and notes. `price` is the list price, if that is fixed."""
    discounts, notes = read_listed_coupons(source, network, price, round_to, choices)
    return np.nan_to_num(discounts), notes


def read_listed_coupons(
    source: object, network: Network, price: float | None, round_to: Decimal | None, choices: ColumnChoices
) -> tuple[Floats, tuple[str, ...]]:
    """The same, with NaN for those who have no row."""
    table = read_buyer_table(source, network, "the coupons", choices, pairs="discount")
    table.refuse_strangers()
    discount = _discounts(table, price)
    # Percent off and money off may each have a column.
    if discount is not None and np.isnan(discount).any() and table.best(_evidence):
        discount = np.where(np.isnan(discount), cast(Floats, _discounts(table, price)), discount)
    prices = table.pick(
        "price", lambda column: price_evidence(column) > 2.5 and column.says(PRICE) and price_evidence(column)
    )
    if discount is None and prices is None:
        raise table.lacks("the columns buyer, and discount or price", "discount")
    paid = read_money(table, prices, "price")
    discount = np.full(paid.size, np.nan) if discount is None else discount
    if (lacking := np.isnan(discount)).any():
        table.refuse(lacking & np.isnan(paid), "buyer {buyer} has no discount. Give one, or delete the row.")
        if price is None:
            raise SpilloverError(f"{table.name} gives prices only. Add a column discount, or fix `price`.")
        table.refuse(
            lacking & (paid > price),
            f"the price of {{buyer}} must be from 0 to the list price, {price:g}. Correct it, or `price`.",
        )
        discount = np.where(lacking, 1 - paid / price, discount)
    if price and price_step(price, round_to) == _CENT and _are_rounded(paid, price, discount):
        discount = 1 - paid / price  # so that the prices stay as they are in the file
    if price and (np.abs(paid - coupon_prices(price, discount, round_to)) > 0.005 * price + 0.005).any():
        table.notes.append(
            f"{table.name}: the prices are not the list price less the discounts. The discounts were used."
        )
    note_unused_answers(table)
    discount = discount[table.one_spelling(discount, "the larger coupon")]
    table.refuse(
        discount != discount[table.first_rows()],
        "buyer {buyer} has another coupon at {first}. Keep one for each buyer.",
    )
    positions, found = table.among_prospects(network), np.full(prospects(network).buyers, np.nan)
    found[positions[positions >= 0]] = discount[positions >= 0]
    return found, table.finish()


def _are_rounded(paid: Floats, price: float, discount: Floats) -> bool:
    """Whether the prices are those of these discounts at a coarser step than a cent."""
    if np.isnan(paid).any() or np.allclose(paid, coupon_prices(price, discount, _CENT), 0, 0.006):
        return False
    sizes, first = np.unique(discount, return_index=True)
    return np.array_equal(paid, paid[first][np.searchsorted(sizes, discount)]) and any(
        np.allclose(paid[first], coupon_prices(price, sizes, step), 0, 1e-9)
        for step in _STEPS
        if step <= price / 5
    )


def _evidence(column: Column) -> float:
    if column.title == "discount":
        return 5
    if column.says(f"{IDS}|{COUNTS}|{PRICE}|limit|usage|minimum|tax") or not column.mostly(
        r"(?i)^\W*(\w{0,3}\W+)?\d|^free$"
    ):
        return 0
    if not (column.holds_amounts or column.mostly(r"(?i)\boff$|^free$|%$")):
        return 0
    if column.says(_PERCENT) or column.mostly("%"):
        return 4
    return 3 if column.says(_DISCOUNT) else 2 if column.says(_COUPON) else 0


def _discount_column(table: BuyerTable) -> tuple[str, Column | None]:
    """With the role that the caller gave it, if any."""
    for unit in ("percent_off", "amount_off", "discount"):
        if column := table.chosen(unit):
            return unit, column

    def evidence(column: Column) -> float:
        may_be_price = column.says(PRICE) or any(map(currency_in, column.sample))
        return _evidence(column) or (len(table.free) == 1 and column.holds_amounts and not may_be_price)

    return "", table.pick("discount", evidence)


def _discounts(table: BuyerTable, price: float | None) -> Floats | None:
    """As fractions, with NaN for an empty cell. Each cell's own unit counts first, and then its column's."""
    unit, column = _discount_column(table)
    if column is None:
        return None
    text = (
        column.text.str.replace(r"(?i)\s*off$", "")
        .str.replace(r"(?i)^free$", "100%")
        .str.replace(r"^%\s*(.*)", "$1%")
    )
    values = table.numbers(
        Column(0, column.title, text) if column.cells.dtype == pl.String else column, "discount"
    )
    if not (values > 0).any() and (values <= -1).any() | text.str.ends_with("%").any():
        values = np.abs(values)  # as shops write what is taken off
    is_percent = text.str.ends_with("%").fill_null(False).to_numpy()  # these have been divided already
    is_money = (
        text.is_in([cell for cell in text.drop_nulls().unique() if currency_in(cell)])
        .fill_null(False)
        .to_numpy()
    )
    is_bare = ~(is_percent | is_money) & (values != 0) & ~np.isnan(values)
    if is_bare.any():
        bare_money, bare_percent = _bare_units(table, column, unit, values[is_bare], bool(is_money.any()))
        is_money = is_money | (is_bare & bare_money)
        values = np.where(
            (is_bare & bare_percent) | (is_money & (column.says(r"cents?\b") and not column.says(_PERCENT))),
            values / 100,
            values,
        )
    if is_money.any():
        if price is None:
            raise SpilloverError(f"{table.name} gives money off, which needs a list price. Fix `price`.")
        table.refuse(
            is_money & (values > price),
            f"the coupon is worth more than the list price, {price:g}. Correct it, or `price`.",
        )
        values = np.where(is_money, values / price, values)
    table.refuse((values < 0) | (values > 1), "a discount must be a fraction from 0 to 1. Write 0.25 or 25%.")
    return values


def _bare_units(
    table: BuyerTable, column: Column, unit: str, values: Floats, has_money: bool
) -> tuple[Bools | bool, Bools | bool]:
    """Whether the numbers that have no sign are money, and whether they are percentages."""
    if unit.endswith("_off"):
        return unit == "amount_off", unit == "percent_off"
    for kinds in table.best(lambda other: not unit and other.mostly(rf"(?i)^({_PERCENT}|{_MONEY}|flat)"))[:1]:
        is_percent = table.use("unit", kinds).text.str.contains(f"(?i){_PERCENT}").fill_null(False).to_numpy()
        return ~is_percent, is_percent
    if not unit and column.says(_PERCENT):
        if values.max() <= 1:  # a spreadsheet keeps 25% as 0.25
            raise SpilloverError(
                f"{table.name}: under {column}, {values[0]:g} could mean {values[0]:g}% or "
                f"{100 * values[0]:g}%. Add {table.hint('percent_off', column)} for the first, or "
                f"{table.hint('discount', column)} for the second."
            )
        return False, True
    if not unit and (
        has_money
        or column.says(_MONEY)
        or any(
            currency_in(f"1 {word}")
            for word in column.title.replace("_", " ").replace("(", " ").replace(")", " ").split()
        )
    ):
        return True, False
    is_plain = column.says(f"{_DISCOUNT}|^coupon$") and not table.best(lambda other: other.says(CURRENCY))
    if not unit and column.title and not is_plain and values.max() > 1:
        raise SpilloverError(
            f"{table.name}: the numbers under {column} could be percent off or money off. Add "
            f"{table.hint('percent_off', column)} or {table.hint('amount_off', column)}."
        )
    if is_percent := 1 < values.min() <= values.max() <= 100:
        table.notes.append(
            f"{table.name}: the discounts are above 1, and were read as percentages. If they are money off, "
            f"add {table.hint('amount_off', column)}."
        )
    return False, is_percent
