"""A fitted market, and what its history cannot tell."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from spillover.fitting.calibration import Calibration
from spillover.fitting.fitted_market import FLAT, NO_OWNING_FRIEND, ONE_OWNING_FRIEND, ONE_PRICE, FittedMarket
from spillover.fitting.mle import Estimate
from spillover.model.market import Market
from spillover.model.market_parameters import PARAMETERS
from spillover.model.messages import pluralise
from spillover.read.buyer_tables.histories import History
from spillover.report import formatting

_SIGNIFICANT = 0.05
_ALIKE = (
    "Friends may simply be alike, and then they would buy together without any influence. So the link "
    "value is an association, and may overstate the effect. If the prices were drawn at random, "
    "`randomised` tests that."
)
_UNTOLD = {
    ONE_PRICE: "Everyone had the same price, so the history cannot tell the demand curve, or what any other "
    "price would sell. The simplest market that fits was taken. To learn more, run `spillover pilot`.",
    NO_OWNING_FRIEND: "No offer went to a buyer with an owning friend, so the history shows no influence "
    "and cannot tell how much there is. A pilot among customers who know one another can.",
    ONE_OWNING_FRIEND: "The exponent is not identified, as no buyer had more than one owning friend, so 1 "
    "was taken. That does no harm where each customer has one referrer. If influence runs both ways, add "
    "`directed=False`.",
    FLAT: "The exponent is not identified: every one from 0.1 to 1 fits the history about as well, so 1 was "
    "taken. A pilot among customers who know one another would show it. If you expect diminishing returns, "
    "fix `exponent`.",
}


def for_a_client(caution: str) -> str:
    """Without the names of the model's parameters."""
    if caution in (_UNTOLD[ONE_OWNING_FRIEND], _UNTOLD[FLAT]):
        return (
            "The history cannot tell whether further friends add less than the first, so each is taken to "
            "add the same. That does no harm where each customer has one referrer."
        )
    return caution.replace("link value", "friend's influence").replace("an own value of 0", "that")


def figure(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:,.0f}"


def interval(found: Estimate, written: Callable[[float], str] = figure) -> str:
    if found.fixed:
        return "as given"
    if found.value is None:
        return "no other fits clearly better"
    return f"{written(found.low)} " + ("or more" if math.isinf(found.high) else f"to {written(found.high)}")


def _cells(name: str, found: Estimate, money: Callable[[float], str]) -> tuple[str, str]:
    return cells(found, money if PARAMETERS[name].is_money else figure)


def cells(found: Estimate, written: Callable[[float], str]) -> tuple[str, str]:
    value = "uniform" if found.value is None else written(found.value)
    return (value, interval(found, written)) if found.identified else ("cannot tell", f"{value} is assumed")


def rows(estimates: Mapping[str, Estimate], money: Callable[[float], str] = figure) -> list[tuple[str, ...]]:
    return [
        (name.replace("_", " "), *_cells(name, found, money), PARAMETERS[name].meaning)
        for name, found in estimates.items()
    ]


def segment_table(
    fitted: FittedMarket, money: Callable[[float], str] = figure
) -> tuple[list[str], list[list[str]]]:
    """Its titles and its rows."""
    keys = list(dict.fromkeys(key for estimates in fitted.segments.values() for key in estimates))
    return ["segment", *(title for key in keys for title in (key.replace("_", " "), "95% interval"))], [
        [
            formatting.name(name),
            *(
                cell
                for key in keys
                for cell in (_cells(key, own[key], money) if key in own else ("", "as given"))
            ),
        ]
        for name, own in fitted.segments.items()
    ]


def summary(fitted: FittedMarket, p_value: float | None) -> str:
    table = formatting.table(
        ("", "estimate", "95% interval", "meaning"), rows(fitted.estimates), left=(0, 2, 3)
    )
    segments = [formatting.table(*segment_table(fitted), left=(0, 2, 4))] if fitted.segments else []
    offers = pluralise(fitted.offers, "open offer" if fitted.are_open else "offer")
    ending = "\n".join([verdict(fitted.calibration), *filter(None, [test_of_influence(p_value)])])
    return "\n\n".join([f"The market that fits {offers} best:", table, *segments, ending])


def test_of_influence(p_value: float | None) -> str:
    if p_value is None:
        return ""
    p = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
    if p_value < _SIGNIFICANT:
        return f"Influence is real: buyers bought more when their friends drew lower prices ({p})."
    return f"The experiment does not show that buyers bought more when their friends drew lower prices ({p})."


def verdict(calibration: Calibration) -> str:
    by_price, by_friends, impossible = calibration
    gaps = (
        f"predicted and observed acceptance differ by {100 * by_price.gap:.1f} points on average by price, "
        f"and by {100 * by_friends.gap:.1f} by the number of owning friends"
    )
    beyond = (
        f" It cannot explain {pluralise(impossible, 'purchase')}, which it puts down to chance."
        if impossible
        else ""
    )
    return f"The model fits {'well enough' if calibration.fits else 'badly'}: {gaps}.{beyond}"


def cautions(fitted: FittedMarket, p_value: float | None, *, randomised: bool) -> Iterator[str]:
    own, link = fitted.estimates["own_value"], fitted.estimates["link_value"]
    if not fitted.calibration.fits:
        yield (
            "The model fits badly, so neither the estimates nor their intervals can be trusted. Buyers may "
            "differ in ways that the prices took into account. If a column of your customers shows how, "
            "give it as `segment`."
        )
    yield from (_UNTOLD[reason] for reason in dict.fromkeys(fitted.untold.values()))
    if link.identified and not link.fixed and link.low == 0:
        yield "The history shows no influence: a link value of 0 fits it too."
    if own.identified and not own.fixed and own.low == 0:
        yield "The product may be worth nothing alone: an own value of 0 fits the history too."
    if own.identified and math.isinf(own.high):
        yield "The history shows no price that is clearly too high. Higher prices in a pilot would."
    if fitted.are_open:
        yield (
            "The response rate counts those who got round to buying, so it holds for a "
            "campaign of about this length."
        )
    if not link.identified:
        return
    if not randomised:
        yield _ALIKE
    elif p_value is None:
        yield "No buyer has a friend whose price could have been another, so influence cannot be tested."
    elif p_value >= _SIGNIFICANT and link.low > 0:
        yield (
            "The link value is above 0, but the experiment does not confirm it. Friends may simply be "
            "alike. If a column of your customers shows how, give it as `segment`. To plan without "
            "influence, fix `link_value=0`."
        )
    elif p_value < _SIGNIFICANT:
        yield (
            "The test shows that there is influence. Friends who are alike can still make its size too large."
        )


def on_history(past: History, set_aside: int, market: Market, *, randomised: bool) -> Iterator[str]:
    if randomised and past.periods is not None and past.randomised is None:
        yield (
            f"{past.name} has no column in_pilot, so `randomised` takes every customer's price as drawn at "
            "random. After a pilot that is wrong: make the history with the file that `spillover pilot` "
            "wrote, and not with the codes."
        )
    if past.periods is not None and (np.isnan(past.periods[0]) & ~past.accepted).any():
        yield (
            f"{past.name} follows an earlier history, so these estimates depend much on the form of the "
            "demand curve. Where they differ from those of a pilot, prefer the pilot's."
        )
    if set_aside:
        yield (
            f"{past.name}: left aside {pluralise(set_aside, 'offer')} to buyers who owned "
            f"the product by then."
        )
    if np.ndim(market.own_value):
        yield "The own values differ by buyer, so their mean is shown. Plan with the same `own_value`."


def unbounded(history: str, name: str) -> str:
    whose = "with owning friends " if name == "link_value" else ""
    return (
        f"{history} has too few refusals by buyers {whose}to show a price that is too high for them. Add "
        f"more offers, or fix `{name}`."
    )
