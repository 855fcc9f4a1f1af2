"""Who has answered so far, and how."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spillover.io.buyers import buyer_and_value, first_rows, locate_all, wanted_beside
from spillover.io.numbering import hashable
from spillover.io.phrases import shown
from spillover.io.tables.sources import open_table
from spillover.io.tables.typed import frame_of_pairs, is_pandas
from spillover.model.arrays import Bools, Ints
from spillover.model.errors import SpilloverError
from spillover.model.network import Network

_ACCEPTED = ("accepted", "accept", "response", "answer", "bought", "purchased", "outcome")
_YES = ("yes", "y", "true", "t", "1", "1.0", "accepted", "ja", "wahr", "oui", "vrai", "sí", "verdadero")
_NO = ("no", "n", "false", "f", "0", "0.0", "declined", "rejected", "nein", "falsch", "non", "faux", "falso")
_ANSWERS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


@dataclass(frozen=True, eq=False)
class Responses:
    """The answers in the order given, one for each buyer.

    Attributes:
        buyers: Positions in the network's labels.
        accepted: Whether each bought.
        where: The place of answer k, such as "responses.csv, line 7".
    """

    buyers: Ints
    accepted: Bools
    where: Callable[[int], str]


def read_responses(source: Any, network: Network) -> Responses:
    """Read a file or a data frame with the columns buyer and accepted, or a mapping from buyer to answer."""
    if isinstance(source, Mapping) or is_pandas(source, "Series"):
        source = frame_of_pairs(source, "accepted")
    with open_table(source, wanted_beside(network.labels, _ACCEPTED), "the responses") as table:
        buyer, answer = buyer_and_value(table, _ACCEPTED, "buyer and accepted")
        columns = table.whole()
    names, cells = hashable(columns[buyer]), columns[answer].to_list()
    buyers = locate_all(names, network.labels, table)
    answers = [_ANSWERS.get(str(cell).strip().casefold()) for cell in cells]
    if None in answers:
        row = answers.index(None)
        problem = "has no answer" if cells[row] is None else f"has the answer {shown(cells[row])}"
        raise SpilloverError(
            f"{table.where(row)}: buyer {shown(names[row])} {problem}. Write yes or no, true or false, or 1 "
            "or 0, and leave out those who have not answered."
        )
    accepted, first = np.array(answers, dtype=bool), first_rows(buyers)
    if (clash := accepted != accepted[first]).any():
        row = int(np.argmax(clash))
        raise SpilloverError(
            f"{table.where(row)}: buyer {shown(names[row])} has the opposite answer at "
            f"{table.where(first[row])}. Keep the one that is right."
        )
    rows = np.unique(first)
    return Responses(buyers[rows], accepted[rows], lambda k: table.where(rows[k]))
