"""The checker: the only source of the bound. Plain NumPy and SciPy, and no trust in the certificate.

It follows docs/bound.md step by step: lay lines over any fading influence, move the capped shares of links
onto their ends, repair D and E until both matrix conditions hold, and add up each buyer's maximum.
"""

from math import comb

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spillover.model.arrays import Floats, Ints
from spillover.model.network import Network
from spillover.model.objective import best_alone, f, h
from spillover.proof.certificate import (
    MUTUAL_CAPS,
    ONE_WAY_CAPS,
    PARTS,
    Certificate,
    bonus,
    grid_for,
    raised,
    split_links,
)
from spillover.proof.lines import additive_cover
from spillover.proof.spectrum import largest_eigenvalue
from spillover.runtime.run import Run

_ROUNDING = 1e-9  # times the sum of the sizes of a buyer's terms; float64 loses far less
_PIECES = 6  # into which each interval of the grid is cut
_BUYERS_AT_A_TIME = 4096  # bounds the temporary arrays


@np.errstate(all="ignore")  # whatever overflows or is NaN ends up at the simple bound
def check(network: Network, certificate: Certificate, run: Run, tolerance: float = 1e-3) -> tuple[float, str]:
    """A limit on the profit of every plan for these prospects, and how its matrix conditions were proved."""
    size, trivial, cost = network.buyers, network.trivial_bound, network.market.cost
    limits = []  # each has a term for each buyer, and holds on every component
    if not network.market.is_ideal:
        inflow = network.inflow()
        limits.append(best_alone(inflow.ceilings(np.ones(size)), cost) * (1 + _ROUNDING))
        if network.market.fades:
            network = additive_cover(network, inflow, _usable(certificate.touch, (size,)))
        del inflow
    mutual, one_way = split_links(network)
    limits.append((mutual.sum(axis=1) / 2 + one_way.sum(axis=1) + network.own) / 4 * (1 + _ROUNDING))

    # `unary` holds each buyer's coefficients of 1, x+ and h(x). Each stored entry of S is half of a link.
    unary = np.outer(network.own, [0, 0, 1])
    below = bonus(mutual, network.own, cost) if cost else np.zeros(size)
    r = take_cycles(one_way, certificate.cycles, certificate.cycle_weights, unary)
    r = take_caps(r, 1.0, certificate.one_way_shares, ONE_WAY_CAPS, unary)
    s = take_caps(mutual, 0.5, certificate.mutual_shares, MUTUAL_CAPS, unary)
    s.data += s.T.tocsr().data

    q = _usable(certificate.q, (size, grid_for(cost).size)).clip(0, 1) + 1e-30
    q /= q.sum(axis=1, keepdims=True)
    time_for_d = run.part(s.nnz / max(s.nnz + 3 * r.nnz, 1))
    d, how_d = repair_d(s, _usable(certificate.d, (size,)), time_for_d, tolerance)
    e, how_e = repair_e(r, _usable(certificate.e, (size, 3)), run, tolerance)
    limits.append(buyer_maxima(s, r, unary, q, d, e, run, cost, below))

    linkage = "weak" if network.directed else "strong"  # the same if undirected, but needs no transpose
    component = connected_components(network.influence, connection=linkage)[1]
    proved = np.fmin.reduce([np.bincount(component, limit) for limit in limits]).sum()
    if not proved < trivial:
        return trivial, "trivial"
    return float(proved), "probabilistic" if "probabilistic" in (how_d, how_e) else "factorisation"


def _usable(values: Floats, shape: tuple[int, ...]) -> Floats:
    """A float64 copy, with zeros for whatever is missing or not finite."""
    if np.shape(values) != shape:
        return np.zeros(shape)
    return np.nan_to_num(np.array(values, np.float64), copy=False, posinf=0, neginf=0)


def _with_data(links: sparse.csr_array, data: Floats) -> sparse.csr_array:
    return sparse.csr_array((data, links.indices, links.indptr), links.shape)


def take_cycles(r: sparse.csr_array, cycles: Ints, weights: Floats, unary: Floats) -> sparse.csr_array:
    """R less the weight on cycles, which goes to `unary` at sum(x+) / 4 - 1/8 for each cycle."""
    if np.ndim(cycles) != 2 or np.asarray(cycles).dtype.kind != "i" or 0 in (np.size(cycles), r.nnz):
        return r
    real = (cycles >= 0) & (cycles < r.nnz)
    arcs = np.where(real, cycles, 0)
    tails = np.where(real, np.searchsorted(r.indptr, arcs, "right") - 1, -1)
    heads = np.where(real, r.indices[arcs], -1)
    # Arcs that leave each buyer as often as they enter contain a cycle.
    closed = real.any(axis=1) & (np.sort(tails) == np.sort(heads)).all(axis=1)
    weights = _usable(weights, (len(cycles),)).clip(0, r.data.max()) * closed

    def taken() -> Floats:
        return np.bincount(arcs.ravel(), (real * weights[:, None]).ravel(), r.nnz).astype(float, copy=False)

    affordable = r.data / np.maximum(taken(), r.data)  # no arc gives more than it has
    weights *= np.where(real, affordable[arcs], 1).min(axis=1)
    unary[:, 0] -= np.bincount(tails.max(axis=1).clip(0), weights / 8, len(unary))
    unary[:, 1] += _with_data(r, taken()).sum(axis=1) / 4
    return _with_data(r, np.maximum(r.data - taken(), 0))


def take_caps(
    links: sparse.csr_array, factor: float, shares: Ints, caps: Floats, unary: Floats
) -> sparse.csr_array:
    """`factor` times the links, less their capped shares, which go to `unary` at their caps."""
    kept = factor * links.data
    for number, cap in enumerate(caps if np.shape(shares) == (links.nnz, len(caps)) else ()):
        capped = np.array(shares[:, number], np.float64)
        np.fmin(np.fmax(capped, 0, out=capped), PARTS, out=capped)
        capped *= links.data
        capped *= factor / PARTS
        kept -= capped
        matrix = _with_data(links, capped)
        unary += np.outer(matrix.sum(axis=1), cap[:3]) + np.outer(matrix.sum(axis=0), [0, *cap[3:]])
    return _with_data(links, kept)


def repair_d(s: sparse.csr_array, d: Floats, run: Run, tolerance: float) -> tuple[Floats, str]:
    """D, raised until S + diag(D) is positive semidefinite."""
    strength = _with_data(s, abs(s.data)).sum(axis=1)
    d = np.maximum(d, 1e-6 * strength) * (strength > 0)
    linked = np.flatnonzero(strength)
    scaling = sparse.csr_array((d[linked] ** -0.5, (np.arange(linked.size), linked)), (linked.size, d.size))
    top, how = largest_eigenvalue(_with_data(s, -s.data), run, tolerance, scaling)
    return d * max(top, 0), how


def repair_e(r: sparse.csr_array, e: Floats, run: Run, tolerance: float) -> tuple[Floats, str]:
    """E, raised until it is at least [[0, R], [R', 0]] as a matrix on all x, then all h."""
    gives, takes = abs(r).sum(axis=1), abs(r).sum(axis=0)
    # E = L L' with L = [[a, 0], [b, c]] is positive semidefinite whatever was proposed. The h of a buyer
    # whom no arc reaches, and the x of one whom none leaves, meet nothing, and need no E.
    a = np.sqrt(np.maximum(e[:, 0], 1e-6 * gives)) * (gives > 0)
    b = np.where((gives > 0) & (takes > 0), e[:, 1] / a, 0)
    c = np.sqrt(np.maximum(e[:, 2] - b * b, 1e-6 * (takes + b * b))) * (takes > 0)
    diagonal = sparse.diags_array
    inverse = sparse.block_array(
        [[diagonal(1 / a), None], [diagonal(np.where(b != 0, -b / (a * c), 0)), diagonal(1 / c)]],
        format="csr",
    )[np.flatnonzero(np.r_[gives, takes])]
    inverse.eliminate_zeros()
    nothing = sparse.csr_array(r.shape)
    both_ways = sparse.block_array([[nothing, r], [r.T.tocsr(), nothing]])
    top, how = largest_eigenvalue(both_ways, run, tolerance, inverse)
    return np.column_stack([a * a, a * b, b * b + c * c]) * max(top, 0), how


def buyer_maxima(
    s: sparse.csr_array,
    r: sparse.csr_array,
    unary: Floats,
    q: Floats,
    d: Floats,
    e: Floats,
    run: Run,
    cost: float,
    below: Floats,
) -> Floats:
    """Each buyer's term of the bound: the maximum of the bracket, less constants. `below` is the bonus."""
    grid = grid_for(cost)
    mean_x, mean_h = q @ grid, q @ h(grid)
    gives, takes = r @ mean_h, r.T @ mean_x
    controls, f_on_grid = control_points(grid), f(grid[:, None], grid)

    def block(first: int) -> Floats:
        rows = slice(first, first + _BUYERS_AT_A_TIME)
        around, f_q, x0, h0 = s[rows] @ q, q[rows] @ f_on_grid, mean_x[rows], mean_h[rows]
        xx, xh, hh = e[rows].T
        coefficients = np.column_stack([
            around + d[rows, None] * q[rows],                              # of f(x, g) for each g of the grid
            unary[rows, 1],                                                # of x+
            gives[rows] - cost - xx * x0 - xh * h0,                        # of x
            unary[rows, 2] + takes[rows] - xh * x0 - hh * h0,              # of h(x)
            -d[rows] / 2, xx / 2, xh, hh / 2,                              # of f(x, x), x x, x h and h h
        ])  # fmt: skip
        constants = np.column_stack([
            unary[rows, 0], -x0 * gives[rows], xx * x0 * x0 / 2, xh * x0 * h0, hh * h0 * h0 / 2,
            -(coefficients[:, : grid.size] * f_q).sum(axis=1) / 2,
        ])  # fmt: skip
        size = np.abs(coefficients).sum(axis=1) + np.abs(constants).sum(axis=1)
        bracket = coefficients @ controls
        bracket[:, 0] += below[rows]  # the first control point is the value at the first point of the grid
        return bracket.max(axis=1) + constants.sum(axis=1) + _ROUNDING * size

    return np.concatenate(run.threads.map(block, range(0, len(q), _BUYERS_AT_A_TIME)))


def control_points(grid: Floats) -> Floats:
    """The Bernstein coefficients of the bracket's functions, a row each, on short pieces of the grid's span.

    On a piece the bracket is a quartic, and so a weighted mean of its five Bernstein coefficients. The
    largest of them is therefore at least its maximum there, between any sample points too.
    """
    t = np.linspace(0, 1, 5)
    bernstein = np.array([comb(4, k) * t**k * (1 - t) ** (4 - k) for k in range(5)])
    ends = np.interp(np.arange((grid.size - 1) * _PIECES + 1) / _PIECES, np.arange(grid.size), grid)
    x = ends[:-1, None] + np.diff(ends)[:, None] * t
    values = np.array(
        [*(f(x, point) for point in grid), raised(x), x, h(x), f(x, x), x * x, x * h(x), h(x) ** 2]
    )
    return (values @ np.linalg.inv(bernstein)).reshape(len(values), -1)
