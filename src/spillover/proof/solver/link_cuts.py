"""A link that earns more in the relaxation than a cut allows has a fraction counted at that cut."""

from functools import partial
from typing import NamedTuple

import numpy as np

from spillover.model.types import Floats
from spillover.proof.checker.certificate import PARTS
from spillover.proof.solver.relaxation import (
    LANE,
    MEAN_H,
    MEAN_X,
    VH,
    VX,
    Q,
    Relaxation,
    Side,
    Z,
    means,
    times_f,
    without_means,
)
from spillover.proof.solver.transport_cuts import transport_cut
from spillover.runtime.jit import hot_kernel, inlined
from spillover.runtime.simd import FIXED_UNIT, WIDTH, load, pick, prefetch, spread, total, where
from spillover.runtime.sparse import row_blocks
from spillover.runtime.threads import Threads

_LINKS_PER_JOB = 20_000  # a smaller job is done before another thread could start
_NOWHERE, _NO_ROWS = np.empty(0, np.float32), np.empty((0, 0), np.float32)
_MAX_TRANSPORT = 0.9 * PARTS
_AHEAD = 12  # links between a prefetch and its use


class CutStep(NamedTuple):
    """How far a gradient step moves the fractions, in PARTS, and the smoothing of transport cuts."""

    rate: float
    transport_rate: float = 0.0
    smoothing: float = 1.0


class Earnings(NamedTuple):
    """What a unit of weight earns in the relaxation, for each entry of each side."""

    mutual: Floats
    outward: Floats
    inward: Floats


def adjust_link_cuts(
    problem: Relaxation,
    state: Floats,
    survival: Floats | None,
    step: CutStep,
    by_arc: Floats,
    threads: Threads,
) -> None:
    """One gradient step on the fractions. Unless it is empty, `by_arc` receives what each arc of R earns."""
    problem.unary[:, 0], problem.unary[:, 1], problem.tables[:] = 0, problem.own, 0
    records = Earnings(_NOWHERE, by_arc, _NOWHERE)
    _each_side(problem, state, _NO_ROWS if survival is None else survival, step, records, _NO_ROWS, threads)


def earnings(problem: Relaxation, state: Floats, threads: Threads) -> Earnings:
    records = Earnings._make(np.empty(side.kept.size, np.float32) for side in problem[:3])
    _each_side(problem, state, _NO_ROWS, CutStep(0.0), records, _NO_ROWS, threads)
    return records


def value_and_excess(problem: Relaxation, state: Floats, threads: Threads) -> Floats:
    """The relaxation's revenue, and what its links earn beyond their cuts: the most that those could gain."""
    sums = np.zeros((len(problem.own), 2), np.float32)
    _each_side(problem, state, _NO_ROWS, CutStep(0.0), Earnings(*[_NOWHERE] * 3), sums, threads)
    alone = (problem.own * means(state, MEAN_H)[: len(sums)]).sum(dtype=float)
    return sums.sum(axis=0, dtype=float) / 2 + np.array([alone, 0])


class _View(NamedTuple):
    """Links as one of their ends sees them."""

    side: Side
    mine: int  # where that end's vector stands in a row of the state
    theirs: int
    record: Floats  # if not empty, receives what each link earns
    sums: Floats  # if not empty, receives for each buyer what their links earn, and the excess over cuts


def _each_side(
    problem: Relaxation,
    state: Floats,
    survival: Floats,
    step: CutStep,
    records: Earnings,
    sums: Floats,
    threads: Threads,
) -> None:
    step = CutStep._make(map(np.float32, step))
    for view in (
        _View(problem.mutual, Z, Z, records.mutual, sums),
        _View(problem.outward, VX, VH, records.outward, sums),
        _View(problem.inward, VH, VX, records.inward, sums),
    ):
        if links := view.side.kept.size:
            spans = row_blocks(view.side.start, min(1 + links // _LINKS_PER_JOB, 4 * threads.count))
            threads.map(partial(_adjust, view, problem, state, survival, step), spans)


@inlined
def _moved(fraction: int, change: float, most: float) -> int:
    return np.int32(min(max(fraction + change + np.float32(0.5), np.float32(0)), np.float32(most)))  # type: ignore[return-value]


@hot_kernel
def _adjust(
    view: _View, problem: Relaxation, state: Floats, survival: Floats, step: CutStep, buyers: tuple[int, int]
) -> None:
    """At a rate of 0, it changes nothing but the view's record and sums."""
    (side, mine, theirs, record, sums), (first, last), grid = view, buyers, problem.grid
    width, cuts = state.shape[1], side.cuts
    zero, part = np.float32(0), np.float32(1 / PARTS)
    unit = np.float32(1 if state.itemsize == 4 else FIXED_UNIT)
    their_raised = np.uint32(theirs + (MEAN_H if theirs == VX else MEAN_X))  # no cut has h of an arc's tail
    for buyer in range(first, last):
        x, hx = unit * state[buyer, Z + MEAN_X], unit * state[buyer, Z + MEAN_H]
        # A link earns f(q, q') - Z.Z' if it is mutual, and X H' + Vx.Vh' if not.
        vector, f_q, their_q = without_means(load(state, buyer * width + mine)), spread(0), theirs
        if mine == Z:
            vector, f_q, their_q = 0 - vector, times_f(grid, load(state, buyer * width + Q)), Q
        else:
            lane, mean = (MEAN_H, unit * state[buyer, VX + MEAN_X]) if mine == VX else (MEAN_X, hx)
            vector = where(load(LANE, 0) < lane, vector, where(load(LANE, 0) > lane, 0, mean))
        on_x, on_h, in_all, excess, rises = zero, zero, zero, zero, spread(0)
        for link in range(np.uint64(side.start[buyer]), np.uint64(side.start[buyer + 1])):
            coming = side.neighbour[min(link + np.uint64(_AHEAD), np.uint64(side.kept.size - 1))]
            prefetch(state, coming * width + theirs)
            prefetch(state, coming * width + their_q)
            other = np.uint32(side.neighbour[link])
            least = earned = total(
                vector * load(state, other * width + theirs) + f_q * load(state, other * width + their_q)
            )
            y, hy = unit * state[other, their_raised], unit * state[other, np.uint32(theirs + MEAN_H)]
            kept = weight = side.weight[link]
            for cut in range(len(cuts)):
                bound = (
                    cuts[cut, 0] + cuts[cut, 1] * x + cuts[cut, 2] * hx + cuts[cut, 3] * y + cuts[cut, 4] * hy
                )
                least = min(least, bound)
                if step.rate:
                    fraction = _moved(side.fractions[link, cut], step.rate * (earned - bound), PARTS)
                    side.fractions[link, cut], taken = fraction, np.float32(fraction) * part * weight
                    kept, on_x, on_h = kept - taken, on_x + taken * cuts[cut, 1], on_h + taken * cuts[cut, 2]
            if survival.size:
                prefetch(survival, coming * WIDTH)
                bound, its_rises = transport_cut(
                    side.expansion,
                    load(survival, buyer * WIDTH),
                    load(survival, other * WIDTH),
                    step.smoothing,
                )
                change = step.transport_rate * (earned - bound)
                fraction = _moved(side.fractions[link, len(cuts)], change, _MAX_TRANSPORT)
                side.fractions[link, len(cuts)], taken = fraction, np.float32(fraction) * part * weight
                kept, rises = kept - taken, rises + taken * its_rises
            if step.rate:
                side.kept[link] = kept
            in_all, excess = in_all + weight * earned, excess + weight * (earned - least)
            if record.size:
                record[link] = earned
        if step.rate:
            problem.unary[buyer, 0] += on_x
            problem.unary[buyer, 1] += on_h
        if survival.size:
            height = zero
            for point in range(1, WIDTH):
                height += pick(rises, point - 1)
                problem.tables[buyer, point] += height
        if sums.size:
            sums[buyer, 0] += in_all
            sums[buyer, 1] += excess
