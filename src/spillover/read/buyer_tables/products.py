"""Which rows of a shop's export are about one product."""

import re

import numpy as np
import polars as pl

from spillover.model.errors import SpilloverError
from spillover.model.messages import format_list, short_repr
from spillover.model.types import Bools
from spillover.read.buyer_tables.column import Column
from spillover.read.buyer_tables.table import BuyerTable

_NAMES = (
    r"^((line ?)?items?|products?|product s|artikel|produkt|produit|article)( \d+)?"
    r"( ?(name|title|sku))?( main| metadata)?$|^line title$|^(product )?sku$"
)
_DESCRIPTIONS = r"^(description|checkout line item summary|memo)$"
# What may stand beside a whole name: the rest of a list, a quantity, or the name of a variant.
_BEFORE, _AFTER = r"(^|[:=|;,\x{d7}]|\d ?x )\s*\"?", r"\"?\s*($|[(|;,\x{d7}]|\s[-\x{2013}/] |\sx ?\d)"


def _columns(table: BuyerTable) -> list[Column]:
    if chosen := table.chosen("product"):
        return [chosen]
    named = [one for one in table.free if one.says(f"{_NAMES}|{_DESCRIPTIONS}") and one.sample]
    named.sort(key=lambda one: one.says("sku"))
    return [table.use("product", one) for one in named if one.says("sku") or not one.holds_amounts]


def _commonest(cells: pl.Series) -> list[str]:
    counts = cells.drop_nulls().alias("name").value_counts().sort("count", "name", descending=[True, False])
    return counts["name"].to_list()


def has_several_products(table: BuyerTable) -> bool:
    return any(one.says(_NAMES) and len(set(one.sample)) > 1 for one in table.columns)


def product_rows(table: BuyerTable, product: str | None) -> tuple[Bools, Bools]:
    """The rows with the product, and those with nothing else. A whole name counts before a part of one."""
    columns, everything = _columns(table), np.ones(len(table.names), bool)
    if product is None:
        if columns and len(names := _commonest(columns[0].text)) > 1:
            kind = "descriptions" if columns[0].says(_DESCRIPTIONS) else "products"
            table.notes.append(
                f"{table.name} has several {kind} ({format_list(names)}), and every order was taken as a "
                "purchase. If the shop sells other things too, give `product`, with an export that names it."
            )
        return everything, everything
    if not (isinstance(product, str) and product.strip()):
        raise SpilloverError(f"`product` must be a part of the product's name, not {short_repr(product)}.")
    if not columns:
        raise table.lacks("a column of products for `product`", "product")
    text = r"\s+".join(map(pl.escape_regex, product.split()))
    whole, part = (
        [one.text.str.contains(f"(?i){pattern}").fill_null(False) for one in columns]
        for pattern in (_BEFORE + text + _AFTER, text)
    )
    found = np.any(whole if any(one.any() for one in whole) else part, axis=0)
    if not any(one.any() for one in whole) and found.any():
        matched = columns[int(np.any(part, axis=1).argmax())].text.filter(found)
        if len(names := _commonest(matched)) > 1:
            table.notes.append(
                f"{table.name}: all of {format_list(names)} were taken as {short_repr(product)}. To take "
                "only one, give its whole name as `product`."
            )
    if (similar := np.any(part, axis=0) & ~found).any():
        names = _commonest(
            columns[int(np.any(np.array(part) & similar, axis=1).argmax())].text.filter(similar)
        )
        table.notes.append(
            f"{table.name}: {short_repr(product)} was not taken to include {format_list(names)}."
        )
    if not found.any():
        table.notes.append(
            f"{table.name} has no order of {short_repr(product)}. It has "
            f"{format_list(_commonest(columns[0].text), 5)}."
        )
    later = [one.cells.is_null().to_numpy() for one in columns if re.search(r"\b([2-9]|\d\d)\b", one.words)]
    is_list = columns[0].text.str.contains(r"[;,] ?\S").fill_null(False).to_numpy() & (
        not re.search("[;,]", product)
    )
    return found, np.all([~is_list, *later], axis=0)
