"""Time and memory on heavy-tailed networks: `python -m benchmarks.scale {sizes,threads,time-limit}`."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import spillover
from benchmarks.measuring import command, header, product_seconds, row
from benchmarks.networks import write_heavy_tailed

Files = Iterator[tuple[str, Path]]


def sizes(files: Files) -> None:
    """From CSV to plan file with the bound. Growth is against the row above."""
    header("links", "seconds", "products", "growth", "GB", "growth", "share")
    previous = {}
    for name, path in files:
        result, seconds, memory = now = command("plan", path, "-o", path.with_name("plan.csv"))
        before, previous[result["directed"]] = previous.get(result["directed"]), now
        row(
            name,
            f"{seconds:.1f}",
            f"{seconds / product_seconds(spillover.load(path)):,.0f}",
            f"{seconds / before.seconds:.1f}" if before else "",
            f"{memory:.2f}",
            f"{memory / before.gigabytes:.1f}" if before else "",
            f"{result['share_of_bound']:.2%}",
        )


def threads(files: Files) -> None:
    header("links", "search, 1 thread", "2 threads", "ratio", "bound, 1 thread", "2 threads", "ratio")
    for name, path in files:
        network, cells = spillover.load(path), []
        repeats = 3 if network.links < 5e6 else 1
        for solver, settings in ((spillover.plan, {"bound": False}), (spillover.bound, {})):
            turns = [[solver(network, threads=n, **settings).seconds for n in (1, 2)] for _ in range(repeats)]
            one, two = map(min, zip(*turns, strict=True))
            cells += [f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]
        row(name, *cells)


def time_limit(files: Files, limits: list[float]) -> None:
    """The whole command's seconds less the reading, and the share of the bound that they bought."""
    header("links", "reading", *(f"limit {limit:g}" for limit in limits))
    for name, path in files:
        runs = [
            command("plan", path, "--time-limit", limit, "-o", path.with_name("plan.csv")) for limit in limits
        ]
        cells = [
            f"{seconds - done['reading_seconds']:.1f} ({done['share_of_bound']:.1%})"
            for done, seconds, _ in runs
        ]
        row(name, f"{runs[0].result['reading_seconds']:.1f}", *cells)


def generated(folder: Path, links: list[float], kinds: list[str]) -> Files:
    for kind in kinds:
        for count in map(int, links):
            write_heavy_tailed(folder / "network.csv", count, directed=kind == "directed")
            yield f"{count:,} {kind}", folder / "network.csv"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["sizes", "threads", "time-limit"])
    parser.add_argument("--links", type=float, nargs="+", default=[1e5, 1e6, 1e7])
    parser.add_argument(
        "--kinds", nargs="+", choices=["undirected", "directed"], default=["undirected", "directed"]
    )
    parser.add_argument("--limits", type=float, nargs="+", default=[3, 10, 30])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        for _, path in generated(Path(name), [1e6], arguments.kinds):  # compiles, and loads the kernels here
            spillover.plan(path, effort=0.01)
        files = generated(Path(name), arguments.links, arguments.kinds)
        if arguments.measure == "time-limit":
            time_limit(files, arguments.limits)
        else:
            {"sizes": sizes, "threads": threads}[arguments.measure](files)


if __name__ == "__main__":
    main()
