"""Columns of money: the price that was asked, and what was paid."""

import re

import numpy as np

from spillover.model.errors import SpilloverError
from spillover.model.messages import format_list, pluralise
from spillover.model.types import Bools, Floats
from spillover.read.buyer_tables.column import COUNTS, IDS, Column
from spillover.read.buyer_tables.table import BuyerTable
from spillover.read.numbers import currency_in

MAX_PRICE = 1e100
PRICE = r"price|preis|prix|preci?o\b|prezzo|prijs|\bpris\b|\bcena\b|价格|価格|цена"
CURRENCY = r"^(currency|curr|ccy|wahrung|devise|moneda|valuta)( code)?$"
_PAID = r"\b(paid|charged|payment|received|bezahlt|gezahlt|paye|pagado|betaald)\b"
_AMOUNT = (
    r"\b(amount|total|revenue|sum|betrag|summe|gesamt\w*|montant|importe|importo|bedrag|valor|order value)\b"
)
_OTHER_MONEY = (
    rf"{COUNTS}|{IDS}|discount|rabatt|\boff\b|tax|vat|ship|refund|\bfees?\b|cost|expected|probability|spent|lifetime"
    r"|orders|balance|outstanding|\btip\b|date|\bat\b|%"
)
_NOT_ASKED = r"\b(list|regular|original|retail|full|old|base|compare|rrp|msrp)\b"


def price_evidence(column: Column) -> float:
    """For the price that was asked."""
    if column.words == "price":
        return 7
    if column.says(_OTHER_MONEY) or not (column.holds_amounts or column.says(PRICE)):
        return 0
    if column.says(rf"{PRICE}|quote|offer|asked"):
        return 2.5 if column.says(_NOT_ASKED) else 5 if column.says(_PAID) else 6
    if column.says(f"{_PAID}|{_AMOUNT}"):
        return 4
    if any(map(currency_in, column.sample)):
        return 3
    if column.mostly(r"[.,]\d"):
        return 2
    return 0 if column.counts_rows else 1


def payment_evidence(column: Column) -> float:
    if column.says(_OTHER_MONEY) or not any(re.search(r"\d", cell) for cell in column.sample):
        return 0
    return 2 if column.says(_PAID) else 1 if column.says(_AMOUNT) else 0


def read_money(table: BuyerTable, column: Column | None, noun: str) -> Floats:
    amounts = table.numbers(column, noun, is_money=True)
    table.refuse((amounts < 0) | (amounts > MAX_PRICE), f"the {noun} is negative or too large. Correct it.")
    for other in table.free if column else ():
        if other.says(CURRENCY):
            currencies = (
                other.text.filter(amounts > 0).drop_nulls().str.to_uppercase().unique(maintain_order=True)
            )
            if currencies.len() > 1:
                raise SpilloverError(
                    f"{table.name} has more than one currency under {other}: "
                    f"{format_list(currencies.to_list())}. Convert the amounts to one, and delete that "
                    "column."
                )
    return amounts


def amounts_paid(table: BuyerTable, accepted: Bools, payments: Column | None) -> Floats:
    """NaN where the table does not say. A column of `payments` counts before one of prices."""
    quotes = table.pick("price", lambda column: price_evidence(column) * column.says(PRICE))
    prices = read_money(table, quotes, "price")
    if payments is None:
        ours = ("discount", "accept_probability")
        if unused := [one.title for one in table.free if one.holds_amounts and one.title not in ours]:
            table.notes.append(
                f"{table.name}: the numbers under {format_list(unused)} were not used. If they are what was "
                "paid, record it again with `correct=True` and "
                f"{table.hint('paid', next(one for one in table.free if one.title == unused[0]))}."
            )
        return prices
    paid = read_money(table, payments, "amount paid")
    if quotes is None:
        return paid
    if np.isin(paid[~np.isnan(paid)], (0, 1)).all():
        table.refuse(
            accepted & (paid == 1) & (prices > 1),
            f"the 1 under {payments} could be a yes or an amount. Delete that column, or the price.",
        )
    table.notes.append(f"{table.name}: what was paid was taken from {payments}, where that is filled in.")
    if refusals := int(np.count_nonzero(~accepted & (paid > 0))):
        table.notes.append(f"{table.name}: left aside {pluralise(refusals, 'amount')} that came with a no.")
    return np.where(np.isnan(paid), prices, paid)
