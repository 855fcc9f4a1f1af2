"""The table of offers: as many rows as a page can carry."""

import numpy as np
from jinja2.utils import htmlsafe_json_dumps

from spillover.model.arrays import Floats
from spillover.model.plan import Plan
from spillover.report import wording

_MOST_BYTES = 3_500_000
_LONGEST_NAME = 80


def clipped(text: str, longest: int) -> str:
    """Text without its middle if it is too long. Long names tend to differ at one end or the other."""
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"


def offer_rows(plan: Plan, prices: Floats, importance: Floats) -> list[tuple[str, ...]]:
    """Rows of text, highest price first. Where not all fit, those of the least importance are left out."""
    rows, room = {}, _MOST_BYTES
    for buyer in np.argsort(-importance, kind="stable"):
        accept = plan.accept_probability[buyer]
        row = (
            f"{plan.order[buyer]:,}",
            clipped(wording.name(plan.labels[buyer]), _LONGEST_NAME),
            wording.discount(2 * accept - 1),
            wording.amount(prices[buyer]),
            f"{100 * accept:.3g}%",
        )
        room -= len(htmlsafe_json_dumps(row)) + len(", ")
        if room < 0:
            break
        rows[-prices[buyer], plan.order[buyer], buyer] = row
    return [rows[key] for key in sorted(rows)]
