"""Checks of the parameters that a user gives a strategy."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from spillover.model.arrays import Floats
from spillover.model.errors import SpilloverError
from spillover.paper.settings import SLOPE_KNOTS

_MOST_CLASSES = 10_000


def _within(values: Floats, low: float, high: float) -> bool:
    return bool(((low <= values) & (values <= high)).all())


# For each parameter: what it must be, a test of its numbers, and its value for the strategy.
_Rule = tuple[str, Callable[[Floats], Any], Callable[[Floats], Any]]
_FRACTION: _Rule = ("a number from 0 to 1", lambda v: v.size == 1 and _within(v, 0, 1), lambda v: v.item())
_SHARES: _Rule = (
    "the share of each class: two or more numbers, none negative, that add up to 1",
    lambda v: v.size > 1 and _within(v, 0, 1) and abs(v.sum() - 1) <= 2e-3,
    lambda v: v / v.sum(),
)
_RULES: dict[str, _Rule] = {
    "p": (
        "an acceptance probability from 0.5 (the full price) to below 1 (a gift)",
        lambda v: v.size == 1 and 0.5 <= v[0] < 1,
        lambda v: v.item(),
    ),
    "q": _FRACTION,
    "gamma": _FRACTION,
    "eps": ("a number, 0 or more", lambda v: v.size == 1 and _within(v, 0, 1e100), lambda v: v.item()),
    "K": (
        f"a whole number from 2 to {_MOST_CLASSES:,}",
        lambda v: v.size == 1 and _within(v, 2, _MOST_CLASSES) and v[0] % 1 == 0,
        lambda v: int(v[0]),
    ),
    "alpha": (
        f"one slope from 0 to 2, or one for each of the acceptance probabilities {SLOPE_KNOTS}",
        lambda v: v.size in (1, len(SLOPE_KNOTS)) and _within(v, 0, 2),
        lambda v: tuple(v.tolist()),
    ),
}


def checked(strategy: str, valid: Sequence[str], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters in the types that the strategy expects. None stands for the default."""
    for name in parameters:
        if name not in valid:
            takes = f"Its parameters are: {', '.join(valid)}." if valid else "It takes none."
            raise SpilloverError(f"The strategy {strategy} has no parameter {name!r}. {takes}")
    return {name: _value(strategy, name, given) for name, given in parameters.items() if given is not None}


def _value(strategy: str, name: str, given: Any) -> Any:
    if name == "plan":
        return given
    expected, is_valid, convert = _SHARES if (strategy, name) == ("classes", "q") else _RULES[name]
    try:
        numbers = np.array(given, np.float64).ravel()
    except (TypeError, ValueError, OverflowError):
        numbers = np.empty(0)
    if not is_valid(numbers):
        raise SpilloverError(f"The {name} of {strategy} must be {expected}, not {given!r}.")
    return convert(numbers)
