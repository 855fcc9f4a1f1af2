"""The search and the paper's strategies, side by side."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from spillover.api.bounding import bound_beside, share_of
from spillover.api.planning import PlanResult, plan
from spillover.api.result import Result
from spillover.model.earnings import Earnings
from spillover.model.errors import SpilloverError
from spillover.model.network import Network
from spillover.model.phrases import shown
from spillover.paper.guarantees import default_guarantees
from spillover.paper.ideal import idealised
from spillover.paper.standings import Row
from spillover.paper.strategies import STRATEGIES, run_strategy, why_not_bipartite
from spillover.proof.prove import prove_bound
from spillover.read.inputs import as_network
from spillover.report import notes
from spillover.report.summaries.strategies import comparison
from spillover.runtime.jit import clock
from spillover.runtime.progress import Listener
from spillover.runtime.run import Run

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_LINKS = {"sdp-ie": 1_000_000, "best-ie": 5_000_000}  # beyond these, a minute or more


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Every strategy that applies to a network. Printing it gives a table.

    Attributes:
        best: The search's result, with the upper bound.
        strategies: A row for the search, then one for each strategy that ran.
        skipped: For each strategy that did not run, the reason.
        stopped: "finished" or "interrupted".
    """

    best: PlanResult
    strategies: tuple[Row, ...]
    skipped: dict[str, str]
    stopped: str

    @property
    def upper_bound(self) -> float:
        """No plan earns more."""
        return self.best.upper_bound

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(map(asdict, self.strategies))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each strategy's profit beside the bound, on `ax` or in a new figure."""
        from spillover.report import charts

        amounts = sorted(((row.strategy, row.profit) for row in self.strategies), key=lambda row: -row[1])
        return charts.bars.on(ax, amounts, "Expected profit", self.upper_bound)

    def _summary(self) -> str:
        best = self.best
        return comparison(self.strategies, self.skipped, best._earnings, best.upper_bound, best.check)


def _known(strategies: Iterable[str] | str) -> list[str]:
    listed = strategies if isinstance(strategies, Iterable) else [strategies]
    names = [str(name).strip().lower() for name in (listed.split(",") if isinstance(listed, str) else listed)]
    for name in names:
        if name not in (*STRATEGIES, "search"):
            raise SpilloverError(
                f"There is no strategy {shown(name)}. Give `strategies` some of: {', '.join(STRATEGIES)}."
            )
    return [name for name in dict.fromkeys(names) if name != "search"]


def _reason_to_skip(name: str, network: Network, run: Run, *, is_wanted: bool) -> str | None:
    if run.deadline.reached:
        return notes.INTERRUPTED
    if not is_wanted and name in _MOST_LINKS and network.links > _MOST_LINKS[name]:
        return notes.too_slow(name, _MOST_LINKS[name])
    return why_not_bipartite(idealised(network)) if name == "bipartite" else None


def _with_bound(search: PlanResult, run: Run) -> PlanResult:
    started = clock()
    ceiling, check = prove_bound(search.network, run)
    ceiling = bound_beside(search._earnings, ceiling)
    seconds = search.seconds + clock() - started
    return replace(search, upper_bound=ceiling, check=check, seconds=seconds, stopped=run.deadline.outcome)


def _try(name: str, best: PlanResult, run: Run) -> Row:
    network, started = best.network, clock()
    outcome = run_strategy(name, network, run, {"plan": best.plan} if name == "rounded-ie" else {})
    earnings, seconds = Earnings(network, outcome.plan), clock() - started
    promised = {row.name: (row.value, row.against) for row in default_guarantees(network.directed)}
    guarantee, against = promised[name] if name in promised and network.market.is_ideal else (None, None)
    share = share_of(earnings.profit, bound_beside(earnings, best.upper_bound))
    return _row(name, earnings, share, seconds, outcome.ie_upper_bound, (guarantee, against))


def _row(
    name: str,
    earnings: Earnings,
    share: float,
    seconds: float,
    ie_bound: float | None = None,
    promise: tuple[Any, Any] = (None, None),
) -> Row:
    return Row(
        name, earnings.revenue, share, *promise, seconds, ie_bound, earnings.profit, earnings.expected_owners
    )


def compare(
    network: Any,
    *,
    strategies: Iterable[str] | str | None = None,
    seed: int = 0,
    effort: float | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Comparison:
    """Run the search and every strategy that applies, each with its default parameters.

    `strategies` names those to run beside the search, however slow. The other arguments are those of `plan`.
    Ctrl-C returns the rows so far, with `stopped` set to "interrupted".
    """
    chosen = None if strategies is None else _known(strategies)
    network = as_network(network, threads)
    run = Run.start(seed=seed, threads=threads, effort=effort, progress=progress)
    with run.deadline.catching_interrupt():
        # The bound comes apart from the search, so that the search's row has its own time.
        search = plan(network, seed=seed, effort=effort, threads=threads, bound=False, progress=progress)
        if search.stopped == "interrupted":
            run.deadline.interrupt.set()
        best = _with_bound(search, run)
        rows = [_row("search", best._earnings, best.share_of_bound, search.seconds)]
        skipped = {}
        usual = [name for name in STRATEGIES if name != "local-search" or network.market.fades]
        for name in usual if chosen is None else chosen:
            if not (reason := _reason_to_skip(name, network, run, is_wanted=chosen is not None)):
                row = _try(name, best, run)
                # A strategy that was cut short may miss its guarantee.
                reason = notes.INTERRUPTED if run.deadline.reached else None
            if reason:
                skipped[name] = reason
            else:
                rows.append(row)
    return Comparison(best, tuple(rows), skipped, run.deadline.outcome, reading_notes=network.notes)
