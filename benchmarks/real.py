"""Whole commands on the public networks: `python -m benchmarks.real [--time-limit SECONDS]`."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.measuring import command, header, product_seconds, row
from benchmarks.networks import references


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float)
    limit = parser.parse_args().time_limit
    flags = ["--time-limit", limit] if limit else []
    with tempfile.TemporaryDirectory() as folder:
        output = ("-o", Path(folder) / "plan.csv")
        for reference in references():  # compiles
            command("plan", reference.path, *reference.flags, "--effort", 0.01)
        last = () if limit else ("without the bound", "ratio", "products")
        header("network", "revenue", "of best known", "bound", "of reference", "share", "seconds", *last)
        for reference in references():
            result, seconds, _ = command("plan", reference.path, *reference.flags, *flags, *output)
            more = ()
            if not limit:
                bare = command("plan", reference.path, *reference.flags, "--no-bound", *output).seconds
                more = (
                    f"{bare:.1f}",
                    f"{seconds / bare:.2f}",
                    f"{seconds / product_seconds(reference.load()):,.0f}",
                )
            revenue, bound = result["revenue"], result["upper_bound"]
            row(
                reference.name,
                f"{revenue:,.1f}",
                f"{revenue / reference.best_revenue:.3%}",
                f"{bound:,.1f}",
                f"{bound / reference.best_bound:.2%}",
                f"{revenue / bound:.2%}",
                f"{seconds:.1f}",
                *more,
            )


if __name__ == "__main__":
    main()
