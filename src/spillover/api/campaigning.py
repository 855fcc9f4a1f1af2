"""Running a plan: what it might earn, and what to charge today."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, fields
from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from spillover.api import wording
from spillover.api.matching import checked_plan
from spillover.api.result import Result
from spillover.campaign.play import play
from spillover.campaign.standing import standing
from spillover.io.inputs import as_network
from spillover.io.phrases import listed
from spillover.io.responses import read_responses
from spillover.io.writing import write_table
from spillover.model.arrays import Floats, Ints
from spillover.model.errors import SpilloverError
from spillover.model.plan import discount_at
from spillover.model.revenue import revenue
from spillover.runtime.run import Progress, Run

if TYPE_CHECKING:
    import pandas as pd

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_RUNS = 10**9
_OFFERS_SHOWN = 20


def _quantiles(outcomes: Floats | Ints) -> dict[float, Any]:
    """Each is an outcome that occurred, so a number of owners stays whole."""
    return dict(zip(_LEVELS, np.quantile(outcomes, _LEVELS, method="inverted_cdf").tolist(), strict=True))


def _mean_and_error(outcomes: Floats | Ints) -> tuple[float, float]:
    unit = float(outcomes.max()) or 1.0  # keeps the squares of huge and tiny amounts in range
    scaled = outcomes / unit
    error = scaled.std(ddof=1) / math.sqrt(scaled.size) if scaled.size > 1 else math.nan
    return unit * float(scaled.mean()), unit * float(error)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The outcomes of many campaigns that follow one plan. Printing it gives a summary.

    Attributes:
        revenues: What each campaign took in.
        owners: How many buyers owned the product at the end of each, gifts included.
        expected_revenue: The plan's exact expected revenue, which `mean` estimates.
        seed: The seed of the draws.
        plan_matches_network: As in `Evaluation`.
    """

    revenues: Floats
    owners: Ints
    expected_revenue: float
    seed: int
    plan_matches_network: bool | None = None

    @property
    def runs(self) -> int:
        return self.revenues.size

    @property
    def mean(self) -> float:
        """The mean revenue."""
        return _mean_and_error(self.revenues)[0]

    @property
    def standard_error(self) -> float:
        """The standard error of `mean`; NaN after a single run. For one campaign's risk, see `quantiles`."""
        return _mean_and_error(self.revenues)[1]

    @property
    def quantiles(self) -> dict[float, float]:
        """The quantiles of revenue at 0.05, 0.25, 0.5, 0.75 and 0.95."""
        return _quantiles(self.revenues)

    @property
    def owner_quantiles(self) -> dict[float, int]:
        """The same quantiles of the number of owners."""
        return _quantiles(self.owners)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each campaign, with its `revenue` and `owners`."""
        import pandas as pd

        return pd.DataFrame({"revenue": self.revenues, "owners": self.owners}).rename_axis("run")

    def _summary(self) -> str:
        amount = wording.amount
        expected = f"The exact expected revenue is {amount(self.expected_revenue)}."
        if self.runs == 1:
            return f"One campaign took in {amount(self.mean)}; owners: {self.owners[0]:,}.\n{expected}"
        taken, owned = self.quantiles, self.owner_quantiles
        table = wording.table(
            ("", "mean", *(f"{level:.0%}" for level in _LEVELS)),
            [
                ("revenue", amount(self.mean), *map(amount, taken.values())),
                ("owners", f"{self.owners.mean():,.1f}", *(f"{count:,}" for count in owned.values())),
            ],
        )
        return (
            f"Mean revenue of {self.runs:,} campaigns: {amount(self.mean)} "
            f"(standard error {amount(self.standard_error)}). {expected}\n"
            f"Nine campaigns in ten took in between {amount(taken[0.05])} and {amount(taken[0.95])}.\n"
            f"\n{table}"
        )


def simulate(
    network: Any,
    plan: Any,
    *,
    runs: int = 1000,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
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
        raise SpilloverError(f"--runs must be a whole number from 1 to {_MOST_RUNS:,}, not {runs!r}.")
    run = Run.start(seed=seed, threads=threads, progress=progress)
    network = as_network(network)
    plan, matches, notes = checked_plan(plan, network)
    revenues, owners = play(network, plan, int(runs), run)
    for outcomes in (revenues, owners):
        outcomes.setflags(write=False)
    return Simulation(
        revenues, owners, revenue(network, plan), run.seed, matches, notes=notes, reading_notes=network.notes
    )


@dataclass(frozen=True, slots=True)
class Offer:
    """The `price` to ask of a `buyer`. It is `discount`, a fraction, below that buyer's full price."""

    buyer: Hashable
    price: float
    discount: float
    accept_probability: float


@dataclass(frozen=True, repr=False)
class NextOffers(Result):
    """Where a campaign stands. Printing it gives a summary.

    Attributes:
        offers: Those that can be made now, in the plan's order. Empty only when the campaign is over.
        revenue_so_far: What the buyers who accepted have paid.
        answered: How many buyers have answered.
        owners: How many of them accepted.
        waiting: How many buyers cannot be approached until others have answered.
        plan_matches_network: As in `Evaluation`.
    """

    offers: tuple[Offer, ...]
    revenue_so_far: float
    answered: int
    owners: int
    waiting: int
    plan_matches_network: bool | None = None

    def to_frame(self) -> "pd.DataFrame":
        """A row for each offer, with its `buyer`, `price`, `discount` and `accept_probability`."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the same rows to a file, as `Evaluation.to_csv` does."""
        write_table(path, self._columns())

    def _columns(self) -> dict[str, Any]:
        return {field.name: [getattr(offer, field.name) for offer in self.offers] for field in fields(Offer)}

    def _summary(self) -> str:
        return listing(self, _OFFERS_SHOWN)


def listing(now: NextOffers, most: int) -> str:
    """Where a campaign stands, with at most `most` of its offers."""
    ready, taken = len(now.offers), wording.amount(now.revenue_so_far)
    answers = f"{now.answered:,} of {now.answered + ready + now.waiting:,} buyers have answered"
    if not ready:
        return f"The campaign is over: {answers} and {now.owners:,} accepted. Revenue: {taken}."
    rows = [
        (
            wording.name(offer.buyer),
            wording.amount(offer.price),
            wording.discount(offer.discount),
            f"{100 * offer.accept_probability:.3g}%",
        )
        for offer in now.offers[:most]
    ]
    table = wording.table(("buyer", "price", "offer", "chance of a yes"), rows, left=(0, 2))
    if ready > most:
        table += f"\n... and {ready - most:,} more."
    later = f"; {now.waiting:,} must wait for others to answer" if now.waiting else ""
    return (
        f"{table}\n\n{answers} and {now.owners:,} accepted. Revenue so far: {taken}.\n"
        f"{ready:,} can be approached now{later}."
    )


def next_offers(network: Any, plan: Any, responses: Any = None) -> NextOffers:
    """The buyers who can be approached now, and the price to ask of each.

    A buyer can be approached once everyone who comes earlier in the plan and influences them has
    answered. Only those earlier buyers count toward the price. A buyer whose `accept_probability` is 0 has
    no offer, and nobody waits for them. Nothing is remembered between calls.

    Args:
        network: A `Network`, or anything that `load` reads.
        plan: A `Plan`, the result of `plan`, the path of a plan file, or a data frame with its columns.
        responses: All responses so far: the path of a file or a data frame with the columns `buyer` and
            `accepted`, or a mapping from buyer to answer. Answers are yes/no, true/false or 1/0.

    >>> from spillover import Plan
    >>> next_offers([[0, 8], [8, 0]], Plan((0, 1), [1, 2], [1.0, 0.5]), {0: True}).offers
    (Offer(buyer=1, price=4.0, discount=0.0, accept_probability=0.5),)
    """
    network = as_network(network)
    plan, matches, notes = checked_plan(plan, network)
    now = standing(network, plan, None if responses is None else read_responses(responses, network))
    accept = plan.accept_probability[now.ready]
    columns = (now.ready, now.prices, discount_at(accept), accept)
    offers = tuple(
        Offer(network.labels[buyer], *terms)
        for buyer, *terms in zip(*(column.tolist() for column in columns), strict=True)
    )
    if now.unasked.size:
        notes += (
            f"The plan has no offer for {listed([network.labels[k] for k in now.unasked])}, who accepted all "
            "the same. They count as owners who paid the most that they might.",
        )
    return NextOffers(
        offers,
        now.revenue,
        now.answered,
        now.owners,
        now.waiting,
        matches,
        notes=notes,
        reading_notes=network.notes,
    )
