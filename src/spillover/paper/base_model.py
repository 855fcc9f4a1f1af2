"""The paper's market, in which its formulas hold and its strategies choose."""

from dataclasses import replace

from spillover.model.errors import SpilloverError
from spillover.model.market import BASE_MARKET
from spillover.model.network import Network, prospects


def to_base_model(network: Network) -> Network:
    """The prospects, as if their market were the paper's. Owners have become own values."""
    asked = prospects(network)
    if asked.market.is_base_model:
        return asked
    return replace(asked, own=asked.own + asked.market.head_start, market=BASE_MARKET)


def require_base_model(network: Network) -> Network:
    if not prospects(network).market.is_base_model:
        raise SpilloverError(
            "The paper's formulas hold for a product without a cost, influence that adds up and uniform "
            "values. Load the network without `cost`, `exponent`, `response_rate` and `shape`, and measure "
            "the plan in the real market with evaluate."
        )
    return prospects(network)
