"""The main job: a plan, and how close to the best possible it is."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from spillover.api.bounding import bound_beside, share_of
from spillover.api.evaluating import Evaluation
from spillover.api.solving import solver_for
from spillover.api.sources import opened_network, settle_figures
from spillover.cluster.refusing import refuse_on_cluster
from spillover.model.earnings import Earnings
from spillover.model.errors import InternalError, SpilloverError
from spillover.model.limits import LIMIT_NAMES, NO_LIMITS, Limits, settle_limits
from spillover.model.network import Network
from spillover.read.inputs import as_plan
from spillover.report import notes
from spillover.report.summaries import plans
from spillover.runtime.jit import clock
from spillover.runtime.progress import Listener
from spillover.runtime.run import Run


@dataclass(frozen=True, eq=False, repr=False)
class PlanResult(Evaluation):
    """A plan, what it earns, and a limit on what any plan could earn.

    Attributes:
        upper_bound: No plan makes more profit, with or without the `limits`.
        check: How the bound was proved: "factorisation", "probabilistic" or "trivial".
        strategy: The strategy that made the plan.
        seed: The seed of its random draws.
        seconds: The time that plan and bound took, without reading and compiling.
        stopped: "finished", "time limit" or "interrupted".
        limits: The limits that the plan keeps.
        ie_upper_bound: For "sdp-ie", a limit on every Influence-and-Exploit strategy with its price.
    """

    upper_bound: float
    check: str
    strategy: str
    seed: int
    seconds: float
    stopped: str
    limits: Limits
    ie_upper_bound: float | None

    @property
    def share_of_bound(self) -> float:
        """The plan earns at least this share of what the best plan earns."""
        return share_of(self.profit, self.upper_bound)

    def _headlines(self) -> list[str]:
        proof = plans.proof(
            self.upper_bound,
            self.share_of_bound,
            self.check,
            self.limits,
            self.ie_upper_bound,
            self.network.market,
        )
        return [*super()._headlines(), *proof]


def plan(
    network: Any,
    *,
    strategy: str = "search",
    parameters: Mapping[str, Any] | None = None,
    seed: int = 0,
    effort: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    bound: bool = True,
    tiers: Iterable[float] | str | None = None,
    max_free: int | None = None,
    max_discount: float | None = None,
    waves: int | None = None,
    progress: Listener | None = None,
    cluster: Any = None,
    load_options: Mapping[str, Any] | None = None,
) -> PlanResult:
    """Choose whom to approach, in what order and at what discount.

    The same seed and effort give the same plan on any number of threads. Ctrl-C returns the best plan
    so far, with `stopped` set to "interrupted".

    Args:
        network: A `Network`, or anything that `load` reads: a path, a graph, a matrix or a data frame.
        strategy: "search", or one of the paper's strategies.
        parameters: Settings of one of the paper's strategies, such as `{"p": 0.6}`.
        seed: The seed of the random draws.
        effort: Work this many times as long as usual.
        time_limit: Work for this many seconds instead, on plan and bound together.
        threads: By default, one for each core.
        bound: If False, skip the proof; `upper_bound` is then (W + N) / 4.
        tiers: The only discounts allowed, in percent. With a cost, a negative one is a markup.
        max_free: The most gifts allowed.
        max_discount: A cap, in percent, on every discount but the gifts that `max_free` allows.
        waves: The most rounds allowed. Buyers in one round do not influence one another.
        progress: Called with the name of a stage and the fraction of it that is done.
        cluster: Spread the network over Dask workers: a client, a scheduler's address, or a number of local
            workers to start. They read a path themselves, best a folder of Parquet or CSV parts.
        load_options: Arguments of `load`, such as `{"cost": 2}`, for a network that only the workers read.

    >>> plan([[0, 1], [1, 0]]).revenue
    0.25
    """
    settings: dict[str, Any] = {"seed": seed, "threads": threads, "effort": effort, "time_limit": time_limit}
    wanted: dict[str, Any] = dict(
        zip(LIMIT_NAMES, (_kept(tiers), max_free, max_discount, waves), strict=True)
    )
    check_request(strategy=strategy, parameters=parameters, cluster=cluster, **settings, **wanted)
    with opened_network(network, cluster, load_options, threads, progress) as network:
        limits, remarks = settle_limits(network._prospects.buyers, **wanted, has_cost=network.market.cost > 0)
        run = Run.start(**settings, progress=progress)
        return _plan(network, strategy, dict(parameters or {}), limits, remarks, run, bound)


def _kept(tiers: Any) -> Any:
    return list(tiers) if isinstance(tiers, Iterator) else tiers  # they are looked at twice


def check_request(*, strategy: str, parameters: Any, cluster: Any = None, **settings: Any) -> None:
    """Refuse what is wrong whatever the network, since reading that may take minutes."""
    limits, _ = settle_limits(0, **{name: settings.pop(name) for name in LIMIT_NAMES}, has_cost=True)
    Run.start(**settings)
    if cluster is not None:
        refuse_on_cluster(strategy=strategy != "search", max_free=limits.max_free)
    if strategy == "search" and parameters:
        raise SpilloverError("The search takes no parameters. Name the strategy that they are for.")
    if strategy != "search" and limits != NO_LIMITS:
        raise SpilloverError(
            f"Only the search can keep limits. Drop the strategy {strategy!r} or the limits."
        )


def _plan(
    network: Network,
    strategy: str,
    parameters: dict[str, Any],
    limits: Limits,
    remarks: tuple[str, ...],
    run: Run,
    bound: bool,
) -> PlanResult:
    if "plan" in parameters:
        parameters["plan"] = as_plan(parameters["plan"], network)
    solver, started = solver_for(network), clock()
    with run.deadline.catching_interrupt():
        search = run.ending_earlier(solver.seconds_for_bound(run) if bound and run.deadline.is_timed else 0)
        if strategy == "search":
            found, ie_upper_bound = solver.find_plan(search, limits), None
        else:
            from spillover.paper.strategies import run_strategy  # loads scipy.optimize, which is slow

            outcome = run_strategy(strategy, network, search, parameters)
            found, ie_upper_bound = outcome.plan, outcome.ie_upper_bound
        earnings = Earnings(network, found)
        earned = earnings.revenue
        settle_figures(earnings)
        has_gap = earnings.profit < network.trivial_bound  # without one, the plan is the best already
        ceiling, check = solver.prove_bound(run) if bound and has_gap else (network.trivial_bound, "trivial")
    ceiling = bound_beside(earnings, ceiling)
    if broken := limits.broken_by(found):
        raise InternalError(f"the plan does not keep the limit {broken} ({limits}).")
    if limits.max_free is not None and earnings.free_copies > limits.max_free:
        remarks += (notes.more_free_copies(earnings.free_copies, limits.max_free),)
    if not earnings.expected_owners:
        remarks += (notes.no_offers(ceiling),)
    return PlanResult(
        network, found, earned, ceiling, check, strategy, run.seed, clock() - started,
        run.deadline.outcome, limits, ie_upper_bound, _known=earnings, notes=remarks,
        reading_notes=network.notes,
    )  # fmt: skip
