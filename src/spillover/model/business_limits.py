"""What a business can offer: which discounts, how many gifts and how many rounds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np

from spillover.model.demand import accept_at
from spillover.model.errors import SpilloverError
from spillover.model.messages import pluralise
from spillover.model.plan import Plan, nominal
from spillover.model.types import Floats

Tiers: TypeAlias = Iterable[float] | float | str  # in percent, such as "0,25,50"
OFF_TIER = 0.025  # a price that rounding moves by more of the full price has left its tier
_DEFAULT_CAP = 50.0


def _accept_paying(percent: Floats) -> Floats:
    """The nominal probability at discounts below 100%, which rounding must not turn into gifts."""
    return np.minimum(accept_at(percent / 100), 1 - 1e-15)


@dataclass(frozen=True)
class Limits:
    """Limits on a plan; None is no limit. Discounts are in percent.

    Attributes:
        tiers: The only discounts allowed. 100 is a gift.
        max_free: The most gifts allowed.
        max_discount: A cap on every discount but the gifts that `max_free` allows.
        waves: The most rounds allowed.
        may_skip: Whether a buyer may be left without an offer, as they may when units have a cost.
    """

    tiers: tuple[float, ...] | None = None
    max_free: int | None = None
    max_discount: float | None = None
    waves: int | None = None
    may_skip: bool = field(default=False, compare=False)

    def gifts_allowed(self, buyers: int) -> int:
        if self.tiers is not None and 100 not in self.tiers:
            return 0
        if self.max_free is not None:
            return min(self.max_free, buyers)
        return buyers if self.max_discount in (None, 100) else 0

    @property
    def highest_paying(self) -> float:
        """The highest nominal probability of a buyer who gets no gift."""
        return 1.0 if self.max_discount in (None, 100) else float(_accept_paying(np.array(self.max_discount)))

    @property
    def paying_tiers(self) -> Floats | None:
        """The nominal probabilities of the tiers under the cap, gifts aside, rising."""
        if self.tiers is None:
            return None
        paying = [tier for tier in self.tiers if tier < 100] + [-100] * self.may_skip
        accept = np.unique(_accept_paying(np.array(paying)))
        return accept[accept <= self.highest_paying]

    @property
    def deepest_paying(self) -> float:
        """The same, of the tiers if there are any."""
        tiers = self.paying_tiers
        return self.highest_paying if tiers is None else float(tiers.max(initial=0))

    def broken_by(self, plan: Plan) -> str | None:
        """The name of a limit that the plan does not keep."""
        accept, tiers = nominal(plan), self.paying_tiers
        paying = accept[accept < 1]
        kept = {
            "tiers": tiers is None or np.isin(paying, tiers).all(),
            "max_discount": (paying <= self.highest_paying).all(),
            "max_free": accept.size - paying.size <= self.gifts_allowed(accept.size),
            "waves": self.waves is None or plan.waves <= self.waves,
        }
        return next((name for name, holds in kept.items() if not holds), None)

    def __str__(self) -> str:
        parts = []
        if self.tiers is not None:
            parts.append("discounts of " + ", ".join(f"{tier:g}%" for tier in self.tiers) + " only")
        if self.max_free is not None:
            parts.append(f"at most {self.max_free:,} free")
        if self.max_discount is not None:
            parts.append(f"no {'other ' if self.max_free else ''}discount above {self.max_discount:g}%")
        if self.waves is not None:
            parts.append(f"at most {pluralise(self.waves, 'wave')}")
        return "; ".join(parts)


NO_LIMITS = Limits()
LIMIT_NAMES = tuple(one.name for one in fields(Limits) if one.compare)


def parse_limits(
    *,
    tiers: Tiers | None = None,
    max_free: int | None = None,
    max_discount: float | None = None,
    waves: int | None = None,
) -> Limits:
    """A caller's limits, checked as far as they can be without the network."""
    for name, count, least in (("`max_free`", max_free, 0), ("`waves`", waves, 1)):
        if count is not None and (not isinstance(count, Integral) or count < least):
            raise SpilloverError(f"{name} must be a whole number, {least} or more, not {count!r}.")
    if max_discount is not None and not _is_percentage(max_discount):
        raise SpilloverError(f"`max_discount` is a percentage from 0 to 100, not {max_discount!r}.")
    allowed = None if tiers is None else parse_tiers(tiers, may_mark_up=True)
    return Limits(tiers=allowed, max_free=max_free, max_discount=max_discount, waves=waves)


def overridden(limits: Limits, new: Limits) -> Limits:
    return replace(
        limits, **{name: value for name in LIMIT_NAMES if (value := getattr(new, name)) is not None}
    )


def validate_limits(limits: Limits, buyers: int, *, has_cost: bool) -> tuple[Limits, tuple[str, ...]]:
    """The limits as they apply to so many buyers, with notes on what they imply."""
    limits, notes = replace(limits, may_skip=has_cost), []
    if limits.tiers is not None:
        parse_tiers(limits.tiers, may_mark_up=has_cost)
    elif limits.max_free is not None and limits.max_discount is None:
        limits = replace(limits, max_discount=_DEFAULT_CAP)
        notes.append(
            f"Discounts other than gifts are capped at {_DEFAULT_CAP:g}%, as 99.9% off would be a gift in "
            "all but name. Set another cap with `max_discount`."
        )
    elif limits.max_free is not None and limits.max_free < buyers and limits.max_discount == 100:
        raise SpilloverError(
            "`max_discount=100` would let everyone have a gift, against `max_free`. Set a cap below 100."
        )
    paying = limits.paying_tiers
    if paying is not None and paying.size == 0 and limits.gifts_allowed(buyers) < buyers:
        raise SpilloverError(
            f"These limits cannot be met ({limits}): not all {buyers:,} buyers may have a gift, and no tier "
            "is left for the others. Add a lower tier, such as 0."
        )
    return limits, (*notes, *_surprises(limits))


def _is_percentage(value: object) -> bool:
    return isinstance(value, Real) and 0 <= float(value) <= 100


def parse_tiers(tiers: Tiers, *, may_mark_up: bool = False) -> tuple[float, ...]:
    """From numbers, one number, or text such as "0,25,50%"."""
    parts: Iterable[float | str] = (
        tiers.split(",") if isinstance(tiers, str) else tiers if isinstance(tiers, Iterable) else [tiers]
    )
    try:
        found = {float(part.strip().removesuffix("%") if isinstance(part, str) else part) for part in parts}
    except (TypeError, ValueError):
        found = set()
    lowest = -100 if may_mark_up else 0
    if not found or isinstance(tiers, bytes) or not all(lowest <= tier <= 100 for tier in found):
        markup = " A markup, down to -100, can pay only with a `cost`." * (min(found, default=0) < 0)
        raise SpilloverError(f"`tiers` takes percentages from 0 to 100, such as 0,25,50,100.{markup}")
    return tuple(sorted(found))


def tiers_like_fractions(tiers: Sequence[float]) -> tuple[str, ...]:
    """A note if one of these rising tiers may have been meant as a fraction."""
    fractions = [tier for tier in tiers if 0 < tier < 1 or tier == tiers[-1] == 1]
    return tuple(
        f"Tiers are in percent: {tier:g} means {tier:g}% off, and 100 is a gift." for tier in fractions[-1:]
    )


def _surprises(limits: Limits) -> Iterable[str]:
    cap, tiers = limits.max_discount, limits.tiers or ()
    if cap is not None and cap < 100 and limits.max_free is None and (not tiers or 100 in tiers):
        yield "The cap on discounts rules out gifts too. Allow some with `max_free`."
    if cap is not None and any(cap < tier < 100 for tier in tiers):
        yield f"Tiers above the cap of {cap:g}% are not used."
    if tiers and limits.max_free and 100 not in tiers:
        yield "The tiers allow no gifts. Add 100 to `tiers` to use `max_free`."
    yield from tiers_like_fractions(tiers)
    if cap is not None and 0 < cap <= 1:
        yield f"`max_discount` is in percent: {cap:g} means {cap:g}% off, not {100 * cap:g}%."
