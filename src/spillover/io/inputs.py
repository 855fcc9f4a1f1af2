"""What the public functions accept in place of a network or a plan."""

from typing import Any

from spillover.io.load import load
from spillover.io.plans import read_plan
from spillover.model.network import Network
from spillover.model.plan import Plan, aligned


def as_network(network: Any) -> Network:
    """A `Network`, or anything that `load` reads with its defaults."""
    return network if isinstance(network, Network) else load(network)


def as_plan(plan: Any, network: Network) -> Plan:
    """A `Plan`, a result that holds one, a plan file or a data frame, aligned with the network."""
    held = plan if isinstance(plan, Plan) else vars(plan).get("plan") if hasattr(plan, "__dict__") else None
    return aligned(held, network) if isinstance(held, Plan) else read_plan(plan, network)
