"""The usual names of columns, and finding a column by them."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

# Every list holds results of `key`, the likeliest first.
SOURCE = (
    "source", "src", "from", "influencer", "referrer", "referredby", "inviter", "invitedby", "sender",
    "caller", "origin", "start", "ego", "parent", "quelle", "von", "origen",
)  # fmt: skip
TARGET = (
    "target", "dst", "tgt", "trg", "to", "influenced", "influencee", "referred", "referee", "invitee",
    "invited", "receiver", "recipient", "callee", "destination", "dest", "end", "alter", "child", "ziel",
    "nach", "destino",
)  # fmt: skip
WEIGHT = (
    "weight", "weights", "value", "strength", "influence", "w", "wt", "intensity", "count", "frequency",
    "freq", "score", "rating", "amount", "gewicht", "poids", "peso",
)  # fmt: skip
TIME = ("time", "timestamp", "date", "datetime", "year", "createdat", "ts")
BUYER = ("", "client", "who")  # "" is what remains of "buyer", "customer_id" and the like
PERSON = (
    *BUYER, "friend", "follower", "followee", "followed", "following", "follows", "contact", "neighbor",
    "neighbour", "partner", "peer", "1", "2", "a", "b", "first", "second",
)  # fmt: skip

_FILLER = (
    "(?:id|name|label|node|vertex|user|customer|buyer|person|member|account|character|actor|author|employee"
    "|email|edge|link|tie)"
)
_CORE = re.compile(f"{_FILLER}*(.*?){_FILLER}*")


def key(name: object) -> str:
    """What a column's name says once case, punctuation, units and words like "id" are gone."""
    letters = re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(name)[:80].casefold())
    core = _CORE.fullmatch(letters)
    return core[1] if core and letters else "?"


@dataclass(frozen=True)
class Wanted:
    """What a reader looks for in a table.

    Attributes:
        keys: The usual names of its columns.
        chosen: The columns that the caller has chosen.
        buyers: Names that are known to be buyers, and so neither a header nor a comment.
    """

    keys: tuple[str, ...]
    chosen: tuple[Hashable, ...] = ()
    buyers: Sequence[Hashable] = ()

    def evidence(self, row: Sequence[str]) -> int:
        """2 or more if the row is surely a header."""
        names = {str(name).casefold() for name in self.chosen if name is not None and not str(name).isdigit()}
        return len({key(cell) for cell in row}.intersection(self.keys)) + 2 * any(
            cell.casefold() in names for cell in row
        )


def find(names: Sequence[object] | None, keys: Iterable[str], taken: Iterable[int | None] = ()) -> int | None:
    """The position of the name that best fits `keys`, if any does."""
    skipped = set(taken)
    found = [None if column in skipped else key(name) for column, name in enumerate(names or ())]
    return next((found.index(wanted) for wanted in keys if wanted in found), None)


def find_weight(names: Sequence[object] | None, taken: Iterable[int | None] = ()) -> int | None:
    longer = (key(name) for name in names or () if re.search(r"(?i)(\b|_)(weight|strength)(\b|_)", str(name)))
    return find(names, (*WEIGHT[:2], *longer, *WEIGHT[2:]), taken)
