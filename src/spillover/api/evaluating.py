"""What any plan earns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

from spillover.api.result import Result
from spillover.api.sources import opened_network, settle_figures
from spillover.campaign.matching import mismatch
from spillover.model.earnings import Earnings
from spillover.model.network import Network
from spillover.model.plan import Plan
from spillover.read.inputs import as_priced_plan
from spillover.read.keyed.lookup import nodes_named
from spillover.report import notes
from spillover.report.notebook import as_html
from spillover.report.summaries import plans
from spillover.write.graphs import set_attributes
from spillover.write.plans import plan_columns
from spillover.write.tables import write_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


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
    _known: Earnings | None = field(default=None, kw_only=True)  # spares working the figures out twice

    @cached_property
    def _earnings(self) -> Earnings:
        known = self._known
        is_current = known is not None and known.plan is self.plan and known.network is self.network
        return known if known and is_current else Earnings(self.network, self.plan)

    @property
    def profit(self) -> float:
        """The expected revenue less the cost of the copies."""
        return self._earnings.profit

    @property
    def expected_owners(self) -> float:
        """The expected number of copies taken, gifts included. Existing owners are not counted."""
        return self._earnings.expected_owners

    @property
    def baseline_profit(self) -> float:
        """The profit with each buyer at the price that is best for them alone, in a random order."""
        return self._earnings.baseline_profit

    @property
    def free_copies(self) -> float:
        """The expected number of copies at the price 0: gifts, and those with no value yet to the buyer."""
        return self._earnings.free_copies

    @property
    def full_price_revenue(self) -> float:
        """What charging everyone the full price earns on average, in a random order."""
        return self._earnings.full_price_revenue

    def to_frame(self) -> "pd.DataFrame":
        """The offers in their order, with the columns of a plan file."""
        import pandas as pd

        return pd.DataFrame(plan_columns(self._earnings))

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the plan as CSV, or as the .tsv, .xlsx or .parquet that the name ends with.

        An existing file is replaced only once the new one is whole. "-" is standard output.
        """
        write_table(path, plan_columns(self._earnings))

    def set_node_attributes(self, graph: Any, prefix: str = "") -> None:
        """Write the plan file's columns onto the nodes of a NetworkX graph, each name after `prefix`.

        Owners and excluded buyers get none. If the graph lacks a buyer, nothing is written.
        """
        columns = plan_columns(self._earnings)
        set_attributes(graph, nodes_named(graph, columns["buyer"]), columns, prefix)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the expected profit as the campaign goes on, on `ax` or in a new figure."""
        from spillover.report import charts

        gains = self.plan.accept_probability * (self._earnings.prices - self.network.market.cost)
        return charts.earnings_curve.on(ax, gains, self.plan.order, "Expected profit so far")

    def _headlines(self) -> list[str]:
        return [plans.headline(self._earnings)]

    def _summary(self) -> str:
        return plans.summary(self._earnings, self._headlines())

    def _repr_html_(self) -> str:
        return as_html(plans.outline(self._earnings, self._headlines()), self._note_lines(), self.to_frame())


def checked_plan(source: Any, network: Network) -> tuple[Earnings, bool | None, tuple[str, ...]]:
    """What a caller's plan earns, whether it was made for this network, and notes."""
    plan, stated, remarks = as_priced_plan(source, network)
    earnings = Earnings(network, plan)
    if stated is None:
        return earnings, None, remarks
    found = mismatch(earnings, stated)
    return (
        earnings,
        found is None,
        remarks + (() if found is None else (notes.mismatch(found, network._prospects),)),
    )


def evaluate(
    network: Any, plan: Any, *, cluster: Any = None, load_options: Mapping[str, Any] | None = None
) -> Evaluation:
    """The expected revenue and profit of a plan.

    Args:
        network: A `Network`, or anything that `load` reads.
        plan: A `Plan`, the result of `plan`, the path of a plan file, or a data frame with its columns.
        cluster: As for `plan`.
        load_options: As for `plan`.
    """
    with opened_network(network, cluster, load_options) as network:
        earnings, matches, remarks = checked_plan(plan, network)
        settle_figures(earnings)
    return Evaluation(
        network,
        earnings.plan,
        earnings.revenue,
        _known=earnings,
        plan_matches_network=matches,
        notes=remarks,
        reading_notes=network.notes,
    )
