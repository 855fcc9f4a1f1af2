"""What many tests share: seeded networks, the revenue as a plain sum, and the public data."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

from spillover.model.network import network_from_matrix

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
DATA = Path(os.environ.get("SPILLOVER_DATA", ROOT.parent / "shared"))


def public_file(name):
    """A file of the public data, such as "networks/reference.csv". Skips the test if it is absent."""
    if not (DATA / name).exists():
        pytest.skip(f"{name} is public data kept outside the repository; set SPILLOVER_DATA to its folder")
    return DATA / name


def public_rows(name):
    """The rows of a table of expected figures, as test parameters."""
    if not (DATA / name).exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason=f"{name} is absent; set SPILLOVER_DATA"))]
    with (DATA / name).open() as table:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(table)]


def by_size(rows):
    return sorted(rows, key=lambda row: int(row.values[0]["links"]) if row.values[0] else 0)


def quick(count, cases):
    """The first few cases, and the rest marked as long."""
    cases = [case if hasattr(case, "marks") else pytest.param(case) for case in cases]
    later = (
        pytest.param(*case.values, id=case.id, marks=[*case.marks, pytest.mark.long])
        for case in cases[count:]
    )
    return [*cases[:count], *later]


def random_network(seed, buyers, *, directed=False, weighted=True, own=False, density=0.6):
    rng = np.random.default_rng(seed)
    weights = (rng.random((buyers, buyers)) < density) * (
        rng.lognormal(size=(buyers, buyers)) if weighted else 1.0
    )
    weights = np.triu(weights, 1) + (np.tril(weights, -1) if directed else np.triu(weights, 1).T)
    if own:
        weights += np.diag(rng.exponential(size=buyers) * (rng.random(buyers) < 0.7))
    return network_from_matrix(weights)


def network_of(links, *, directed=False):
    """Unit weights on pairs of the buyers 0, 1, 2, ..."""
    weights = np.zeros((np.max(links) + 1,) * 2)
    for a, b in links:
        weights[a, b] = 1
    return network_from_matrix(weights if directed else np.maximum(weights, weights.T))


def plain_revenue(network, plan):
    order, p = plan.order.tolist(), plan.accept_probability.tolist()
    links = network.influence.tocoo()
    earned = sum(own * x * (1 - x) for own, x in zip(network.own.tolist(), p, strict=True))
    for j, i, weight in zip(links.row.tolist(), links.col.tolist(), links.data.tolist(), strict=True):
        if order[j] < order[i]:
            earned += weight * p[j] * p[i] * (1 - p[i])
    return earned
