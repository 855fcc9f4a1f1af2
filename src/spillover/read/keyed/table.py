"""The one reader of tables that say something of each buyer: plans, responses and own values."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from spillover.model.arrays import Bools, Floats, Ints
from spillover.model.errors import SpilloverError
from spillover.model.phrases import listed, shown
from spillover.read.cells.formats import open_table
from spillover.read.cells.frames import frame_of_pairs
from spillover.read.cells.table import Table, hashable
from spillover.read.keyed.lookup import advice_on, locate
from spillover.read.kinds import is_pandas
from spillover.read.numbers import Numbers
from spillover.read.titles import BUYER, Wanted, find


@dataclass(frozen=True)
class Layout:
    """A kind of table.

    Attributes:
        name: What messages call one that is no file.
        fields: The usual titles of each column but the buyer's. A lone field needs no title.
        needs: What such a table must have, in words.
        required: Groups of fields; a table needs one of each group.
    """

    name: str
    fields: Mapping[str, tuple[str, ...]]
    needs: str
    required: Sequence[Sequence[str]]


@dataclass
class Keyed:
    """A table that has been read. `buyers` holds each name's position in `labels`, or -1."""

    table: Table
    labels: Sequence[Hashable]
    names: list[Hashable]
    buyers: Ints
    columns: dict[str, pl.Series]

    def numbers(self, field: str) -> Floats:
        """NaN for an empty cell, and throughout if there is no such column."""
        if field not in self.columns:
            return np.full(len(self.names), np.nan)
        table = self.table
        return Numbers(field, table.delimiter, notes=table.notes).read(self.columns[field], table.where)

    def refuse(self, faulty: Bools, message: str) -> None:
        """Stop at the first faulty row. The message may name its {buyer}, and that buyer's {first} row."""
        if faulty.any():
            row, where = int(np.argmax(faulty)), self.table.where
            words = message.format(buyer=shown(self.names[row]), first=where(self.first_rows()[row]))
            raise SpilloverError(f"{where(row)}: {words}")

    def refuse_strangers(self) -> None:
        if (self.buyers < 0).any():
            row = int(np.argmin(self.buyers))
            raise SpilloverError(
                f"{self.table.where(row)}: buyer {shown(self.names[row])} is not in the network. "
                f"{advice_on(self.names[row], self.labels)}"
            )

    def first_rows(self) -> Ints:
        """For each row, the first row that names the same buyer."""
        _, first, inverse = np.unique(self.buyers, return_index=True, return_inverse=True)
        return first[inverse]


def read_keyed(source: Any, labels: Sequence[Hashable], layout: Layout) -> Keyed:
    """From a file or a data frame; with one field, also from a mapping or a pandas Series."""
    keys = sum(layout.fields.values(), ())
    if len(layout.fields) == 1 and (isinstance(source, Mapping) or is_pandas(source, "Series")):
        source = frame_of_pairs(source, keys[0])
    with open_table(source, Wanted((*BUYER, *keys), buyers=labels), layout.name) as table:
        buyer, found = _columns(table, layout)
        columns = table.whole()
    names = hashable(columns[buyer])
    if None in names:
        raise SpilloverError(
            f"{table.where(names.index(None))}: the buyer is missing. Fill it in or delete the row."
        )
    buyers = locate(names, labels, typed=table.in_memory)
    return Keyed(table, labels, names, buyers, {field: columns[column] for field, column in found.items()})


def _columns(table: Table, layout: Layout) -> tuple[int, dict[str, int]]:
    titles = [title.casefold() for title in table.header or ()]
    found = {field: k for field, keys in layout.fields.items() if (k := find(titles, keys)) is not None}
    buyer = titles.index("buyer") if "buyer" in titles else find(titles, BUYER, found.values())
    if len(layout.fields) <= 1:
        filled = (k for k in range(table.width) if table.sampled(k) or not table.sample)
        rest = [k for k in filled if k not in (buyer, *found.values())]
        if buyer is None and rest:
            buyer = rest.pop(0)
        if not found and len(rest) == 1:
            found = dict.fromkeys(layout.fields, rest[0])
    if buyer is None or any(found.keys().isdisjoint(group) for group in layout.required):
        have = f"has the columns {listed(table.header, 8)}" if table.header else "has no header"
        raise SpilloverError(f"{table.name} {have}. {layout.needs}.")
    return buyer, found
