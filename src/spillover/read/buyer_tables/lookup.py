"""Finding the buyers that a table names."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from spillover.label_escaping import as_read, as_written, plain
from spillover.model.errors import SpilloverError
from spillover.model.messages import format_list, pluralise, short_repr
from spillover.model.types import Bools, Ints
from spillover.read.invalid_names import fold_addresses, means_nobody, plain_number

if TYPE_CHECKING:
    import networkx as nx


def locate(names: Sequence[Hashable], labels: Sequence[Hashable], *, typed: bool) -> Ints:
    """The position of each name among the labels, or -1. `typed` names are first compared as they are."""
    found = np.full(len(names), -1)
    if typed:
        _match(found, names, labels, lambda name: name)
    if (found < 0).any():
        texts, known = as_read(_as_text(names)), _as_text(labels)
        _join(found, texts, as_read(as_written(known)))
        _join(found, texts, as_read(known))
    _match(found, names, labels, lambda name: plain(str(name)))
    return found


def locate_with_notes(
    table: str, names: Sequence[Hashable], labels: Sequence[Hashable], notes: list[str], *, typed: bool
) -> Ints:
    """The same, also for other spellings of numbers and addresses."""
    found = locate(names, labels, typed=typed)
    found[[row for row, name in enumerate(names) if name is None]] = -1
    for kind, find in (("numbers", _locate_numbers), ("addresses", _locate_addresses)):
        if (found < 0).any() and (rows := find(found, names, labels)):
            notes.append(
                f"{table} spells some {kind} in another way: {short_repr(names[rows[0]])} was taken as "
                f"the buyer {short_repr(labels[found[rows[0]]])} ({len(rows):,} in all)."
            )
    return found


def resemble(cells: list[str], labels: Sequence[Hashable]) -> Bools:
    """Quickly and roughly, whether each cell is a buyer."""

    def gist(texts: pl.Series) -> pl.Series:
        return fold_addresses(as_read(texts)).str.normalize("NFKC").str.replace_all(r"^[0']+|\.0+$", "")

    return gist(_as_text(cells)).is_in(gist(_as_text(labels)).implode()).to_numpy()


def _join(found: Ints, texts: pl.Series, known: pl.Series) -> None:
    """Find more names: those that equal one of the `known` texts and no other."""
    if (rows := np.flatnonzero(found < 0)).size:
        once = known.to_frame("buyer").with_row_index().unique("buyer", keep="none")
        matches = texts.gather(rows).to_frame("buyer").join(once, "buyer", "left", maintain_order="left")
        found[rows] = matches["index"].cast(pl.Int64).fill_null(-1).to_numpy()


def _locate_addresses(found: Ints, names: Sequence[Hashable], labels: Sequence[Hashable]) -> list[int]:
    unknown = np.flatnonzero(found < 0)
    _join(found, fold_addresses(as_read(_as_text(names))), fold_addresses(_as_text(labels)))
    return unknown[found[unknown] >= 0].tolist()


def nodes_named(graph: "nx.Graph", buyers: Sequence[Hashable]) -> list[Hashable]:
    """The node of each buyer in a NetworkX graph. A buyer who was read from a file is text."""
    if not hasattr(graph, "add_nodes_from"):
        raise SpilloverError(f"Node attributes need a NetworkX graph, not a {type(graph).__name__}.")
    nodes = list(graph)
    places = locate(buyers, nodes, typed=True).tolist()
    if missing := [buyer for buyer, place in zip(buyers, places, strict=True) if place < 0]:
        raise SpilloverError(
            f"The graph has no node {format_list(missing)}. Give the graph that the plan was made for."
        )
    return [nodes[place] for place in places]


def _locate_numbers(found: Ints, names: Sequence[Hashable], labels: Sequence[Hashable]) -> list[int]:
    """Also find 7 and 7.0 for 007, unless the table or the network uses two spellings. Returns those rows."""
    unknown = np.flatnonzero(found < 0).tolist()
    _match(found, names, labels, lambda name: plain_number(str(name)) or str(name))
    if rows := [row for row in unknown if found[row] >= 0]:
        uses = Counter(buyer for buyer, _ in set(zip(found.tolist(), map(str, names), strict=True)))
        found[[row for row in rows if uses[found[row]] > 1]] = -1
    return [row for row in rows if found[row] >= 0]


def _match(
    found: Ints, names: Sequence[Hashable], labels: Sequence[Hashable], form: Callable[[Hashable], Hashable]
) -> None:
    """Find more names: those that have the same form as one label and no other."""
    if unknown := np.flatnonzero(found < 0).tolist():
        positions: dict[Hashable, int] = {}
        for position, key in enumerate(map(form, labels)):
            positions[key] = -1 if key in positions else position
        found[unknown] = [positions.get(form(names[row]), -1) for row in unknown]


def _as_text(labels: Sequence[Hashable]) -> pl.Series:
    return pl.Series("buyer", [str(label) for label in labels], pl.String)


def advice_on(unknown: Hashable, labels: Sequence[Hashable]) -> str:
    def gist(name: Hashable) -> str:
        return re.sub(r"^[0']+|\.0+$|\s", "", str(name).casefold())

    if means_nobody(unknown):
        return "If the network has a buyer of that name, read it with `missing=''`."
    wanted = gist(unknown)
    for label in labels:
        if gist(label) == wanted:
            return f"It has {short_repr(label)}: spell it so, and in a spreadsheet format the column as text."
    if "@" in str(unknown) and not any("@" in str(label) for label in labels):
        return (
            "The network has no e-mail addresses. If its table of customers has them too, name that column "
            "with `target`."
        )
    return "Check the spelling, and that the files belong together."


def note_strangers(
    table: str, names: Sequence[Hashable], found: Ints, labels: Sequence[Hashable], notes: list[str]
) -> None:
    """Those who are not in the network are left aside, unless everyone is."""
    if not (unknown := list(dict.fromkeys(names[row] for row in np.flatnonzero(found < 0).tolist()))):
        return
    advice = advice_on(unknown[0], labels)
    if not (found >= 0).any():
        raise SpilloverError(
            f"{table} names no buyer of the network. The first is {short_repr(unknown[0])}. {advice}"
        )
    notes.append(
        f"{table}: {pluralise(len(unknown), 'name')} not in the network ({format_list(unknown)}) left aside. "
        f"{advice}"
    )
