"""Referrers who are given by an id or a code, where another column is to name the customers."""

import re

import polars as pl

from spillover.read.layouts.base import are_distinct, names_in
from spillover.read.tables.table import Table, hashable

_KEY = re.compile(r"(?i)(id|number|no|nr|code|mail|name)\W*$")


def look_up_referrers(table: Table, referrer: int, customer: int) -> None:
    """Give each referrer the name of the row that has their id. An id that no row has stays as it is."""
    keys = [
        k
        for k, title in enumerate(table.header or ())
        if k not in (referrer, customer) and _KEY.search(title) and are_distinct(table.sampled(k))
    ]
    if not keys or names_in(table.sampled(referrer)) & names_in(table.sampled(customer)):
        return
    pieces = list(table.pieces)
    table.pieces = iter(pieces)
    cells = {k: [_texts(rows.to_series(k)) for rows, _ in pieces] for k in (referrer, customer, *keys)}
    whole = {k: pl.concat(parts) for k, parts in cells.items()} if pieces else {}
    if not whole or not (wanted := whole[referrer].drop_nulls()).len():
        return
    found = {k: int(wanted.is_in(whole[k].implode()).sum()) for k in (customer, *keys)}
    best = max(found, key=found.__getitem__)
    if best == customer or 2 * found[best] <= wanted.len():
        return
    names = pl.DataFrame({"id": whole[best], "name": whole[customer]}).drop_nulls().unique("id", keep="none")
    table.pieces = (
        (
            rows.clone()
            .replace_column(referrer, ids.replace(names["id"], names["name"]).alias(rows.columns[referrer]))
            .replace_column(customer, own.alias(rows.columns[customer])),
            lines,
        )
        for (rows, lines), ids, own in zip(pieces, cells[referrer], cells[customer], strict=True)
    )
    table.notes.append(
        f"{table.name}: each referrer was looked up in {table.title(best)}, and named as in "
        f"{table.title(customer)}."
    )


def _texts(cells: pl.Series) -> pl.Series:
    """With 7.0 as 7, since a gap turns a column of ids into floats."""
    if cells.dtype != pl.String:
        cells = pl.Series([None if cell is None else str(cell) for cell in hashable(cells)], dtype=pl.String)
    return cells.str.replace(r"^(\d+)\.0$", "$1")
