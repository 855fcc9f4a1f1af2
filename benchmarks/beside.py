"""Whole commands beside those of an earlier commit: `python -m benchmarks.beside COMMIT {real,large}`."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.measuring import Command, checked_out, command, header, row
from benchmarks.networks import references, write_heavy_tailed

_REAL_MARKET = "--own-value 3 --cost 1 --exponent 0.5"
_LARGE = (
    ("plan", 10_000_000, False, ""),
    ("plan", 5_000_000, True, ""),
    ("plan", 3_000_000, False, _REAL_MARKET),
    ("coupons", 3_000_000, False, f"{_REAL_MARKET} --price 4 --budget 50000"),
)
_COLUMNS = ("profit", "share then", "share now", "seconds then", "seconds now", "ratio", "memory")


def fastest(sides: list[tuple[tuple, dict]], repeats: int) -> list[Command]:
    """The sides take turns, so that a slow minute harms each alike."""
    runs = [command(*line, **environment) for line, environment in sides * repeats]
    return [min(runs[k :: len(sides)], key=lambda run: run.seconds) for k in range(len(sides))]


def cells(then: Command, now: Command) -> list[str]:
    return [
        f"{now.result['profit'] / then.result['profit']:.3%}",
        *(f"{share:.2%}" if (share := run.result.get("share_of_bound")) else "" for run in (then, now)),
        *(f"{figure:.2f}" for figure in (then.seconds, now.seconds, now.seconds / then.seconds)),
        f"{now.gigabytes / then.gigabytes:.2f}",
    ]


def real(folder: Path, earlier: dict, repeats: int) -> None:
    """The last columns are for `--gap 5`: its share, and its ratio of seconds without start-up."""
    (small := folder / "small.csv").write_text("a,b\nb,c\nc,a\n")
    for one in (references()[0], references()[-1]):
        for side in (earlier, {}):
            command("plan", one.path, *one.flags, "--effort", 0.3, **side)
    header("network", *_COLUMNS, "share with a gap", "ratio")
    row(
        "start-up, three links",
        *cells(*fastest([(("plan", small), side) for side in (earlier, {})], 8)),
        "",
        "",
    )
    for one in references():
        line = ("plan", one.path, *one.flags, "-o", folder / "plan.csv")
        then, now, gap = fastest([(line, earlier), (line, {}), ((*line, "--gap", 5), {})], repeats)
        ratio = gap.result["seconds"] / then.result["seconds"]
        row(one.name, *cells(then, now), f"{gap.result['share_of_bound']:.2%}", f"{ratio:.2f}")


def large(folder: Path, earlier: dict, repeats: int) -> None:
    header("command", *_COLUMNS)
    for name, links, directed, flags in _LARGE:
        line = (name, path := folder / "links.csv", *flags.split(), "-o", folder / "out.csv")
        write_heavy_tailed(path, links, directed=directed)
        for side in (earlier, {}):  # a large network has kernels of its own
            command(*line, "--effort", 0.05, again=False, **side)
        title = f"`{f'{name} {flags}'.strip()}`, {links:,} {'directed' if directed else 'undirected'} links"
        row(title, *cells(*fastest([(line, earlier), (line, {})], repeats)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("measure", choices=["real", "large"])
    parser.add_argument("--repeats", type=int, default=1)
    settings = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        earlier = checked_out(settings.commit, Path(name))
        {"real": real, "large": large}[settings.measure](Path(name), earlier, settings.repeats)


if __name__ == "__main__":
    main()
