"""The search and the paper's strategies, side by side."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from spillover.api import wording
from spillover.api.bounding import bound_beside, caveat
from spillover.api.planning import PlanResult, plan
from spillover.api.result import Result
from spillover.io.inputs import as_network
from spillover.model.network import Network
from spillover.model.revenue import revenue
from spillover.paper.guarantees import default_guarantees
from spillover.paper.strategies import STRATEGIES, run_strategy, why_not_bipartite
from spillover.proof.prove import prove_bound
from spillover.runtime.jit import clock
from spillover.runtime.run import Progress, Run

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINKS = {"sdp-ie": 1_000_000, "best-ie": 5_000_000}  # beyond these, a minute or more
_INTERRUPTED = "the run was interrupted"


@dataclass(frozen=True)
class Row:
    """How one strategy did.

    Attributes:
        strategy: Its name.
        revenue: The expected revenue of its plan.
        share_of_bound: That revenue over the upper bound on all plans.
        guarantee: The share of a yardstick that the paper promises on any network, or None.
        against: That yardstick, or None.
        seconds: The time that its plan took, without reading and compiling.
        ie_upper_bound: For "sdp-ie", a limit on every Influence-and-Exploit strategy with its price.
    """

    strategy: str
    revenue: float
    share_of_bound: float
    guarantee: float | None
    against: str | None
    seconds: float
    ie_upper_bound: float | None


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

    def _summary(self) -> str:
        rows = [
            (
                row.strategy,
                wording.amount(row.revenue),
                wording.share(row.share_of_bound),
                f"{row.seconds:.2f}",
                "" if row.guarantee is None else f"{wording.share(row.guarantee)} of {row.against}",
            )
            for row in sorted(self.strategies, key=lambda row: -float(f"{row.revenue:.12g}"))
        ]
        header = ("strategy", "revenue", "share of bound", "seconds", "the paper's guarantee")
        simple = wording.amount(self.best.network.trivial_bound, round_up=True)
        at_random = wording.amount(self.best.full_price_revenue)
        return "\n".join(
            [
                wording.table(header, rows, left=(0, 4)),
                "",
                f"No plan can earn more than {wording.amount(self.upper_bound, round_up=True)}."
                + caveat(self.best.check),
                f"(W + N) / 4, a quarter of all weights and own values, is {simple}.",
                "search is the default of `spillover plan`; rounded-ie rounds its plan to a single discount.",
                "myopic charges everyone full price in an order chosen for this network. In a random order, "
                f"the baseline of `spillover plan`, that earns {at_random}.",
                *(f"Skipped {name}: {reason}." for name, reason in self.skipped.items()),
            ]
        )


def _reason_to_skip(name: str, network: Network, run: Run) -> str | None:
    if run.must_stop:
        return _INTERRUPTED
    if name in _MOST_LINKS and network.links > _MOST_LINKS[name]:
        return f"it is slow above {_MOST_LINKS[name]:,} links; run it with `plan --strategy {name}`"
    return why_not_bipartite(network) if name == "bipartite" else None


def _with_bound(search: PlanResult, run: Run) -> PlanResult:
    started = clock()
    ceiling, check = prove_bound(search.network, run)
    ceiling = bound_beside(search.revenue, ceiling)
    seconds = search.seconds + clock() - started
    return replace(search, upper_bound=ceiling, check=check, seconds=seconds, stopped=run.stopped)


def _try(name: str, best: PlanResult, run: Run) -> Row:
    network, started = best.network, clock()
    outcome = run_strategy(name, network, run, {"plan": best.plan} if name == "rounded-ie" else {})
    earned, seconds = revenue(network, outcome.plan), clock() - started
    promised = {row.name: (row.value, row.against) for row in default_guarantees(network.directed)}
    guarantee, against = promised.get(name, (None, None))
    share = earned / bound_beside(earned, best.upper_bound) if best.upper_bound > 0 else 1.0
    return Row(name, earned, share, guarantee, against, seconds, outcome.ie_upper_bound)


def compare(
    network: Any,
    *,
    seed: int = 0,
    effort: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run the search and every strategy that applies, each with its default parameters.

    The arguments are those of `plan`. Ctrl-C returns the rows so far, with `stopped` set to "interrupted".
    """
    network = as_network(network)
    run = Run.start(seed=seed, threads=threads, effort=effort, progress=progress)
    with run.catching_interrupt():
        # The bound comes apart from the search, so that the search's row has its own time.
        search = plan(network, seed=seed, effort=effort, threads=threads, bound=False, progress=progress)
        if search.stopped == "interrupted":
            run.interrupt.set()
        best = _with_bound(search, run)
        rows = [Row("search", best.revenue, best.share_of_bound, None, None, search.seconds, None)]
        skipped = {}
        for name in STRATEGIES:
            if not (reason := _reason_to_skip(name, network, run)):
                row = _try(name, best, run)
                # A strategy that was cut short may miss its guarantee.
                reason = _INTERRUPTED if run.must_stop else None
            if reason:
                skipped[name] = reason
            else:
                rows.append(row)
    return Comparison(best, tuple(rows), skipped, run.stopped, reading_notes=network.notes)
