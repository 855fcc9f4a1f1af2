"""From a network to a proved limit on every plan: the solver proposes, and the checker decides."""

import math

import numpy as np

from spillover.model.network import Network
from spillover.proof.check import check
from spillover.proof.solve import solve
from spillover.runtime.blas import one_blas_thread
from spillover.runtime.run import Run
from spillover.runtime.schedule import VISIT_COST

_SOLVER_SHARE = 0.55  # of the time that solver and eigenvalue test have together
_MOST_EFFORT = 20  # that a time limit can buy
# In passes over the links: the checker's work before and after that test, and the least for a useful bound.
_PASSES_BEFORE, _PASSES_AFTER, _LEAST_PASSES = 45, 50, 240
_FACTORISATION_SECONDS = 0.1


def least_seconds(network: Network, run: Run) -> float:
    """With less time than this, no certificate is likely to beat the simple bound."""
    return _LEAST_PASSES * run.deadline.seconds_per_pass(network) + _FACTORISATION_SECONDS


def prove_bound(network: Network, run: Run) -> tuple[float, str]:
    """A limit on the profit of every plan, and how it was proved."""
    network = network.prospects
    one_pass = run.deadline.seconds_per_pass(network)
    if (
        network.links == 0
        or network.trivial_bound == 0
        or run.deadline.reached
        or run.deadline.seconds_left < _LEAST_PASSES * one_pass * 0.7
    ):
        return network.trivial_bound, "trivial"
    size = (
        network.links * (5 if network.market.fades else 3 if network.directed else 2)
        + VISIT_COST * network.buyers
    )
    effort = run.effort if not run.deadline.is_timed else _MOST_EFFORT
    # On large networks the rank limits the bound long before the number of sweeps does.
    sweeps = math.ceil(effort * np.clip(120 * (1e6 / size) ** 0.45, 40, 300))
    run = run.ending_earlier(_PASSES_AFTER * one_pass)
    certificate = solve(network, sweeps, run.ending_earlier(_PASSES_BEFORE * one_pass).part(_SOLVER_SHARE))
    if run.deadline.interrupt.is_set():
        return network.trivial_bound, "trivial"
    # Lanczos takes steps in proportion to 1 / sqrt(tolerance), and the bound rises by about a third of it.
    tolerance = float(np.clip(2e-9 * size, 3e-4, 0.012)) / min(effort, 4)
    with one_blas_thread():
        return check(network, certificate, run, tolerance)
