"""How the influence of owners makes up M, the most that a buyer might pay.

M_i = own[i] + (sum over owners j of w[j,i]^(1/a))^a
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.model.arrays import Bools, Floats, Ints
from spillover.model.market import Market

# The trapezoid rule in log t: its step, its first t S and its last t u. Each leaves an error near 1e-11.
_STEP, _FIRST, _LAST = 0.42, 1e-4, 26.0
QUADRATURE_ERROR = 1e-9  # relative; an allowance for all three, and for rounding
_NEGLIGIBLE = 1e-14  # a weight this far below a buyer's largest needs no nodes of its own
_LINKS_AT_A_TIME = 1 << 15  # the arrays of one block stay in the cache


class Inflow(NamedTuple):
    """M = own + unit (head + the sum of `shares` over owners)^exponent, with a row of shares for each buyer.

    Where influence fades, a buyer's unit is their largest weight, which keeps the powers in range.
    """

    own: Floats
    unit: Floats
    head: Floats
    shares: sparse.csr_array
    exponent: float

    def ceilings(self, owns: Bools | Floats) -> Floats:
        """Each buyer's M among these owners."""
        return self.at(self.shares @ owns)

    def at(self, pooled: Floats) -> Floats:
        """Each buyer's M at this sum of shares."""
        return self.own + self.unit * (self.head + pooled) ** self.exponent

    def mean_ceilings(self, chance: Floats) -> Floats:
        """The mean of M when each buyer owns the product independently, with this chance."""
        if self.exponent == 1:
            return self.ceilings(chance)
        mean, typical = self._moments(chance)
        powers, start = mean * typical ** (self.exponent - 1), self.shares.indptr
        linked = np.flatnonzero(np.diff(start))
        cuts = np.flatnonzero(np.diff(start[linked] // _LINKS_AT_A_TIME)) + 1
        for rows in np.split(linked, cuts) if linked.size else ():
            powers[rows] += self._remainder(rows, chance, mean[rows], typical[rows])
        return self.own + self.unit * powers

    def least_mean_ceilings(self, chance: Floats) -> Floats:
        """A quick estimate of `mean_ceilings` that is never above it, by Jensen's inequality."""
        if self.exponent == 1:
            return self.ceilings(chance)
        mean, typical = self._moments(chance)
        return self.own + self.unit * mean * typical ** (self.exponent - 1)

    def _moments(self, chance: Floats) -> tuple[Floats, Floats]:
        """Of the sum S, head included: its mean, and the mean of its square over that."""
        mean = self.head + self.shares @ chance
        variance = self.shares.power(2) @ (chance - chance * chance)
        return mean, np.maximum(mean + variance / np.maximum(mean, 1e-300), 1e-300)

    def _remainder(self, rows: Ints, chance: Floats, mean: Floats, typical: Floats) -> Floats:
        """The mean of S^a, less that for a sum with the same two moments that is either 0 or `typical`.

            s^a = a / Gamma(1 - a) * integral over t > 0 of (1 - exp(-t s)) t^(-a-1) dt

        The mean of exp(-t S) is a product over the links. The difference vanishes like t^3, so few nodes do.
        """
        a, start, head = self.exponent, self.shares.indptr, self.head[rows]
        span, firsts = slice(start[rows[0]], start[rows[-1] + 1]), start[rows] - start[rows[0]]
        u, p = self.shares.data[span], chance[self.shares.indices[span]]
        least = np.where(head > 0, head, np.minimum.reduceat(u, firsts)).clip(_NEGLIGIBLE ** (1 / a))
        t = _FIRST / (head + np.add.reduceat(u, firsts))
        nodes = math.ceil(np.log(_LAST / (t * least)).max() / _STEP) + 1
        powers, factors, refuses = -u * np.repeat(t, np.diff(firsts, append=u.size)), np.empty(u.size), 1 - p
        integral, ratio, mass = np.zeros(rows.size), math.exp(_STEP), mean / typical
        for node in range(nodes):
            if _FIRST * ratio**node < 1:  # the product is so near 1 that its rounding would swamp the rest
                np.log1p(np.multiply(np.expm1(powers, out=factors), p, out=factors), out=factors)
                moved = -np.expm1(np.add.reduceat(factors, firsts) - t * head)
            else:
                np.exp(np.maximum(powers, -50, out=factors), out=factors)  # far below, exp is slow
                factors *= p
                factors += refuses
                moved = 1 - np.multiply.reduceat(factors, firsts) * np.exp(np.maximum(-t * head, -50))
            term = (moved + mass * np.expm1(-t * typical)) * t**-a
            integral += term
            powers *= ratio
            t *= ratio
        integral += term / math.expm1(a * _STEP)  # the nodes beyond are a geometric series
        return a / math.gamma(1 - a) * _STEP * integral


def inflow_of(incoming: sparse.csr_array, own: Floats, market: Market) -> Inflow:
    """Row i of `incoming` holds the weights of those who may count for buyer i."""
    if not market.fades:
        return Inflow(own, np.ones(own.size), np.zeros(own.size), incoming, 1.0)
    unit = np.maximum(incoming.max(axis=1).toarray().ravel(), market.head_start)
    unit[unit == 0] = 1
    power = 1 / market.exponent
    # A share that would underflow is rounded up, so that a bound stays one.
    shares = np.maximum((incoming.data / np.repeat(unit, np.diff(incoming.indptr))) ** power, 1e-150)
    matrix = sparse.csr_array((shares, incoming.indices, incoming.indptr), incoming.shape)
    return Inflow(own, unit, (market.head_start / unit) ** power, matrix, market.exponent)
