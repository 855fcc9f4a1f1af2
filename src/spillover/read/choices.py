"""What the caller has said about how to read the input."""

from collections.abc import Hashable
from dataclasses import dataclass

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
        for option in ("source", "target", "weight")[: 2 if has_attributes else 3]:
            if getattr(self, option) is not None:
                raise SpilloverError(f"`{option}` chooses a column, but {name} is {kind}. Leave it out.")
