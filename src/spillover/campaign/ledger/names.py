"""Buyers' labels in a ledger: as text, with JSON beside it for the numbers and tuples of a graph."""

import json
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from spillover.model.errors import SpilloverError
from spillover.model.phrases import shown


def as_stored(labels: Sequence[Hashable]) -> tuple[list[str], list[str | None]]:
    names = list(map(str, labels))
    if len(set(names)) < len(names):
        twin = Counter(names).most_common(1)[0][0]
        raise SpilloverError(f"A ledger cannot tell two buyers named {shown(twin)} apart. Rename one.")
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


def as_label(value: Any) -> Hashable:
    return tuple(map(as_label, value)) if isinstance(value, list) else value
