"""Plan files."""

from typing import Any

import numpy as np

from spillover.model.earnings import Earnings


def plan_columns(earnings: Earnings) -> dict[str, Any]:
    """The columns of a plan file, sorted by order, with the caller's labels."""
    plan, prices = earnings.plan, earnings.prices
    rows = np.argsort(plan.order, kind="stable")
    return {
        "order": plan.order[rows],
        "buyer": [plan.labels[row] for row in rows.tolist()],
        "accept_probability": plan.accept_probability[rows],
        "discount": plan.discount[rows],
        "expected_price": prices[rows],
        "expected_revenue": (plan.accept_probability * prices)[rows],
    }
