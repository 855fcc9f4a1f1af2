"""How long 1,000 simulated campaigns take: `python -m benchmarks.simulation NETWORK...`."""

import argparse
import statistics
import timeit
from functools import partial
from pathlib import Path

import spillover
from benchmarks.measuring import header, row
from spillover.runtime.threads import available_cores

RUNS = 1000
REPEATS = 5


def measure(path: Path) -> tuple[str, ...]:
    network = spillover.load(path)
    result = spillover.plan(network, effort=0.1, bound=False)
    simulate = partial(spillover.simulate, network, result, runs=RUNS)
    simulation = simulate()  # also compiles
    seconds = [
        statistics.median(timeit.repeat(partial(simulate, threads=threads), number=1, repeat=REPEATS))
        for threads in (1, available_cores())
    ]
    score = (simulation.mean - result.revenue) / simulation.standard_error
    return (path.name, f"{network.links:,}", *(f"{taken:.3f}" for taken in seconds), f"{score:+.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="+", type=Path, metavar="NETWORK")
    paths = parser.parse_args().networks
    print(f"Seconds for {RUNS:,} campaigns, the median of {REPEATS}, without reading and compiling.")
    header("network", "links", "1 thread", f"{available_cores()} threads", "standard errors from the revenue")
    for path in paths:
        row(*measure(path))


if __name__ == "__main__":
    main()
