"""The network of a ledger, as it was read when the campaign began."""

import json
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import count
from sqlite3 import Connection

import numpy as np
from scipy import sparse

from spillover.campaign.ledger.arrays import read_array, write_arrays
from spillover.campaign.ledger.database import CorruptLedgerError, selection
from spillover.model.errors import SpilloverError
from spillover.model.market import Market
from spillover.model.messages import short_repr
from spillover.model.money import validate_step
from spillover.model.network import Network
from spillover.model.refusals import Refusals
from spillover.model.segments import NO_SEGMENTS, Segments
from spillover.model.types import Floats

_NETWORK = ("start", "column", "weight", "own", "bare_own")
_REFUSALS = tuple(f"refusal_{name}" for name in Refusals._fields)
_NAMES_AT_A_TIME = 100_000


@dataclass(frozen=True, eq=False)
class StoredNetwork:
    """The network as it was read, with its `link_value`; `bare_own` is without the user's own values."""

    network: Network
    link_value: float
    bare_own: Floats

    @cached_property
    def own_value(self) -> float | Floats:
        """What the user added to the own values that were read: one amount, if it is the same for all."""
        added = self.network.own - self.bare_own
        differs = added.size and np.ptp(added) > 1e-9 * self.network.own.max()
        return added if differs else float(f"{added.max(initial=0):.12g}")


def write_network(ledger: Connection, stored: StoredNetwork, round_to: Decimal) -> None:
    network, market, segments = stored.network, stored.network.market, stored.network.market.segments
    links, roles = network.influence, np.full(network.buyers, None)
    reading = network.reading.encode(errors="replace").decode()
    names = json.dumps([segments.column, *segments.names]) if segments.names else None
    ledger.execute(
        "INSERT INTO campaign (round_to, directed, link_value, reading, segment_names) "
        "VALUES (?, ?, ?, ?, ?)",
        (f"{round_to:f}", bool(network.directed), stored.link_value, reading, names),
    )
    contents = (links.indptr, links.indices, links.data, network.own, stored.bare_own, *market.refusals)
    write_arrays(
        ledger, **dict(zip(_NETWORK + _REFUSALS, contents, strict=True)), segment=segments.membership
    )
    roles[market.owners], roles[market.excluded] = "owner", "excluded"
    ledger.executemany(
        "INSERT INTO buyers VALUES (?, ?, ?, ?)", zip(count(), *_as_stored(network.labels), roles)
    )


def read_network(ledger: Connection) -> tuple[StoredNetwork, Decimal]:
    """Also returns what prices are rounded to."""
    columns = selection(ledger, "round_to", "directed", "link_value", "reading", "segment_names")
    ((round_to, directed, link_value, reading, segment_names),) = ledger.execute(
        f"SELECT {columns} FROM campaign"
    )
    start, column, weight, own, bare_own = (read_array(ledger, name) for name in _NETWORK)
    labels: list[Hashable] = []
    for first in range(0, own.size, _NAMES_AT_A_TIME):  # as JSON, three times as fast as row by row
        some = "SELECT name FROM buyers WHERE id >= ? AND id < ? ORDER BY id"
        labels += json.loads(
            ledger.execute(
                f"SELECT json_group_array(name) FROM ({some})", (first, first + _NAMES_AT_A_TIME)
            ).fetchone()[0]
        )
    if not (len(labels) == own.size == bare_own.size == start.size - 1 == count_buyers(ledger)):
        raise CorruptLedgerError("buyers are missing")
    roles: dict[str, list[int]] = {"owner": [], "excluded": []}
    typed: dict[int, str] = {}
    for buyer, label, role in ledger.execute(
        "SELECT id, label, role FROM buyers WHERE label IS NOT NULL OR role IS NOT NULL ORDER BY id"
    ):
        if label is not None:
            typed[buyer] = label
        roles.get(role, []).append(buyer)
    for buyer, label in zip(typed, json.loads(f"[{','.join(typed.values())}]"), strict=True):
        labels[buyer] = _as_label(label)
    if not start[-1] == column.size == weight.size:
        raise CorruptLedgerError("links are missing")
    links = sparse.csr_array((weight, column, start), (own.size,) * 2)
    owners, excluded = (np.array(roles[role], np.int64) for role in ("owner", "excluded"))
    refusals, segments = Refusals._make(read_array(ledger, name) for name in _REFUSALS), NO_SEGMENTS
    if segment_names is not None:
        title, *names = json.loads(segment_names)
        segments = Segments(title, tuple(names), read_array(ledger, "segment").astype(np.int8))
    if len({part.size for part in refusals[:3]}) > 1 or (
        segments.names and segments.membership.size != own.size
    ):
        raise CorruptLedgerError("refusals or segments are missing")
    refused = np.setdiff1d(refusals.buyers, np.r_[owners, excluded])
    market = Market(owners=owners, excluded=excluded, refused=refused, refusals=refusals, segments=segments)
    network = Network(tuple(labels), links, own, bool(directed), str(reading), market=market)
    return StoredNetwork(network, float(link_value), bare_own), validate_step(round_to)


def count_buyers(ledger: Connection) -> int:
    return ledger.execute("SELECT max(id) + 1 FROM buyers").fetchone()[0]


def _as_stored(labels: Sequence[Hashable]) -> tuple[list[str], list[str | None]]:
    names = list(map(str, labels))
    if len(set(names)) < len(names):
        twin = Counter(names).most_common(1)[0][0]
        raise SpilloverError(f"A ledger cannot tell two buyers named {short_repr(twin)} apart. Rename one.")
    try:
        "".join(names).encode()
    except UnicodeEncodeError:
        raise SpilloverError("A buyer's name is not valid Unicode. Rename that buyer.") from None
    return names, [None if isinstance(label, str) else _as_json(label) for label in labels]


def _as_json(label: Hashable) -> str | None:
    """None for a label that JSON cannot hold; it comes back as text."""
    try:
        return json.dumps(label, default=_plain_number)
    except TypeError:
        return None


def _plain_number(value: object) -> object:
    if not isinstance(value, np.integer | np.floating):
        raise TypeError
    return value.item()


def _as_label(value: Hashable) -> Hashable:
    return tuple(map(_as_label, value)) if isinstance(value, list) else value
