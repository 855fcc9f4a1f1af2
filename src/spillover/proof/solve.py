"""The solver: proposes a certificate. Nothing here needs to be right for the bound to hold."""

import math

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats
from spillover.model.network import Network
from spillover.proof.ascent import AscentSettings, sweep
from spillover.proof.caps import adjust_caps
from spillover.proof.certificate import Certificate, split_links
from spillover.proof.cycles import Cycles
from spillover.proof.relaxation import Relaxation, relax
from spillover.proof.touching import find_lines
from spillover.runtime.draws import NOISE_SIZE, kernel_seed
from spillover.runtime.lanes import WIDTH
from spillover.runtime.run import Run
from spillover.runtime.schedule import new_counters, plan_sweeps

# Stages, as fractions of the whole. The last sweeps move only the vectors, so that D and E settle.
_CAPS_FROM, _CYCLES_FROM, _SMOOTHED_UNTIL, _CAPS_UNTIL, _Q_UNTIL = 0.05, 0.2, 0.5, 0.7, 0.95
_SWEEPS_PER_ADJUSTMENT = 3  # an adjustment costs more than a sweep, and the vectors need time to answer it
_MOMENTUM = 0.7  # over-relaxation, as in SOR; it must stay below 1 for the ascent to converge
# Added to D and E, times the weight around a buyer. Where caps leave a buyer next to no weight, a tiny
# error would be a large share of it, and the checker would raise everyone's D or E by that share.
_RIDGE = np.array([1e-4, 5e-4, 0, 2e-3])


def solve(network: Network, sweeps: int, run: Run) -> Certificate:
    """Make this many sweeps, or fewer to end by the run's deadline."""
    links = network.influence
    both = sparse.csr_array(links + links.T) if network.directed else links
    order, tasks = plan_sweeps(both.indptr, both.indices, np.arange(network.buyers))
    del both
    touch: Floats = np.empty(0)
    if network.market.fades:
        network, touch = find_lines(network, order, tasks, sweeps, run.part(0.4).stretch(0, 0.4))
        run = run.stretch(0.4, 1)
    cost = network.market.cost
    unit = float(max(network.influence.data.max(initial=0), network.own.max(), cost))
    problem = relax(*split_links(network), network.own, unit, cost)

    rng, tightener = run.rng(2), _Tightener(problem)
    noise = rng.standard_normal(NOISE_SIZE + WIDTH).astype(np.float32) / 4
    settling = 36 if network.directed else 16  # sweeps that the vectors need after the caps last moved
    done, time_used = 0, run.deadline.stopwatch()
    while (stage := max(done / sweeps, time_used())) < 1:
        run.progress.report("Proving a bound", stage)
        settings = AscentSettings(
            eps=_between(0.1, 0.015, stage / _SMOOTHED_UNTIL),
            momentum=_MOMENTUM if stage < 0.98 else 0.0,
            moves_q=stage < _Q_UNTIL,
            perturbation=_between(0.1, 3e-4, stage),
            noise=noise,
            seed=kernel_seed(rng),
        )
        run.threads.together(sweep, new_counters(), tasks, order, problem, settings)
        done += 1
        caps_until = min(_CAPS_UNTIL, 1 - settling * stage / done)
        if _CAPS_FROM < stage < caps_until and done % _SWEEPS_PER_ADJUSTMENT == 0:
            tightener.adjust(_between(7, 1.5, stage / caps_until), stage > _CYCLES_FROM, run)

    duals = (problem.duals + _RIDGE) / problem.scale[:, None]
    _mend_stars(problem, duals[:, 1:])
    duals *= unit
    cycles = tightener.cycles
    return Certificate(
        q=problem.state[:, :WIDTH].copy(),
        d=duals[:, 0],
        e=duals[:, 1:],
        mutual_shares=problem.mutual.shares,
        one_way_shares=problem.outward.shares,
        cycles=cycles.arcs if cycles else np.empty((0, 1), np.int64),
        cycle_weights=cycles.weights * unit if cycles else np.empty(0),
        touch=touch,
    )


def _mend_stars(problem: Relaxation, e: Floats) -> None:
    """Raise E where a buyer's own arcs already break its condition, as a few do after few sweeps.

    The checker would otherwise raise everyone's E by as much as the worst of them needs.
    """

    def inverse(entry: int) -> Floats:
        return e[:, 2 - entry] / np.maximum(e[:, 0] * e[:, 2] - e[:, 1] ** 2, 1e-300)

    for side, mine, theirs in ((problem.outward, 0, 2), (problem.inward, 2, 0)):
        squares = sparse.csr_array((side.kept**2, side.neighbour, side.start), (len(e), len(e)))
        e *= np.maximum(inverse(mine) * (squares @ inverse(theirs)), 1)[:, None]


def _between(start: float, end: float, fraction: float) -> float:
    return start * math.pow(end / start, min(fraction, 1))


class _Tightener:
    """Moves weight between the relaxation and the caps on links and on cycles."""

    def __init__(self, problem: Relaxation) -> None:
        self.cycles: Cycles | None = None
        self._problem, self._own = problem, problem.unary.copy()
        self._earned: Floats = np.empty(0)

    def adjust(self, rate: float, with_cycles: bool, run: Run) -> None:
        self._problem.unary[:] = self._own
        if with_cycles and self._earned.size:
            self.cycles = self.cycles or Cycles(self._problem, self._earned)
            self.cycles.adjust(self._earned, rate / 2)
        self._earned = adjust_caps(self._problem, rate, run)
