"""What a plan might earn, by playing it out many times."""

from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

from spillover.api.backend import LocalBackend
from spillover.api.evaluate import checked_plan
from spillover.api.result import Result, network_fields
from spillover.campaign.simulate import simulate_campaigns
from spillover.model.errors import SpilloverError
from spillover.model.network import prospects
from spillover.model.statistics import mean_and_error, quantiles
from spillover.model.types import Floats, Ints, JsonObject, ProgressCallback
from spillover.read.buyer_tables.column_choices import ColumnLike, column_choices
from spillover.read.coerce import as_network
from spillover.read.input_types import NetworkLike, PlanLike
from spillover.report.notebook import as_html
from spillover.report.summaries import campaigns
from spillover.runtime.context import RunContext

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MAX_RUNS = 10**9


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The outcomes of many campaigns that follow one plan. Printing it gives a summary.

    Attributes:
        revenues: What each campaign took in.
        owners: For each campaign, the number of buyers who took the product, gifts included.
        expected_revenue: The plan's exact expected revenue, which `mean` estimates.
        seed: The seed of the draws.
        plan_matches_network: As in `Evaluation`.
        cost: That of a unit.
        expected_owners: The exact mean of `owners`.
    """

    revenues: Floats
    owners: Ints
    expected_revenue: float
    seed: int
    plan_matches_network: bool | None = None
    cost: float = 0.0
    expected_owners: float = 0.0

    @property
    def profits(self) -> Floats:
        """What each campaign took in, less the cost of its units."""
        return self.revenues - self.cost * self.owners

    @property
    def profit(self) -> float:
        """The mean of `profits`."""
        return mean_and_error(self.profits)[0]

    @property
    def mean_profit(self) -> float:
        """The same, by a name that says that it is a sample mean."""
        return self.profit

    @property
    def profit_standard_error(self) -> float:
        return mean_and_error(self.profits)[1]

    @property
    def profit_quantiles(self) -> dict[float, float]:
        return quantiles(self.profits)

    @property
    def expected_profit(self) -> float:
        """The plan's exact expected profit, which `profit` estimates."""
        return self.expected_revenue - self.cost * self.expected_owners

    @property
    def runs(self) -> int:
        return self.revenues.size

    @property
    def mean(self) -> float:
        """The mean revenue."""
        return mean_and_error(self.revenues)[0]

    @property
    def standard_error(self) -> float:
        """The standard error of `mean`; NaN after a single run. For one campaign's risk, see `quantiles`."""
        return mean_and_error(self.revenues)[1]

    @property
    def revenue_standard_error(self) -> float:
        """The same, by a name that says of what."""
        return self.standard_error

    @property
    def quantiles(self) -> dict[float, float]:
        """The quantiles of revenue at 0.05, 0.25, 0.5, 0.75 and 0.95."""
        return quantiles(self.revenues)

    @property
    def owner_quantiles(self) -> dict[float, int]:
        """The same quantiles of the number of owners."""
        return {level: int(count) for level, count in quantiles(self.owners).items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each campaign, with its `revenue` and `owners`, and with a cost its `profit`."""
        import pandas as pd

        profit = {"profit": self.profits} if self.cost else {}
        return pd.DataFrame({"revenue": self.revenues, "owners": self.owners, **profit}).rename_axis("run")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a histogram of the profits, with the middle nine tenths dark, on `ax` or in a new figure."""
        from spillover.report import charts

        spread = self.profit_quantiles
        return charts.outcomes.on(ax, self.profits, spread[0.05], spread[0.95], "Profit")

    def _fields(self) -> JsonObject:
        fields = self._attributes(
            "runs",
            "mean",
            "expected_revenue",
            "profit",
            "expected_profit",
            "expected_owners",
            "seed",
            "plan_matches_network",
        )
        for name in ("standard_error", "profit_standard_error"):
            fields[name] = getattr(self, name) if self.runs > 1 else None
        for name in ("quantiles", "owner_quantiles", "profit_quantiles"):
            fields[name] = {str(level): outcome for level, outcome in getattr(self, name).items()}
        return fields | {"mean_owners": float(self.owners.mean())}

    def _repr_html_(self) -> str:
        return as_html(self.summary(), self._note_lines())

    def summary(self) -> str:
        return campaigns.simulation(self.revenues, self.owners, self.cost, self.expected_profit)


def simulate(
    network: NetworkLike,
    plan: PlanLike,
    *,
    runs: int = 1000,
    seed: int = 0,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    column: ColumnLike | None = None,
) -> Simulation:
    """Draw the buyers' values and play the campaign out, many times.

    The same seed gives the same campaigns on any number of threads, and the same draws for every plan
    on one network.

    Args:
        network: A `Network`, or anything that `load` reads.
        plan: A `Plan`, the result of `plan`, the path of a plan file, or a data frame with its columns.
        runs: The number of campaigns.
        seed: The seed of the random draws.
        threads: By default, one for each core.
        progress: Called with the name of a stage and the fraction of it that is done.
        column: Which column of a table about buyers has which role, such as `{"buyer": "Email"}`. By default
            that is decided from the cells and the titles.

    Returns:
        The revenue and the number of owners of each campaign, with their means and quantiles.

    Raises:
        SpilloverError: The input or an argument cannot be used. The message says where, why and what to do.

    >>> from spillover import Plan
    >>> outcomes = simulate([[0, 8], [8, 0]], Plan((0, 1), [1, 2], [1, 0.5]))
    >>> outcomes.quantiles[0.05], outcomes.expected_revenue, outcomes.quantiles[0.95]
    (0.0, 2.0, 4.0)
    """
    if not isinstance(runs, Integral) or not 1 <= int(runs) <= _MAX_RUNS:
        raise SpilloverError(f"`runs` must be a whole number from 1 to {_MAX_RUNS:,}, not {runs!r}.")
    run = RunContext.start(seed=seed, threads=threads, progress=progress)
    network = as_network(network, threads)
    choices = column_choices(column)
    plan_value, matches, remarks = checked_plan(plan, LocalBackend(network), choices)
    readings = choices.finish()
    revenues, owners = simulate_campaigns(prospects(network), plan_value.plan, int(runs), run)
    for outcomes in (revenues, owners):
        outcomes.setflags(write=False)
    return Simulation(
        revenues=revenues,
        owners=owners,
        expected_revenue=plan_value.revenue,
        seed=run.seed,
        plan_matches_network=matches,
        cost=network.market.cost,
        expected_owners=plan_value.expected_owners,
        _network_fields=network_fields(network),
        notes=remarks,
        table_readings=readings,
        reading_notes=network.notes,
    )
