"""Profits and best plans of small networks, by enumeration. They share no code with the library."""

from itertools import combinations, permutations, product

import numpy as np
from support import random_network

from spillover import load
from spillover.model.business_limits import NO_LIMITS
from spillover.model.network import prospects


def best_revenue(network, limits=NO_LIMITS):
    """Every order or split into waves, every set of scarce gifts, and the best prices for each."""
    size, weights = network.buyers, network.influence.toarray()
    turns = product(range(limits.waves), repeat=size) if limits.waves else permutations(range(size))
    turns = np.array(list(turns))
    forward = np.unique(weights * (turns[:, :, None] < turns[:, None, :]), axis=0)
    gifts = _gifts_allowed(limits, size)
    cap = 0.5 + (100 if limits.max_discount is None else limits.max_discount) / 200
    if limits.tiers is not None:
        offers = [p for p in 0.5 + np.array(limits.tiers) / 200 if p <= cap or p == 1]
        p = np.array([choice for choice in product(offers, repeat=size) if choice.count(1) <= gifts])
        return max(((p * (1 - p)) * (network.own + p @ links)).sum(axis=1).max() for links in forward)
    if cap == 1:
        return _best_prices(forward, network.own, np.full(size, 0.5), np.ones(size))
    sets = (
        np.isin(range(size), chosen)
        for count in range(gifts + 1)
        for chosen in combinations(range(size), count)
    )
    return max(
        _best_prices(forward, network.own, np.where(free, 1, 0.5), np.where(free, 1, cap)) for free in sets
    )


def _gifts_allowed(limits, size):
    if limits.max_free is not None:
        return min(limits.max_free, size)
    return size if limits.max_discount is None else 0


def _best_prices(forward, own, lowest, highest):
    """Coordinate ascent for all orders at once, from both extremes and from random corners."""
    rng, best = np.random.default_rng(0), 0.0
    for start in range(5):
        corner = start if start < 2 else rng.integers(2, size=forward.shape[:2])
        p = lowest + (highest - lowest) * corner + np.zeros(forward.shape[:2])
        links = forward
        for sweeps in (8, 52):  # only the promising orders are worth all the sweeps
            _ascend(p, links, own, lowest, highest, sweeps)
            earned = (p * (1 - p) * (own + np.einsum("kj,kji->ki", p, links))).sum(axis=1)
            promising = earned >= 0.99 * earned.max()
            p, links, best = p[promising], links[promising], max(best, earned.max())
    return best


def _ascend(p, links, own, lowest, highest, sweeps):
    for _ in range(sweeps):
        last = p.copy()
        for i in range(len(own)):
            before = own[i] + np.einsum("kj,kj->k", p, links[:, :, i])
            after = np.einsum("kj,kj->k", p * (1 - p), links[:, i, :])
            p[:, i] = (0.5 + (after + 1e-200) / (2 * before + 1e-250)).clip(lowest[i], highest[i])
        if np.abs(p - last).max() < 1e-15:
            return


def random_market(seed, buyers=None, *, any_demand=False, **fixed):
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
    if any_demand:
        options["shape"] = ["uniform", 0.5, 1, 8, rng.uniform(0.5, 1), rng.uniform(1, 8)][rng.integers(6)]
        options["response_rate"] = rng.choice([1, rng.uniform(0.05, 1)])
        if rng.random() < 0.5:
            options["customers"] = {buyer: f"s{buyer}" for buyer in range(size)}
            rates = {f"s{buyer}": {"response_rate": rng.uniform(0.02, 1)} for buyer in range(size)}
            options["market"] = {"segment": "segment", "segments": rates}
    return load(weights, **options | fixed)


def survival(z, shape):
    return np.maximum(1 - z, 0) if not shape else np.exp(-((2 * z) ** shape) / shape)


def rates(network):
    """Each prospect's response rate."""
    market, names = network.market, network.market.segments.names
    return np.array(
        [
            market.segments.values.get(names[market.segments.membership[k]], {}).get(
                "response_rate", market.response_rate
            )
            if names
            else market.response_rate
            for k in range(network.buyers)
            if k not in (*market.owners, *market.excluded)
        ]
    )


def _chances(discount, shape):
    """For a buyer who responds: that of a yes, and what they pay on average for each unit of M."""
    z = (1 - discount) / 2
    p = np.where(discount == -1, 0, survival(z, shape))
    return p, p * z


def _max_values(network, turns):
    """Each prospect's M, by order, set of those who accept, and prospect; and those sets."""
    market, powered_weights = network.market, network.influence.toarray() ** (1 / network.market.exponent)
    asked = [k for k in range(network.buyers) if k not in (*market.owners, *market.excluded)]
    sets = np.array(list(product((0, 1), repeat=len(asked))))
    forward = powered_weights[np.ix_(asked, asked)] * (turns[:, :, None] < turns[:, None, :])
    pooled = powered_weights[market.owners].sum(axis=0)[asked] + sets @ forward
    return network.own[asked] + pooled**market.exponent, sets


def _means(max_values, sets, p):
    chances = 1.0
    for buyer, accepts in enumerate(sets.T):
        chances = chances * np.where(accepts, p[..., buyer, None], 1 - p[..., buyer, None])
    return (chances[..., None, :] @ max_values)[..., 0, :]


def _profit(network, max_values, sets, p, h):
    rate = rates(network)
    return (rate * (h * _means(max_values, sets, rate * p) - network.market.cost * p)).sum(axis=-1)


def enumerated_profit(network, plan):
    p = plan.accept_probability
    chances = (
        (p, p * (1 - p))
        if network.market.demand.is_default
        else _chances(plan.discount, network.market.shape)
    )
    return _profit(network, *_max_values(network, plan.order[None]), *chances)[0]


def best_profit(network, offers=None, waves=None, gifts=None, cap=1.0):
    """Over all orders, and all of `offers`, or by coordinate ascent over many discounts up to `cap`.

    `offers` are probabilities in the paper's market. At most so many `gifts` may be among them, or pass the
    cap.
    """
    size, shape = prospects(network).buyers, network.market.shape
    turns = product(range(waves), repeat=size) if waves else permutations(range(size))
    max_values, sets = _max_values(network, np.array(list(turns)))
    max_values = np.unique(max_values, axis=0)

    def profit(p, h):
        return _profit(network, max_values, sets, p, h)

    if offers is not None:
        choices = [p for p in product(offers, repeat=size) if gifts is None or p.count(1) <= gifts]
        return profit(*_chances(2 * np.array(choices, float)[:, None] - 1, shape)).max()
    markups = np.linspace(-0.999, 0, 200) if not shape else 1 - np.geomspace(300 ** (1 / shape), 1, 200)
    menu = np.array(_chances(np.r_[-1, markups, np.linspace(0, cap, 200)], shape))
    best = -np.inf
    for count in range(min(size, gifts or 0) + 1 if cap < 1 else 1):
        for free in combinations(range(size), count):
            picks = np.random.default_rng(0).choice([0, 200, -1], (4 if count else 6, len(max_values), size))
            picks[0], picks[1] = 240, 0
            p, h = menu[:, picks]
            p[..., free], h[..., free] = 1, 0
            for buyer in [k for k in range(size) if k not in free] * (4 if count else 10):
                mine = np.arange(size) == buyer
                none, takes, pays = (
                    profit(np.where(mine, x, p), np.where(mine, y, h)) for x, y in ((0, 0), (1, 0), (0, 1))
                )
                wanted = np.stack([takes - none, pays - none], axis=-1) @ menu
                p[..., buyer], h[..., buyer] = menu[:, wanted.argmax(axis=-1)]
            best = max(best, profit(p, h).max())
    return best


def exact_purchases(network, prices, ruled_out=0.0):
    """Each prospect's chance to buy, for each row of prices.

    The set A is the end if it would all buy on its own, and nobody outside it then has enough.
    """
    market, asked = (
        network.market,
        [k for k in range(network.buyers) if k not in (*network.market.owners, *network.market.excluded)],
    )
    powered_weights, everyone = network.influence.toarray() ** (1 / market.exponent), range(len(asked))
    alone, refuses, bought = {}, {}, np.zeros(prices.shape[::-1])
    for group in (group for size in range(len(asked) + 1) for group in combinations(everyone, size)):
        owners = [*market.owners, *(asked[k] for k in group)]
        max_values = (network.own + powered_weights[owners].sum(axis=0) ** market.exponent)[asked]
        z = np.minimum(prices / np.maximum(max_values, 1e-200), 1e20)
        refuses[group] = np.minimum(
            (1 - rates(network) * survival(z, market.shape)) / (1 - ruled_out), 1
        ).T.copy()
        alone[group] = 1 - sum(
            alone[part] * refuses[part][[k for k in group if k not in part]].prod(axis=0)
            for size in range(len(group))
            for part in combinations(group, size)
        )
        bought[list(group)] += alone[group] * refuses[group][[k for k in everyone if k not in group]].prod(
            axis=0
        )
    return bought.T
