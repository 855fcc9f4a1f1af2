"""The checker: the only source of the bound. It trusts nothing in the certificate.

It follows docs/bound.md step by step: lay lines over any fading influence, move the capped shares of links
onto their ends, repair D and E until both matrix conditions hold, and add up each buyer's maximum.
On a cluster, each member of the `team` does so for its own buyers, with exact sums over all.
"""

from functools import partial
from math import comb

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spillover.model.arrays import Floats, Ints
from spillover.model.network import Network
from spillover.model.objective import best_alone, f, h
from spillover.proof.capping import (
    fractions_of,
    shaped,
    take_caps,
    take_cycles,
    take_transport,
    usable,
    with_data,
)
from spillover.proof.certificate import (
    MUTUAL_CAPS,
    ONE_WAY_CAPS,
    Certificate,
    bonus,
    grid_for,
    raised,
    split_links,
)
from spillover.proof.lines import additive_cover
from spillover.proof.spectrum import largest_eigenvalue
from spillover.runtime.csr import row_slices
from spillover.runtime.memory import return_freed
from spillover.runtime.run import Run

_ROUNDING = 1e-9  # times the sum of the sizes of a buyer's terms; float64 loses far less
_MOST_LINKS_APART = 3_000_000  # with more, telling the components apart costs more than it is likely to gain
_PIECES, _FEWER_PIECES = 6, 3  # into which each interval of the grid is cut; fewer for many buyers
_MANY_BUYERS = 300_000
_BUYER_WORK = 200  # in links; it keeps the temporary arrays in the cache


@np.errstate(all="ignore")  # whatever overflows or is NaN ends up at the simple bound
def check(network: Network, certificate: Certificate, run: Run, tolerance: float = 1e-3) -> tuple[float, str]:
    """A limit on the profit of every plan for these prospects, and how its matrix conditions were proved."""
    team, size, trivial, cost = run.team, network.own.size, network.trivial_bound, network.market.cost
    limits = []  # each has a term for each buyer, and holds on every component
    if not network.market.is_ideal:
        inflow = network.inflow()
        limits.append(best_alone(inflow.ceilings(np.ones(network.buyers)), cost) * (1 + _ROUNDING))
        if network.market.fades:
            network = additive_cover(network, inflow, usable(certificate.touch, (size,)))
        del inflow
    mutual, one_way = split_links(network, team)
    limits.append((mutual.sum(axis=1) / 2 + one_way.sum(axis=1) + network.own) / 4 * (1 + _ROUNDING))
    unit = (
        2.0 ** np.frexp(team.most(network.influence.data.max(initial=0)))[1]
    )  # a power of two divides exactly
    s, r, r_flipped, terms = _capped(network, mutual, one_way, certificate, unit, run)
    below = bonus(mutual, network.own, cost) / unit if cost else np.zeros(size)
    del mutual, one_way

    time_for_d = run.part(team.total(s.nnz) / max(team.total(s.nnz + 3 * r.nnz), 1))
    d, how_d = repair_d(s, usable(certificate.d, (size,)) / unit, time_for_d, tolerance)
    e, how_e = repair_e((r, r_flipped), usable(certificate.e, (size, 3)) / unit, run, tolerance)
    return_freed(network.links)
    q = usable(certificate.q, (size, grid_for(cost).size))
    q.clip(1e-30, 1e30, out=q)
    q /= q.sum(axis=1, keepdims=True)
    limits.append(unit * buyer_maxima(s, r, terms, q, d, e, run, cost / unit, below))

    component: Ints = np.zeros(size, np.int32)
    if network.links < _MOST_LINKS_APART and team.size == 1:
        linkage = "weak" if network.directed else "strong"  # the same if undirected, but needs no transpose
        component = connected_components(network.influence, connection=linkage)[1]
    proved = np.fmin.reduce(team.total(np.array([np.bincount(component, limit) for limit in limits]))).sum()
    if not proved < trivial:
        return trivial, "trivial"
    return float(proved), "probabilistic" if "probabilistic" in (how_d, how_e) else "factorisation"


def _capped(
    network: Network,
    mutual: sparse.csr_array,
    one_way: sparse.csr_array,
    certificate: Certificate,
    unit: float,
    run: Run,
) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array, Floats]:
    """S, R and R' after step 2, and the buyers' `unary` terms beside any `tables`."""
    team, grid, unary = run.team, grid_for(network.market.cost), np.outer(network.own, [0, 0, 1])
    r, (cycles, weights) = one_way, team.gather((certificate.cycles, certificate.cycle_weights))[0]
    if np.size(cycles):  # they cross between members, so each takes the first one's out of the whole of R
        (whole, own), terms = team.pooled_matrix(one_way), np.zeros((network.buyers, 3))
        r = with_data(one_way, take_cycles(whole, cycles, weights, terms).data[own])
        unary += terms[team.first_buyer :][: len(unary)]
    on_s, on_r = certificate.mutual_transport, certificate.one_way_transport
    has_tables = team.total(np.size(on_s.entries) + np.size(on_r.entries)) > 0
    tables = np.empty((len(unary), 0))
    from_s: Floats = np.empty(0)
    from_r: Floats = np.empty(0)
    if has_tables:
        tables = np.zeros((network.buyers, grid.size + 1))
        from_s = take_transport(mutual, on_s, f(grid[:, None], grid), tables, run.threads, mutual=True)
        from_r = take_transport(r, on_r, np.outer(grid, h(grid)), tables, run.threads, mutual=False)
        tables = team.collect(tables)

    take = partial(take_caps, unit=unit, unary=unary, threads=run.threads)
    of_s = mirrored = shaped(certificate.mutual_shares, (mutual.nnz, 3))
    halves = np.empty((0, 3))
    if has_tables or team.total(np.size(certificate.mutual_shares)):
        # A mutual link has two entries, which must agree. Each stands for half of a cap's constant.
        carry, halves = team.mirror(mutual).carry, MUTUAL_CAPS[:, :3] * [0.5, 1, 1]
        mirrored, from_s = carry(of_s), from_s + carry(from_s) if has_tables else from_s
        del carry
    s = take(
        mutual, lambda span: (fractions_of(of_s[span]) + fractions_of(mirrored[span])) / 2, halves, from_s
    )

    back, of_r = team.mirror(r), shaped(certificate.one_way_shares, (r.nnz, 2))
    of_back = back.carry(of_r)
    inward = take(
        with_data(back.pattern, back.carry(r.data)),
        lambda span: fractions_of(of_back[span]),
        ONE_WAY_CAPS[:, 2:] * [0, 1, 1],
        back.carry(from_r) if has_tables else from_r,
    )
    outward = take(r, lambda span: fractions_of(of_r[span]), ONE_WAY_CAPS[:, :3], from_r)
    return s, outward, inward, np.c_[unary, tables] / unit


def _strength(links: sparse.csr_array, run: Run) -> Floats:
    ones = np.ones(links.shape[1])
    return np.concatenate(run.threads.map(lambda part: abs(part[1]) @ ones, row_slices(links)))


def repair_d(s: sparse.csr_array, d: Floats, run: Run, tolerance: float) -> tuple[Floats, str]:
    """D, raised until S + diag(D) is positive semidefinite."""
    strength = _strength(s, run)
    d = np.maximum(d, 1e-6 * strength) * (strength > 0)
    linked = np.flatnonzero(strength)
    scaling = sparse.csr_array((d[linked] ** -0.5, (np.arange(linked.size), linked)), (linked.size, d.size))
    s.data *= -1  # in place, as a copy would be the peak of memory
    top, how = largest_eigenvalue(s, run, tolerance, scaling)
    s.data *= -1
    return d * max(top, 0), how


def repair_e(
    arcs: tuple[sparse.csr_array, sparse.csr_array], e: Floats, run: Run, tolerance: float
) -> tuple[Floats, str]:
    """E, raised until it is at least [[0, R], [R', 0]] on all x, then all h. `arcs` are R and R'."""
    r, r_flipped = arcs
    if not run.team.total(r.nnz):
        return np.broadcast_to(0.0, e.shape), "factorisation"
    gives, takes = _strength(r, run), _strength(r_flipped, run)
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
    both_ways = sparse.csr_array(
        (
            np.r_[r.data, r_flipped.data],
            np.r_[r.indices + np.int32(r.shape[1]), r_flipped.indices],
            np.r_[r.indptr, r_flipped.indptr[1:] + np.int32(r.nnz)],
        ),
        (2 * r.shape[0], 2 * r.shape[1]),
    )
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
    gives, takes = r @ run.team.whole(mean_h), run.team.collect(r.T @ mean_x)
    s_times_q = run.team.times(s, q)
    pieces = _PIECES if len(q) < _MANY_BUYERS else _FEWER_PIECES
    controls, f_on_grid = (
        control_points(grid, pieces)[: grid.size + 4 + unary.shape[1]],
        f(grid[:, None], grid),
    )

    def block(part: tuple[slice, sparse.csr_array]) -> Floats:
        rows, links = part
        around, f_q, x0, h0 = s_times_q(rows, links), q[rows] @ f_on_grid, mean_x[rows], mean_h[rows]
        xx, xh, hh = e[rows].T
        coefficients = np.column_stack([
            around + d[rows, None] * q[rows],                              # of f(x, g) for each g of the grid
            unary[rows, 1],                                                # of x+
            gives[rows] - cost - xx * x0 - xh * h0,                        # of x
            unary[rows, 2] + takes[rows] - xh * x0 - hh * h0,              # of h(x)
            -d[rows] / 2, xx / 2, xh, hh / 2,                              # of f(x, x), x x, x h and h h
            unary[rows, 3:],                                               # of the tables' functions
        ])  # fmt: skip
        constants = np.column_stack([
            unary[rows, 0], -x0 * gives[rows], xx * x0 * x0 / 2, xh * x0 * h0, hh * h0 * h0 / 2,
            -(coefficients[:, : grid.size] * f_q).sum(axis=1) / 2,
        ])  # fmt: skip
        size = np.abs(coefficients).sum(axis=1) + np.abs(constants).sum(axis=1)
        bracket = controls.T @ coefficients.T
        bracket[0] += below[rows]  # the first control point is the value at the first point of the grid
        return bracket.max(axis=0) + constants.sum(axis=1) + _ROUNDING * size

    return np.concatenate(run.threads.map(block, row_slices(s, _BUYER_WORK)))


def control_points(grid: Floats, pieces: int = _PIECES) -> Floats:
    """The Bernstein coefficients of the bracket's functions, a row each, on short pieces of the grid's span.

    On a piece the bracket is a quartic, and so a weighted mean of its five Bernstein coefficients. The
    largest of them is therefore at least its maximum there, between any sample points too.
    """
    t = np.linspace(0, 1, 5)
    bernstein = np.array([comb(4, k) * t**k * (1 - t) ** (4 - k) for k in range(5)])
    ends = np.interp(np.arange((grid.size - 1) * pieces + 1) / pieces, np.arange(grid.size), grid)
    x = ends[:-1, None] + np.diff(ends)[:, None] * t
    left, right = (np.repeat(points, pieces)[:, None] for points in (grid[:-1], grid[1:]))
    values = np.array([
        *(f(x, point) for point in grid), raised(x), x, h(x), f(x, x), x * x, x * h(x), h(x) ** 2,
        *(np.interp(x, grid, hat) for hat in np.eye(grid.size)), (x - left) * (right - x),
    ])  # fmt: skip
    return (values @ np.linalg.inv(bernstein)).reshape(len(values), -1)
