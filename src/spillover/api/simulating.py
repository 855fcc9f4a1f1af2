"""What a plan might earn, by playing it out many times."""

from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

from spillover.api.evaluating import checked_plan
from spillover.api.result import Result
from spillover.campaign.play import play
from spillover.model.arrays import Floats, Ints
from spillover.model.errors import SpilloverError
from spillover.model.spread import mean_and_error, quantiles
from spillover.read.inputs import as_network
from spillover.report.notebook import as_html
from spillover.report.summaries import campaigns
from spillover.runtime.progress import Listener
from spillover.runtime.run import Run

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_RUNS = 10**9


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The outcomes of many campaigns that follow one plan. Printing it gives a summary.

    Attributes:
        revenues: What each campaign took in.
        owners: How many buyers took the product in each, gifts included.
        expected_revenue: The plan's exact expected revenue, which `mean` estimates.
        seed: The seed of the draws.
        plan_matches_network: As in `Evaluation`.
        cost: That of a copy.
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
        """What each campaign took in, less the cost of its copies."""
        return self.revenues - self.cost * self.owners

    @property
    def profit(self) -> float:
        """The mean of `profits`."""
        return mean_and_error(self.profits)[0]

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
    def quantiles(self) -> dict[float, float]:
        """The quantiles of revenue at 0.05, 0.25, 0.5, 0.75 and 0.95."""
        return quantiles(self.revenues)

    @property
    def owner_quantiles(self) -> dict[float, int]:
        """The same quantiles of the number of owners."""
        return quantiles(self.owners)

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

    def _repr_html_(self) -> str:
        return as_html(self._summary(), self._note_lines())

    def _summary(self) -> str:
        return campaigns.simulation(self.revenues, self.owners, self.cost, self.expected_profit)


def simulate(
    network: Any,
    plan: Any,
    *,
    runs: int = 1000,
    seed: int = 0,
    threads: int | None = None,
    progress: Listener | None = None,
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
    """
    if not isinstance(runs, Integral) or not 1 <= int(runs) <= _MOST_RUNS:
        raise SpilloverError(f"`runs` must be a whole number from 1 to {_MOST_RUNS:,}, not {runs!r}.")
    run = Run.start(seed=seed, threads=threads, progress=progress)
    network = as_network(network, threads)
    earnings, matches, remarks = checked_plan(plan, network)
    revenues, owners = play(network._prospects, earnings.plan, int(runs), run)
    for outcomes in (revenues, owners):
        outcomes.setflags(write=False)
    return Simulation(
        revenues,
        owners,
        earnings.revenue,
        run.seed,
        matches,
        network.market.cost,
        earnings.expected_owners,
        notes=remarks,
        reading_notes=network.notes,
    )
