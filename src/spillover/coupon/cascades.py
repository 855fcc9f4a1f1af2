"""One campaign's end state, kept true while buyers are made to buy or kept from buying."""

from typing import NamedTuple

import numpy as np

from spillover.coupon.shop import VISIT_WORK, Shop, look_ahead, needed, pass_on
from spillover.model.arrays import Floats, Ints
from spillover.runtime.jit import inlined

CLOCK, WORK = range(2)


class World(NamedTuple):
    """Owners are ranked, and each has enough from those before them, so that no group holds itself up.

    Attributes:
        need: The sum of shares at which each buyer buys, kept within twice their reach.
        lack: That less the shares of all owners; 0 or less for an owner.
        spare: What an owner has beyond their need, from earlier owners alone.
        rank: 0 for those who do not own.
        queue: The buyers of the last cascade.
        counts: The last rank given (CLOCK), and the WORK done.
    """

    need: Floats
    lack: Floats
    spare: Floats
    rank: Ints
    queue: Ints
    counts: Ints


def empty_world(buyers: int) -> World:
    need, lack, spare = np.zeros((3, buyers))
    return World(
        need, lack, spare, np.zeros(buyers, np.int64), np.empty(buyers + 1, np.int32), np.zeros(2, np.int64)
    )


@inlined
def _count_visit(shop: Shop, world: World, buyer: int) -> None:
    world.counts[WORK] += shop.start[buyer + 1] - shop.start[buyer] + VISIT_WORK


@inlined
def begin(shop: Shop, world: World, prices: Floats, campaign: int) -> None:
    """Draw everyone's value, and let the purchases run their course."""
    tail = 0
    for buyer in range(prices.size):
        reach = shop.reach[buyer]
        need = min(max(needed(shop, buyer, prices[buyer], campaign), -reach), 2 * reach)
        world.need[buyer], world.lack[buyer], world.rank[buyer] = need, need, 0
        world.queue[tail] = buyer
        tail += need <= 0
    world.counts[WORK] += VISIT_WORK * prices.size
    _join(shop, world, tail)


@inlined
def _join(shop: Shop, world: World, tail: int) -> int:
    """Those in the queue buy, and whoever then has enough is added to it. Returns its length."""
    head = 0
    while head < tail:
        look_ahead(shop, world.queue, head, tail)
        buyer = world.queue[head]
        head += 1
        world.counts[CLOCK] += 1
        world.rank[buyer], world.spare[buyer] = world.counts[CLOCK], max(-world.lack[buyer], 0.0)
        _count_visit(shop, world, buyer)
        tail = pass_on(shop, buyer, world.lack, world.queue, tail)
    return tail


@inlined
def _undo_join(shop: Shop, world: World, tail: int) -> None:
    for k in range(tail):
        buyer = world.queue[k]
        world.rank[buyer] = 0
        _count_visit(shop, world, buyer)
        for link in range(np.uint32(shop.start[buyer]), np.uint32(shop.start[buyer + 1])):
            world.lack[np.uint32(shop.column[link])] += shop.share[link]


@inlined
def _leave(shop: Shop, world: World, owner: int) -> None:
    """The owner leaves with all who leaned on them. Those of them who still have enough come back."""
    queue, head, tail = world.queue, 0, 1
    queue[0] = owner
    while head < tail:
        buyer = queue[head]
        head += 1
        rank = world.rank[buyer]
        _count_visit(shop, world, buyer)
        for link in range(np.uint32(shop.start[buyer]), np.uint32(shop.start[buyer + 1])):
            friend, share = np.uint32(shop.column[link]), shop.share[link]
            world.lack[friend] += share
            before = world.spare[friend]
            world.spare[friend] = after = before - share * (world.rank[friend] > rank)
            queue[np.uint32(tail)] = friend
            tail += (before >= 0) & (after < 0)
    back = 0
    for k in range(1, tail):
        buyer = queue[k]
        world.rank[buyer], queue[back] = 0, buyer
        back += world.lack[buyer] <= 0
    _join(shop, world, back)


@inlined
def probe(shop: Shop, world: World, buyer: int) -> tuple[float, int]:
    """The shares that the buyer reaches while never buying, and the length of the cascade if they then do.

    The cascade is left in the queue, with the buyer first. The same buyers own the product as before.
    """
    owned, need, out_of_reach = world.rank[buyer] > 0, world.need[buyer], 4 * shop.reach[buyer]
    lack = world.lack[buyer]
    if owned:
        world.lack[buyer] += out_of_reach
        _leave(shop, world, buyer)
        lack = world.lack[buyer] - out_of_reach
    world.lack[buyer], world.queue[0] = min(lack, 0.0), buyer
    tail = _join(shop, world, 1)
    if not owned:
        _undo_join(shop, world, tail)
        world.lack[buyer] = lack
    return need - lack, tail
