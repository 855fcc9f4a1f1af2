"""The market that a result holds for."""

from collections.abc import Callable

from spillover.model.market import Market
from spillover.model.phrases import counted
from spillover.report import wording


def description(market: Market, money: Callable[[float], str] = wording.amount) -> str:
    """Empty for the paper's."""
    parts = {
        f"a copy costs {money(market.cost)}": market.cost,
        f"influence fades with the exponent {market.exponent:.3g}": market.fades,
        counted(market.owners.size, "existing owner"): market.owners.size,
        f"{market.excluded.size:,} excluded": market.excluded.size,
    }
    return "; ".join(part for part, applies in parts.items() if applies)


def lines(market: Market) -> list[str]:
    return [] if market.is_ideal else [f"Market: {description(market)}."]
