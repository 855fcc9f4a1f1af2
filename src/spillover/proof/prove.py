"""From a network to a proved limit on every plan: the solver proposes, and the checker decides."""

import math

import numpy as np

from spillover.model.network import Network
from spillover.proof.check import check
from spillover.proof.solve import solve
from spillover.runtime.run import Run
from spillover.runtime.schedule import VISIT_COST

_SOLVER_SHARE = 0.55  # of a time limit
_MOST_EFFORT = 20  # that a time limit can buy
_LEAST_SECONDS_PER_LINK = 5e-7  # with less time, no certificate would beat the simple bound


def prove_bound(network: Network, run: Run) -> tuple[float, str]:
    """A limit on the revenue of every plan, and how it was proved."""
    size = network.links * (3 if network.directed else 2) + VISIT_COST * network.buyers
    if network.links == 0 or run.must_stop or run.seconds_left < _LEAST_SECONDS_PER_LINK * size:
        return network.trivial_bound, "trivial"
    effort = run.effort if run.deadline == math.inf else _MOST_EFFORT
    sweeps = math.ceil(effort * np.clip(2000 / size**0.16, 100, 300))
    certificate = solve(network, sweeps, run.part(_SOLVER_SHARE))
    if run.interrupt.is_set():
        return network.trivial_bound, "trivial"
    # Lanczos takes steps in proportion to 1 / sqrt(tolerance), and the bound rises by about a third of it.
    tolerance = float(np.clip(6e-8 * size**0.7, 3e-4, 0.02)) / min(effort, 4)
    return check(network, certificate, run, tolerance)
