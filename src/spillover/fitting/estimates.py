"""One of the market's numbers, as it is reported."""

from dataclasses import dataclass

NAMES = ("own_value", "link_value", "exponent")


@dataclass(frozen=True)
class Estimate:
    """A `value` and its 95% interval, whose `high` end may be infinite. One that was `fixed` has no width."""

    value: float
    low: float
    high: float
    fixed: bool = False
