"""The market as the kernels of this room take it, and the rule by which a buyer buys."""

from typing import NamedTuple

import numpy as np

from spillover.model.arrays import Floats, Ints
from spillover.model.network import Network
from spillover.runtime.csr import csr_of
from spillover.runtime.draws import uniform
from spillover.runtime.jit import inlined, read_only
from spillover.runtime.lanes import prefetch

VISIT_WORK = 4  # work is counted in links passed; drawing a buyer's value costs about this many
_AHEAD = 4


class Shop(NamedTuple):
    """An `Inflow` with its shares listed by influencer.

    `alone` is each buyer's M before any purchase, and `reach` the sum of all the shares that they can get.
    """

    start: Ints
    column: Ints
    share: Floats
    own: Floats
    unit: Floats
    head: Floats
    alone: Floats
    reach: Floats
    exponent: float
    cost: float


def shop_of(network: Network) -> Shop:
    """For a network of prospects."""
    inflow = network._inflow()
    outgoing = inflow.shares.T.tocsr() if network.market.fades else network.influence
    alone, reach = inflow.at(np.zeros(network.buyers)), inflow.shares @ np.ones(network.buyers)
    own, unit, head, alone, reach = map(
        read_only, (inflow.own, inflow.unit, inflow.head, alone, np.maximum(reach, 1e-300))
    )
    exponent, cost = float(inflow.exponent), float(network.market.cost)
    return Shop(*csr_of(outgoing), own, unit, head, alone, reach, exponent, cost)


def pass_work(shop: Shop) -> int:
    """The most work that one campaign takes."""
    return shop.column.size + VISIT_WORK * shop.own.size + 20


@inlined
def needed(shop: Shop, buyer: int, price: float, campaign: int) -> float:
    """The sum of shares at which the buyer's value reaches the price; minus infinity if it does at once."""
    ceiling = price / (1 - uniform(campaign, buyer))
    if ceiling <= shop.alone[buyer]:
        return -np.inf
    gap = ceiling - shop.own[buyer]
    if shop.exponent == 1:
        return gap
    return max((gap / shop.unit[buyer]) ** (1 / shop.exponent) - shop.head[buyer], 1e-300)


@inlined
def ceiling_at(shop: Shop, buyer: int, pooled: float) -> float:
    """The buyer's M at this sum of shares."""
    if shop.exponent == 1:
        return shop.own[buyer] + pooled
    return shop.own[buyer] + shop.unit[buyer] * (shop.head[buyer] + max(pooled, 0.0)) ** shop.exponent


@inlined
def look_ahead(shop: Shop, queue: Ints, head: int, tail: int) -> None:
    """On a large network, a cascade otherwise spends most of its time waiting for each buyer's links."""
    if head + 2 * _AHEAD < tail:
        prefetch(shop.start, queue[head + 2 * _AHEAD])
    if head + _AHEAD < tail:
        first = shop.start[queue[head + _AHEAD]]
        prefetch(shop.column, first)
        prefetch(shop.column, first + 16)
        for line in range(3):
            prefetch(shop.share, first + 8 * line)


@inlined
def pass_on(shop: Shop, owner: int, lack: Floats, queue: Ints, tail: int) -> int:
    """Give a new owner's shares to their friends, and queue those who then lack nothing."""
    # Without a branch, which could not be predicted; unsigned, so that no index is checked for wrapping.
    for link in range(np.uint32(shop.start[owner]), np.uint32(shop.start[owner + 1])):
        friend = np.uint32(shop.column[link])
        before = lack[friend]
        lack[friend] = after = before - shop.share[link]
        queue[np.uint32(tail)] = friend
        tail += (before > 0) & (after <= 0)
    return tail
