"""A cluster beside one process: `python -m benchmarks.cluster {real,scale,markets,losses} [--links N]`."""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import psutil
from distributed import Client, LocalCluster

import spillover
from benchmarks.measuring import command, header, row
from benchmarks.networks import references, write_heavy_tailed

_PARTS = 16
EXAMPLE = Path(__file__).parents[1] / "examples/friends.csv"


@contextmanager
def started(workers: int, memory_limit: str = "2GB") -> Iterator[Client]:
    """With Dask's own settings."""
    settings = {"threads_per_worker": 1, "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with (
        LocalCluster(n_workers=workers, memory_limit=memory_limit, **settings) as local,
        Client(local) as client,
    ):
        yield client


def in_parts(folder: Path, links: int, *, directed: bool) -> Path:
    write_heavy_tailed(whole := folder / "links.csv", links, directed=directed)
    (parts := folder / f"parts-{directed}").mkdir(exist_ok=True)
    for k, part in enumerate(pl.read_csv(whole).iter_slices(links // _PARTS)):
        part.write_parquet(parts / f"part-{k}.parquet")
    return parts


def compare(client: Client, name: str, path: Path, options: dict, **limits: int) -> None:
    alone, begun = spillover.plan(spillover.load(path, **options), **limits), time.perf_counter()
    split = spillover.plan(path, cluster=client, load_options=options, **limits)
    row(
        name,
        f"{split.profit / alone.profit:.2%}",
        *(f"{result.share_of_limited_bound or result.share_of_bound:.2%}" for result in (split, alone)),
        f"{time.perf_counter() - begun:.1f}",
        f"{alone.seconds:.1f}",
    )


def real() -> None:
    header("network", "profit of one process's", "share", "that of one process", "seconds", "one process")
    with started(4) as client:
        spillover.plan(EXAMPLE, cluster=client, effort=0.01)
        for one in references():
            compare(client, one.name, one.path, {"drop_negative": "--drop-negative" in one.flags})


def markets(folder: Path, links: int) -> None:
    header("market", "profit of one process's", "share", "that of one process", "seconds", "one process")
    mutual, one_way = (in_parts(folder, links, directed=directed) for directed in (False, True))
    real = {"own_value": 3, "cost": 1, "exponent": 0.5, "response_rate": 0.6, "shape": 2}
    past = {"owners": list(map(str, range(100, 900))), "exclude": list(map(str, range(900, 999)))}
    with started(4) as client:
        compare(client, "directed", one_way, {})
        compare(client, "`--max-free 5000`", mutual, {}, max_free=5000)
        compare(client, "`--waves 3`", mutual, {}, waves=3)
        compare(
            client,
            "every option of the market",
            mutual,
            real | {"customers": dict.fromkeys(map(str, range(999)), "")} | past,
        )


def losses(folder: Path, links: int) -> None:
    """The worker that holds most is killed a little way into each stage."""
    header("a worker is killed while", "seconds", "ratio", "same plan and bound")
    parts, calm = in_parts(folder, links, directed=False), None
    with started(4) as client:
        spillover.plan(parts, cluster=client, effort=0.01)
        for stage in ("never", "Reading", "Searching", "Proving a bound", "Checking the bound"):
            killed: list[str] = []

            def kill(now: str, fraction: float, stage: str = stage, killed: list[str] = killed) -> None:
                if now == stage and fraction > 0.5 and not killed:
                    held = client.run(lambda dask_worker: dask_worker.state.nbytes)
                    killed.append(max(held, key=held.get))
                    psutil.Process(client.run(os.getpid)[killed[0]]).kill()

            client.wait_for_workers(4)
            begun, result = time.perf_counter(), spillover.plan(parts, cluster=client, progress=kill)
            found = (time.perf_counter() - begun, result.revenue, result.upper_bound)
            calm = calm or found
            assert killed or stage == "never"
            row(
                stage.lower(),
                f"{found[0]:.0f}",
                f"{found[0] / calm[0]:.2f}",
                "yes" if found[1:] == calm[1:] else "no",
            )


def _status(key: str) -> float:
    """A figure of this process's memory, in GB. Linux only."""
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith(key))
    return int(line.split()[1]) * 1024 / 1e9


def _cpu_seconds(client: Client) -> tuple[float, float]:
    """So far: those of all workers, and those of the scheduler and of the commands that have ended."""
    spent = os.times()
    commands = spent.children_user + spent.children_system
    return sum(client.run(time.process_time).values()), client.run_on_scheduler(time.process_time) + commands


def _load_libraries() -> None:
    spillover.plan(EXAMPLE, effort=0.01)


def scale(folder: Path, links: int) -> None:
    """Whole commands on running workers. A tight limit makes them spill, which hides what they need."""
    parts = in_parts(folder, links, directed=False)
    alone = min(
        (command("plan", parts, "-o", folder / "plan.csv") for _ in range(2)), key=lambda run: run.seconds
    )
    header(
        "workers",
        "seconds",
        "ratio",
        "revenue",
        "share",
        "peak GB",
        "above the libraries",
        "client, GB",
        "workers' CPU, s",
        "client's and scheduler's CPU, s",
    )
    share, above = alone.result["share_of_bound"], alone.gigabytes - command("plan", EXAMPLE).gigabytes
    row(
        "one process",
        f"{alone.seconds:.0f}",
        "",
        "",
        f"{share:.2%}",
        f"{alone.gigabytes:.2f}",
        f"{above:.2f}",
        *[""] * 3,
    )
    for count, limit in ((2, "4 GB"), (4, "4 GB"), (8, "4 GB"), (4, "600 MB")):
        with started(count, limit) as client:
            client.run(_load_libraries)
            ready, before = client.run(_status, "VmRSS"), _cpu_seconds(client)
            done = command("plan", parts, "-o", folder / "plan.csv", "--cluster", client.scheduler.address)
            peaks, after = client.run(_status, "VmHWM"), _cpu_seconds(client)
        assert peaks.keys() == ready.keys(), "a worker was restarted"
        row(
            f"{count}, with {limit} each",
            f"{done.seconds:.0f}",
            f"{done.seconds / alone.seconds:.1f}",
            f"{done.result['revenue'] / alone.result['revenue']:.2%}",
            f"{done.result['share_of_bound']:.2%}",
            f"{max(peaks.values()):.3f}",
            f"{max(peaks[worker] - ready[worker] for worker in peaks):.3f}",
            f"{done.gigabytes:.2f}",
            *(f"{late - early:.0f}" for early, late in zip(before, after, strict=True)),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["real", "scale", "markets", "losses"])
    parser.add_argument("--links", type=float, help="by default ten million for scale, and else a million")
    settings = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if settings.measure == "real":
            real()
        elif settings.measure == "scale":
            scale(Path(name), int(settings.links or 1e7))
        else:
            {"markets": markets, "losses": losses}[settings.measure](Path(name), int(settings.links or 1e6))


if __name__ == "__main__":
    main()
