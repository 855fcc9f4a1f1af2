"""The table of offers: as many rows as a page can carry."""

from collections.abc import Callable, Hashable

import numpy as np
from jinja2.utils import htmlsafe_json_dumps

from spillover.model.arrays import Floats, Ints
from spillover.model.plan import Plan
from spillover.report import wording

Row = tuple[str, ...]

_MOST_BYTES = 3_500_000
_LONGEST_NAME = 80


def clipped(text: str, longest: int) -> str:
    """Text without its middle if it is too long. Long names tend to differ at one end or the other."""
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"


def rows_that_fit(row_of: Callable[[int], Row], buyers: Ints) -> dict[int, Row]:
    """The rows of as many of these buyers as fit, from the first on."""
    rows, room = {}, _MOST_BYTES
    for buyer in buyers.tolist():
        row = row_of(buyer)
        room -= len(htmlsafe_json_dumps(row)) + len(", ")
        if room < 0:
            break
        rows[buyer] = row
    return rows


def short_name(label: Hashable) -> str:
    return clipped(wording.name(label), _LONGEST_NAME)


def offer_rows(plan: Plan, prices: Floats, importance: Floats, money: Callable[[float], str]) -> list[Row]:
    """Rows of text, highest price first. Where not all fit, those of the least importance are left out."""

    def row_of(buyer: int) -> Row:
        accept = plan.accept_probability[buyer]
        return (
            f"{plan.order[buyer]:,}",
            short_name(plan.labels[buyer]),
            wording.discount(2 * accept - 1),
            money(prices[buyer]),
            f"{100 * accept:.3g}%",
        )

    rows = rows_that_fit(row_of, np.argsort(-importance, kind="stable"))
    return [rows[buyer] for buyer in sorted(rows, key=lambda k: (-prices[k], plan.order[k], k))]
