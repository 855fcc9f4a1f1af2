"""The paper's choice of each strategy's parameters."""

import math
from typing import NamedTuple

import numpy as np

from spillover.model.arrays import Floats

UNIFORM_P = 2 / 3
HARTLINE_P = 0.5
RANDOM_IE_P = 2 - math.sqrt(2)
SLOPE_KNOTS = (0.5, 0.7, 0.8, 0.9, 1.0)


class Rounding(NamedTuple):
    """The parameters of the rounding theorems, for one kind of network."""

    p: float
    alpha: tuple[float, ...]
    gamma: float


def paper_rounding(directed: bool) -> Rounding:
    return Rounding(2 / 3, (1.0,), 0.722) if directed else Rounding(0.586, (0, 1, 1.33, 1.63, 2), 0.209)


def best_gift_share(p: float, weight: float, own: float, directed: bool) -> float:
    """The q of IE(q, p) in Propositions 1 and 2, given W and N. The directed one disregards N."""
    if directed:
        return (1 - p) / (2 - p)
    return max((1 - p - own / weight / 2) / (2 - p), 0.0) if weight > 0 else 0.0


def gift_chance(accept: Floats, alpha: tuple[float, ...]) -> Floats:
    """I(x) = alpha(x) (x - 1/2) of Theorems 1 and 2, for one slope or a slope at each of `SLOPE_KNOTS`."""
    return np.interp(accept, SLOPE_KNOTS, np.broadcast_to(alpha, len(SLOPE_KNOTS))) * (accept - 0.5)


def rotated(angle: Floats, gamma: float) -> Floats:
    """Feige and Goemans's f_gamma: the new angle between a buyer's vector and v_0."""
    return (1 - gamma) * angle + gamma * np.pi * (1 - np.cos(angle)) / 2
