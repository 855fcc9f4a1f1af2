"""The maximum of each buyer's bracket, in step 5 of docs/bound.md."""

import numpy as np
from scipy import sparse

from spillover.model.types import Floats
from spillover.proof.checker.linearisation import Sides
from spillover.proof.checker.menu import GRID_POINTS, Menu
from spillover.runtime.jit import hot_kernel
from spillover.runtime.simd import prefetch
from spillover.runtime.sparse import Csr, as_csr, row_slices
from spillover.runtime.threads import Threads

ROUNDING = 1e-9  # times the sum of the sizes of a buyer's terms; float64 loses far less
_BUYERS_AT_A_TIME, _AHEAD = 4096, 16
_CACHED_ROWS = 15_000  # with no more, SciPy's product does as well as a kernel
_BUYER_WORK = 100  # in links; it keeps the temporary arrays in the cache


def buyer_maxima(
    sides: Sides,
    unary: Floats,
    proposed: Floats,
    d: Floats,
    e: Floats,
    cost: Floats,
    below: Floats,
    menu: Menu,
    threads: Threads,
) -> Floats:
    """Each buyer's `highest` bracket, less constants. `proposed` is q up to a factor; `below` the bonus."""
    x, h, f_on_grid = menu.x, menu.h, menu.on_grid(mutual=True)
    masses = np.maximum(proposed, 0)
    masses[~masses.any(axis=1)] = 1

    def q_of(rows: slice) -> Floats:
        return masses[rows] / masses[rows].sum(axis=1, keepdims=True, dtype=np.float64)

    gives = takes = np.zeros(d.size)
    if sides.outward.nnz or sides.inward.nnz:
        spans = (
            slice(first, first + _BUYERS_AT_A_TIME) for first in range(0, len(masses), _BUYERS_AT_A_TIME)
        )
        means = np.concatenate(threads.map(lambda rows: q_of(rows) @ np.c_[x, h][menu.grid], spans))
        gives, takes = sides.outward @ means[:, 1], sides.inward @ means[:, 0]
    all_q = q_of(slice(None)) if len(masses) <= _CACHED_ROWS else None
    functions = [*menu.f[menu.grid], menu.raised, x, h, menu.f.diagonal(), x * x, x * h, h * h, x == x[0]]
    on_menu = np.array([*functions, *menu.interpolation, menu.bulge][: len(functions) + unary.shape[1] - 3]).T

    def block(part: tuple[slice, sparse.csr_array]) -> Floats:
        rows, links = part
        q = q_of(rows)
        f_q, x0, h0 = q @ f_on_grid, q @ x[menu.grid], q @ h[menu.grid]
        around = np.zeros(q.shape) if all_q is None else links @ all_q
        if all_q is None:
            _times_q(as_csr(links), masses, around)
        xx, xh, hh = e[rows].T
        coefficients = np.column_stack([
            around + d[rows, None] * q,                                    # of f(x, g) for each g of the grid
            unary[rows, 1],                                                # of x+
            gives[rows] - cost[rows] - xx * x0 - xh * h0,                  # of x
            unary[rows, 2] + takes[rows] - xh * x0 - hh * h0,              # of h(x)
            -d[rows] / 2, xx / 2, xh, hh / 2,                              # of f(x, x), x x, x h and h h
            below[rows],                                                   # of being the first offer
            unary[rows, 3:],                                               # of the tables' functions
        ])  # fmt: skip
        constants = np.column_stack([
            unary[rows, 0], -x0 * gives[rows], xx * x0 * x0 / 2, xh * x0 * h0, hh * h0 * h0 / 2,
            -(coefficients[:, :GRID_POINTS] * f_q).sum(axis=1) / 2,
        ])  # fmt: skip
        size = np.abs(coefficients).sum(axis=1) + np.abs(constants).sum(axis=1)
        return (
            highest(on_menu @ coefficients.T, menu.gifts) + (constants.sum(axis=1) + ROUNDING * size)[:, None]
        )

    return np.concatenate(threads.map(block, row_slices(sides.mutual, _BUYER_WORK)))


@hot_kernel
def _times_q(links: Csr, masses: Floats, out: Floats) -> None:
    """`links @ q` in float64. A large network waits for memory, and masses take less than q would."""
    for row in range(len(out)):
        for link in range(links.start[row], links.start[row + 1]):
            prefetch(masses, GRID_POINTS * links.column[min(link + _AHEAD, links.column.size - 1)])
            other, whole = np.uint32(links.column[link]), 0.0
            for point in range(GRID_POINTS // 2):
                whole += np.float64(masses[other, point]) + np.float64(
                    masses[other, point + GRID_POINTS // 2]
                )
            factor = links.weight[link] / whole
            for point in range(masses.shape[1]):
                out[row, point] += factor * masses[other, point]


def highest(brackets: Floats, gifts: int | None) -> Floats:
    """From a row for each offer, a row for each buyer: their maximum, and that of any scarce gift apart."""
    if gifts is None:
        return brackets.max(axis=0)[:, None]
    return np.column_stack([brackets[:-1].max(axis=0), brackets[-1]])


def charged(maxima: Floats, gifts: int | None) -> tuple[Floats, float]:
    """Each buyer's term with the best charge on a scarce gift, and that charge for all gifts allowed."""
    if gifts is None:
        return maxima[:, 0], 0.0
    gains = np.sort(maxima[:, 1] - maxima[:, 0])
    charge = float(gains[-gifts - 1]) if gains.size > gifts and 0 < gains[-gifts - 1] < np.inf else 0.0
    return np.maximum(maxima[:, 0], maxima[:, 1] - charge), charge * gifts * (1 + ROUNDING)
