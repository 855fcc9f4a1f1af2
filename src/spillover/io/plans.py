"""Plan files."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from spillover.io.buyers import buyer_column, first_rows, locate_all, wanted_beside
from spillover.io.numbering import hashable
from spillover.io.output import Target
from spillover.io.phrases import listed, shown
from spillover.io.tables.columns import find
from spillover.io.tables.numbers import Numbers
from spillover.io.tables.sources import open_table
from spillover.io.tables.table import Table
from spillover.io.writing import write_table
from spillover.model.arrays import Bools, Floats
from spillover.model.errors import SpilloverError
from spillover.model.network import Network
from spillover.model.plan import Plan, accept_at
from spillover.model.revenue import expected_prices

_KEYS = {
    "order": ("order", "wave", "turn"),
    "accept_probability": ("acceptprobability", "acceptanceprobability"),
    "discount": ("discount",),
}


class StatedPrices(NamedTuple):
    """The expected prices that came with a plan, with NaN for a gap.

    `rounding` and `accept_rounding` are how far a spreadsheet may have moved them and the probabilities.
    """

    values: Floats
    rounding: float = 0.0
    accept_rounding: float = 0.0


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


def write_plan(path: Target, network: Network, plan: Plan) -> None:
    write_table(path, plan_columns(network, plan))


def read_plan(source: Any, network: Network) -> Plan:
    return read_priced_plan(source, network)[0]


def read_priced_plan(source: Any, network: Network) -> tuple[Plan, StatedPrices | None]:
    """The plan of a file or a data frame, and any expected prices in it, aligned with the network."""
    wanted = wanted_beside(network.labels, sum(_KEYS.values(), ()))
    with open_table(source, wanted, "the plan") as table:
        buyer, found = buyer_column(table), {noun: find(table.header, keys) for noun, keys in _KEYS.items()}
        if (
            buyer is None
            or found["order"] is None
            or found["accept_probability"] is found["discount"] is None
        ):
            have = f"has the columns {listed(table.header, 8)}" if table.header else "has no header"
            raise SpilloverError(
                f"{table.name} {have}. A plan needs the columns order, buyer, and accept_probability or "
                "discount."
            )
        columns = table.whole()
    names = hashable(columns[buyer])
    order, accept, discount = (
        np.full(len(names), np.nan)
        if k is None
        else Numbers(noun, table.delimiter).read(columns[k], table.where)
        for noun, k in found.items()
    )
    _refuse(table, ~np.isfinite(order), "the order is missing or infinite. Give the buyer's turn, from 1.")
    accept, accept_rounding = _accept_probability(table, accept, discount)
    buyers = locate_all(names, network.labels, table)
    first = first_rows(buyers)
    if (repeated := first != np.arange(first.size)).any():
        row = int(np.argmax(repeated))
        raise SpilloverError(
            f"{table.where(row)}: buyer {shown(names[row])} is repeated from {table.where(first[row])}. "
            "Keep one offer for each buyer."
        )
    if buyers.size < network.buyers:
        missing = [network.labels[k] for k in np.setdiff1d(np.arange(network.buyers), buyers)]
        raise SpilloverError(
            f"{table.name} is missing {listed(missing)}. Every buyer of the network needs a row; an "
            "accept_probability of 0 stands for no offer."
        )
    rows = np.argsort(buyers)
    plan = Plan(network.labels, np.unique(order, return_inverse=True)[1][rows], accept[rows])
    if (column := find(table.header, ["expectedprice"])) is None:
        return plan, None
    prices = _stated_prices(columns[column], table)[rows]
    rounding = _rounding(prices, most_decimals=15)
    stated = StatedPrices(prices, rounding, accept_rounding if rounding > 1e-10 else 0.0)
    return plan, None if np.isnan(prices).all() else stated


def _stated_prices(cells: pl.Series, table: Table) -> Floats:
    """They only serve a check, so a cell that is no number is passed over."""
    try:
        return Numbers("expected_price", table.delimiter).read(cells, table.where)
    except SpilloverError:
        return pl.Series([str(cell) for cell in cells]).cast(pl.Float64, strict=False).to_numpy()


def _accept_probability(table: Table, accept: Floats, discount: Floats) -> tuple[Floats, float]:
    """From whichever column is filled. Where both are, they must agree, and the less rounded one counts."""
    _refuse(
        table, np.isnan(accept) & np.isnan(discount), "accept_probability or discount is missing. Give one."
    )
    _refuse(table, (accept < 0) | (accept > 1), "accept_probability must be from 0 to 1. Write 0.75 or 75%.")
    _refuse(table, np.abs(discount) > 1, "discount must be a fraction from -1 to 1. Write 0.25 or 25%.")
    implied, errors = accept_at(discount), (_rounding(accept), _rounding(discount) / 2)
    _refuse(
        table,
        np.abs(accept - implied) > sum(errors),
        "accept_probability and discount disagree; discount must be 2 * accept_probability - 1. If you "
        "edited one, empty the other cell or delete the other column.",
    )
    is_finer = (errors[1] < errors[0]) & (np.abs(accept - implied) > 1e-9)
    return np.where(np.isnan(accept) | is_finer, implied, accept), min(errors)


def _rounding(values: Floats, most_decimals: int = 5) -> float:
    """How far a spreadsheet may have moved these values, if it kept two decimals or more."""
    values = values[np.abs(values) < 1e15]
    exact = (k for k in range(2, most_decimals) if np.allclose(values.round(k), values, rtol=1e-13, atol=0))
    return 0.501 * 10.0 ** -next(exact, most_decimals)


def _refuse(table: Table, faulty: Bools, message: str) -> None:
    if faulty.any():
        raise SpilloverError(f"{table.where(int(np.argmax(faulty)))}: {message}")
