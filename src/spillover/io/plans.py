"""Plan files."""

import csv
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from spillover.io.output import replacing
from spillover.model.network import Network
from spillover.model.plan import Plan, aligned
from spillover.model.revenue import expected_prices


def plan_columns(network: Network, plan: Plan) -> dict[str, Any]:
    """The columns of a plan file, sorted by order, with the caller's labels."""
    rows, prices = np.argsort(plan.order, kind="stable"), expected_prices(network, plan)
    return {
        "order": plan.order[rows],
        "buyer": [plan.labels[row] for row in rows.tolist()],
        "accept_probability": plan.accept_probability[rows],
        "discount": plan.discount[rows],
        "expected_price": prices[rows],
        "expected_revenue": (plan.accept_probability * prices)[rows],
    }


def write_plan(path: str | PathLike[str], network: Network, plan: Plan) -> None:
    columns = plan_columns(network, plan)
    with replacing(path) as draft, draft.open("w", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])


def read_plan(source: Any, network: Network) -> Plan:
    rows = list(csv.DictReader(Path(source).read_text().splitlines()))
    known = {str(label): label for label in network.labels}
    order, accept = (np.array([float(row[key]) for row in rows]) for key in ("order", "accept_probability"))
    return aligned(Plan(tuple(known.get(row["buyer"]) for row in rows), order, accept), network)
