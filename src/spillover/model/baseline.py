"""What a seller earns who takes no account of influence, and approaches buyers in a random order."""

from collections.abc import Iterator

import numpy as np

from spillover.model.inflow import Inflow
from spillover.model.network import Network
from spillover.model.objective import contribution, h, myopic

_WORK, _MOST_PAIRS = 100_000, 6  # on a large network, one random order is as good as the mean of many
_MOST_ROUNDS, _SETTLED = 40, 1e-4


def full_price_revenue(network: Network) -> float:
    """With the full price for everyone. Unless influence fades, this is the exact mean over all orders."""
    if not network.market.fades:
        arcs = network.total_weight * (1 if network.directed else 2)  # each points forward half the time
        return h(0.5) * (network.own_value + 0.5 * arcs / 2)
    half = np.full(network.buyers, 0.5)
    return h(0.5) * float(np.mean([inflow.mean_ceilings(half).sum() for inflow in _random_orders(network)]))


def myopic_profit(network: Network) -> float:
    """With each buyer at the offer that earns most from them alone, which with a cost is above full price."""
    return float(np.mean([_myopic_profit(inflow, network.market.cost) for inflow in _random_orders(network)]))


def _myopic_profit(inflow: Inflow, cost: float) -> float:
    """Each round can only raise the offers' chances, so no buyer is ever served at a loss."""
    accept = np.zeros(inflow.own.size)
    for _ in range(_MOST_ROUNDS):
        before, accept = accept, myopic(inflow.least_mean_ceilings(accept), cost)
        if (accept - before).sum() <= _SETTLED * accept.sum():
            break
    accept = myopic(inflow.mean_ceilings(accept), cost)
    return float(contribution(accept, inflow.mean_ceilings(accept), -cost).sum())


def _random_orders(network: Network) -> Iterator[Inflow]:
    """The same few orders every time, each with its reverse."""
    rng, pairs = np.random.default_rng(0), min(_WORK // (network.buyers + network.links), _MOST_PAIRS)
    for _ in range(max(pairs, 1)):
        order = rng.permutation(network.buyers)
        yield network._inflow(order)
        if pairs:
            yield network._inflow(-order)
