"""A page about a result."""

from os import PathLike
from typing import TYPE_CHECKING

from spillover.api.campaigning import simulate
from spillover.api.planning import PlanResult
from spillover.model.earnings import Earnings
from spillover.model.errors import SpilloverError
from spillover.paper import expected_revenue, random_plan
from spillover.paper.ideal import idealised
from spillover.report.page import Rivals, plan_page
from spillover.write.files import check_page, check_writable, replacing

if TYPE_CHECKING:
    from spillover.api.comparing import Comparison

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
    network = best.network
    if not isinstance(result, PlanResult):
        rivals = Rivals({row.strategy: row.profit for row in result.strategies}, True, tuple(result.skipped))
    elif network.prospects.market.is_ideal:
        rivals = Rivals({name: expected_revenue(network, name) for name in _SIMPLER})
    else:
        drawn = {name: random_plan(idealised(network), name, seed=best.seed) for name in _SIMPLER}
        rivals = Rivals({name: Earnings(network, plan).profit for name, plan in drawn.items()})
    runs = min(max(_SIMULATED_STEPS // (network.buyers + network.links), 200), 2000)
    page = plan_page(best._earnings, best, simulate(network, best.plan, runs=runs, seed=best.seed), rivals)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
