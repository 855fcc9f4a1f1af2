"""A table of customers, each with the one who referred them. Influence runs from the referrer."""

import re
from dataclasses import replace

from spillover.read.column_names import ATTRIBUTE, BUYER, REFERRER, TARGET, find, find_weight, key
from spillover.read.layouts import edge_list
from spillover.read.layouts.base import LayoutMatch, are_distinct, are_numbers, names_in
from spillover.read.layouts.referrer_ids import look_up_referrers
from spillover.read.numbers import currency_in
from spillover.read.options import ReadOptions
from spillover.read.rows import NamedRows
from spillover.read.tables.table import Table

WHAT = "a table of customers and their referrers"

_SUPERIOR = ("parent", "manager", "reportsto", "supervisor")
_REFERRED = (
    "referred",
    "referee",
    "invitee",
    "invited",
    "influenced",
    "influencee",
    "recruit",
    "new",
    "friend",
)
_REFERRING = re.compile(
    r"(?i)advocate|affiliate|ambassador|referrer|referring|inviter|sponsor|referred.?by"
    r"|who (referred|invited)"
)


def fit(table: Table, options: ReadOptions) -> LayoutMatch:
    return LayoutMatch.CERTAIN if _columns(table, options) else LayoutMatch.NO


def _columns(table: Table, options: ReadOptions) -> tuple[int, int] | None:
    """The referrer's column and the customer's."""
    header = table.header or []
    keys = [re.sub("(e?mail)?(address)?(code|no|number|key)?$", "", key(title)) for title in header]
    titles: tuple[str, ...] = (*REFERRER, *_SUPERIOR) if find(header, TARGET) is None else REFERRER
    if {"influenced", "influencee"}.intersection(keys):
        titles += ("influencer",)
    addresses = {
        k
        for k in range(len(header))
        if 2 * sum("@" in cell for cell in table.sampled(k)) > len(table.sampled(k))
    }
    about_referrer = {k for k, title in enumerate(header) if _REFERRING.search(title)}
    referrers = [k for k in range(len(header)) if keys[k] in titles or k in about_referrer & addresses]
    customers = [k for k in range(len(header)) if k not in {*referrers, *about_referrer} and table.sampled(k)]
    if options.source is not None:
        referrers = [k for k in referrers if k == table.chosen(options.source, "source")]
    elif {"source", "target"} <= set(keys) or {"from", "to"} <= set(keys):
        return None
    if options.target is not None:
        chosen = table.chosen(options.target, "target")
        return next(((k, chosen) for k in referrers if k != chosen), None)

    def merit(referrer: int, customer: int) -> tuple[bool, bool, bool, int, bool, bool]:
        named, names = names_in(table.sampled(referrer)), names_in(table.sampled(customer))
        is_alike = not named or are_numbers(named) == are_numbers(names)
        is_key = keys[customer] not in ATTRIBUTE and (
            keys[customer] in BUYER or are_distinct(table.sampled(customer))
        )
        ending = re.split(r"[\W_]", header[customer].casefold())[-1]
        return (
            {referrer, customer} <= addresses,  # two people can have one name, but not one address
            keys[customer] in (*_REFERRED, *TARGET) and (is_alike or len(customers) == 1),
            is_key and is_alike and (keys[customer] in BUYER or len(customers) == 1 or bool(named & names)),
            len(named & names),
            header[referrer].casefold().endswith(ending),
            keys[customer] in BUYER,
        )

    pairs = [(referrer, customer) for referrer in referrers for customer in customers]
    best = max(pairs, key=lambda pair: merit(*pair), default=None)
    return best if best and any(merit(*best)[:3]) else None


def _without_order_amount(table: Table, options: ReadOptions) -> ReadOptions:
    """What the friend's order came to says nothing of how much the referrer's influence is worth."""
    weight = None if options.weight is not None or options.unweighted else find_weight(table.header)
    if weight is None:
        return options
    title = (table.header or [])[weight]
    if key(title) != "amount" and not (
        key(title) == "value" and any(map(currency_in, table.sampled(weight)))
    ):
        return options
    table.notes.append(
        f"{table.name}: {table.title(weight)} seems to be an order's amount, so every referral counts 1. To "
        f"take the weights from it, add `weight={title!r}`."
    )
    return replace(options, unweighted=True)


def read(table: Table, options: ReadOptions) -> NamedRows:
    if ends := _columns(table, options):
        if options.target is not None:
            look_up_referrers(table, *ends)
        rows = edge_list.read(table, _without_order_amount(table, options), ends=ends, with_gaps=True)
    else:  # asked for by name, of a table without the usual titles
        is_told = options.has_ends or table.width < 2
        first_has_gaps = not is_told and len(names_in(table.sampled(0))) < len(names_in(table.sampled(1)))
        told = options if is_told else replace(options, source=2 - first_has_gaps, target=1 + first_has_gaps)
        rows = edge_list.read(table, told, with_gaps=True)
    rows.origin.kind = f"referrals in {table.kind}"
    rows.origin.directed, rows.origin.why_directed = True, "a referral has a direction"
    rows.lists_customers = not ends or key((table.header or [])[ends[1]]) not in (*_REFERRED, *TARGET)
    return rows
