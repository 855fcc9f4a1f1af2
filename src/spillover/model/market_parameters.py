"""The market's parameters. Flags, market files, ledgers, fits, summaries and JSON take their list from here.

It needs no NumPy, so that `spillover --help` need not wait for that.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import TYPE_CHECKING, TypeVar, cast

from spillover.model.errors import SpilloverError
from spillover.model.messages import short_repr

if TYPE_CHECKING:
    from spillover.model.types import Floats

MIN_EXPONENT = 0.1
UNIFORM, MIN_SHAPE, MAX_SHAPE = 0.0, 0.5, 8.0  # the uniform curve is held as the shape 0
_Parameters = TypeVar("_Parameters", bound="MarketParameters")


@dataclass(frozen=True, kw_only=True)
class ParameterSpec:
    """What the rest of the package needs to know of one parameter.

    Attributes:
        default: Its value in the paper's market.
        help, metavar: Those of its flag.
        low, high: Its range, ends included; and `rule`, the same in words.
        phrase: How a summary states it, with {} for the value.
        meaning: What it is, for one that `fit` estimates.
        word: What users write for the default, if that is no number.
        is_money: Whether it is an amount of money.
        by_segment: Whether each segment of the customers may have its own.
        is_built_in: Whether loading puts it into the network's own values or weights.
        affects_demand: Whether it changes who accepts a given price.
    """

    default: float
    help: str
    metavar: str = "X"
    low: float = 0.0
    high: float = math.inf
    rule: str = "a finite number, 0 or more, not {}."
    phrase: str = ""
    meaning: str = ""
    word: str = ""
    is_money: bool = False
    by_segment: bool = False
    is_built_in: bool = False
    affects_demand: bool = True


def _parameter(spec: ParameterSpec) -> float:
    return field(default=spec.default, metadata={"spec": spec})


@dataclass(frozen=True, eq=False, kw_only=True)
class MarketParameters:
    """By default those of the paper: no own values, no cost, additive influence and uniform values."""

    own_value: "float | Floats" = _parameter(
        ParameterSpec(
            default=0.0,
            help="The most a buyer might pay with no owner around: one amount, or a file of buyer,value.",
            metavar="X|FILE",
            meaning="the most that a buyer might pay with no owner around",
            is_money=True,
            by_segment=True,
            is_built_in=True,
        )
    )
    link_value: float = _parameter(
        ParameterSpec(
            default=1.0,
            help="Multiply every link's weight by X.",
            meaning="what an owning friend adds to that, for a link of weight 1",
            is_money=True,
            is_built_in=True,
        )
    )
    cost: float = _parameter(
        ParameterSpec(
            default=0.0,
            help="What each unit costs you, gifts included.",
            high=1e100,
            phrase="a unit costs {}",
            is_money=True,
            affects_demand=False,
        )
    )
    exponent: float = _parameter(
        ParameterSpec(
            default=1.0,
            help="Give influence diminishing returns: k friends add k^A times what one adds.",
            metavar="A",
            low=MIN_EXPONENT,
            high=1.0,
            rule=f"from {MIN_EXPONENT} to 1, not {{}}. With 1 influence adds up, and with 0.5 four friends "
            "add twice what one does.",
            phrase="influence has diminishing returns (exponent {})",
            meaning="k friends add k to this power times what one adds",
        )
    )
    response_rate: float = _parameter(
        ParameterSpec(
            default=1.0,
            help="The share of buyers who respond at all. The others refuse even a gift.",
            metavar="R",
            low=1e-12,
            high=1.0,
            rule="above 0 and at most 1, not {}. It is a share, so write 0.3 for 30%.",
            phrase="the response rate is {}",
            meaning="the share of buyers who respond at all",
            by_segment=True,
        )
    )
    shape: float = _parameter(
        ParameterSpec(
            default=UNIFORM,
            help="The demand curve: uniform, or a Weibull shape from 0.5 (a long tail) to 8 (a narrow bell).",
            metavar="K|uniform",
            low=MIN_SHAPE,
            high=MAX_SHAPE,
            rule=f"uniform, or from {MIN_SHAPE} to {MAX_SHAPE:g}, not {{}}. With 1 values are exponential, "
            "and above 2 they form a bell.",
            phrase="values follow a Weibull curve of shape {}",
            meaning="the form of the demand curve: 1 has a long tail, and above 2 it is a bell",
            word="uniform",
        )
    )


PARAMETERS: dict[str, ParameterSpec] = {one.name: one.metadata["spec"] for one in fields(MarketParameters)}
ESTIMATED = tuple(name for name, spec in PARAMETERS.items() if spec.meaning)
PAPERS_DEMAND = (("response_rate", 1.0), ("shape", "uniform"))
BUILT_IN = frozenset(name for name, spec in PARAMETERS.items() if spec.is_built_in)
BY_SEGMENT = tuple(name for name, spec in PARAMETERS.items() if spec.by_segment)


def set_parameters(parameters: _Parameters, values: Mapping[str, float]) -> _Parameters:
    return replace(parameters, **values)


def live_values(parameters: MarketParameters) -> dict[str, float]:
    """The parameters that are not built into a network."""
    return {name: getattr(parameters, name) for name, spec in PARAMETERS.items() if not spec.is_built_in}


def departures(parameters: MarketParameters) -> dict[str, float]:
    """Those of them that differ from the paper's."""
    return {
        name: value for name, value in live_values(parameters).items() if value != PARAMETERS[name].default
    }


def as_given(name: str, value: float) -> float | str:
    """A parameter as a user would write it."""
    spec = PARAMETERS[name]
    return spec.word if spec.word and value == spec.default else value


def as_json(name: str, value: float) -> float | None:
    return None if isinstance(as_given(name, value), str) else value


def validate_parameter(name: str, value: object, subject: str = "") -> float:
    """`subject` is what an error calls it, if not by its option."""
    spec = PARAMETERS[name]
    if spec.word and (value is None or (isinstance(value, str) and value.strip().lower() == spec.word)):
        return spec.default
    is_number = isinstance(value, Real) and not isinstance(value, bool) and abs(cast(float, value)) < 1e308
    number = float(cast(float, value)) if is_number else math.nan
    if not spec.low <= number <= spec.high:
        raise SpilloverError(f"{subject or f'`{name}`'} must be {spec.rule.format(short_repr(value))}")
    return number


def validate_given(**given: object) -> dict[str, float]:
    """A caller's parameters, of which None is not given."""
    return {name: validate_parameter(name, value) for name, value in given.items() if value is not None}
