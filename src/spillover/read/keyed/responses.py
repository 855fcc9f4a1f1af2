"""Who has answered so far, and how."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spillover.model.arrays import Bools, Ints
from spillover.model.errors import SpilloverError
from spillover.model.network import Network
from spillover.model.phrases import shown
from spillover.read.keyed.table import Layout, read_keyed

_ACCEPTED = ("accepted", "accept", "response", "answer", "bought", "purchased", "outcome")
_RESPONSES = Layout(
    "the responses",
    {"accepted": _ACCEPTED},
    "It needs two columns, headed buyer and accepted",
    [["accepted"]],
)
_YES = ("yes", "y", "true", "t", "1", "1.0", "accepted", "ja", "wahr", "oui", "vrai", "sí", "verdadero")
_NO = ("no", "n", "false", "f", "0", "0.0", "declined", "rejected", "nein", "falsch", "non", "faux", "falso")
ANSWERS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


@dataclass(frozen=True, eq=False)
class Responses:
    """The answers in the order given, one for each buyer.

    Attributes:
        buyers: Positions among the network's prospects.
        accepted: Whether each bought.
        where: The place of answer k, such as "responses.csv, line 7".
    """

    buyers: Ints
    accepted: Bools
    where: Callable[[int], str]
    notes: tuple[str, ...] = ()


def read_responses(source: Any, network: Network) -> Responses:
    """Read a file or a data frame with the columns buyer and accepted, or a mapping from buyer to answer."""
    keyed = read_keyed(source, network, _RESPONSES)
    keyed.refuse_strangers()
    table, names, cells = keyed.table, keyed.names, keyed.columns["accepted"].to_list()
    answers = [ANSWERS.get(str(cell).strip().casefold()) for cell in cells]
    if None in answers:
        row = answers.index(None)
        problem = "has no answer" if cells[row] is None else f"has the answer {shown(cells[row])}"
        raise SpilloverError(
            f"{table.where(row)}: buyer {shown(names[row])} {problem}. Write yes or no, true or false, or 1 "
            "or 0, and leave out those who have not answered."
        )
    accepted, first = np.array(answers, dtype=bool), keyed.first_rows()
    keyed.refuse(
        accepted != accepted[first],
        "buyer {buyer} has the opposite answer at {first}. Keep the one that is right.",
    )
    positions = keyed.prospects(network)
    rows = np.unique(first[positions >= 0])
    return Responses(positions[rows], accepted[rows], lambda k: table.where(rows[k]), tuple(table.notes))
