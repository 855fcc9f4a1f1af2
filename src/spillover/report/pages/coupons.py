"""The page of a list price with coupons, and its charts."""

import numpy as np

from spillover.campaign.forecast import Forecast
from spillover.coupon.degree_heuristic import influence_ranks
from spillover.coupon.out_of_sample import BEST_PLAIN, GIFTS, NO_COUPONS, OutOfSampleResult
from spillover.coupon.simulate import ROUNDS
from spillover.model.coupons import CouponLimits
from spillover.model.network import Network
from spillover.model.statistics import quantiles
from spillover.model.types import Floats, Ints
from spillover.report import charts, formatting
from spillover.report.chart_style import SCALE, Chart, in_units, name_axes, set_ticks
from spillover.report.formatting import PageOptions
from spillover.report.graph_layout import drawn_subgraph
from spillover.report.matplotlib_setup import Axes, ticker
from spillover.report.offer_tables import Row, rows_that_fit, short_name
from spillover.report.pages.render import PageResult, render
from spillover.report.summaries import forecasts
from spillover.report.summaries.coupons import better_without, limits_kept

_WORTH_DRAWING = 0.25  # of the highest profit; prices that earn less would crowd out those that matter


def coupon_page(
    result: PageResult,
    network: Network,
    measured: OutOfSampleResult,
    limits: CouponLimits,
    forecast: Forecast | None,
    page_options: PageOptions,
) -> str:
    assignment, got = measured.assignment, measured.outcomes
    subgraph, ranks, spread = drawn_subgraph(network), influence_ranks(network), quantiles(got.profits)
    drawn = {
        "outcomes": charts.outcomes(got.profits, spread[0.05], spread[0.95], page_options.axis("Profit")),
        "rounds": by_round(got.by_round / got.runs),
    }
    if assignment.coupons:
        drawn["holders"] = _by_connection(assignment.discount, ranks)
        drawn["network"] = charts.network(
            subgraph, np.where(assignment.discount > 0, assignment.discount, -1)[subgraph.buyers]
        )
    if measured.by_price:
        drawn["prices"] = _by_price(measured, page_options)
    bars = {"these coupons": (assignment, got)} | measured.baselines
    plain, plain_outcomes = measured.baselines[BEST_PLAIN]
    contents = {
        "buyers": network.buyers,
        "limits": limits_kept(limits, page_options.amount),
        "bars": [
            (name, rival, theirs.profit, quantiles(theirs.profits)) for name, (rival, theirs) in bars.items()
        ],
        "forecast": forecasts.lines(forecast, page_options.rough),
        "better_without": better_without(measured, page_options.amount),
        "gifts": GIFTS,
        "allowed": measured.allowed,
        "may_give": limits.max_coupons != 0 and limits.affords(assignment.price),
        "buy_later": got.by_round[1:].any(),
        "highest": max(theirs.profit for _, theirs in bars.values()),
        "without": measured.baselines[NO_COUPONS][1].profit,
        "gain": forecast.gain if forecast else got.profit - plain_outcomes.profit,
        "single_price": plain.price,
        "lone_holders": np.count_nonzero(assignment.discount[np.diff(network.influence.indptr) == 0]),
        "spread": spread,
        "at_once": got.by_round[0].sum() / got.runs,
        "subgraph": subgraph,
        "holders_shown": np.count_nonzero(assignment.discount[subgraph.buyers]),
        "scale": SCALE,
        "sizes": charts.size_legend(subgraph),
        "charts": drawn,
        "offers": _holders(network, measured, ranks, page_options),
    }
    return render("coupons.html", page_options, result, contents)


def _holders(
    network: Network, measured: OutOfSampleResult, ranks: Ints, page_options: PageOptions
) -> list[Row]:
    assignment, got, prices = measured.assignment, measured.outcomes, measured.assignment.prices

    def row_of(buyer: int) -> Row:
        return (
            f"{ranks[buyer] + 1:,}",
            short_name(network.labels[buyer]),
            formatting.discount(assignment.discount[buyer]),
            page_options.amount(prices[buyer]),
            f"{got.purchases[buyer] / got.runs:.0%}",
        )

    holders = np.flatnonzero(assignment.discount)
    rows = rows_that_fit(row_of, holders[np.argsort(ranks[holders])])
    return [rows[buyer] for buyer in sorted(rows, key=lambda k: -assignment.discount[k])]


@Chart
def by_round(axes: Axes, purchases: Floats) -> None:
    total = purchases.sum(axis=1).cumsum()
    rounds = np.arange(1, min(max(int(np.searchsorted(total, 0.998 * total[-1])) + 1, 3), ROUNDS) + 1)
    plain, held = purchases[: rounds.size].T
    name_axes(axes, "Round", "Purchases")
    axes.bar(rounds, held, color=SCALE[3], label="with a coupon")
    axes.bar(rounds, plain, bottom=held, color=SCALE[0], label="at the list price")
    set_ticks(axes.xaxis, whole=True)
    axes.set_xlim(0.4, rounds.size + 0.6)
    axes.legend(frameon=False)


@Chart
def _by_connection(axes: Axes, discount: Floats, ranks: Ints) -> None:
    groups = min(10, ranks.size)
    group = ranks * groups // ranks.size
    given, other = (
        np.bincount(group, kind) / np.bincount(group) for kind in (discount == 1, discount % 1 > 0)
    )
    name_axes(axes, "Buyers, from the best connected to the least", "Share with a coupon")
    for fractions, below, colour, label in (
        (given, 0, SCALE[3], "free"),
        (other, given, SCALE[1], "a part off"),
    ):
        if fractions.any():
            axes.bar(range(groups), fractions, bottom=below, color=colour, label=label)
    axes.set(xticks=[], ylim=(0, min(1.4 * (given + other).max(), 1.0)))
    set_ticks(axes.yaxis, whole=False)
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))


@Chart
def _by_price(axes: Axes, measured: OutOfSampleResult, page_options: PageOptions) -> None:
    trials, (plain, theirs) = np.array(measured.by_price), measured.baselines[BEST_PLAIN]
    if (worthwhile := np.flatnonzero(trials[:, 1] >= _WORTH_DRAWING * trials[:, 1].max())).size > 2:
        trials = trials[worthwhile[0] : worthwhile[-1] + 1]
    without = np.array(sorted([*trials[:, ::2].tolist(), [plain.price, theirs.profit]]))
    profits, label = in_units(
        np.r_[trials[:, 1], without[:, 1], measured.outcomes.profit], page_options.axis("Profit")
    )
    name_axes(axes, page_options.axis("List price"), label)
    axes.plot(trials[:, 0], profits[: len(trials)], "o-", color=SCALE[0], markersize=3, label="with coupons")
    axes.plot(without[:, 0], profits[len(trials) : -1], "o--", color=SCALE[2], markersize=3, label="without")
    axes.plot(measured.assignment.price, profits[-1], "o", color=SCALE[3], markersize=8, label="chosen")
    for axis in (axes.xaxis, axes.yaxis):
        set_ticks(axis, whole=False)
    axes.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98), columnspacing=1)
