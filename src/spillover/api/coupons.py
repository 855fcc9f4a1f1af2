"""One list price: who should get a coupon, how large, and what the price should be."""

import math
from dataclasses import asdict, dataclass, field, replace
from itertools import chain
from typing import TYPE_CHECKING, Literal

import numpy as np

from spillover.api.bound import share_of_bound
from spillover.api.gap import early_rounds, wanted_share
from spillover.api.intervals import WithIntervals
from spillover.api.result import Result
from spillover.campaign import forecast
from spillover.coupon.bound import TIME_FRACTION, CouponProver, coupon_problem, simple_bound
from spillover.coupon.out_of_sample import (
    BEST_PLAIN,
    OutOfSampleResult,
    measure,
    seconds_to_measure,
    sure_profit,
)
from spillover.coupon.search import search_coupons
from spillover.coupon.simulate import market_arrays
from spillover.model.business_limits import Tiers, tiers_like_fractions
from spillover.model.coupons import CouponLimits, validate_coupon_limits, validate_price
from spillover.model.errors import InternalError, SpilloverError
from spillover.model.network import Network, asking_again, prospects
from spillover.model.types import Columns, JsonObject, ProgressCallback, StopReason
from spillover.read.buyer_tables.column_choices import ColumnLike, column_choices
from spillover.read.buyer_tables.coupons import read_coupons
from spillover.read.coerce import as_network
from spillover.read.input_types import ByBuyer, FilePath, NetworkLike, TableLike
from spillover.report import notes
from spillover.report.summaries import coupons as words
from spillover.report.summaries import forecasts
from spillover.runtime.context import RunContext
from spillover.runtime.jit import clock
from spillover.write.tables import write_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Baseline:
    """A simpler way to sell, at its own `price` and with so many `coupons`."""

    name: str
    profit: float
    standard_error: float
    price: float
    coupons: int
    within_limits: bool


@dataclass(frozen=True, eq=False, repr=False)
class Coupons(Result, WithIntervals):
    """A list price with coupons, and their means over `runs` campaigns that the search never saw.

    Attributes:
        network: The network, with its market.
        seed: The seed of all draws.
        seconds: The time taken, without reading and compiling.
        stopped: "finished", "time limit", "interrupted", or "gap" if that ended the work early.
        upper_bound: At this list price, no coupons within the limits and tiers have a higher expected
            profit. The simulated `profit` can pass it by its own error.
    """

    network: Network
    seed: int
    seconds: float
    stopped: StopReason
    _limits: CouponLimits
    _measured: OutOfSampleResult
    _asked: Network
    upper_bound: float = field(kw_only=True)
    _is_simple_bound: bool = field(kw_only=True)

    @property
    def price(self) -> float:
        """The list price."""
        return self._measured.assignment.price

    @property
    def coupons(self) -> int:
        """How many buyers hold one."""
        return self._measured.assignment.coupons

    @property
    def profit(self) -> float:
        """The mean over the simulated campaigns."""
        return self._measured.outcomes.profit

    @property
    def standard_error(self) -> float:
        """That of `profit`."""
        return self._measured.outcomes.standard_error

    @property
    def profit_standard_error(self) -> float:
        """The same, by a name that says of what."""
        return self.standard_error

    @property
    def share_of_bound(self) -> float:
        """These coupons earn at least this share of what the best earn, up to the `standard_error`."""
        return min(share_of_bound(self.profit, self.upper_bound), 1.0)

    @property
    def revenue(self) -> float:
        return float(self._measured.outcomes.revenues.mean())

    @property
    def expected_owners(self) -> float:
        """The units taken, gifts included. Existing owners are not counted."""
        return float(self._measured.outcomes.owners.mean())

    @property
    def spend(self) -> float:
        """The face value of the coupons that are used."""
        return self._measured.outcomes.spend

    @property
    def runs(self) -> int:
        return self._measured.outcomes.runs

    @property
    def baselines(self) -> tuple[Baseline, ...]:
        """Measured on the same draws."""
        return tuple(
            Baseline(
                name,
                got.profit,
                got.standard_error,
                assignment.price,
                assignment.coupons,
                name in self._measured.allowed,
            )
            for name, (assignment, got) in self._measured.baselines.items()
        )

    def to_frame(self) -> "pd.DataFrame":
        """A row for each holder, with the `buyer`, the `discount` as a fraction and the `price` to pay."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_csv(self, path: FilePath) -> None:
        """Write the same rows to a file, as `Evaluation.to_csv` does."""
        write_table(path, self._columns())

    def _columns(self) -> Columns:
        assignment, labels = self._measured.assignment, self._asked.labels
        rows = np.argsort(-assignment.discount, kind="stable")[: assignment.coupons]
        return {
            "buyer": [labels[k] for k in rows.tolist()],
            "discount": assignment.discount[rows],
            "price": assignment.prices[rows],
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the profit beside that of the `baselines`, on `ax` or in a new figure."""
        from spillover.report import charts

        amounts = [("these coupons", self.profit), *((rival.name, rival.profit) for rival in self.baselines)]
        return charts.bars.on(ax, amounts, "Expected profit")

    def _fields(self) -> JsonObject:
        means = self._attributes(
            "price",
            "profit",
            "standard_error",
            "revenue",
            "expected_owners",
            "coupons",
            "spend",
            "upper_bound",
            "share_of_bound",
        )
        baselines = {"baselines": list(map(asdict, self.baselines))}
        return (
            means
            | self._attributes("runs", "seed", "seconds", "stopped")
            | baselines
            | self._interval_fields()
        )

    def summary(self) -> str:
        proof = words.proof(
            self._measured.outcomes, self.upper_bound, self.share_of_bound, is_simple=self._is_simple_bound
        )
        return words.summary(
            self._measured, self.network, "\n".join([*forecasts.lines(self._forecast), proof])
        )


def coupons(
    network: NetworkLike,
    price: float | Literal["best"],
    *,
    tiers: Tiers | None = None,
    max_coupons: int | None = None,
    budget: float | None = None,
    given: TableLike | ByBuyer | Coupons | None = None,
    round_to: float | str | None = None,
    seed: int = 0,
    effort: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    bound: bool = True,
    gap: float | None = None,
    progress: ProgressCallback | None = None,
    column: ColumnLike | None = None,
) -> Coupons:
    """Choose who gets a coupon off one list price, and how large it is.

    Everyone buys as soon as their value reaches their price, and each purchase raises friends' values. The
    figures are simulated, and the bound is proved.

    Args:
        network: A `Network`, or anything that `load` reads.
        price: The list price, or "best" to search for it too. With "best" and no limit, a fifth of the
            buyers may have a coupon.
        tiers: The discounts allowed, in percent. By default 25, 50, 75 and 100.
        max_coupons: The most coupons allowed.
        budget: The most that the face values of the coupons used may come to, on average.
        given: Coupons to measure instead of searching: a file or a data frame with the columns buyer and
            discount, a mapping from buyer to discount, or an earlier result.
        round_to: Prices with a coupon are multiples of this, and so is the best list price. By default 0.01,
            or three digits of a list price below 0.1.
        seed: The seed of the random draws.
        effort: Work this many times as long as usual.
        time_limit: Work for this many seconds instead.
        threads: By default, one for each core.
        bound: If False, skip the proof; `upper_bound` is then the profit with every friend an owner.
        gap: End the search as soon as the coupons are proved to be within this percentage of the bound.
        progress: Called with the name of a stage and the fraction of it that is done.
        column: Which column of a table about buyers has which role, such as `{"buyer": "Email"}`. By default
            that is decided from the cells and the titles.

    Returns:
        The list price and the coupons, with their mean profit. Ctrl-C returns the best so far.

    Raises:
        SpilloverError: The input or an argument cannot be used. The message says where, why and what to do.

    >>> result = coupons([[0, 8], [0, 0]], price=4, max_coupons=1, effort=0.01)
    >>> result.to_frame().to_dict("records")
    [{'buyer': 0, 'discount': 1.0, 'price': 0.0}]
    """
    list_price, limits = validate_price(price), validate_coupon_limits(tiers, max_coupons, budget, round_to)
    share = wanted_share(gap, has_bound=bound)
    run = RunContext.start(
        seed=seed, threads=threads, effort=effort, time_limit=time_limit, progress=progress
    )
    network, choices = as_network(network, threads), column_choices(column)
    everyone = asking_again(network)
    asked, discounts, remarks = prospects(everyone), None, tiers_like_fractions(limits.tiers)
    if not asked.buyers:
        raise SpilloverError("The network has no buyers. Give one with some.")
    most = asked.buyers if max_coupons is None else max_coupons
    if given is not None:
        source = given.to_frame() if isinstance(given, Coupons) else given
        discounts, remarks = read_coupons(source, everyone, list_price, limits.round_to, choices)
        if (held := np.count_nonzero(discounts)) > most:
            raise SpilloverError(
                f"`given` has {held:,} coupons, and `max_coupons` is {most:,}. Drop the limit."
            )
    elif list_price is None and max_coupons is None and budget is None:
        limits = replace(limits, max_coupons=(most := max(asked.buyers // 5, 1)))
        remarks += (words.a_fifth(most),)
    readings = choices.finish()

    started = clock()
    with run.deadline.catching_interrupt():
        market = market_arrays(asked)
        whole = run
        run = run.part(1 - forecast.TIME_FRACTION) if network.market.uncertainty else run
        before_bound = run.part(1 - TIME_FRACTION * bound)
        search = before_bound.ending_earlier(seconds_to_measure(market, run))
        prover, is_proved = CouponProver(), False
        for this in chain(early_rounds(search, asked, share), [search]):
            found = search_coupons(asked, market, limits, list_price, discounts, this, prover)
            if share is not None and this is not search:
                enough = sure_profit(market, found.assignment, this) / share
                problem = coupon_problem(market, limits, found.assignment)
                is_proved = prover.bound(problem, replace(this, effort=run.effort), enough) <= enough
            if is_proved or run.deadline.interrupt.is_set():
                break
        measured = measure(
            market, found, limits, before_bound, any_price=list_price is None, may_adjust=given is None
        )
        problem = coupon_problem(market, limits, measured.assignment, measured.outcomes)
        simple = simple_bound(asked, problem)
        upper_bound = (
            min(simple, prover.bound(problem, run, math.inf if is_proved else 0))
            if bound and simple
            else simple
        )
        chosen, (plain, theirs) = measured.assignment, measured.baselines[BEST_PLAIN]
        intervals = forecast.forecast_coupons(
            network, chosen, measured.outcomes.profit, (plain.price, theirs.profit), whole
        )
    remarks += tuple(forecasts.cautions(network.market, chosen.prices[chosen.discount > 0], chosen.price))
    if share is not None and not is_proved and measured.outcomes.profit < share * upper_bound:
        remarks += (notes.gap_not_proved(share),)
    if measured.assignment.coupons > most:
        raise InternalError(f"{measured.assignment.coupons} coupons were chosen, where {most} are allowed.")
    return Coupons(
        network=network,
        seed=run.seed,
        seconds=clock() - started,
        stopped="gap" if is_proved else run.deadline.outcome,
        _limits=limits,
        _measured=measured,
        _asked=asked,
        _forecast=intervals,
        upper_bound=max(upper_bound, 0.0),
        _is_simple_bound=upper_bound == simple,
        notes=remarks + tuple(words.on_result(measured, asked, limits)) + words.on_excluded(network),
        table_readings=readings,
        reading_notes=network.notes,
    )
