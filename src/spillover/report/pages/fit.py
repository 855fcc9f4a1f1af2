"""The page of a fitted market, and its charts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spillover.fitting.calibration import CalibrationBins
from spillover.fitting.fitted_market import FittedMarket
from spillover.model.market_parameters import PARAMETERS
from spillover.report.chart_style import SCALE, Chart, name_axes
from spillover.report.formatting import PageOptions
from spillover.report.matplotlib_setup import Axes, ticker
from spillover.report.pages.render import PageResult, plain_notes, render
from spillover.report.summaries import fits


def fit_page(
    result: PageResult,
    fitted: FittedMarket,
    cautions: tuple[str, ...],
    p_value: float | None,
    page_options: PageOptions,
) -> str:
    money, calibration = page_options.amount if page_options.currency else fits.figure, fitted.calibration
    contents = {
        "estimates": _tiles(fitted, money),
        "segment_table": fits.segment_table(fitted, money),
        "verdict": fits.verdict(calibration),
        "test_of_influence": fits.test_of_influence(p_value),
        "are_open": fitted.are_open,
        "cautions": plain_notes(replace(result.network, notes=()), map(fits.for_a_client, cautions)),
        "notes": plain_notes(result.network, [note for note in result.notes if note not in cautions]),
        "charts": {
            "price": acceptance(calibration.by_price, page_options.axis("Price")),
            "friends": acceptance(calibration.by_friends, "Owning friends"),
        },
    }
    return render("fit.html", page_options, result, contents)


def _tiles(fitted: FittedMarket, money: Callable[[float], str]) -> list[tuple[str, ...]]:
    """Each estimate in a client's terms: a title, the value, its interval and its meaning."""
    tiles: dict[str, tuple[str, Callable[[float], str], str]] = {
        "own_value": ("Worth alone", money, PARAMETERS["own_value"].meaning),
        "link_value": ("A friend adds", money, "to that, by owning the product, for a link of weight 1"),
        "exponent": (
            "Ten friends",
            lambda power: f"{10**power:.1f}\N{MULTIPLICATION SIGN}",
            "how much they add, compared with one friend",
        ),
        "response_rate": ("Response rate", "{:.1%}".format, PARAMETERS["response_rate"].meaning),
        "shape": (
            "Demand curve",
            fits.figure,
            "its shape: 1 has a long tail, and above 2 it is a bell",
        ),
    }
    return [
        (title, *fits.cells(fitted.estimates[name], written), meaning)
        for name, (title, written, meaning) in tiles.items()
    ]


@Chart
def acceptance(axes: Axes, groups: CalibrationBins, label: str) -> None:
    name_axes(axes, label, "Share who accepted")
    places = np.arange(groups.offers.size)
    axes.bar(places, groups.observed, 0.7, color=SCALE[1], label="observed")
    axes.errorbar(
        places, groups.predicted, 2 * groups.error, fmt="D", color="#d9822b", markersize=4, label="predicted"
    )
    ends = zip(map(fits.figure, groups.least), map(fits.figure, groups.most), strict=True)
    axes.set_xticks(
        places, [low if low == high else f"{low}\N{EN DASH}\n{high}" for low, high in ends], fontsize=8
    )
    axes.set(ylim=(0, 1), yticks=np.linspace(0, 1, 5))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))
