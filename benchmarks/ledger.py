"""A ledger's commands on a large network: `python -m benchmarks.ledger [LINKS]`."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import polars as pl

from benchmarks.measuring import command, header, row
from benchmarks.networks import write_heavy_tailed

campaign = partial(command, "campaign", again=False)


def main(links: int) -> None:
    header("round", "open offers", "`offers`, s", "`record` 10,000, s", "`status`, s", "ledger, MB")
    with tempfile.TemporaryDirectory() as name:
        network, ledger, offers, answers = (
            Path(name) / file for file in ("n.csv", "ledger", "o.csv", "a.csv")
        )
        write_heavy_tailed(network, links, directed=False)
        flags = ("--own-value", 3, "--cost", 1, "--waves", 3, "--effort", 0.1, "--no-bound")
        campaign("start", ledger, network, *flags)
        for number in (1, 2, 3):
            opened = campaign("offers", ledger, "-o", offers, as_json=False)
            made = pl.read_csv(offers, schema_overrides={"buyer": pl.String})
            said = made.select(
                "buyer", accepted=pl.col("buyer").hash() % 1000 < 1000 * pl.col("accept_probability")
            )
            said.head(10_000).write_csv(answers)
            timed = (
                opened,
                campaign("record", ledger, answers),
                campaign("status", ledger),
            )
            row(
                number,
                f"{len(made):,}",
                *(f"{one.seconds:.1f}" for one in timed),
                ledger.stat().st_size // 10**6,
            )
            said.write_csv(answers)
            campaign("record", ledger, answers)


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10**7)
