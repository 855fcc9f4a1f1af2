"""A limit on what any plan can earn."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from spillover.api.result import Result
from spillover.api.solving import solver_for
from spillover.api.sources import opened_network
from spillover.model.earnings import ROUNDING_ERROR, Earnings
from spillover.model.errors import InternalError
from spillover.model.inflow import QUADRATURE_ERROR
from spillover.model.market import IDEAL, Market
from spillover.report.summaries import plans
from spillover.runtime.jit import clock
from spillover.runtime.progress import Listener
from spillover.runtime.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def bound_beside(earnings: Earnings, ceiling: float) -> float:
    """The bound to report with a plan. An optimal plan's sum may pass the bound's by a rounding error."""
    error = QUADRATURE_ERROR if earnings.network.market.fades else ROUNDING_ERROR
    if not earnings.profit <= ceiling + error * earnings.revenue + sys.float_info.min:
        raise InternalError(f"a plan earns {earnings.profit!r}, which is above its bound of {ceiling!r}.")
    return max(earnings.profit, ceiling)


def share_of(profit: float, ceiling: float) -> float:
    return profit / ceiling if ceiling > 0 else float(profit >= 0)


@dataclass(frozen=True, repr=False)
class Bound(Result):
    """A limit on the expected profit of every plan.

    Attributes:
        upper_bound: No plan earns more.
        trivial_bound: (W + N) / 4, or less in a real market, which holds without any computation.
        check: How the bound was proved: "factorisation", "probabilistic" or "trivial".
        seconds: The time taken, without reading and compiling.
        stopped: "finished", "time limit" or "interrupted". Stopping early only loosens the bound.
    """

    upper_bound: float
    trivial_bound: float
    check: str
    seconds: float
    stopped: str
    _market: Market = IDEAL

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the bound beside the simple one, on `ax` or in a new figure."""
        from spillover.report import charts

        amounts = [("upper bound", self.upper_bound), ("simple bound", self.trivial_bound)]
        return charts.bars.on(ax, amounts, "Expected profit")

    def _summary(self) -> str:
        return plans.bound(self.upper_bound, self.trivial_bound, self.check, self._market)


def bound(
    network: Any,
    *,
    seed: int = 0,
    effort: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
    cluster: Any = None,
    load_options: Mapping[str, Any] | None = None,
) -> Bound:
    """Prove a limit on the expected profit of every plan. The arguments are those of `plan`."""
    Run.start(seed=seed, threads=threads, effort=effort, time_limit=time_limit)  # refuses before reading
    with opened_network(network, cluster, load_options, threads, progress) as network:
        run = Run.start(seed=seed, threads=threads, effort=effort, time_limit=time_limit, progress=progress)
        started = clock()
        with run.deadline.catching_interrupt():
            ceiling, check = solver_for(network).prove_bound(run)
        seconds = clock() - started
    return Bound(
        ceiling,
        network.trivial_bound,
        check,
        seconds,
        run.deadline.outcome,
        network.market,
        reading_notes=network.notes,
    )
