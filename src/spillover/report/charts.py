"""The charts of a plan, and bars for anything else."""

import math
from collections.abc import Sequence

import numpy as np

from spillover.model.types import Floats, Ints
from spillover.report.chart_style import (
    PALE,
    SCALE,
    Chart,
    discount_colours,
    in_units,
    name_axes,
    resize,
    set_ticks,
)
from spillover.report.graph_layout import DrawnSubgraph
from spillover.report.matplotlib_setup import Axes, ticker

_CURVE_POINTS = 200
_MAX_BARS = 7
_PICTURE_INCHES = 8


def discount_groups(discount: Floats) -> list[tuple[str, float, int]]:
    """A label, a typical discount and a count for each tier, or for each band where tiers are many."""
    tiers, counts = np.unique(discount, return_counts=True)
    first = np.argsort(tiers != -1, kind="stable")  # no offer stands before the steepest markup
    tiers, counts = tiers[first], counts[first]
    labels = [
        {-1: "No\noffer", 0: "Full\nprice", 1: "Free"}.get(tier, f"{tier * 100:.3g}%")
        for tier in tiers[: _MAX_BARS + 1]
    ]
    if tiers.size <= _MAX_BARS and len(set(labels)) == tiers.size:
        return list(zip(labels, tiers.tolist(), counts.tolist(), strict=True))
    if tiers[0] < 0:
        kinds = np.searchsorted([-1, -1e-15, 0, 0.25, 0.5, 1 - 1e-15], np.round(discount, 15))
        kinds[discount < -1] = 1
        labels = ["No\noffer", "Mark-\nup", "Full\nprice", "Up to\n25%", "Up to\n50%", "Over\n50%", "Free"]
        counted = np.bincount(kinds, minlength=7).tolist()
        return list(zip(labels, (-1, -0.5, 0, 0.15, 0.4, 0.7, 1), counted, strict=True))
    fifths = np.ceil(np.round(discount * 5, 9))  # so that 40% is in one band, however it was rounded
    bands = np.where(discount == 1, 6, np.maximum(fifths, discount > 0)).astype(int)
    labels = ["Full\nprice", *(f"{low}\N{EN DASH}\n{low + 20}%" for low in range(0, 100, 20)), "Free"]
    typical = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
    return list(zip(labels, typical, np.bincount(bands, minlength=7).tolist(), strict=True))


@Chart
def discounts(axes: Axes, discount: Floats) -> None:
    name_axes(axes, "Discount", "Buyers")
    if not discount.size:
        return
    labels, typical, counts = zip(*discount_groups(discount), strict=True)
    bars = axes.bar(range(len(labels)), counts, width=0.7, color=discount_colours(np.array(typical, float)))
    axes.bar_label(bars, [f"{count / discount.size:.1%}" for count in counts], padding=2, fontsize=9)
    axes.set_xticks(range(len(labels)), labels)
    spare = max(0, 4 - len(labels)) / 2  # a lone bar should not fill the chart
    axes.set(xlim=(-0.6 - spare, len(labels) - 0.4 + spare), ylim=(0, 1.15 * max(counts)))


@Chart
def outcomes(axes: Axes, revenues: Floats, low: float, high: float, goal: str) -> None:
    """A histogram whose bars are dark from `low` to `high`."""
    scaled, label = in_units(revenues, goal)
    least, most = float(scaled.min()), float(scaled.max())
    span = (
        (least, most)
        if most - least > 1e-6 * abs(most)
        else (min(0, 2 * most), max(0, 2 * most) if most else 1)
    )
    name_axes(axes, label, "Share of campaigns")
    usual = (revenues >= low) & (revenues <= high)
    axes.hist(
        [scaled, scaled],
        weights=[usual / usual.size, ~usual / usual.size],
        bins=min(30, math.isqrt(scaled.size)),
        range=span,
        stacked=True,
        rwidth=0.88,
        color=[SCALE[1], PALE],
    )
    set_ticks(axes.xaxis, whole=False, gaps=5 if most < 1e5 else 4)
    set_ticks(axes.yaxis, whole=False)
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))


def _running_total(axes: Axes, gains: Floats, order: Ints, label: str, colour: str) -> None:
    """The sum of `gains` turn by turn, against the number of buyers approached."""
    approached, total = np.bincount(order).cumsum(), np.bincount(order, gains).cumsum()
    shown = np.unique(np.linspace(0, total.size - 1, _CURVE_POINTS).round().astype(int))
    name_axes(axes, "Buyers approached", label)
    marker = "o" if shown.size <= 13 else ""
    axes.plot(approached[shown], total[shown], color=colour, linewidth=2, marker=marker, clip_on=False)
    axes.fill_between(approached[shown], total[shown], color=colour, alpha=0.12, linewidth=0)
    set_ticks(axes.xaxis, whole=True, gaps=5 if order.size < 1e5 else 3)
    axes.set(xlim=(0, order.size), ylim=(1.08 * total.min(), 1.08 * total.max() or -0.1 * total.min() or 1))


@Chart
def earnings_curve(axes: Axes, value: Floats, order: Ints, goal: str) -> None:
    scaled, label = in_units(np.r_[value, value.sum()], goal)
    _running_total(axes, scaled[:-1], order, label, SCALE[0])
    set_ticks(axes.yaxis, whole=False)


@Chart
def owner_curve(axes: Axes, accept: Floats, order: Ints) -> None:
    _running_total(axes, accept, order, "Owners", SCALE[1])


@Chart
def bars(
    axes: Axes, amounts: Sequence[tuple[str, float]], label: str, upper_bound: float | None = None
) -> None:
    """From the top down, beside any proved `upper_bound`."""
    places = np.arange(len(amounts))
    axes.barh(places, [amount for _, amount in amounts], color=SCALE[1])
    axes.set_yticks(places, [name for name, _ in amounts], parse_math=False)
    axes.set(xlabel=label, ylim=(max(len(amounts), 1) - 0.4, -0.6))
    if upper_bound is not None:
        axes.axvline(upper_bound, color=SCALE[0], linestyle="--", label="upper bound")
        axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 0.98))


@Chart
def network(axes: Axes, subgraph: DrawnSubgraph, discount: Floats) -> None:
    """The core's buyers, coloured by their `discount` and sized by the weight of their links."""
    width, height = np.ptp(subgraph.places, axis=0) + 1e-9
    snug = float(np.clip(_PICTURE_INCHES * height / width, 3, 5.2))
    resize(axes, _PICTURE_INCHES, snug if subgraph.buyers.size > 20 else 3)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    gaps = np.full((len(subgraph.links), 1, 2), np.nan)  # one broken line is far smaller than many lines
    ends = np.concatenate([subgraph.places[subgraph.links], gaps], axis=1).reshape(-1, 2)
    axes.plot(*ends.T, color="#b4bfca", linewidth=0.5 if len(subgraph.links) > 50 else 1, zorder=1)
    # Small dots lie on large ones, coloured ones on grey, and gifts on all.
    layers = np.lexsort((-subgraph.weights, discount != -1, discount == 1))
    (x, y), colours = subgraph.places[layers].T, discount_colours(discount[layers])
    rims = np.where(discount[layers] == 1, "#7a5200", "white").tolist()
    axes.scatter(
        x,
        y,
        s=_areas(subgraph, subgraph.weights[layers]),
        c=colours,
        edgecolors=rims,
        linewidths=0.6,
        zorder=2,
    )
    axes.margins(0.03 if subgraph.buyers.size > 20 else 0.15)


def _areas(subgraph: DrawnSubgraph, weights: Floats) -> Floats:
    return min(500 / subgraph.buyers.size**0.5, 120) * (
        0.7 + 4 * (weights / (subgraph.weights.max() or 1)) ** 0.6
    )


def size_legend(subgraph: DrawnSubgraph) -> list[tuple[str, float]]:
    """A few weights, each with its dot's part of the picture's width. A phone shrinks text in pictures."""
    evenly = np.linspace(subgraph.weights.min(), subgraph.weights.max(), 3)
    samples = np.unique([float(f"{weight:.2g}") for weight in evenly])
    widths = np.sqrt(_areas(subgraph, samples)) / (72 * _PICTURE_INCHES)
    return [(f"{weight:,.10g}", width) for weight, width in zip(samples, widths.tolist(), strict=True)]
