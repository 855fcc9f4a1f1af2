"""Links as they were written: not yet checked, added up or given a direction."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from spillover.model.arrays import Bools, Floats, Ints


@dataclass
class Origin:
    """Where rows came from, and what the input says about them.

    Attributes:
        name: The input, for messages.
        kind: Its format, in words.
        where: The place of a row, for messages.
        directed: The direction that the input declares, if it does.
        weights_from: Where the weights stand, in words.
        details: What `spillover info` shows.
    """

    name: str
    kind: str
    where: Callable[[int], str]
    directed: bool | None = None
    weights_from: str = "its entries"
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)


@dataclass
class NumberedRows:
    """Rows whose `sources` and `targets` are positions in `labels`.

    Attributes:
        weights: None if every row counts 1.
        mutual: The rows that work both ways even when the others are directed.
    """

    origin: Origin
    labels: Sequence[Hashable]
    sources: Ints
    targets: Ints
    weights: Floats | None = None
    mutual: Bools | None = None

    def declare(self, mutual: Bools) -> None:
        """Take the direction from an input that gives one for each row."""
        self.origin.directed = not mutual.all()
        self.mutual = mutual if self.origin.directed and mutual.any() else None


class Batch(NamedTuple):
    sources: pl.Series
    targets: pl.Series
    weights: Floats | None = None
    mutual: Bools | None = None


@dataclass
class NamedRows:
    """Rows that still have their names, in batches that can be read once.

    Attributes:
        expected: An estimate of their number.
        optional_weights: A row without a weight counts 1, where it would otherwise be a fault.
        two_sided: Sources and targets are different buyers even where they have the same name.
        numbered_to: The input says that its buyers are 1 to this number, with links or without.
    """

    origin: Origin
    batches: Iterator[Batch]
    expected: int
    optional_weights: bool = False
    two_sided: bool = False
    numbered_to: int = 0
