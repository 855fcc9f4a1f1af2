"""What the user says about a page: its title, and the currency of its amounts."""

from dataclasses import dataclass

from spillover.model.errors import SpilloverError
from spillover.model.phrases import shown
from spillover.report import wording

_LONGEST_TITLE, _LONGEST_CURRENCY = 200, 8


@dataclass(frozen=True)
class Look:
    title: str | None = None
    currency: str | None = None

    def __post_init__(self) -> None:
        for option, text, longest, example in (
            ("`title`", self.title, _LONGEST_TITLE, "'Spring launch'"),
            ("`currency`", self.currency, _LONGEST_CURRENCY, "'$' or 'EUR'"),
        ):
            if text is not None and not (isinstance(text, str) and len(text) <= longest):
                raise SpilloverError(
                    f"{option} takes a text of at most {longest} characters, such as {example}, not "
                    f"{shown(text)}."
                )

    @property
    def _unit(self) -> str:
        return wording.name((self.currency or "").strip())

    def _priced(self, number: str) -> str:
        """A sign such as $ goes before the number, and a word such as EUR after it."""
        if not self._unit[-1:].isalpha() and self._unit[-1:] != ".":
            return "-" * number.startswith("-") + self._unit + number.removeprefix("-")
        return f"{number}\N{NO-BREAK SPACE}{self._unit}"

    def bare(self, value: float, *, round_up: bool = False) -> str:
        """An amount under a heading that names the currency."""
        return wording.amount(value, round_up=round_up, in_cents=bool(self._unit))

    def amount(self, value: float, *, round_up: bool = False) -> str:
        return self._priced(self.bare(value, round_up=round_up))

    def rough(self, value: float) -> str:
        return self._priced(f"{value:,.0f}") if 1e3 <= abs(value) < 1e15 else self.amount(value)

    def axis(self, label: str) -> str:
        return f"{label} ({self._unit})" if self._unit else label
