"""The page of a campaign of coupons, for the person who pays for it."""

import math

import numpy as np

from spillover.campaign.ledger.coupon_state import CouponState
from spillover.read.buyer_tables.orders import DAY
from spillover.report.chart_style import SCALE, Chart, name_axes
from spillover.report.formatting import PageOptions
from spillover.report.matplotlib_setup import Axes
from spillover.report.pages.render import PageResult, render
from spillover.report.summaries import coupon_campaigns as words


def coupon_campaign_page(result: PageResult, state: CouponState, page_options: PageOptions) -> str:
    contents = {
        "state": state,
        "dates": words.dates(state),
        "gain": words.gain(state, page_options.rough),
        "holdout": words.holdout(state, page_options.rough),
        "spending": words.spending(state, page_options.rough),
        "sizes": words.by_size(state, page_options.amount),
        "charts": {"purchases": purchases(state)},
    }
    return render("coupon_campaign.html", page_options, result, contents)


@Chart
def purchases(axes: Axes, state: CouponState) -> None:
    books, (first, last) = state.books, state.span
    moments = np.linspace(first, state.latest, 200)
    name_axes(axes, "", "Purchases so far")
    for rows, colour, label in (
        (books.buyers >= 0, SCALE[0], "known customers"),
        (books.holders >= 0, SCALE[3], "with a coupon"),
    ):
        axes.plot(
            (moments - first) / DAY,
            np.searchsorted(books.times[rows], moments, "right"),
            color=colour,
            label=label,
        )
    if state.forecast:
        axes.axhline(state.forecast.purchases, color=SCALE[2], linestyle="--", label="forecast for the end")
    days = math.ceil(((last if last < math.inf else state.latest) - first) / DAY)
    ticks = np.unique(np.linspace(0, days - 1, 3).round())
    axes.set_xticks(ticks, [words.day(first + DAY * tick) for tick in ticks])
    axes.set(xlim=(0, max(days, 1)), ylim=(0, None))
    axes.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 0.98), fontsize=8)
