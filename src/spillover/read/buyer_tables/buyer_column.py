"""Which column names the buyers: the one that matches the network best, helped by its title."""

from collections.abc import Hashable, Sequence

import numpy as np

from spillover.model.errors import SpilloverError
from spillover.read.buyer_tables.column import COUNTS, Column
from spillover.read.buyer_tables.column_choices import choice_hint
from spillover.read.buyer_tables.lookup import resemble

_PERSON = (
    r"buyer|customer|\bcust\b|client|user|member|person|contact|subscriber|recipient|owner"
    r"|account|holder|shopper"
    r"|purchaser|node|\bwho\b|mail|\bnames?\b|kunde|kaufer|acheteur|comprador|klant|\bnom\b"
    r"|nombre|\bnome\b|correo"
)
_SOMEONE_ELSE = (
    r"refer|invite|\bby\b|agent|\brep\b|seller|staff|vendor|manager|sponsor|friend|cashier|employee"
)
_NO_PERSON = (
    rf"{COUNTS}|order|invoice|transaction|receipt|payment|bestell|commande|pedido|product|sku"
    r"|store|\brow\b|\bline\b"
    r"|index|unnamed|price|amount|total|value|discount|percent|wave|turn|\b(year|month|week|day"
    r"|hour)\b|accepted"
)
_AS_GOOD = 0.8  # of the best match


def buyer_columns(name: str, columns: list[Column], labels: Sequence[Hashable]) -> list[Column]:
    """The best ones. Where none matches, the likeliest by its title, so that an error can name a stranger."""
    if ours := [column for column in columns if column.title == "buyer"] or columns[: len(columns) == 1]:
        return ours[:1]
    samples = [list(dict.fromkeys(column.sample)) for column in columns]
    found = np.split(
        resemble([cell for cells in samples for cell in cells], labels), np.cumsum(list(map(len, samples)))
    )
    known = {column: int(some.sum()) for column, some in zip(columns, found, strict=False)}
    match = {
        column: known[column] / max(len(cells), 1) for column, cells in zip(columns, samples, strict=True)
    }
    has_header = any(column.title for column in columns)
    rank = {column: _title_rank(column, has_header) for column in columns}
    matching = [
        column for column in columns if known[column] and (rank[column] > 0 or not column.holds_amounts)
    ]
    if not matching:
        return (
            [max(columns, key=lambda one: (bool(one.sample), rank[one], one.mostly("@")))] if columns else []
        )
    # Names match by no accident, and small numbers do. So among numbers the title comes first.
    if texts := [column for column in matching if not column.holds_amounts]:
        best = max(known[column] * match[column] for column in texts)
        matching = [
            column
            for column in texts
            if known[column] * match[column] >= _AS_GOOD * best
            or (rank[column] == 4 and match[column] >= 0.5)
        ]
    top = max(rank[column] for column in matching)
    matching = [column for column in matching if rank[column] == top]
    titled = [column for column in columns if rank[column] == 4 and column.sample]
    if not texts and top < 3 and titled:
        raise SpilloverError(
            f"{name}: {titled[0]} names no buyer of the network, and the numbers of {matching[0]} may match "
            "by accident. If they are the buyers, add "
            f"{choice_hint('buyer', matching[0].title or str(matching[0].position + 1))}."
        )
    best = max(known[column] * match[column] for column in matching)
    return [column for column in matching if known[column] * match[column] >= _AS_GOOD * best][
        : None if has_header else 1
    ]


def _title_rank(column: Column, has_header: bool) -> int:
    """4 for a person, 3 for a bare id, 2 if it says nothing, 1 for a row number or a third party."""
    if column.says(_SOMEONE_ELSE):
        return 1
    if column.says(_PERSON) and not column.says(
        r"(order|product|item|store|invoice) name|\b(orders|count|since|age|value|points|score)\b"
    ):
        return 4
    if column.says(_NO_PERSON):
        return 0
    if column.words == "id":
        return 3
    return 1 if column.counts_rows and (has_header or column.position) else 2
