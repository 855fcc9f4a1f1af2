"""The solver's working data.

Each buyer has a row of `state`: q and Z and, if the network has one-way links, Vx and Vh, sixteen lanes
each. The last two lanes of a vector hold the means under q that are wanted with it, so one fetch brings them
along: those of x+ and h for Z and Vh, and those of x and x+ for Vx.
"""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse

from spillover.model.types import Floats, Ints
from spillover.proof.checker.linearisation import Additive, Sides, split_links
from spillover.proof.checker.menu import Menu
from spillover.proof.checker.transport import expand
from spillover.runtime.blocks import Blocks
from spillover.runtime.jit import inlined, read_only
from spillover.runtime.link_sums import largest_weight, row_sums
from spillover.runtime.parallel_sweeps import plan_sweeps
from spillover.runtime.simd import (
    FIXED_UNIT,
    WIDTH,
    Float32x16,
    entry_unit,
    load,
    on_cache_lines,
    pick,
    spread,
    where,
)
from spillover.runtime.sparse import sparsity_pattern

# As NumPy integers, since Numba would compile a helper anew for each plain one.
Q, Z, VX, VH = (cast(int, np.int64(part * WIDTH)) for part in range(4))
MEAN_X, MEAN_H = WIDTH - 2, WIDTH - 1
MINE, THEIRS = WIDTH, WIDTH + 1

MAX_CACHED = 12_000_000  # entries of the state; with more, it is held in half precision

LANE = np.arange(WIDTH, dtype=np.float32)


class Grid(NamedTuple):
    """Functions of x at the points of the grid."""

    x: Floats
    raised: Floats
    h: Floats
    f: Floats  # between any two points
    f_same: Floats
    is_first: Floats  # 1 at the offer that gets the bonus
    charge: Floats  # at a scarce gift; the solver steers it


class Side(NamedTuple):
    """S, R or R' in CSR form."""

    start: Ints
    neighbour: Ints
    weight: Floats  # in the solver's unit
    kept: Floats  # that less what the cuts take; the same array until they first move
    fractions: Ints  # a row for each link, a column for each cut
    cuts: Floats  # with this side's buyer as x and the neighbour as y
    expansion: Floats  # for transport cuts: the rows of `mixed`, and then MINE and THEIRS


class Relaxation(NamedTuple):
    """What a sweep leaves as it is."""

    mutual: Side
    outward: Side
    inward: Side
    own: Floats
    unary: Floats  # each buyer's coefficients of x+ and h(x), from the own value and the cuts
    scale: Floats  # 1 over the weight around each buyer, which keeps float32 in range
    grid: Grid
    cost_and_bonus: Floats
    tables: Floats  # with transport cuts, each buyer's terms of them at the points of the grid


class Iterate(NamedTuple):
    state: Floats
    duals: Floats  # D, Exx, Exh and Ehh, each times the buyer's scale


class Colouring(NamedTuple):
    """What `plan_sweeps` returns."""

    order: Ints
    tasks: Ints


@dataclass
class Workspace:
    """The first three are held in blocks."""

    problem: Relaxation
    iterate: Iterate
    colouring: Colouring
    unit: float
    has_arcs: bool
    has_transport: bool


def colour(outgoing: sparse.csr_array, incoming: sparse.csr_array) -> Colouring:
    both = outgoing if outgoing is incoming else sparsity_pattern(outgoing) + sparsity_pattern(incoming)
    return Colouring(*plan_sweeps(both.indptr, both.indices, np.arange(both.shape[0]), in_place=True))


def set_up(
    links: Additive,
    menu: Menu,
    colouring: Colouring,
    blocks: Blocks,
    *,
    transport: bool = False,
    start: Iterate | None = None,
) -> Workspace:
    """From an earlier `start` if it has the right form, or else from uniform q and no vectors."""
    unit = float(max(largest_weight(links.outgoing, blocks), links.own.max(), links.cost.max()))
    sides = blocks.map(split_links, links.outgoing, links.incoming)
    own, cost, has_arcs = links.own, links.cost, blocks.total(sides.outward.nnz) > 0
    del links  # the next step would otherwise be the peak of memory
    problem = blocks.map(relax, sides, blocks.split(own), blocks.split(cost), menu, unit)
    del sides
    width = (4 if has_arcs else 2) * WIDTH
    if start is None or blocks.most(start.state.shape[1]) != width:
        start = blocks.map(first_iterate, problem, width, own.size * width > MAX_CACHED)
    return Workspace(problem, start, colouring, unit, has_arcs, transport)


def relax(sides: Sides, own: Floats, cost: Floats, menu: Menu, unit: float) -> Relaxation:
    """All weights are divided by `unit`."""
    x, h, f, arc = menu.x[menu.grid], menu.h[menu.grid], menu.on_grid(mutual=True), menu.on_grid(mutual=False)
    weights = list(map(row_sums, sides))
    around, bonus = (own + cost + sum(weights)) / unit, menu.bonus(weights[0], own, cost)
    return Relaxation(
        _side(sides.mutual, menu.mutual_cuts, f, unit),
        _side(sides.outward, menu.one_way_cuts, arc, unit),
        _side(sides.inward, menu.one_way_cuts[:, [0, 3, 4, 1, 2]], arc.T, unit),
        own=(own / unit).astype(np.float32),
        unary=np.column_stack([np.zeros(own.size), own / unit]).astype(np.float32),
        scale=(1 / np.maximum(around, 1e-30)).astype(np.float32),
        grid=Grid._make(
            map(on_cache_lines, (x, menu.raised[menu.grid], h, f, f.diagonal(), menu.grid == 0, 0 * x))
        ),
        cost_and_bonus=(np.column_stack([cost, bonus]) / unit).astype(np.float32),
        tables=np.empty((0, WIDTH), np.float32),
    )


def with_room_for_cuts(problem: Relaxation, transport: bool) -> Relaxation:
    mutual, outward, inward = (
        side._replace(
            kept=side.kept.copy(), fractions=np.zeros((side.kept.size, len(side.cuts) + transport), np.uint16)
        )
        for side in problem[:3]
    )
    tables = on_cache_lines(np.broadcast_to(0, (problem.own.size * transport, WIDTH)))
    return problem._replace(mutual=mutual, outward=outward, inward=inward, tables=tables)


def first_iterate(problem: Relaxation, width: int, in_half_precision: bool) -> Iterate:
    row, size = np.zeros(width), len(problem.scale)
    row[:WIDTH], row[Z + MEAN_X :: WIDTH] = 1 / WIDTH, problem.grid.x.mean(dtype=float)
    row[Z + MEAN_H :: WIDTH] = problem.grid.h.mean(dtype=float)
    row = (row / FIXED_UNIT).astype(np.int16) if in_half_precision else row.astype(np.float32)
    return Iterate(
        on_cache_lines(np.broadcast_to(row, (size, width)), row.dtype), np.zeros((size, 4), np.float32)
    )


def means(state: Floats, which: int) -> Floats:
    """Each buyer's MEAN_X or MEAN_H."""
    return state[:, Z + which] * np.float32(entry_unit(state))


def matrix_of(side: Side, data: Floats, columns: int) -> sparse.csr_array:
    return sparse.csr_array((data, side.neighbour, side.start), (side.start.size - 1, columns))


def _side(links: sparse.csr_array, cuts: Floats, earned: Floats, unit: float) -> Side:
    kept = np.divide(links.data, unit, out=np.empty(links.nnz, np.float32))
    start, neighbour = (
        read_only(part.astype(np.int32, copy=False)) for part in (links.indptr, links.indices)
    )
    corner, mine, theirs, mixed = expand(earned)
    mine[-1] = corner  # the last lane of a survival function is held at 1
    return Side(
        start,
        neighbour,
        kept,
        kept,
        np.empty((0, 0), np.uint16),
        np.ascontiguousarray(cuts, np.float32),
        on_cache_lines(np.vstack([mixed, mine, theirs])),
    )


@inlined
def times_f(grid: Grid, q: Float32x16) -> Float32x16:
    """f(x, q) at each point x of the grid."""
    even, odd = spread(0), spread(0)
    for point in range(0, WIDTH, 2):
        even += pick(q, point) * load(grid.f, point * WIDTH)
        odd += pick(q, point + 1) * load(grid.f, (point + 1) * WIDTH)
    return even + odd


@inlined
def without_means(lanes: Float32x16) -> Float32x16:
    return where(load(LANE, 0) < MEAN_X, lanes, 0)
