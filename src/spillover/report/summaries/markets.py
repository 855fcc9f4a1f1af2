"""The market that a result holds for."""

from collections.abc import Callable

import numpy as np

from spillover.model.market import Market
from spillover.model.market_parameters import BY_SEGMENT, PARAMETERS, departures
from spillover.model.messages import pluralise
from spillover.model.network import NetworkOrSummary
from spillover.report import formatting

_BY_SEGMENT = {"own_value": "own values", "response_rate": "response rates"}


def description(market: Market, money: Callable[[float], str] = formatting.amount) -> str:
    """Empty for the paper's."""
    parts: dict[str, float] = {
        PARAMETERS[name].phrase.format(money(value) if PARAMETERS[name].is_money else f"{value:.3g}"): True
        for name, value in departures(market).items()
    }
    segments = market.segments
    kinds = " and ".join(_BY_SEGMENT[name] for name in BY_SEGMENT if segments.vary(name))
    parts |= {
        f"{kinds} differ by {formatting.name(segments.column)}": bool(kinds),
        pluralise(market.owners.size, "existing owner"): market.owners.size,
        f"{market.excluded.size:,} excluded": market.excluded.size,
        f"{market.refused.size:,} refused earlier": market.refused.size,
    }
    return "; ".join(part for part, applies in parts.items() if applies)


def lines(market: Market) -> list[str]:
    return [f"Market: {words}."] if (words := description(market)) else []


def in_plain_words(network: NetworkOrSummary, money: Callable[[float], str]) -> str:
    """Every number that a page rests on, for a reader who does not know the model."""
    market, own = network.market, network.total_own_value / max(network.buyers, 1)
    rate, link = float(np.mean(market.demand.rate)), network.total_weight / max(network.links, 1)
    ten = f", and ten by {10**market.exponent:.1f} times as much" if market.is_concave else ""
    has_segments = any(map(market.segments.vary, BY_SEGMENT))
    counts = {
        pluralise(market.owners.size, "existing owner"): market.owners.size,
        pluralise(market.excluded.size, "excluded buyer"): market.excluded.size,
        f"{market.refused.size:,} who declined an earlier price": market.refused.size,
    }
    *others, last = [words for words, count in counts.items() if count] or [""]
    past = f"{', '.join(others)} and {last}" if others else last
    sentences = {
        f"With no owner around, the average buyer might pay up to {money(own)}.": own > 0,
        "With no owner around, the most that a buyer might pay is 0.": not own,
        f"One owning friend raises that maximum by {money(link)} on average{ten}.": network.links > 0,
        f"{100 * rate:.3g}% of the buyers respond at all.": rate < 1,
        f"Buyers differ by {formatting.name(market.segments.column)}.": has_segments,
        f"Each unit costs you {money(market.cost)}.": market.cost > 0,
        f"The figures allow for {past}.": bool(past),
    }
    return " ".join(words for words, applies in sentences.items() if applies)
