"""The one reader of tables that say something of each buyer.

Each role, such as the price, weighs the evidence of every column that is still free. The best one is taken,
a tie is a question, and a caller's choice comes before both.
"""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from spillover.model.errors import SpilloverError
from spillover.model.messages import format_list, pluralise, short_repr
from spillover.model.network import NetworkOrSummary, prospect_positions
from spillover.model.types import Bools, Floats, Ints
from spillover.read.buyer_tables.buyer_column import buyer_columns
from spillover.read.buyer_tables.column import Column
from spillover.read.buyer_tables.column_choices import ColumnChoices, choice_hint
from spillover.read.buyer_tables.lookup import advice_on, locate_with_notes
from spillover.read.column_names import BUYER, HeaderHints
from spillover.read.distinct import factorise
from spillover.read.frame_types import is_pandas
from spillover.read.invalid_names import SUMMARY, is_rounded, rounded_id
from spillover.read.tables.formats import open_table
from spillover.read.tables.frames import frame_of_pairs
from spillover.read.tables.table import Table, hashable

Evidence: TypeAlias = Callable[[Column], float]  # 0 if the column cannot have the role
_USUAL_TITLES = ("order", "date", "price", "accepted", "discount", "value", "acceptprobability", "status")


class BuyerTable:
    """A table that has been read, with its buyers found.

    Attributes:
        free: The columns that have no role yet.
        names: The cells of the buyers' column.
        buyers: Each name's position in `labels`, or -1.
    """

    def __init__(self, table: Table, labels: Sequence[Hashable], choices: ColumnChoices) -> None:
        self.table, self.name, self.notes = table, table.name, table.notes
        self.labels, self._choices = labels, choices
        titles = table.header or [""] * table.width
        self.columns = [Column(k, titles[k], cells) for k, cells in enumerate(table.whole())]
        self.free = [column for column in self.columns if column.title or column.sample or not table.sample]
        self._used: list[str] = []
        self._rows: Ints = np.arange(len(self.columns[0].cells) if self.columns else 0)
        choices.titles_seen.append(f"{self._has()}.")
        buyer = self.chosen("buyer") or self.only_one("buyer", buyer_columns(self.name, self.free, labels))
        if buyer is None:
            raise self.lacks("a column of buyers", "buyer")
        self.names = hashable(buyer.cells)
        distinct, rows = factorise(buyer.cells)
        found = locate_with_notes(self.name, hashable(distinct), labels, self.notes, typed=table.in_memory)
        self.buyers = found[rows]
        self._drop_totals(buyer)

    def _drop_totals(self, buyer: Column) -> None:
        strangers = np.flatnonzero(self.buyers < 0).tolist()
        for row in strangers:
            if is_rounded(self.names[row]):
                raise rounded_id(self.names[row], self.where(row))
        unnamed = [row for row in strangers if self.names[row] is None or row == self.buyers.size - 1]
        keep = np.ones(self.buyers.size, bool)
        for row in unnamed:
            cell = self.columns[0].cells[row] if self.names[row] is None else self.names[row]
            if isinstance(cell, str) and re.match(SUMMARY, cell):
                keep[row] = False
                self.notes.append(f"{self.where(row)}: skipped as a row of totals.")
        self.keep(keep)

    def chosen(self, role: str) -> Column | None:
        """The column that the caller has given this role."""
        return self.chosen_with_words(role)[0]

    def chosen_with_words(self, role: str) -> tuple[Column | None, list[str]]:
        """The same, with any words that follow its title after a colon."""
        for choice in (choice for choice in self._choices.wanted if choice[0] == role and choice[1]):
            title, _, words = choice[1].rpartition(":")
            for text, listed in ((choice[1], []), (title, words.split(","))):
                if text and (column := self._titled(text)):
                    self._choices.used.add(choice)
                    return self.use(role, column), listed
        return None, []

    def _titled(self, text: str) -> Column | None:
        if text.isdecimal() or any(column.title.casefold() == text.casefold() for column in self.columns):
            return self.columns[self.table.chosen(text, "column")]
        return None

    def is_refused(self, *roles: str) -> bool:
        """Whether the caller has given one of these roles an empty title, which stands for no column."""
        found = {choice for choice in self._choices.wanted if choice[0] in roles and not choice[1]}
        self._choices.used |= found
        return bool(found)

    def pick(self, role: str, evidence: Evidence) -> Column | None:
        if self.is_refused(role):
            return None
        return self.chosen(role) or self.only_one(role, self.best(evidence))

    def best(self, evidence: Evidence) -> list[Column]:
        weights = [evidence(column) for column in self.free]
        return [
            column for column, weight in zip(self.free, weights, strict=True) if weight == max(weights) > 0
        ]

    def only_one(self, role: str, rivals: list[Column]) -> Column | None:
        """Ask, unless they all say the same."""
        if any(not rival.text.equals(rivals[0].text) for rival in rivals[1:]):
            raise SpilloverError(
                f"{self.name}: {' and '.join(map(str, rivals[:4]))} each fit the role {role}, "
                f"and they differ. Say which, as in {self.hint(role, rivals[0])}."
            )
        return self.use(role, rivals[0]) if rivals else None

    def use(self, role: str, column: Column) -> Column:
        self.free = [other for other in self.free if other is not column]
        self._used.append(f"{role.replace('open_from', 'start').replace('_', ' ')} from {column}")
        return column

    @staticmethod
    def hint(role: str, column: Column) -> str:
        return choice_hint(role, column.title or str(column.position + 1))

    def _has(self) -> str:
        header = self.table.header
        return f"{self.name} has " + (f"the columns {format_list(header, 12)}" if header else "no header")

    def lacks(self, needs: str, role: str) -> SpilloverError:
        return SpilloverError(
            f"{self._has()}. It needs {needs}. If it has that under another title, name it with "
            f"{choice_hint(role, 'TITLE')}."
        )

    def finish(self) -> tuple[str, ...]:
        """Say which columns were used. Returns the notes."""
        self._choices.record(f"Read {self.name}: {', '.join(self._used)}.")
        return tuple(self.notes)

    def where(self, row: int) -> str:
        return self.table.where(int(self._rows[row]))

    def keep(self, wanted: Bools) -> None:
        """Drop the other rows."""
        if not wanted.all():
            rows = np.flatnonzero(wanted)
            self.names, self.buyers = [self.names[k] for k in rows.tolist()], self.buyers[rows]
            self._rows = self._rows[rows]
            for column in self.columns:
                column.cells = column.cells[rows]

    def numbers(self, column: Column | None, noun: str, *, is_money: bool = False) -> Floats:
        """NaN for an empty cell, and throughout if there is no column."""
        if column is None:
            return np.full(len(self.names), np.nan)
        parser = self.table.numbers(noun)
        parser.is_money = is_money
        return parser.read(column.cells, self.where) / (
            100 if is_money and column.says(r"\bcents?\b|pence") else 1
        )

    def refuse(self, faulty: Bools, message: str) -> None:
        """Stop at the first faulty row. The message may name its {buyer}, and that buyer's {first} row."""
        if faulty.any():
            row = int(np.argmax(faulty))
            message = message.replace("{first}", self.where(self.first_rows()[row]))
            raise SpilloverError(
                f"{self.where(row)}: {message.replace('{buyer}', short_repr(self.names[row]))}"
            )

    def refuse_strangers(self) -> None:
        if (self.buyers < 0).any():
            name = self.names[row := int(np.argmin(self.buyers))]
            if name is None:
                raise SpilloverError(
                    f"{self.where(row)}: the buyer is missing. Fill it in or delete the row."
                )
            raise SpilloverError(
                f"{self.where(row)}: buyer {short_repr(name)} is not in the network. "
                f"{advice_on(name, self.labels)}"
            )

    def drop_guests(self) -> None:
        if guests := self.names.count(None):
            self.notes.append(
                f"{self.name}: left aside {pluralise(guests, 'row')} without a buyer, such as a guest's "
                "order."
            )
            self.keep(np.array([name is not None for name in self.names]))

    def among_prospects(self, network: NetworkOrSummary) -> Ints:
        """Each row's position among the network's prospects, or -1, with a note, for one to pass over."""
        positions = prospect_positions(network)[self.buyers]
        if aside := [self.names[row] for row in np.flatnonzero(positions < 0)]:
            others = "refusing or excluded" if network.market.refused.size else "excluded"
            self.notes.append(
                f"{self.name}: the rows of owners and {others} buyers were left aside ({format_list(aside)})."
            )
        return positions

    def first_rows(self) -> Ints:
        """For each row, the first row that names the same buyer."""
        _, first, inverse = np.unique(self.buyers, return_index=True, return_inverse=True)
        return first[inverse]

    def one_spelling(self, priority: Floats, rule: str) -> Bools:
        """The rows to keep where an address stands in two letter cases, as it may in an older file."""
        keep, first = np.ones(self.buyers.size, bool), self.first_rows()
        repeats = np.flatnonzero(first != np.arange(first.size)).tolist()
        twins = [k for k in repeats if self.names[k] != self.names[first[k]] and "@" in str(self.names[k])]
        kept: dict[int, int] = {}
        for row in twins:
            rival = kept.get(first[row], first[row])
            kept[first[row]], lost = (row, rival) if priority[row] > priority[rival] else (rival, row)
            keep[lost] = False
        if twins:
            self.notes.append(
                f"{self.name} has some addresses in two spellings, such as "
                f"{short_repr(self.names[twins[0]])}. Each is one buyer, with {rule}."
            )
        self.keep(keep)
        return keep


def header_hints(labels: Sequence[Hashable], choices: ColumnChoices, *titles: Hashable) -> HeaderHints:
    chosen = (*(title for _, title in choices.wanted if title), *filter(None, titles))
    return HeaderHints((*BUYER, *_USUAL_TITLES), chosen, labels)


def read_buyer_table(
    source: object,
    network: NetworkOrSummary,
    name: str,
    choices: ColumnChoices,
    *,
    pairs: str = "",
    title: Hashable = None,
) -> BuyerTable:
    """From a file or a data frame, which messages call `name`.

    With `pairs`, a mapping or a pandas Series will do, whose values get that title. `title` is a column
    that the caller has chosen in another way.
    """
    if hasattr(source, "to_frame") and hasattr(source, "summary"):  # a result of ours
        source = source.to_frame()
    if pairs and (isinstance(source, Mapping) or is_pandas(source, "Series")):
        source = frame_of_pairs(source, pairs)
    hints = header_hints(network.labels, choices, title)
    with open_table(source, hints, name, network.details.get("encoding")) as table:
        return BuyerTable(table, network.labels, choices)
