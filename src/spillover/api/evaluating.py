"""What any plan earns."""

from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from spillover.api import wording
from spillover.api.matching import checked_plan
from spillover.api.result import Result
from spillover.io.inputs import as_network
from spillover.io.plans import plan_columns, write_plan
from spillover.model.network import Network
from spillover.model.plan import Plan
from spillover.model.revenue import expected_prices, free_copies, revenue

if TYPE_CHECKING:
    import pandas as pd

_OFFERS_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """A plan on a network, and its expected `revenue`. Printing it gives a summary.

    `plan_matches_network` is whether the expected prices that came with the plan are this network's; None
    if none came with it.
    """

    network: Network
    plan: Plan
    revenue: float
    plan_matches_network: bool | None = field(default=None, kw_only=True)

    @cached_property
    def free_copies(self) -> float:
        """The expected number of copies at the price 0: gifts, and those with no value yet to the buyer."""
        return free_copies(self.network, self.plan)

    @cached_property
    def full_price_revenue(self) -> float:
        """What charging everyone the full price earns on average, in a random order."""
        network = self.network
        return network.own_value / 4 + network.total_weight / (16 if network.directed else 8)

    def to_frame(self) -> "pd.DataFrame":
        """The offers in their order, with the columns of a plan file."""
        import pandas as pd

        return pd.DataFrame(plan_columns(self.network, self.plan))

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the plan as CSV, or as the .tsv, .xlsx or .parquet that the name ends with.

        An existing file is replaced only once the new one is whole. "-" is standard output.
        """
        write_plan(path, self.network, self.plan)

    def _headlines(self) -> list[str]:
        line = f"Expected revenue: {wording.amount(self.revenue)}"
        if self.full_price_revenue > 0:
            gain = self.revenue / self.full_price_revenue - 1
            change = (
                "the same as"
                if abs(gain) < 5e-4
                else f"{abs(gain):.1%} {'more' if gain > 0 else 'less'} than"
            )
            baseline = wording.amount(self.full_price_revenue)
            line += f", {change} charging everyone full price in a random order ({baseline})"
        return [line + "."]

    def _mix(self) -> str:
        discount, waves = self.plan.discount, self.plan.waves
        kinds = {
            "free": discount == 1,
            "discounted": (discount > 0) & (discount < 1),
            "at full price": discount == 0,
        }
        rare = {"above full price": (discount < 0) & (discount > -1), "without an offer": discount == -1}
        kinds |= {kind: chosen for kind, chosen in rare.items() if chosen.any()}
        counts = ", ".join(f"{np.count_nonzero(chosen):,} {kind}" for kind, chosen in kinds.items())
        rounds = f", in {waves:,} wave{'s' if waves > 1 else ''}" if waves < discount.size else ""
        unplanned = self.free_copies - np.count_nonzero(discount == 1)
        if unplanned < 0.05:
            return f"Offers: {counts}{rounds}."
        return (
            f"Offers: {counts}{rounds}.\nAbout {unplanned:,.1f} more copies go at the price 0, to buyers "
            "with no own value and no owning friend."
        )

    def _first_offers(self) -> str:
        plan, prices = self.plan, expected_prices(self.network, self.plan)

        def offers(title: str, buyers: Any) -> str:
            rows = [
                (
                    f"{plan.order[buyer]:,}",
                    wording.name(plan.labels[buyer]),
                    wording.discount(2 * plan.accept_probability[buyer] - 1),
                    wording.amount(prices[buyer]),
                )
                for buyer in buyers[:_OFFERS_SHOWN]
            ]
            return f"{title}:\n" + wording.table(
                ("order", "buyer", "offer", "expected price"), rows, left=(1, 2)
            )

        in_order = np.argsort(plan.order, kind="stable")
        in_order = in_order[plan.accept_probability[in_order] > 0]
        paying = in_order[prices[in_order] > 0]
        if paying.size == 0 or paying[0] in in_order[:_OFFERS_SHOWN]:
            return offers("First offers", in_order)
        return offers("First offers", in_order) + "\n\n" + offers("First paid offers", paying)

    def _summary(self) -> str:
        return "\n".join([*self._headlines(), self._mix(), "", self._first_offers()])

    def _repr_html_(self) -> str:
        lines = "<br>".join(escape(line) for line in [*self._headlines(), self._mix(), *self._note_lines()])
        return f"<p>{lines}</p>{self.to_frame().to_html(index=False, max_rows=2 * _OFFERS_SHOWN)}"


def evaluate(network: Any, plan: Any) -> Evaluation:
    """The expected revenue of a plan.

    Args:
        network: A `Network`, or anything that `load` reads.
        plan: A `Plan`, the result of `plan`, the path of a plan file, or a data frame with its columns.
    """
    network = as_network(network)
    plan, matches, notes = checked_plan(plan, network)
    return Evaluation(
        network,
        plan,
        revenue(network, plan),
        plan_matches_network=matches,
        notes=notes,
        reading_notes=network.notes,
    )
