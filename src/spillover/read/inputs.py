"""What the public functions accept in place of a network or a plan."""

from typing import Any

import numpy as np

from spillover.model.earnings import Earnings
from spillover.model.network import Network
from spillover.model.plan import Plan, aligned
from spillover.read.keyed.plans import GivenPlan, StatedPrices, read_priced_plan
from spillover.read.load import load


def as_network(network: Any, threads: int | None = None) -> Network:
    """A `Network`, or anything that `load` reads with its defaults."""
    return network if isinstance(network, Network) else load(network, threads=threads)


def as_plan(plan: Any, network: Network) -> Plan:
    """A `Plan`, a result that holds one, a plan file or a data frame, aligned with the prospects."""
    return as_priced_plan(plan, network)[0]


def as_priced_plan(source: Any, network: Network) -> GivenPlan:
    """The same, with the expected prices that it was made for, if it tells them."""
    if isinstance(source, Plan):
        return GivenPlan(aligned(source, network), None)
    held = getattr(source, "__dict__", {})
    if not isinstance(held.get("plan"), Plan):
        return read_priced_plan(source, network)
    plan, made_for = aligned(held["plan"], network), held.get("_known")
    if not isinstance(made_for, Earnings):
        return GivenPlan(plan, None)
    prices = made_for.prices
    if made_for.plan.labels != plan.labels:
        by_buyer = dict(zip(made_for.plan.labels, prices.tolist(), strict=True))
        prices = np.array([by_buyer[label] for label in plan.labels])
    return GivenPlan(plan, StatedPrices(prices))
