"""`--help`, and the first run with its compilation: `python -m benchmarks.startup`."""

import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

from benchmarks.measuring import command, header, row
from benchmarks.networks import write_heavy_tailed


def python_seconds(*arguments: str) -> float:
    run = partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)
    return min(timeit.repeat(run, number=1, repeat=5))


def main() -> None:
    header("command", "seconds", "beside", "seconds")
    row(
        "--help",
        f"{python_seconds('-m', 'spillover', '--help'):.2f}",
        "Python alone",
        f"{python_seconds('-c', ''):.2f}",
    )
    for kind in ("undirected", "directed"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "network.csv"
            write_heavy_tailed(path, 1000, directed=kind == "directed")
            first, second = (
                command("plan", path, again=False, NUMBA_CACHE_DIR=folder).seconds for _ in range(2)
            )
        row(f"first plan, {kind}", f"{first:.1f}", "the second", f"{second:.1f}")


if __name__ == "__main__":
    main()
