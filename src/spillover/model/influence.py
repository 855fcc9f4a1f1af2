"""How the influence of owners makes up M, the most that a buyer might pay.

M_i = own[i] + (sum over owners j of w[j,i]^(1/a))^a
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy import sparse

from spillover.model.demand import Number
from spillover.model.market import Market
from spillover.model.types import Bools, Floats, Ints

# The trapezoid rule in log t: its step, its first t S and its last t u. Each leaves an error near 1e-11, or
# in the rough rule near 1e-5.
_EXACT, _ROUGH = (0.42, 1e-4, 26.0), (0.9, 0.05, 9.0)
QUADRATURE_ERROR = 1e-9  # relative; an allowance for the exact rule, and for rounding
_NEGLIGIBLE = 1e-14  # a weight this far below a buyer's largest needs no nodes of its own
_LINKS_IN_A_BLOCK = 1 << 15  # the arrays of one block stay in the cache
_LINKS_AT_A_TIME = 1 << 20  # bounds the temporary arrays

MapJobs: TypeAlias = Callable[[Callable[[Ints], Floats], list[Ints]], Iterable[Floats]]  # perhaps on threads


def max_value(own: Number, unit: Number, pooled: Number, exponent: float) -> Number:
    """M at this sum of powered weights, head start included. Kernels compile it too."""
    return own + unit * pooled**exponent


class MaxValues(Protocol):
    """As much of an `InfluenceFunction` as the simple bound needs."""

    @property
    def own(self) -> Floats: ...

    def max_values(self, owns: Bools | Floats) -> Floats: ...


class InfluenceFunction(NamedTuple):
    """M = own + unit (head + the sum of `powered_weights` over owners)^exponent, with a row for each buyer.

    A powered weight is (w / unit)^(1/exponent). Where influence is concave, a buyer's unit is their
    largest weight, which keeps the powers in range. `map_jobs` shares out the work of `mean_max_values`.
    """

    own: Floats
    unit: Floats
    head: Floats
    powered_weights: sparse.csr_array
    exponent: float
    map_jobs: MapJobs = map

    def max_values(self, owns: Bools | Floats) -> Floats:
        """Each buyer's M among these owners."""
        return self.at(self.powered_weights @ owns)

    def at(self, pooled: Floats) -> Floats:
        """Each buyer's M at this sum of powered weights."""
        return max_value(self.own, self.unit, self.head + pooled, self.exponent)

    def mean_max_values(self, chance: Floats, *, rough: bool = False) -> Floats:
        """The mean of M when each buyer owns the product independently, with this chance."""
        if self.exponent == 1:
            return self.max_values(chance)
        mean, typical = self._moments(chance)
        powers, start = mean * typical ** (self.exponent - 1), self.powered_weights.indptr
        linked = np.flatnonzero(np.diff(start))
        cuts = np.flatnonzero(np.diff(start[linked] // _LINKS_IN_A_BLOCK)) + 1

        def remainder(rows: Ints) -> Floats:
            return self._remainder(rows, chance, mean[rows], typical[rows], _ROUGH if rough else _EXACT)

        if linked.size:
            powers[linked] += np.concatenate(list(self.map_jobs(remainder, np.split(linked, cuts))))
        return self.own + self.unit * powers

    def mean_max_values_below(self, chance: Floats) -> Floats:
        """A quick estimate of `mean_max_values` that is never above it, by Jensen's inequality."""
        if self.exponent == 1:
            return self.max_values(chance)
        mean, typical = self._moments(chance)
        return self.own + self.unit * mean * typical ** (self.exponent - 1)

    def _moments(self, chance: Floats) -> tuple[Floats, Floats]:
        """Of the sum S, head included: its mean, and the mean of its square over that."""
        mean = self.head + self.powered_weights @ chance
        variance = self.powered_weights.power(2) @ (chance - chance * chance)
        return mean, np.maximum(mean + variance / np.maximum(mean, 1e-300), 1e-300)

    def _remainder(
        self, rows: Ints, chance: Floats, mean: Floats, typical: Floats, rule: tuple[float, float, float]
    ) -> Floats:
        """The mean of S^a, less that for a sum with the same two moments that is either 0 or `typical`.

            s^a = a / Gamma(1 - a) * integral over t > 0 of (1 - exp(-t s)) t^(-a-1) dt

        The mean of exp(-t S) is a product over the links. The difference vanishes like t^3, so few nodes do.
        """
        a, start, head = self.exponent, self.powered_weights.indptr, self.head[rows]
        step, first, last = rule
        span, firsts = slice(start[rows[0]], start[rows[-1] + 1]), start[rows] - start[rows[0]]
        u, p = self.powered_weights.data[span], chance[self.powered_weights.indices[span]]
        least = np.where(head > 0, head, np.minimum.reduceat(u, firsts)).clip(_NEGLIGIBLE ** (1 / a))
        t = first / (head + np.add.reduceat(u, firsts))
        nodes = math.ceil(np.log(last / (t * least)).max() / step) + 1
        powers, factors, refuses = -u * np.repeat(t, np.diff(firsts, append=u.size)), np.empty(u.size), 1 - p
        integral, ratio, mass = np.zeros(rows.size), math.exp(step), mean / typical
        for node in range(nodes):
            if first * ratio**node < 1:  # the product is so near 1 that its rounding would swamp the rest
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
        integral += term / math.expm1(a * step)  # the nodes beyond are a geometric series
        return a / math.gamma(1 - a) * step * integral


def build_influence_function(incoming: sparse.csr_array, own: Floats, market: Market) -> InfluenceFunction:
    """Row i of `incoming` holds the weights of those who may count for buyer i."""
    if not market.is_concave:
        return InfluenceFunction(own, np.ones(own.size), np.zeros(own.size), incoming, 1.0)
    unit = np.maximum(incoming.max(axis=1).toarray().ravel(), market.head_start)
    unit[unit == 0] = 1
    power = 1 / market.exponent
    # A power that would underflow is rounded up, so that a bound stays one.
    powered_weights = np.repeat(unit, np.diff(incoming.indptr))
    np.divide(incoming.data, powered_weights, out=powered_weights)
    powered_weights **= power
    np.maximum(powered_weights, 1e-150, out=powered_weights)
    matrix = sparse.csr_array((powered_weights, incoming.indices, incoming.indptr), incoming.shape)
    return InfluenceFunction(own, unit, (market.head_start / unit) ** power, matrix, market.exponent)


def scale_links(
    links: sparse.csr_array, by_row: Floats | float, by_column: Floats | float
) -> sparse.csr_array:
    """Each weight times the factors of its two ends. Equal factors keep a symmetric matrix symmetric."""
    rows = np.repeat(by_row, np.diff(links.indptr)) if np.ndim(by_row) else by_row
    columns = by_column[links.indices] if isinstance(by_column, np.ndarray) else by_column
    return sparse.csr_array((links.data * (rows * columns), links.indices, links.indptr), links.shape)


def from_earlier(incoming: sparse.csr_array, order: Ints, among: Bools | None = None) -> sparse.csr_array:
    """The entries that reach each buyer from those earlier in `order`, and `among` these."""
    turns = order.astype(np.int32, copy=False)
    keep = turns[incoming.indices] < np.repeat(turns[: incoming.shape[0]], np.diff(incoming.indptr))
    if among is not None:
        keep &= among[incoming.indices]
    start = np.r_[np.int32(0), np.cumsum(keep, dtype=np.int32)][incoming.indptr]
    return sparse.csr_array((incoming.data[keep], incoming.indices[keep], start), incoming.shape)


def sum_over_earlier(
    links: sparse.csr_array, order: Ints, values: Floats, *, weighted: bool = True
) -> Floats:
    """For each buyer, the sum of `values` over those who influence them and come earlier in `order`."""
    order, total = order.astype(np.int32), np.zeros(order.size)
    cuts = np.searchsorted(links.indptr, np.arange(0, links.nnz, max(_LINKS_AT_A_TIME, 2 * order.size)))
    for first, last in zip(cuts, [*cuts[1:], links.shape[0]], strict=False):
        counts = np.diff(links.indptr[first : last + 1])
        span = slice(links.indptr[first], links.indptr[last])
        targets = links.indices[span]
        passed_on = np.repeat(values[first:last], counts)
        if weighted:
            passed_on *= links.data[span]
        passed_on *= np.repeat(order[first:last], counts) < order[targets]
        total += np.bincount(targets, passed_on, order.size)
    return total
