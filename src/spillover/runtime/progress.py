"""Telling a caller how far the work has come."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

Listener: TypeAlias = Callable[[str, float], None]  # hears a stage's name and the fraction of it that is done


@dataclass(frozen=True)
class Progress:
    """Reports a piece of work as the stretch from `start` to `end` of its stage."""

    listener: Listener | None = None
    start: float = 0.0
    end: float = 1.0

    def report(self, stage: str, fraction: float) -> None:
        if self.listener is not None:
            self.listener(stage, self._at(min(fraction, 1.0)))

    def stretch(self, start: float, end: float) -> "Progress":
        return Progress(self.listener, self._at(start), self._at(end))

    def _at(self, fraction: float) -> float:
        return min(self.start + (self.end - self.start) * fraction, 1.0)
