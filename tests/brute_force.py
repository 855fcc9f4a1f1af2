"""The best plan of a small network, by trying every order. Shares no code with the search."""

from itertools import combinations, permutations, product

import numpy as np

from spillover.model.limits import NO_LIMITS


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
        for sweep in range(60):
            for i in range(len(own)):
                before = own[i] + (p * links[:, :, i]).sum(axis=1)
                after = (p * (1 - p) * links[:, i, :]).sum(axis=1)
                p[:, i] = np.clip(0.5 + (after + 1e-200) / (2 * before + 1e-250), lowest[i], highest[i])
            if sweep in (7, 59):  # only the promising orders are worth all the sweeps
                earned = (p * (1 - p) * (own + np.einsum("kj,kji->ki", p, links))).sum(axis=1)
                promising = earned >= 0.99 * earned.max()
                p, links, best = p[promising], links[promising], max(best, earned.max())
    return best
