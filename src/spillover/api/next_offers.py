"""The offers that can be made now, from a plan and the answers so far."""

from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from spillover.api.result import Result, network_fields
from spillover.campaign.state import campaign_state
from spillover.model.demand import discount_at
from spillover.model.network import prospects
from spillover.model.plan import nominal
from spillover.model.types import Columns, Floats, Ints, JsonObject
from spillover.read.buyer_tables.column_choices import ColumnLike, column_choices
from spillover.read.buyer_tables.responses import read_responses
from spillover.read.coerce import as_network
from spillover.read.input_types import ByBuyer, FilePath, NetworkLike, PlanLike, TableLike
from spillover.report import notes
from spillover.report.summaries import campaigns
from spillover.write.tables import write_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_OFFERS_SHOWN = 20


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
        offers: Those that can be made now, in the plan's order. Empty only when the campaign is over,
            or with a `limit` of 0.
        revenue_so_far: What the buyers who accepted have paid.
        answered: How many buyers have answered.
        owners: The number of those who accepted.
        waiting: How many buyers cannot be approached until others have answered.
        plan_matches_network: As in `Evaluation`.
        profit_so_far: The revenue so far, less the cost of the units taken.
    """

    offers: tuple[Offer, ...]
    revenue_so_far: float
    answered: int
    owners: int
    waiting: int
    plan_matches_network: bool | None = None
    profit_so_far: float = 0.0
    _price_decimals: int | None = None

    def to_frame(self) -> "pd.DataFrame":
        """A row for each offer, with its `buyer`, `price`, `discount` and `accept_probability`."""
        import pandas as pd

        return pd.DataFrame(self._columns)

    def to_csv(self, path: FilePath) -> None:
        """Write the same rows to a file, as `Evaluation.to_csv` does."""
        write_table(path, self._columns, self._price_decimals)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the number of offers at each discount, on `ax` or in a new figure."""
        from spillover.report import charts

        return charts.discounts.on(ax, np.array(self._columns["discount"]))

    @cached_property
    def _columns(self) -> Columns:
        return {field.name: list(map(attrgetter(field.name), self.offers)) for field in fields(Offer)}

    def _fields(self) -> JsonObject:
        offers = [asdict(replace(offer, buyer=str(offer.buyer))) for offer in self.offers]
        return {"offers": offers} | self._attributes(
            "revenue_so_far", "profit_so_far", "answered", "owners", "waiting", "plan_matches_network"
        )

    def summary(self, max_offers: int = _OFFERS_SHOWN) -> str:
        """What the command prints, with a row for each of the first `max_offers` offers."""
        shown = [
            (offer.buyer, offer.price, offer.discount, offer.accept_probability)
            for offer in self.offers[:max_offers]
        ]
        return campaigns.standing(
            shown,
            len(self.offers),
            self.waiting,
            self.answered,
            self.owners,
            self.revenue_so_far,
            self.profit_so_far,
        )


def offers_as_json(result: NextOffers) -> str:
    """The `offers` of its `to_dict`, many times as fast as json would write them."""
    columns = result._columns
    return pl.DataFrame({**columns, "buyer": list(map(str, columns["buyer"]))}).write_json()


def build_offers(
    labels: Sequence[Hashable], buyers: Ints, prices: Floats, offered: Floats, chances: Floats
) -> tuple[Offer, ...]:
    """Filled field by field, which for many offers is three times as fast as their frozen constructor."""
    offers = tuple(map(object.__new__, [Offer] * buyers.size))
    names = map(labels.__getitem__, buyers.tolist())
    columns = (names, prices.tolist(), discount_at(offered).tolist(), chances.tolist())
    for field, column in zip(fields(Offer), columns, strict=True):
        deque(map(getattr(Offer, field.name).__set__, offers, column), maxlen=0)
    return offers


def next_offers(
    network: NetworkLike,
    plan: PlanLike,
    responses: TableLike | ByBuyer | None = None,
    *,
    column: ColumnLike | None = None,
) -> NextOffers:
    """The buyers who can be approached now, and the price to ask of each.

    A buyer can be approached once everyone who comes earlier in the plan and influences them has
    answered. Only those earlier buyers count toward the price. A buyer whose `accept_probability` is 0 has
    no offer, and nobody waits for them. Nothing is remembered between calls.

    Args:
        network: A `Network`, or anything that `load` reads.
        plan: A `Plan`, the result of `plan`, the path of a plan file, or a data frame with its columns.
        responses: All responses so far: the path of a file or a data frame with the columns `buyer` and
            `accepted`, or a mapping from buyer to answer. Answers are yes/no, true/false or 1/0.
        column: Which column of a table about buyers has which role, such as `{"buyer": "Email"}`. By default
            that is decided from the cells and the titles.

    Returns:
        The offers, and the sums so far.

    Raises:
        SpilloverError: The input or an argument cannot be used. The message says where, why and what to do.

    >>> from spillover import Plan
    >>> next_offers([[0, 8], [8, 0]], Plan((0, 1), [1, 2], [1.0, 0.5]), {0: True}).offers
    (Offer(buyer=1, price=4.0, discount=0.0, accept_probability=0.5),)
    """
    # A ledger's offers need not wait for Numba.
    from spillover.api.backend import LocalBackend
    from spillover.api.evaluate import checked_plan

    network, choices = as_network(network), column_choices(column)
    plan_value, matches, remarks = checked_plan(plan, LocalBackend(network), choices)
    plan, answers = (
        plan_value.plan,
        None if responses is None else read_responses(responses, network, choices),
    )
    now = campaign_state(prospects(network), plan, answers)
    remarks += answers.notes if answers else ()
    offers = build_offers(
        plan.labels, now.ready, now.prices, nominal(plan)[now.ready], plan.accept_probability[now.ready]
    )
    if now.unasked.size:
        remarks += (notes.accepted_unasked([plan.labels[k] for k in now.unasked]),)
    return NextOffers(
        offers=offers,
        revenue_so_far=now.revenue,
        answered=now.answered,
        owners=now.owners,
        waiting=now.waiting,
        plan_matches_network=matches,
        profit_so_far=now.revenue - network.market.cost * now.owners,
        _network_fields=network_fields(network),
        notes=remarks,
        table_readings=choices.finish(),
        reading_notes=network.notes,
    )
