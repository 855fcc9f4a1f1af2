"""Put a result, its charts and its offers into one self-contained HTML page."""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from spillover.api import wording
from spillover.api.bounding import caveat
from spillover.api.campaigning import simulate
from spillover.api.planning import PlanResult
from spillover.io.output import check_page, check_writable, replacing
from spillover.model.errors import SpilloverError
from spillover.model.revenue import expected_prices
from spillover.paper import expected_revenue
from spillover.report import charts
from spillover.report.core import core_of, strength
from spillover.report.offers import clipped, offer_rows

if TYPE_CHECKING:
    from spillover.api.comparing import Comparison

_STRATEGIES = {
    "search": "An order and a discount for each buyer",
    "myopic": "Full price for everyone",
    "uniform": "A third off for everyone",
    "hartline": "Some gifts, then full price",
    "random-ie": "Some gifts, then one discount",
    "bipartite": "Gifts to one side, full price for the other",
    "classes": "A few groups, with falling discounts",
    "rounded-ie": "The plan rounded to gifts and one discount",
    "sdp-ie": "Calculated gifts, then one discount",
    "best-ie": "The best gifts found, then one discount",
}
_SIMPLER = ("random-ie", "uniform", "myopic")
_SIMULATED_STEPS = 4 * 10**9  # buyers and links passed in all campaigns together: a few seconds


def write_report(result: "PlanResult | Comparison", path: str | PathLike[str]) -> None:
    """Write one HTML page about a result of `plan` or `compare`. It needs no network and is under 5 MB.

    An existing file is replaced only once the new one is whole.
    """
    best = getattr(result, "best", result)
    if not isinstance(best, PlanResult):
        raise SpilloverError(f"A report needs the result of plan or compare, not a {type(result).__name__}.")
    check_page(path)
    check_writable(path)
    templates = Environment(
        loader=PackageLoader("spillover.report"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters |= {
        "amount": wording.amount,
        "rough": lambda value: f"{value:,.0f}" if 1e3 <= value < 1e15 else wording.amount(value),
        "share": wording.share,
        "number": "{:,.0f}".format,
        "one_line": lambda text: clipped(wording.name(text), 600),
    }
    page = templates.get_template("page.html").render(_rivals(result) | _contents(best)).lstrip()
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _rivals(result: "PlanResult | Comparison") -> dict[str, Any]:
    """The other strategies as (name, revenue), best first."""
    if isinstance(result, PlanResult):
        others = [(name, expected_revenue(result.network, name)) for name in _SIMPLER]
        chosen, skipped = result.strategy, []
    else:
        others = [(row.strategy, row.revenue) for row in result.strategies]
        chosen, skipped = result.best.strategy, list(result.skipped)
    return {
        "compared": not isinstance(result, PlanResult),
        "rivals": sorted((rival for rival in others if rival[0] != chosen), key=lambda rival: -rival[1]),
        "skipped": skipped,
        "described": _STRATEGIES,
    }


def _contents(result: PlanResult) -> dict[str, Any]:
    network, plan = result.network, result.plan
    accept, discount, prices = plan.accept_probability, plan.discount, expected_prices(network, plan)
    runs = min(max(_SIMULATED_STEPS // (network.buyers + network.links), 200), 2000)
    simulation = simulate(network, plan, runs=runs, seed=result.seed)
    core, weight = core_of(network), strength(network) + network.own
    low, high = simulation.quantiles[0.05], simulation.quantiles[0.95]
    return {
        "result": result,
        "network": network,
        "caveat": caveat(result.check),
        "gifts": np.count_nonzero(discount == 1),
        "full_price": np.count_nonzero(discount <= 0),
        "owners": accept.sum(),
        "waves": plan.waves if plan.waves < network.buyers else None,
        "simulation": simulation,
        "core": core,
        "offers": offer_rows(plan, prices, weight),
        "scale": charts.SCALE,
        "charts": {
            "discounts": charts.discounts(discount),
            "outcomes": charts.outcomes(simulation.revenues, low, high),
            "revenue": charts.revenue_curve(accept * prices, plan.order),
            "owners": charts.owner_curve(accept, plan.order),
            "network": charts.network(core, discount[core.buyers], weight[core.buyers]),
        },
    }
