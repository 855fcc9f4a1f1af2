"""Reading a clean CSV into a network, beside Polars reading the same file as text.

python -m benchmarks.reading [--rows N] [--runs N]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
import psutil

from benchmarks.measuring import header, row
from spillover.read.load import load

# How each file writes its names, and whether it has weights.
FILES = {
    "numbers": ("{}", False),
    "numbers, weights": ("{}", True),
    "words": ("user_{}", False),
    "words, weights": ("user_{}", True),
    "addresses, weights": ("customer.{}@example.com", True),
}
ROWS_AT_A_TIME = 5_000_000


def write_links(path, rows, pattern, weighted):
    """A heavy-tailed network with ten rows for each buyer, in random order: the worst case for the cache."""
    rng, buyers = np.random.default_rng(0), rows // 10
    names = rng.permutation(buyers)
    with path.open("wb") as file:
        for start in range(0, rows, ROWS_AT_A_TIME):
            count = min(ROWS_AT_A_TIME, rows - start)
            source, target = (names[(buyers * rng.random(count) ** skew).astype(int)] for skew in (2.5, 1))
            links = pl.DataFrame({"source": source, "target": target})
            links = links.select(pl.format(pattern, column).alias(column) for column in links.columns)
            if weighted:
                links = links.with_columns(weight=(0.01 + rng.lognormal(size=count)).round(2))
            links.write_csv(file, include_header=start == 0)


def best_times(path, runs):
    """Seconds for Polars and for `load`. They take turns, so that both meet the same machine."""
    jobs, times = (lambda: pl.read_csv(path, infer_schema=False), lambda: load(path)), ([], [])
    for _ in range(runs + 1):
        for job, taken in zip(jobs, times, strict=True):
            started = time.perf_counter()
            result = job()
            taken.append(time.perf_counter() - started)
            del result
    return [min(taken[1:]) for taken in times]  # the first turn loads the kernels


def memory(path):
    """Bytes at the peak of one `load`, and while its network is kept."""
    network = load(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    kept = psutil.Process().memory_info().rss
    del network
    return peak, kept


def in_new_process(job, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--runs", type=int, default=3)
    settings = parser.parse_args()
    header("names", "MB", "Polars, s", "`load`, s", "ratio", "peak GB", "kept GB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "links.csv"
        for title, shape in FILES.items():
            in_new_process(write_links, path, settings.rows, *shape)
            polars, ours = in_new_process(best_times, path, settings.runs)
            peak, kept = in_new_process(memory, path)
            figures = (polars, ours, ours / polars, peak / 1e9, kept / 1e9)
            row(title, f"{path.stat().st_size / 1e6:.0f}", *(f"{figure:.2f}" for figure in figures))


if __name__ == "__main__":
    main()
