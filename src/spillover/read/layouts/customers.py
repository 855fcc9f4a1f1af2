"""A table of customers who have no links."""

import re

from spillover.read.column_names import ATTRIBUTE, BUYER, PERSON, REFERRER, SOURCE, TARGET, key, simplified
from spillover.read.layouts import referrals
from spillover.read.layouts.base import LayoutMatch, OneToMany, are_distinct, fan_out, names_in, table_rows
from spillover.read.options import ReadOptions
from spillover.read.rows import NamedRows
from spillover.read.tables.table import Table

WHAT = "a table of customers without links"
_DESCRIBES = (
    *ATTRIBUTE,
    "area",
    "tier",
    "order",
    "date",
    "openfrom",
    "inpilot",
    "first",
    "last",
    "tags",
    "plan",
)
_OTHER_PEOPLE = {*PERSON, *REFERRER, *SOURCE, *TARGET} - {*BUYER, "first"} | {"know", "connection"}
_NAMES_A_BUYER = r"buyer|customer|client|user|member|mail|^id$|^name$"


def _buyers(table: Table) -> int | None:
    """An address tells customers apart better than a number, and that better than a name."""
    titles = [simplified(str(title)) for title in table.header or ()]
    found = [k for k, title in enumerate(titles) if key(title) in BUYER and re.search(_NAMES_A_BUYER, title)]
    return min(found, key=lambda k: ("mail" not in titles[k], "name" in titles[k]), default=None)


def _is_a_profile(
    table: Table, options: ReadOptions, titles: list[str], buyers: int, known: set[str]
) -> bool:
    """A shop's export of customers: one person in each row, with any number of facts and nobody else."""

    def names_others(k: int) -> bool:
        cells = table.sampled(k)
        is_titled = key(titles[k]).rstrip("s0123456789") in _OTHER_PEOPLE
        return is_titled or any("@" in cell for cell in cells) or bool(known.intersection(cells))

    return (
        {"first name", "last name"} <= set(titles)
        and 10 * len(known) > 9 * len(table.sampled(buyers))
        and not any(names_others(k) for k in range(len(titles)) if k != buyers)
        and not referrals.fit(table, options)
    )


def fit(table: Table, options: ReadOptions) -> LayoutMatch:
    if (
        options.has_ends
        or options.weight is not None
        or (buyers := _buyers(table)) is None
        or not table.sample
    ):
        return LayoutMatch.NO
    header = table.header or []
    cells = [[row[k] if k < len(row) else "" for row in table.sample] for k in range(len(header))]
    known, titles = names_in(cells[buyers]), [simplified(str(title)) for title in header]
    if _is_a_profile(table, options, titles, buyers, known):
        return LayoutMatch.CERTAIN
    for k in (k for k in range(len(header)) if k != buyers):
        others, title = names_in(cells[k]), key(header[k])
        if {title, titles[k]} & set(_DESCRIBES) and (title != "first" or "name" in titles[k]):
            continue
        is_another_key = (
            title == "" and not others & known and titles[k] != titles[buyers] and are_distinct(cells[buyers])
        )
        is_group = 4 * len(others) <= len(known) and not others & known
        if not is_another_key and (title in (*PERSON, *REFERRER, *SOURCE, *TARGET) or not is_group):
            return LayoutMatch.NO
    is_list = 2 * len(known) > len(table.sample) and any(key(title) != "" for title in header)
    return LayoutMatch.CERTAIN if is_list or len(header) == 1 else LayoutMatch.NO


def read(table: Table, options: ReadOptions) -> NamedRows:
    options.refuse(table.name, WHAT)
    column = _buyers(table) or 0
    table.notes.append(f"{table.name} names customers and no links, so nobody influences anyone.")
    rows = (OneToMany(line, name, ()) for line, (name,) in table_rows(table, [column]) if name is not None)
    return fan_out(table, "customers without links", rows)
