"""Buyers' names in plan, response and own-value files: writing them safely, and finding them again."""

import re
from collections.abc import Callable, Hashable, Sequence

import numpy as np
import polars as pl

from spillover.io.phrases import shown
from spillover.io.spelling import plain
from spillover.io.tables.columns import BUYER, Wanted, find
from spillover.io.tables.dialect import BLANKS
from spillover.io.tables.table import Table
from spillover.model.arrays import Ints
from spillover.model.errors import SpilloverError

# A spreadsheet would run these as formulas. Leading apostrophes count too, so that no two names meet.
_RISKY = r"^('*(?:[=+\-@\s]|$))"
# Where a cell is typed as text, only names that reading would trim, or take for an escaped one, need it.
_AMBIGUOUS = r"^('+[=+\-@]|'*(?:\s|$))"


def as_cells(labels: Sequence[Hashable], *, typed: bool = False) -> pl.Series:
    """The names as they are written: with an apostrophe before any that could pass for a formula."""
    return _as_text(labels).str.replace(_AMBIGUOUS if typed else _RISKY, "'$1")


def as_read(cells: pl.Series) -> pl.Series:
    """What reading a file leaves of its cells."""
    return cells.str.strip_chars(BLANKS).str.replace_all("\r\n?", "\n")


def _as_text(labels: Sequence[Hashable]) -> pl.Series:
    return pl.Series("buyer", [str(label) for label in labels], pl.String)


def wanted_beside(labels: Sequence[Hashable], keys: tuple[str, ...]) -> Wanted:
    """What to look for in a table of these buyers, whose other columns go by `keys`."""
    return Wanted((*BUYER, *keys), buyers=labels)


def buyer_column(table: Table, taken: Sequence[int | None] = ()) -> int | None:
    """The column headed "buyer", else one headed "customer", "name" or the like."""
    titles = [title.casefold() for title in table.header or ()]
    return titles.index("buyer") if "buyer" in titles else find(titles, BUYER, taken)


def buyer_and_value(table: Table, keys: tuple[str, ...], expected: str) -> tuple[int, int]:
    """The two columns of a table that says one thing of each buyer."""
    value = find(table.header, keys)
    buyer = buyer_column(table, [value])
    rest = [
        k for k in range(table.width) if k not in (buyer, value) and (table.sampled(k) or not table.sample)
    ]
    if buyer is None and rest:
        buyer = rest.pop(0)
    if value is None and len(rest) == 1:
        value = rest[0]
    if buyer is None or value is None:
        raise SpilloverError(f"{table.name} needs two columns, headed {expected}.")
    return buyer, value


def locate(names: Sequence[Hashable], labels: Sequence[Hashable], table: Table) -> Ints:
    """The position among the labels of each name in a table, or -1. Other types are compared as text."""
    if None in names:
        raise SpilloverError(
            f"{table.where(names.index(None))}: the buyer is missing. Fill it in or delete the row."
        )
    found = np.full(len(names), -1)
    if table.in_memory:
        _match(found, names, labels, lambda name: name)
    texts = as_read(_as_text(names))
    for spell in (as_cells, _as_text):
        if (rows := np.flatnonzero(found < 0)).size:
            known = as_read(spell(labels)).to_frame().with_row_index().unique("buyer", keep="none")
            matches = texts.gather(rows).to_frame().join(known, "buyer", "left", maintain_order="left")
            found[rows] = matches["index"].cast(pl.Int64).fill_null(-1).to_numpy()
    _match(found, names, labels, lambda name: plain(str(name)))
    return found


def _match(
    found: Ints, names: Sequence[Hashable], labels: Sequence[Hashable], form: Callable[[Hashable], Hashable]
) -> None:
    """Find more names: those that have the same form as one label and no other."""
    if unknown := np.flatnonzero(found < 0).tolist():
        positions: dict[Hashable, int] = {}
        for position, key in enumerate(map(form, labels)):
            positions[key] = -1 if key in positions else position
        found[unknown] = [positions.get(form(names[row]), -1) for row in unknown]


def locate_all(names: Sequence[Hashable], labels: Sequence[Hashable], table: Table) -> Ints:
    """The same, refusing a name that is not in the network."""
    found = locate(names, labels, table)
    if (found < 0).any():
        row = int(np.argmin(found))
        raise SpilloverError(
            f"{table.where(row)}: buyer {shown(names[row])} is not in the network. "
            f"{advice_on(names[row], labels)}"
        )
    return found


def advice_on(unknown: Hashable, labels: Sequence[Hashable]) -> str:
    def gist(name: Hashable) -> str:
        return re.sub(r"^[0']+|\.0+$|\s", "", str(name).casefold())

    wanted = gist(unknown)
    for label in labels:
        if gist(label) == wanted:
            return f"It has {shown(label)}: spell it so, and in a spreadsheet format the column as text."
    return "Check the spelling, and that the files belong together."


def first_rows(buyers: Ints) -> Ints:
    """For each row, the first row that names the same buyer."""
    _, first, inverse = np.unique(buyers, return_index=True, return_inverse=True)
    return first[inverse]
