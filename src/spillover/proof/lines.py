"""Part of the checker: from influence that fades to a network, worth at least as much, where it adds up."""

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats
from spillover.model.inflow import Inflow
from spillover.model.market import Market
from spillover.model.network import Network

_ROUNDING = 1 + 1e-12
_MOST_TOUCH = 1e12  # far above any sum of shares, which are at most 1 each


def additive_cover(network: Network, inflow: Inflow, touch: Floats) -> Network:
    """Lay a line above each buyer's (head + s)^a, near s = `touch`. Any `touch` gives a valid line."""
    a, head, shares = inflow.exponent, inflow.head, inflow.shares
    count = np.diff(shares.indptr)
    least, most = np.ones((2, count.size))
    least[count > 0] = np.minimum.reduceat(shares.data, shares.indptr[:-1][count > 0])
    most[count > 0] = np.maximum.reduceat(shares.data, shares.indptr[:-1][count > 0])

    # No sum lies strictly between 0 and the least share, or between two multiples of equal shares.
    touch = np.where(count > 0, touch.clip(0, _MOST_TOUCH), 0)
    is_chord = (least == most) | (touch < least)
    left = np.where(is_chord, np.floor(touch / least) * least, touch)
    slope = np.where(
        is_chord, _rise(head + left, least, a) / least, a * (head + np.maximum(left, least)) ** (a - 1)
    )
    base = (head + left) ** a * _ROUNDING - slope * left

    # By concavity, a friend adds no more than they would as the first.
    first = _rise(np.repeat(head, count), shares.data, a)
    weights = np.minimum(np.repeat(slope, count) * shares.data, first) * np.repeat(
        inflow.unit * _ROUNDING, count
    )
    links = sparse.csr_array((np.maximum(weights, 1e-300), shares.indices, shares.indptr), shares.shape)
    own = inflow.own + inflow.unit * base
    return Network(network.labels, links.T.tocsr(), own, directed=True, market=Market(network.market.cost))


def _rise(start: Floats, step: Floats, a: float) -> Floats:
    """(start + step)^a - start^a, without cancellation."""
    if not start.any():
        return step**a
    with np.errstate(divide="ignore", over="ignore"):
        return (start + step) ** a * -np.expm1(-a * np.log1p(step / start))
