"""Whom to approach, in what order and at what discount, when owners raise the value for their friends.

For example::

    result = spillover.plan("friends.csv")
    result.revenue, result.share_of_bound, result.to_frame()

The names in `__all__`, here and in `spillover.paper`, are the public interface. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from spillover.runtime.forks import watch_forks

if TYPE_CHECKING:
    from spillover import paper
    from spillover.api.bound import Bound, bound
    from spillover.api.campaign import Campaign
    from spillover.api.campaign_status import CampaignStatus
    from spillover.api.compare import Comparison, compare
    from spillover.api.coupon_status import Codes, CouponStatus
    from spillover.api.coupons import Baseline, Coupons, coupons
    from spillover.api.evaluate import Evaluation, evaluate
    from spillover.api.examples import example
    from spillover.api.fit import Fit, fit
    from spillover.api.guarantees import Guarantees, guarantees
    from spillover.api.history import History, history
    from spillover.api.info import Info, info
    from spillover.api.next_offers import NextOffers, Offer, next_offers
    from spillover.api.pilot import Pilot, pilot
    from spillover.api.plan import PlanResult, plan
    from spillover.api.report import write_report
    from spillover.api.simulate import Simulation, simulate
    from spillover.fitting.mle import Estimate
    from spillover.model.business_limits import Limits
    from spillover.model.errors import SpilloverError
    from spillover.model.market import Market
    from spillover.model.network import Network, NetworkSummary
    from spillover.model.plan import Plan
    from spillover.paper.guarantees import Guarantee, StrategyResult
    from spillover.read.load import load

    __version__: str

__all__ = [
    "Baseline",
    "Bound",
    "Campaign",
    "CampaignStatus",
    "Codes",
    "Comparison",
    "CouponStatus",
    "Coupons",
    "Estimate",
    "Evaluation",
    "Fit",
    "Guarantee",
    "Guarantees",
    "History",
    "Info",
    "Limits",
    "Market",
    "Network",
    "NetworkSummary",
    "NextOffers",
    "Offer",
    "Pilot",
    "Plan",
    "PlanResult",
    "Simulation",
    "SpilloverError",
    "StrategyResult",
    "__version__",
    "bound",
    "compare",
    "coupons",
    "evaluate",
    "example",
    "fit",
    "guarantees",
    "history",
    "info",
    "load",
    "next_offers",
    "paper",
    "pilot",
    "plan",
    "simulate",
    "write_report",
]

watch_forks()

# Names load on first use, so that `spillover --help` does not wait for NumPy and Numba.
_HOMES = {
    "api.bound": ("Bound", "bound"),
    "api.campaign": ("Campaign",),
    "api.campaign_status": ("CampaignStatus",),
    "api.compare": ("Comparison", "compare"),
    "api.coupon_status": ("Codes", "CouponStatus"),
    "api.coupons": ("Baseline", "Coupons", "coupons"),
    "api.evaluate": ("Evaluation", "evaluate"),
    "api.examples": ("example",),
    "api.fit": ("Fit", "fit"),
    "api.guarantees": ("Guarantees", "guarantees"),
    "api.history": ("History", "history"),
    "api.pilot": ("Pilot", "pilot"),
    "api.info": ("Info", "info"),
    "api.next_offers": ("NextOffers", "Offer", "next_offers"),
    "api.plan": ("PlanResult", "plan"),
    "api.report": ("write_report",),
    "api.simulate": ("Simulation", "simulate"),
    "fitting.mle": ("Estimate",),
    "model.errors": ("SpilloverError",),
    "model.business_limits": ("Limits",),
    "model.market": ("Market",),
    "model.network": ("Network", "NetworkSummary"),
    "model.plan": ("Plan",),
    "paper.guarantees": ("Guarantee", "StrategyResult"),
    "read.load": ("load",),
}


def __getattr__(name: str) -> object:
    if name == "paper":
        return import_module("spillover.paper")
    if name == "__version__":
        return import_module("importlib.metadata").version("spillover")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"spillover.{home}"), name)
    raise AttributeError(f"module 'spillover' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
