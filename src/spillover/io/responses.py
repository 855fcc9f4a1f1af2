"""Who has answered so far, and how."""

import csv
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spillover.model.arrays import Bools, Ints
from spillover.model.network import Network


@dataclass(frozen=True, eq=False)
class Responses:
    """The indices of the `buyers` who answered, whether each `accepted`, and `where(k)` that is written."""

    buyers: Ints
    accepted: Bools
    where: Callable[[int], str]


def read_responses(source: Any, network: Network) -> Responses:
    name = "the responses"
    if not isinstance(source, Mapping):
        name, rows = str(source), csv.DictReader(Path(source).read_text().splitlines())
        source = {row["buyer"]: row["accepted"].lower() in ("yes", "true", "1") for row in rows}
    index = {str(label): number for number, label in enumerate(network.labels)}
    buyers = np.array([index[str(label)] for label in source], dtype=np.int64)
    return Responses(buyers, np.array(list(source.values()), dtype=bool), lambda k: f"{name}, line {k + 2}")
