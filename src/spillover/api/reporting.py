"""A page about a result."""

from os import PathLike
from typing import TYPE_CHECKING

from spillover.api.campaigning import simulate
from spillover.api.couponing import Coupons
from spillover.api.fitting import Fit
from spillover.api.planning import PlanResult
from spillover.api.remembering import CampaignStatus
from spillover.model.earnings import Earnings
from spillover.model.errors import SpilloverError
from spillover.paper import expected_revenue, random_plan
from spillover.paper.ideal import idealised
from spillover.report.pages.coupons import coupon_page
from spillover.report.pages.fit import fit_page
from spillover.report.pages.ledger import ledger_page
from spillover.report.pages.plan import Rivals, plan_page
from spillover.write.files import check_page, check_writable, replacing

if TYPE_CHECKING:
    from spillover.api.comparing import Comparison

_SIMPLER = ("random-ie", "uniform", "myopic")
_SIMULATED_STEPS = 4 * 10**9  # buyers and links passed in all campaigns together: a few seconds


def write_report(
    result: "PlanResult | Comparison | Coupons | Fit | CampaignStatus", path: str | PathLike[str]
) -> None:
    """Write one HTML page about a result of `plan`, `compare`, `coupons`, `fit` or `Campaign.status`.

    It needs no network and is under 5 MB. An existing file is replaced only once the new one is whole.
    """
    if not isinstance(getattr(result, "best", result), PlanResult | Coupons | Fit | CampaignStatus):
        raise SpilloverError(
            "A report needs the result of plan, compare, coupons, fit or status, not a "
            f"{type(result).__name__}."
        )
    check_page(path)
    check_writable(path)
    if isinstance(result, Coupons):
        page = coupon_page(result, result._measured, result._limits)
    elif isinstance(result, Fit):
        page = fit_page(result, result._calibration)
    elif isinstance(result, CampaignStatus):
        page = ledger_page(result, result._book, result._luck)
    else:
        page = _plan_page(result)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _plan_page(result: "PlanResult | Comparison") -> str:
    best = result if isinstance(result, PlanResult) else result.best
    network = best.network
    if not isinstance(result, PlanResult):
        rivals = Rivals({row.strategy: row.profit for row in result.strategies}, True, tuple(result.skipped))
    elif network.prospects.market.is_ideal:
        rivals = Rivals({name: expected_revenue(network, name) for name in _SIMPLER})
    else:
        drawn = {name: random_plan(idealised(network), name, seed=best.seed) for name in _SIMPLER}
        rivals = Rivals({name: Earnings(network, plan).profit for name, plan in drawn.items()})
    runs = min(max(_SIMULATED_STEPS // (network.buyers + network.links), 200), 2000)
    return plan_page(best._earnings, best, simulate(network, best.plan, runs=runs, seed=best.seed), rivals)
