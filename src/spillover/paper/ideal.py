"""The paper's market, in which its formulas hold and its strategies choose."""

from dataclasses import replace

from spillover.model.errors import SpilloverError
from spillover.model.market import IDEAL
from spillover.model.network import Network


def idealised(network: Network) -> Network:
    """The prospects, as if copies were free and influence added up. Owners have become own values."""
    prospects = network._prospects
    if prospects.market.is_ideal:
        return prospects
    return replace(prospects, own=prospects.own + prospects.market.head_start, market=IDEAL)


def only_ideal(network: Network) -> Network:
    if not network._prospects.market.is_ideal:
        raise SpilloverError(
            "The paper's formulas hold for free copies and influence that adds up. Load the network without "
            "`cost` and `exponent`, and measure the plan in the real market with evaluate."
        )
    return network._prospects
