"""Timing a whole command, a sparse product beside it, and the tables that hold both."""

import json
import os
import subprocess
import sys
import time
import timeit
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import spillover


class Command(NamedTuple):
    result: dict[str, Any]
    seconds: float
    gigabytes: float


# A child starts with its parent's peak memory, so the command runs under a parent of its own that is small.
_WATCH = (
    "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr); sys.exit(status)"
)


def command(*arguments: object, as_json: bool = True, again: bool = True, **environment: str) -> Command:
    """Run `spillover ... --json` in a new process; and `again` if it had to compile some kernels.

    A command that changes a ledger must not be run again.
    """
    line = [
        sys.executable,
        "-S",
        "-c",
        _WATCH,
        sys.executable,
        "-m",
        "spillover",
        *map(str, arguments),
        *["--json"] * as_json,
    ]
    started = time.perf_counter()
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment)
    seconds = time.perf_counter() - started
    if done.returncode:
        sys.exit(done.stderr)
    if again and "Compiling" in done.stderr:
        return command(*arguments, as_json=as_json, again=False, **environment)
    peak = int(done.stderr.split()[-1]) * (1 if sys.platform == "darwin" else 1024)
    return Command(json.loads(done.stdout) if as_json else {}, seconds, peak / 1e9)


def checked_out(commit: str, folder: Path) -> dict[str, str]:
    """Put that commit's source in the folder. Returns the environment in which Python imports it."""
    archive = subprocess.run(["git", "archive", commit, "src"], capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return {"PYTHONPATH": str(folder / "src")}


def product_seconds(network: spillover.Network) -> float:
    """The unit of work: one sparse matrix-vector product by SciPy."""
    vector = np.ones(network.buyers)
    return min(timeit.repeat(lambda: network.influence @ vector, number=1, repeat=5))


def header(*names: str) -> None:
    print()
    row(*names)
    row("---", *["---:"] * (len(names) - 1))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
