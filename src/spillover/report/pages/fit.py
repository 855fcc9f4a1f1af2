"""The page of a fitted market, and its charts."""

from typing import Any

import numpy as np

from spillover.fitting.calibration import Calibration, Groups
from spillover.report.drawing import SCALE, Chart, name_axes
from spillover.report.look import Look
from spillover.report.pages.frame import plain_notes, render
from spillover.report.style import Axes, ticker
from spillover.report.summaries import fits


def fit_page(result: Any, calibration: Calibration, look: Look) -> str:
    cautions = list(fits.cautions(result.estimates, result.likeliest_exponent, calibration))
    contents = {
        "estimates": fits.rows(result.estimates, look.amount if look.currency else fits.figure),
        "verdict": fits.verdict(calibration),
        "cautions": cautions,
        "notes": plain_notes(result.network, [note for note in result.notes if note not in cautions]),
        "charts": {
            "price": acceptance(calibration.by_price, look.axis("Price")),
            "friends": acceptance(calibration.by_friends, "Owning friends"),
        },
    }
    return render("fit.html", look, result, contents)


@Chart
def acceptance(axes: Axes, groups: Groups, label: str) -> None:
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
