"""The page of a fitted market, and its charts."""

from typing import Any

import numpy as np

from spillover.fitting.calibration import Calibration, Groups
from spillover.report.drawing import SCALE, as_svg, new_axes
from spillover.report.pages.frame import render
from spillover.report.style import Axes, ticker
from spillover.report.summaries import fits


def fit_page(result: Any, calibration: Calibration) -> str:
    """The template reads the public attributes of the `result`."""
    contents = {
        "result": result,
        "network": result.network,
        "estimates": fits.rows(result.estimates),
        "verdict": fits.verdict(calibration),
        "cautions": list(fits.cautions(result.estimates, result.likeliest_exponent, calibration)),
        "charts": {
            "price": acceptance(calibration.by_price, "Price"),
            "friends": acceptance(calibration.by_friends, "Owning friends"),
        },
    }
    return render("fit.html", contents)


@as_svg
def acceptance(groups: Groups, label: str) -> Axes:
    axes, places = new_axes(label, "Share who accepted"), np.arange(groups.offers.size)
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
    return axes
