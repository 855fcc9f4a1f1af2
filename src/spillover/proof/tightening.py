"""Moving weight between the relaxation and the caps on links and on cycles."""

import math

import numpy as np

from spillover.model.arrays import Floats
from spillover.proof.caps import adjust_caps
from spillover.proof.cycles import Cycles
from spillover.proof.relaxation import Relaxation
from spillover.proof.transport import TransportCaps
from spillover.runtime.run import Run

# The rate and the blend of transport caps, by the number of sweeps. Unblended, their tables would oscillate.
_SWEEPS, _TRANSPORT_RATES, _BLENDS = (70, 200, 500), (20, 7, 3), (0.3, 0.12, 0.06)


def between(start: float, end: float, fraction: float) -> float:
    return start * math.pow(end / start, min(fraction, 1))


class Tightener:
    def __init__(self, problem: Relaxation) -> None:
        self.has_moved = False
        self.cycles: Cycles | None = None
        self.transport: list[TransportCaps] = []
        self._problem, self._own = problem, problem.unary.copy()
        self._earned: Floats = np.empty(0)
        self._mutual_earned = np.empty(problem.mutual.kept.size * bool(problem.tables.size), np.float32)

    def adjust(self, stage: float, sweeps: float, with_cycles: bool, run: Run) -> None:
        """`stage` runs from 0 to 1 over all adjustments, in a solve of about so many `sweeps`."""
        problem, rate = self._problem, between(7, 1.5, stage)
        problem.unary[:], self.has_moved = self._own, True
        if with_cycles and self._earned.size:
            self.cycles = self.cycles or Cycles(problem, self._earned)
            self.cycles.adjust(self._earned, rate / 2)
        self._earned = adjust_caps(problem, rate, run, self._mutual_earned)
        if problem.tables.size:
            rate, blend = (
                float(np.interp(sweeps, _SWEEPS, values)) for values in (_TRANSPORT_RATES, _BLENDS)
            )
            pace = min(1.0, 3 * (1 - stage))
            blend = blend * pace if self.transport else 1.0
            self.transport = self.transport or [
                TransportCaps(problem, problem.mutual, problem.mutual),
                TransportCaps(problem, problem.outward, problem.inward),
            ]
            for caps, earned in zip(self.transport, (self._mutual_earned, self._earned), strict=True):
                caps.adjust(earned, rate * pace, blend, run.threads)
            mutual, one_way = run.threads.map(TransportCaps.take, self.transport)
            np.add(mutual, one_way, out=problem.tables)
