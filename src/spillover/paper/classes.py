"""Generalised Influence-and-Exploit (Section 5): K evenly spaced prices, and the share of buyers at each."""

import numpy as np
from scipy.optimize import brentq, isotonic_regression

from spillover.model.arrays import Floats
from spillover.model.objective import h
from spillover.paper.lottery import passed_on

PAPER_SHARES = (0.183, 0.075, 0.075, 0.175, 0.261, 0.231)
_ASCENT_STEPS = 120  # each cuts the error by a fifth or more, for any K


def class_prices(count: int) -> Floats:
    """The acceptance probability of each class, from a gift down to the full price."""
    return np.linspace(1, 0.5, count)


def term_ratios(accept: Floats, shares: Floats) -> tuple[float, float]:
    """What an own value and an undirected link earn, as shares of a quarter of their weight."""
    pays = shares * h(accept)
    return float(4 * pays.sum()), float(8 * pays @ passed_on(accept, shares))


def best_shares(count: int) -> Floats:
    """The shares that maximise the smaller of the two `term_ratios`.

    Both are concave in the shares, so this is the maximum of the blend at which they meet.
    """
    accept = class_prices(count)

    def surplus(blend: float) -> float:
        own, link = term_ratios(accept, _best_for_blend(accept, blend))
        return own - link

    return _best_for_blend(accept, 0.0 if surplus(0.0) >= 0 else brentq(surplus, 0, 1, xtol=1e-12))


def _best_for_blend(accept: Floats, blend: float) -> Floats:
    """Maximise blend * own + (1 - blend) * link by projected gradient ascent.

    The steps are in the cumulative shares, whose curvature varies by a factor below 5 whatever K is.
    """
    pays = h(accept)
    step = 0.4 / (accept[0] - accept[1])
    shares = np.full(accept.size, 1 / accept.size)
    for _ in range(_ASCENT_STEPS):
        onward = passed_on(pays[::-1], shares[::-1])[::-1]
        slope = blend * pays + (1 - blend) * 2 * (pays * passed_on(accept, shares) + accept * onward)
        rising = isotonic_regression(np.cumsum(shares)[:-1] - step * np.diff(slope)).x
        shares = np.diff(np.clip(rising, 0, 1), prepend=0, append=1)
    return shares
