"""Two runs at once, beside one alone: `python -m benchmarks.crowding [LINKS ...]`."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.measuring import command, header, row
from benchmarks.networks import write_heavy_tailed


def main(sizes: list[int]) -> None:
    header("links", "one run, s", "the slower of two at once, s", "ratio")
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        for links in sizes:
            write_heavy_tailed(path := Path(folder) / "links.csv", links, directed=False)
            alone = command("plan", path).seconds
            together = max(run.seconds for run in pool.map(command, ["plan"] * 2, [path] * 2))
            row(f"{links:,}", f"{alone:.1f}", f"{together:.1f}", f"{together / alone:.2f}")


if __name__ == "__main__":
    main([int(float(text)) for text in sys.argv[1:] or ("1e4", "1e5", "1e6", "1e7")])
