"""Profit in a market by listing every set of buyers who might accept. Shares no code with the package."""

from itertools import permutations, product

import numpy as np
from support import random_network

from spillover import load


def random_market(seed, buyers=None, **fixed):
    """A small network with weights over up to six orders of magnitude, in a random market."""
    rng = np.random.default_rng(seed)
    size = buyers or rng.integers(2, 7)
    drawn = random_network(seed, size, directed=seed % 2, weighted=False, density=rng.uniform(0.4, 1))
    powers = rng.uniform(-3, 3, (size, size)) * rng.choice([0, 0.2, 1])
    weights = drawn.influence.toarray() * 10 ** (powers if seed % 2 else np.triu(powers) + np.triu(powers).T)
    scale, roles = weights.max() or 1, rng.permutation(size)
    options = {
        "own_value": rng.exponential(scale, size) * rng.choice([0, 0.2, 1]),
        "cost": scale * rng.choice([0, 0.02, 0.1, 0.3, 1]),
        "exponent": rng.choice([1, 1, 0.1, 0.5, rng.uniform(0.1, 1), 0.999]),
        "owners": roles[: int(max(rng.integers(2), size == 6))],
        "exclude": roles[-1:] if size > 2 and rng.random() < 0.2 else [],
    }
    return load(weights, **options | fixed)


def _ceilings(network, turns):
    """Each prospect's M, by order, set of those who accept, and prospect; and those sets."""
    market, shares = network.market, network.influence.toarray() ** (1 / network.market.exponent)
    asked = [k for k in range(network.buyers) if k not in (*market.owners, *market.excluded)]
    sets = np.array(list(product((0, 1), repeat=len(asked))))
    forward = shares[np.ix_(asked, asked)] * (turns[:, :, None] < turns[:, None, :])
    pooled = shares[market.owners].sum(axis=0)[asked] + sets @ forward
    return network.own[asked] + pooled**market.exponent, sets


def _means(ceilings, sets, p):
    chances = np.where(sets, p[..., None, :], 1 - p[..., None, :]).prod(axis=-1)
    return (chances[..., None] * ceilings).sum(axis=-2)


def enumerated_profit(network, plan):
    p = plan.accept_probability
    means = _means(*_ceilings(network, plan.order[None]), p)[0]
    return (p * (1 - p) * means).sum() - network.market.cost * p.sum()


def best_profit(network, offers=None, waves=None, gifts=None):
    """Over all orders, and all p in [0, 1] by coordinate ascent from many starts, or all of `offers`."""
    size, cost = network._prospects.buyers, network.market.cost
    turns = product(range(waves), repeat=size) if waves else permutations(range(size))
    ceilings, sets = _ceilings(network, np.array(list(turns)))
    ceilings = np.unique(ceilings, axis=0)

    def profit(p):
        return (p * (1 - p) * _means(ceilings, sets, p) - cost * p).sum(axis=-1)

    if offers is not None:
        choices = [p for p in product(offers, repeat=size) if gifts is None or p.count(1) <= gifts]
        return profit(np.array(choices, float)[:, None]).max()
    p = np.random.default_rng(0).choice([0, 0.5, 1], (6, len(ceilings), size))
    p[0], p[1] = 0.6, 0
    for buyer in list(range(size)) * 14:
        low, middle, high = (profit(np.where(np.arange(size) == buyer, x, p)) for x in (0, 0.5, 1))
        curvature = np.maximum(4 * middle - 2 * (low + high), 1e-200)
        p[..., buyer] = np.clip(0.5 + (high - low) / (2 * curvature), 0, 1)
    return profit(p).max()
