"""The search beside dwave-samplers' annealer, by revenue against time: `python -m benchmarks.annealer`.

The annealer looks for the best Influence-and-Exploit set, as a QUBO for each of five values of p. Only
the solvers are timed, both on one thread. The annealer's time to the reference figure is that of a single
run, as if it knew the best p and the fewest sweeps that get there.
"""

import time

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from scipy import sparse

import spillover
from benchmarks.measuring import header, row
from benchmarks.networks import references

PRICES = (0.52, 0.55, 0.586, 0.62, 2 / 3)
SWEEPS = (20, 200, 2000)
EFFORTS = (0.002, 0.02, 0.2)
ROUNDING = 0.05  # of the reference figures


def qubo(network: spillover.Network, p: float) -> dimod.BinaryQuadraticModel:
    """Minus IE(A, p)'s revenue, with x = 1 on A. An arc j -> i counts (1 - x_i) (p/2 + (1 - p/2) x_j)."""
    arcs, paid = network.influence, p * (1 - p)
    received = network.own + p / 2 * arcs.sum(axis=0)
    pairs = sparse.triu(arcs + arcs.T).tocoo()
    linear = paid * (received - (1 - p / 2) * arcs.sum(axis=1))
    quadratic = (pairs.row, pairs.col, paid * (1 - p / 2) * pairs.data)
    return dimod.BinaryQuadraticModel.from_numpy_vectors(linear, quadratic, -paid * received.sum(), "BINARY")


def annealed(model: dimod.BinaryQuadraticModel, sweeps: int) -> tuple[float, float]:
    started = time.perf_counter()
    samples = SimulatedAnnealingSampler().sample(model, num_reads=1, num_sweeps=sweeps, seed=1)
    return -samples.first.energy, time.perf_counter() - started


def searched(network: spillover.Network, effort: float) -> tuple[float, float]:
    result = spillover.plan(network, effort=effort, threads=1, bound=False)
    return result.revenue, result.seconds


def main() -> None:
    print("Revenue as a share of the annealer's reference figure, and seconds.")
    names = [*(f"annealer, {n} sweeps" for n in SWEEPS), *(f"search, effort {x}" for x in EFFORTS)]
    header("network", *names, "annealer's time to it / search's")
    for reference in references():
        network, target = reference.load(), reference.annealer_ie
        searched(network, EFFORTS[0])  # loads the kernels
        models = [qubo(network, p) for p in PRICES]
        theirs = [max(annealed(model, sweeps) for model in models) for sweeps in SWEEPS]
        ours = [searched(network, effort) for effort in EFFORTS]
        reached = [seconds for revenue, seconds in theirs if revenue >= target - ROUNDING]
        passed = min((seconds for revenue, seconds in ours if revenue > target + ROUNDING), default=np.inf)
        ratio = f"{min(reached) / passed:.1f}" if reached else f"over {theirs[-1][1] / passed:.1f}"
        row(
            reference.name,
            *(f"{revenue / target:.2%} in {seconds:.3f}" for revenue, seconds in theirs + ours),
            ratio,
        )


if __name__ == "__main__":
    main()
