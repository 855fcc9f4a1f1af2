"""What any plan earns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from spillover.api.backend import Backend, LoadOptions, open_backend
from spillover.api.result import Result
from spillover.campaign.plan_mismatch import mismatch
from spillover.model.network import NetworkOrSummary, prospects
from spillover.model.plan import Plan
from spillover.model.revenue import PlanValue
from spillover.model.types import Floats, JsonObject
from spillover.read.buyer_tables.column_choices import ColumnChoices, ColumnLike, column_choices
from spillover.read.buyer_tables.lookup import nodes_named
from spillover.read.coerce import as_priced_plan
from spillover.read.input_types import ClusterLike, FilePath, Graph, NetworkLike, PlanLike
from spillover.report import notes
from spillover.report.notebook import as_html
from spillover.report.summaries import plans
from spillover.runtime.jit import read_only
from spillover.write.tables import plan_columns, set_attributes, write_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """A plan on a network, and its expected `revenue`. Printing it gives a summary.

    Attributes:
        network: The network. From a cluster it is a `NetworkSummary`, as the links stay on the workers.
        plan: The order and the offers.
        revenue: The expected revenue.
        plan_matches_network: Whether the expected prices that came with the plan are this network's; None if
            none came with it.
    """

    network: NetworkOrSummary
    plan: Plan
    revenue: float
    plan_matches_network: bool | None = field(default=None, kw_only=True)
    _known: PlanValue | None = field(default=None, kw_only=True)  # spares working the figures out twice

    @cached_property
    def _plan_value(self) -> PlanValue:
        known = self._known
        is_current = known is not None and known.plan is self.plan and known.network is self.network
        return known if known and is_current else PlanValue(self.network, self.plan)

    @property
    def profit(self) -> float:
        """The expected revenue less the cost of the units."""
        return self._plan_value.profit

    @property
    def expected_owners(self) -> float:
        """The expected number of units taken, gifts included. Existing owners are not counted."""
        return self._plan_value.expected_owners

    @property
    def baseline_profit(self) -> float:
        """The profit with each buyer at the price that is best for them alone, in a random order."""
        return self._plan_value.baseline_profit

    @property
    def free_copies(self) -> float:
        """The expected number of units at the price 0: gifts, and those with no value yet to the buyer."""
        return self._plan_value.free_copies

    @property
    def full_price_revenue(self) -> float:
        """What charging everyone the full price earns on average, in a random order."""
        return self._plan_value.full_price_revenue

    @property
    def expected_prices(self) -> Floats:
        """The mean of each buyer's price, in the order of the plan's labels."""
        return read_only(self._plan_value.prices)

    def to_frame(self) -> "pd.DataFrame":
        """The offers in their order, with the columns of a plan file."""
        import pandas as pd

        return pd.DataFrame(plan_columns(self._plan_value))

    def to_csv(self, path: FilePath) -> None:
        """Write the plan as CSV, or as the .tsv, .xlsx or .parquet that the name ends with.

        An existing file is replaced only once the new one is whole. "-" is standard output.
        """
        write_table(path, plan_columns(self._plan_value))

    def set_node_attributes(self, graph: Graph, prefix: str = "") -> None:
        """Write the plan file's columns onto the nodes of a NetworkX graph, each name after `prefix`.

        Owners and excluded buyers get none. If the graph lacks a buyer, nothing is written.
        """
        columns = plan_columns(self._plan_value)
        set_attributes(graph, nodes_named(graph, list(columns["buyer"])), columns, prefix)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the expected profit as the campaign goes on, on `ax` or in a new figure."""
        from spillover.report import charts

        gains = self.plan.accept_probability * (self._plan_value.prices - self.network.market.cost)
        return charts.earnings_curve.on(ax, gains, self.plan.order, "Expected profit so far")

    def _fields(self) -> JsonObject:
        return self._attributes(
            "profit",
            "revenue",
            "expected_owners",
            "baseline_profit",
            "full_price_revenue",
            "free_copies",
            "plan_matches_network",
        )

    def _headlines(self) -> list[str]:
        return [plans.headline(self._plan_value)]

    def summary(self) -> str:
        return plans.summary(self._plan_value, self._headlines())

    def _repr_html_(self) -> str:
        return as_html(
            plans.outline(self._plan_value, self._headlines()), self._note_lines(), self.to_frame()
        )


def headlines(result: Evaluation) -> list[str]:
    """The first lines of its summary."""
    return result._headlines()


def checked_plan(
    source: PlanLike, backend: Backend, choices: ColumnChoices
) -> tuple[PlanValue, bool | None, tuple[str, ...]]:
    """What a caller's plan earns, whether it was made for this network, and notes."""
    plan, stated, remarks = as_priced_plan(source, backend.network, choices)
    plan_value = backend.plan_value(plan)
    if stated is None:
        return plan_value, None, remarks
    if found := mismatch(plan_value, stated, backend.links):
        remarks += (notes.mismatch(found, prospects(backend.network)),)
    return plan_value, found is None, remarks


def evaluate(
    network: NetworkLike | Backend,
    plan: PlanLike,
    *,
    cluster: ClusterLike | None = None,
    load_options: LoadOptions | None = None,
    column: ColumnLike | None = None,
) -> Evaluation:
    """Compute the expected revenue and profit of a plan, exactly.

    Args:
        network: A `Network`, or anything that `load` reads.
        plan: A `Plan`, the result of `plan`, the path of a plan file, or a data frame with its columns.
        cluster: Dask workers to spread the network over, as in `plan`.
        load_options: Arguments of `load`, for a network that only the workers read.
        column: Which column of a table about buyers has which role, such as `{"buyer": "Email"}`. By default
            that is decided from the cells and the titles.

    Returns:
        The plan with its figures.

    Raises:
        SpilloverError: The input or an argument cannot be used. The message says where, why and what to do.

    >>> from spillover import Plan
    >>> evaluate([[0, 8], [8, 0]], Plan(labels=(0, 1), order=[1, 2], accept_probability=[1, 0.5])).revenue
    2.0
    """
    choices = column_choices(column)
    with open_backend(network, cluster, load_options) as backend:
        plan_value, matches, remarks = checked_plan(plan, backend, choices)
    return Evaluation(
        network=backend.network,
        plan=plan_value.plan,
        revenue=plan_value.revenue,
        _known=plan_value,
        plan_matches_network=matches,
        notes=remarks,
        table_readings=choices.finish(),
        reading_notes=backend.network.notes,
    )
