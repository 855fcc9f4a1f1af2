"""The networks that benchmarks run on: public ones with reference figures, and seeded heavy-tailed ones."""

import csv
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

import spillover

DATA = Path(os.environ.get("SPILLOVER_DATA", Path(__file__).parents[2] / "shared")) / "networks"
LINKS_PER_BUYER = 10
_ROWS_AT_A_TIME = 5_000_000


@dataclass(frozen=True)
class Reference:
    path: Path
    flags: list[str]
    best_revenue: float
    best_bound: float
    annealer_ie: float

    @property
    def name(self) -> str:
        return self.path.name.removeprefix("out.").split(".")[0]

    def load(self) -> spillover.Network:
        return spillover.load(self.path, drop_negative="--drop-negative" in self.flags)


def references() -> list[Reference]:
    if not (DATA / "reference.csv").exists():
        sys.exit("The public networks are absent. Set SPILLOVER_DATA to the folder that holds networks/.")
    with (DATA / "reference.csv").open() as table:
        figures = ("best_revenue", "best_bound", "annealer_ie")
        return [
            Reference(DATA / row["file"], row["flags"].split(), *(float(row[name]) for name in figures))
            for row in csv.DictReader(table)
        ]


def write_heavy_tailed(path: Path, links: int, *, directed: bool, seed: int = 0) -> None:
    """A Chung-Lu network whose degrees fall as a power law of exponent 2.5, with the buyers shuffled.

    In a directed one, a link is returned with probability 1/4, so that 40% of the arcs are mutual.
    """
    rng, buyers = np.random.default_rng(seed), links // LINKS_PER_BUYER
    name = rng.permutation(buyers)
    low, high = 10 ** (1 / 3), (buyers + 10) ** (1 / 3)  # buyer k has weight (k + 10)^(-2/3)
    with path.open("wb") as file:
        file.write(b"source,target\n")
        for done in range(0, links, _ROWS_AT_A_TIME):
            rows = min(_ROWS_AT_A_TIME, links - done)
            ends = name[(rng.uniform(low, high, (2, rows)) ** 3 - 10).astype(np.int64).clip(0, buyers - 1)]
            if directed:
                ends[:, : rows // 5] = ends[::-1, rows - rows // 5 :]
            else:
                ends.sort(axis=0)  # no pair both ways, so the file reads as undirected
            pl.DataFrame({"source": ends[0], "target": ends[1]}).write_csv(file, include_header=False)
