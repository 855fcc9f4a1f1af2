"""The table of a plan's waves."""

from typing import NamedTuple

import numpy as np

from spillover.model.earnings import Earnings
from spillover.report.look import Look

_MOST_WAVES, _STAGES = 50, 5


class Stages(NamedTuple):
    unit: str
    rows: list[tuple[str, ...]]
    total: tuple[str, ...]


def stages_of(earnings: Earnings, look: Look) -> Stages:
    """A row for each wave, or for each of a few runs of turns where they are too many."""
    plan, accept = earnings.plan, earnings.plan.accept_probability
    turns, has_waves = int(plan.order[accept > 0].max(initial=1)), plan.waves < accept.size
    count = turns if turns <= (_MOST_WAVES if has_waves else 2 * _STAGES) else _STAGES
    lasts = np.arange(1, count + 1) * turns // count
    stage = np.searchsorted(lasts, plan.order).clip(0, count - 1)
    profit = accept * (earnings.prices - earnings.network.market.cost)
    sums = np.array([np.bincount(stage, each, count) for each in (accept > 0, accept == 1, accept, profit)])

    def row(name: str, offers: float, gifts: float, owners: float, earned: float) -> tuple[str, ...]:
        return name, f"{offers:,.0f}", f"{gifts:,.0f}", f"{owners:,.1f}", look.amount(earned)

    spans = zip(np.r_[0, lasts[:-1]] + 1, lasts, strict=True)
    names = [f"{first:,}" if first == last else f"{first:,}\N{EN DASH}{last:,}" for first, last in spans]
    unit = ("Wave" if has_waves else "Turn") + "s" * (count < turns)
    return Stages(
        unit,
        [row(name, *one) for name, one in zip(names, sums.T, strict=True)],
        row("All", *sums.sum(axis=1)),
    )
