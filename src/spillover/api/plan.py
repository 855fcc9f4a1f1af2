"""The main job: a plan, and how close to the best possible it is."""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from time import perf_counter
from typing import cast

from spillover.api.backend import Backend, LoadOptions, open_backend
from spillover.api.bound import Proofs, checked_bound, prove_bounds, share_of_bound
from spillover.api.evaluate import Evaluation
from spillover.api.gap import early_rounds, wanted_share
from spillover.api.intervals import WithIntervals
from spillover.api.option_types import StrategyName
from spillover.campaign import forecast
from spillover.cluster.unsupported_options import refuse_on_cluster
from spillover.model.business_limits import NO_LIMITS, Limits, Tiers, parse_limits, validate_limits
from spillover.model.errors import InternalError, SpilloverError
from spillover.model.network import Network, prospects, with_links
from spillover.model.plan import Plan
from spillover.model.types import JsonObject, ProgressCallback, ProofMethod, StopReason
from spillover.read.coerce import as_plan
from spillover.read.input_types import ClusterLike, NetworkLike, PlanLike, StrategyParameters
from spillover.report import notes
from spillover.report.summaries import forecasts, plans
from spillover.runtime.context import Progress, RunContext
from spillover.runtime.jit import clock

_QUICK = 0.08  # of the effort or the time left, for the search that shows what limits cost


@dataclass(frozen=True, eq=False, repr=False)
class PlanResult(Evaluation, WithIntervals):
    """A plan, what it earns, and an upper bound on what any plan could earn.

    Attributes:
        upper_bound: No plan makes more profit, with or without the `limits`.
        check: How the bound was proved: "factorisation", "probabilistic" or "trivial".
        strategy: The strategy that made the plan.
        seed: The seed of its random draws.
        seconds: The time that plan and bound took, without reading and compiling.
        stopped: "finished", "time limit", "interrupted", or "gap" if that ended the work early.
        limits: The limits that the plan keeps.
        ie_upper_bound: For "sdp-ie", an upper bound on every Influence-and-Exploit strategy with its price.
        reading_seconds: The time that this call took to read the network.
        limited_bound: No plan that keeps the `limits` makes more profit. It is None without limits.
        unlimited_profit: What a quick search found without the `limits`, to show what they cost.
    """

    upper_bound: float
    check: ProofMethod
    strategy: str
    seed: int
    seconds: float
    stopped: StopReason
    limits: Limits
    ie_upper_bound: float | None
    reading_seconds: float = field(default=0.0, kw_only=True)
    limited_bound: float | None = field(default=None, kw_only=True)
    unlimited_profit: float | None = field(default=None, kw_only=True)
    _limited_check: ProofMethod = field(default="trivial", kw_only=True)

    @property
    def share_of_bound(self) -> float:
        """The plan earns at least this share of what the best plan earns."""
        return share_of_bound(self.profit, self.upper_bound)

    @property
    def share_of_limited_bound(self) -> float | None:
        """The plan earns at least this share of what the best plan within its limits earns."""
        return None if self.limited_bound is None else share_of_bound(self.profit, self.limited_bound)

    def _fields(self) -> JsonObject:
        fields = super()._fields() | self._attributes(
            "upper_bound",
            "share_of_bound",
            "limited_bound",
            "share_of_limited_bound",
            "unlimited_profit",
            "check",
            "strategy",
            "seed",
            "seconds",
            "reading_seconds",
            "stopped",
        )
        del fields["plan_matches_network"]
        fields |= self._interval_fields()
        return fields | ({} if self.ie_upper_bound is None else {"ie_upper_bound": self.ie_upper_bound})

    def _headlines(self) -> list[str]:
        market = self.network.market
        if self.limited_bound is None:
            proof = plans.proof(
                self.upper_bound, self.share_of_bound, self.check, self.ie_upper_bound, market
            )
        else:
            share = share_of_bound(self.profit, self.limited_bound)
            proof = [
                *plans.limited_proof(self.limited_bound, share, self._limited_check, self.limits, market),
                plans.cost_of_limits(self.profit, self.unlimited_profit, self.upper_bound),
            ]
        return [*super()._headlines(), *forecasts.lines(self._forecast), *proof]


def plan(
    network: NetworkLike | Backend,
    *,
    strategy: StrategyName = "search",
    parameters: StrategyParameters | None = None,
    seed: int = 0,
    effort: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    bound: bool = True,
    gap: float | None = None,
    tiers: Tiers | None = None,
    max_free: int | None = None,
    max_discount: float | None = None,
    waves: int | None = None,
    progress: ProgressCallback | None = None,
    cluster: ClusterLike | None = None,
    load_options: LoadOptions | None = None,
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
        gap: End the work as soon as the plan is proved to be within this percentage of the bound.
        tiers: The only discounts allowed, in percent. With a cost, a negative one is a markup.
        max_free: The most gifts allowed.
        max_discount: A cap, in percent, on every discount but the gifts that `max_free` allows.
        waves: The most rounds allowed. Buyers in one round do not influence one another.
        progress: Called with the name of a stage and the fraction of it that is done.
        cluster: Spread the network over Dask workers: a client, a scheduler's address, or a number of local
            workers to start. They read a path themselves, best a folder of Parquet or CSV parts.
        load_options: Arguments of `load`, such as `{"cost": 2}`, for a network that only the workers read.

    Returns:
        The plan, its expected profit, and upper bounds on that of any plan and of any within the limits.

    Raises:
        SpilloverError: The input or an argument cannot be used. The message says where, why and what to do.

    >>> result = plan([[0, 1], [1, 0]])
    >>> result.revenue, result.share_of_bound
    (0.25, 1.0)
    """
    limits = parse_limits(tiers=tiers, max_free=max_free, max_discount=max_discount, waves=waves)
    check_request(strategy, parameters, limits, cluster=cluster)
    share = wanted_share(gap, has_bound=bound)
    start = partial(RunContext.start, seed=seed, threads=threads, effort=effort, time_limit=time_limit)
    start()  # refuses before reading
    began = perf_counter()
    with open_backend(network, cluster, load_options, threads=threads, progress=progress) as backend:
        reading_seconds = perf_counter() - began
        result = _plan(
            backend,
            strategy,
            dict(parameters or {}),
            limits,
            start(progress=progress),
            with_bound=bound,
            share=share,
        )
    return replace(result, reading_seconds=reading_seconds)


def check_request(
    strategy: str,
    parameters: StrategyParameters | None,
    limits: Limits,
    *,
    cluster: ClusterLike | None = None,
) -> None:
    """Refuse what is wrong whatever the network, since reading that may take minutes."""
    if cluster is not None:
        refuse_on_cluster(strategy=strategy != "search")
    if strategy == "search" and parameters:
        raise SpilloverError("The search takes no parameters. Name the strategy that they are for.")
    if strategy != "search" and limits != NO_LIMITS:
        raise SpilloverError(
            f"Only the search can keep limits. Drop the strategy {strategy!r} or the limits."
        )


def _search(
    backend: Backend, strategy: StrategyName, parameters: dict[str, object], limits: Limits, run: RunContext
) -> tuple[Plan, float | None]:
    """Also returns any bound of the strategy's own."""
    if strategy == "search":
        return backend.find_plan(run, limits), None
    from spillover.paper.strategies import run_strategy  # loads scipy.optimize, which is slow

    outcome = run_strategy(strategy, with_links(backend.network), run, parameters)
    return outcome.plan, outcome.ie_upper_bound


def _unlimited_profit(backend: Backend, limits: Limits, run: RunContext) -> float:
    quick = replace(run.part(_QUICK), effort=_QUICK * run.effort, progress=Progress())
    return backend.plan_value(backend.find_plan(quick, replace(NO_LIMITS, may_skip=limits.may_skip))).profit


def _plan(
    backend: Backend,
    strategy: StrategyName,
    parameters: dict[str, object],
    limits: Limits,
    run: RunContext,
    *,
    with_bound: bool,
    share: float | None,
) -> PlanResult:
    network = backend.network
    limits, remarks = validate_limits(limits, prospects(network).buyers, has_cost=network.market.cost > 0)
    if "plan" in parameters:
        parameters["plan"] = as_plan(cast(PlanLike, parameters["plan"]), network)
    started = clock()
    with run.deadline.catching_interrupt():
        whole = run
        run = run.part(1 - forecast.TIME_FRACTION) if network.market.uncertainty else run
        is_limited, unlimited_profit, best = limits != NO_LIMITS, None, None
        proofs = Proofs(network.trivial_bound, "trivial", network.trivial_bound if is_limited else None)
        for this in chain(early_rounds(run, network, share), [run]):
            is_timed = with_bound and this.deadline.is_timed
            search = this.ending_earlier(backend.seconds_for_bound(this) if is_timed else 0)
            found, ie_upper_bound = _search(backend, strategy, parameters, limits, search)
            latest = backend.plan_value(found)
            plan_value = best = latest if best is None or latest.profit >= best.profit else best
            # A plan that meets the bound so far leaves nothing to prove.
            if with_bound and best.profit < (share or 1) * proofs.tightest:
                if is_limited and not this.deadline.reached:
                    unlimited_profit = _unlimited_profit(backend, limits, this)
                proofs = proofs.improved(prove_bounds(backend, this, limits))
            is_proved = share is not None and best.profit >= share * proofs.tightest
            if is_proved or run.deadline.interrupt.is_set():
                break
        intervals = None
        if isinstance(network, Network):  # the links of a cluster are out of reach
            intervals = forecast.forecast_plan(network, plan_value.plan, plan_value.profit, whole)
    if strategy != "search" and not prospects(network).market.is_base_model:
        remarks += (f"{notes.FOR_ITS_MARKET} The figures are for your market.",)
    if share is not None and not is_proved and not run.deadline.interrupt.is_set():
        remarks += (notes.gap_not_proved(share),)
    if network.market.uncertainty:
        remarks += tuple(
            forecasts.cautions(network.market, plan_value.prices[plan_value.plan.accept_probability > 0])
        )
    upper_bound = checked_bound(plan_value, proofs.upper_bound)
    if broken := limits.broken_by(plan_value.plan):
        raise InternalError(f"the plan does not keep the limit {broken} ({limits}).")
    if limits.max_free is not None and plan_value.free_copies > limits.max_free:
        remarks += (notes.more_free_copies(plan_value.free_copies, limits.max_free),)
    if not plan_value.expected_owners:
        remarks += (notes.no_offers(upper_bound),)
    return PlanResult(
        network=network,
        plan=plan_value.plan,
        revenue=plan_value.revenue,
        upper_bound=upper_bound,
        check=proofs.check,
        limited_bound=None
        if proofs.limited_bound is None
        else checked_bound(plan_value, proofs.limited_bound),
        unlimited_profit=None if unlimited_profit is None else max(unlimited_profit, plan_value.profit),
        _limited_check=proofs.limited_check,
        strategy=strategy,
        seed=run.seed,
        seconds=clock() - started,
        stopped="gap" if is_proved and this is not run else run.deadline.outcome,
        limits=limits,
        ie_upper_bound=ie_upper_bound,
        _known=plan_value,
        _forecast=intervals,
        notes=remarks,
        reading_notes=network.notes,
    )
