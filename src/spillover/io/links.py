"""What every reader is given, and what it gives back."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from spillover.model.arrays import Bools, Floats, Ints
from spillover.model.errors import SpilloverError


@dataclass(frozen=True)
class Choices:
    """The columns that the caller has chosen, each by name or by number from 1."""

    source: Hashable = None
    target: Hashable = None
    weight: Hashable = None
    unweighted: bool = False

    def refuse(self, name: str, kind: str, *, has_attributes: bool = False) -> None:
        """For input without columns, where a choice must not pass unheeded."""
        for flag in ("source", "target", "weight")[: 2 if has_attributes else 3]:
            if getattr(self, flag) is not None:
                raise SpilloverError(f"--{flag} chooses a column, but {name} is {kind}. Leave it out.")


@dataclass
class Links:
    """The rows of a network as they were written: not yet checked, added up or given a direction.

    Attributes:
        name: The input, for messages.
        kind: Its format, in words.
        labels: The buyers. `sources` and `targets` are positions in this list.
        weights: None if every row counts 1.
        where: The place of a row, for messages.
        directed: The direction that the input declares, if it does.
        mutual: The rows that work both ways even when the others are directed.
        weights_from: Where the weights stand, in words.
    """

    name: str
    kind: str
    labels: Sequence[Hashable]
    sources: Ints
    targets: Ints
    weights: Floats | None
    where: Callable[[int], str]
    directed: bool | None = None
    mutual: Bools | None = None
    weights_from: str = "its entries"
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)

    def declare(self, mutual: Bools, default: bool | None = None) -> None:
        """Take the direction from a format that gives one for each row."""
        self.directed = not mutual.all() if mutual.size else default
        self.mutual = mutual if self.directed and mutual.any() else None
