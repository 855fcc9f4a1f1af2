"""Whom to approach, in what order and at what discount, when owners raise the value for their friends.

    result = spillover.plan("friends.csv")
    result.revenue, result.share_of_bound, result.to_frame()

The names in `__all__`, here and in `spillover.paper`, are the public interface. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from spillover.runtime.forks import watch_forks

if TYPE_CHECKING:
    from spillover import paper
    from spillover.api.bounding import Bound, bound
    from spillover.api.comparing import Comparison, compare
    from spillover.api.couponing import Coupons, coupons
    from spillover.api.describing import Info, info
    from spillover.api.evaluating import Evaluation, evaluate
    from spillover.api.fitting import Fit, fit
    from spillover.api.guaranteeing import guarantees
    from spillover.api.offering import next_offers
    from spillover.api.offers import NextOffers
    from spillover.api.planning import PlanResult, plan
    from spillover.api.remembering import Campaign
    from spillover.api.reporting import write_report
    from spillover.api.simulating import Simulation, simulate
    from spillover.api.status import CampaignStatus
    from spillover.model.errors import SpilloverError
    from spillover.model.network import Network
    from spillover.model.plan import Plan
    from spillover.read.load import load

__all__ = [
    "Bound",
    "Campaign",
    "CampaignStatus",
    "Comparison",
    "Coupons",
    "Evaluation",
    "Fit",
    "Info",
    "Network",
    "NextOffers",
    "Plan",
    "PlanResult",
    "Simulation",
    "SpilloverError",
    "bound",
    "compare",
    "coupons",
    "evaluate",
    "fit",
    "guarantees",
    "info",
    "load",
    "next_offers",
    "paper",
    "plan",
    "simulate",
    "write_report",
]

watch_forks()

# Names load on first use, so that `spillover --help` does not wait for NumPy and Numba.
_HOMES = {
    "api.bounding": ("Bound", "bound"),
    "api.comparing": ("Comparison", "compare"),
    "api.couponing": ("Coupons", "coupons"),
    "api.describing": ("Info", "info"),
    "api.evaluating": ("Evaluation", "evaluate"),
    "api.fitting": ("Fit", "fit"),
    "api.guaranteeing": ("guarantees",),
    "api.offering": ("next_offers",),
    "api.offers": ("NextOffers",),
    "api.planning": ("PlanResult", "plan"),
    "api.remembering": ("Campaign",),
    "api.reporting": ("write_report",),
    "api.simulating": ("Simulation", "simulate"),
    "api.status": ("CampaignStatus",),
    "model.errors": ("SpilloverError",),
    "model.network": ("Network",),
    "model.plan": ("Plan",),
    "read.load": ("load",),
}


def __getattr__(name: str) -> object:
    if name == "paper":
        return import_module("spillover.paper")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"spillover.{home}"), name)
    raise AttributeError(f"module 'spillover' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
