"""A ledger's contents in memory, and what follows from them."""

from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.campaign.ledger.stored_network import StoredNetwork
from spillover.model import money
from spillover.model.business_limits import Limits
from spillover.model.demand import Demand, price
from spillover.model.influence import sum_over_earlier
from spillover.model.link_sums import LocalLinks
from spillover.model.market import Market
from spillover.model.market_parameters import BUILT_IN, PARAMETERS, MarketParameters, set_parameters
from spillover.model.network import Network, influence_from, prospect_positions
from spillover.model.revenue import mean_max_values
from spillover.model.segments import Segments
from spillover.model.types import Bools, Floats, Ints


class Offers(NamedTuple):
    """For each buyer: the step that made their offer, or 0; its price; and their M at that time."""

    step: Ints
    price: Floats
    max_value: Floats


class Answers(NamedTuple):
    """For each buyer: the step of their answer, or 0; and what they paid and what their unit cost.

    A sale keeps its step and its cost when only its price is corrected.
    """

    step: Ints
    accepted: Bools
    paid: Floats
    cost: Floats


class History(NamedTuple):
    """Rows for `fit`. A buyer counts for others from `order` on, and was asked at `offered`."""

    order: Ints
    buyers: Ints
    prices: Floats
    accepted: Bools
    offered: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class LedgerState:
    """Arrays cover every buyer of the network.

    Attributes:
        keeps_own_values: Whether they are still those of the start, but for any that `segments` has.
        earlier_demand: Each demand that a replan has replaced, with the step of that replan.
        turn, accept: The plan, in nominal probabilities. It has 0 for both where a buyer was never to be
            asked.
        retracted: Those without an offer whose purchase was corrected to a no. They have not answered.
        market_since: The step from which the parameters of demand have held.
        planned_profit: What the first plan expected.
    """

    stored: StoredNetwork
    parameters: MarketParameters
    keeps_own_values: bool
    segments: Segments
    earlier_demand: tuple[tuple[int, Demand], ...] = ()
    limits: Limits
    round_to: Decimal
    turn: Ints
    accept: Floats
    offers: Offers
    answers: Answers
    retracted: Bools
    market_since: int
    planned_profit: float

    @cached_property
    def network(self) -> Network:
        """In the present market, and with nobody left out: the ledger keeps track of owners itself."""
        stored, parameters, links = self.stored, self.parameters, self.stored.network.influence
        if parameters.link_value != stored.link_value:
            weights = links.data * (parameters.link_value / stored.link_value)
            links = sparse.csr_array((weights, links.indices, links.indptr), links.shape, copy=True)
            links.eliminate_zeros()
        own = stored.network.own if self.keeps_own_values else stored.bare_own + parameters.own_value
        market = set_parameters(
            Market(segments=self.segments), {name: getattr(parameters, name) for name in PARAMETERS}
        )
        if self.segments.vary("own_value"):
            theirs = self.segments.spread("own_value", np.nan)
            own = np.where(np.isnan(theirs), own, stored.bare_own + theirs)
            market = replace(market, own_value=own - stored.bare_own)
        return replace(stored.network, influence=links, own=own, market=market)

    @property
    def as_loaded(self) -> Network:
        """The same with the owners, the excluded buyers and the refusals of the start."""
        now, start = self.network.market, self.stored.network.market
        # A fit cannot replace own values that differ.
        assumed = BUILT_IN - {"own_value"} if np.ndim(now.own_value) else BUILT_IN
        market = replace(now, owners=start.owners, excluded=start.excluded, given=BUILT_IN, assumed=assumed)
        market = replace(market, refused=start.refused, refusals=start.refusals)
        return replace(self.network, market=market)

    @property
    def owns(self) -> Bools:
        owns = self.answers.accepted.copy()
        owns[self.stored.network.market.owners] = True
        return owns

    @property
    def is_open(self) -> Bools:
        return (self.offers.step > 0) & (self.answers.step == 0)

    @cached_property
    def in_open_round(self) -> Bools:
        """Those with an offer above 0 in a round that still awaits an answer to such an offer.

        Yeses come sooner than noes, and a shop may never hear a no, so these answers are no fair sample.
        """
        step, is_priced = self.offers.step, self.offers.price > 0
        return is_priced & np.isin(step, np.unique(step[self.is_open & is_priced]))

    @property
    def gifts_made(self) -> int:
        step, quoted, max_value = self.offers
        return int(np.count_nonzero((step > 0) & (quoted == 0) & ((self.accept == 1) | (max_value > 0))))

    @property
    def is_untouched(self) -> Bools:
        """Those who may yet get an offer."""
        return (prospect_positions(self.stored.network) >= 0) & (self.offers.step + self.answers.step == 0)

    @property
    def is_waiting(self) -> Bools:
        return self.is_untouched & (self.accept != 0)

    @cached_property
    def planned_chance(self) -> Floats:
        return self.network.market.demand.chance(self.accept)

    @cached_property
    def chance(self) -> Floats:
        """That of a yes to each offer made, in the market of its time and at its rounded price."""
        step, quoted, max_value = self.offers

        def under(demand: Demand) -> Floats:
            return np.where(
                max_value > 0, demand.accept_probability(quoted, max_value), demand.chance(self.accept)
            )

        chance = under(self.network.market.demand)
        for until, demand in reversed(self.earlier_demand):
            chance = np.where(step < until, under(demand), chance)
        return chance

    @cached_property
    def revenue(self) -> float:
        return money.total(self.answers.paid[self.answers.accepted])

    @cached_property
    def profit(self) -> float:
        _, sold, paid, cost = self.answers
        return money.total(paid[sold], cost[sold]) if cost.any() else self.revenue

    @property
    def expected_profit(self) -> float:
        """So far, from the open offers, and from those to come at their prices before rounding."""
        return self._forecast[0]

    @property
    def open_chance(self) -> Floats:
        """That of a yes to each open offer, given the answers to the others of its round."""
        return self._lowered(self._forecast[1])

    def _lowered(self, factor: float) -> Floats:
        return self.chance * np.where(self.in_open_round, factor, 1.0)

    @cached_property
    def _forecast(self) -> tuple[float, float]:
        """The expected profit, and the factor on the chances of the open offers that gives it.

        Early yeses may be all that a round will bring, so they lower the chances of its other offers. They
        raise the forecast only if it would be passed even with every open offer refused.
        """
        hopeful = self._profit_if(self.is_open, self.chance)
        if not (self.in_open_round & self.answers.accepted).any():
            return hopeful, 1.0
        before = self._profit_if(self.is_open | self.in_open_round, self.chance)
        if hopeful <= before:
            return hopeful, 1.0
        certain = self._profit_if(self.is_open, self._lowered(0.0))
        if certain >= before:
            return (certain, 0.0) if certain < hopeful else (hopeful, 1.0)
        return before, (before - certain) / (hopeful - certain)

    def _profit_if(self, undecided: Bools, chance: Floats) -> float:
        """The expected profit if these offers are accepted with this chance, whatever their answers."""
        waiting, cost = self.is_waiting, self.parameters.cost
        chance = np.select([undecided, self.owns, waiting], [chance, 1.0, self.planned_chance])
        prices = np.where(undecided, self.offers.price, 0.0)
        if waiting.any():
            turn = np.where(undecided | waiting, self.turn, -1)
            max_values = mean_max_values(self.network, LocalLinks(self.network), turn, chance)
            prices[waiting] = price(self.accept, max_values)[waiting]
        booked = (self.answers.paid - self.answers.cost)[undecided].sum()
        return self.profit + float((chance * (prices - cost))[undecided | waiting].sum() - booked)

    def in_order(self, chosen: Bools) -> Ints:
        buyers = np.flatnonzero(chosen)
        return buyers[np.argsort(self.turn[buyers], kind="stable")]

    def quotes(self, limit: int | None) -> tuple[Ints, Floats, Floats]:
        """The buyers for whom no earlier influencer is still to answer, with their prices and their M."""
        network, waiting = self.network, self.is_waiting
        awaited = (waiting | self.is_open).astype(float)
        ready = self.in_order(
            waiting & (sum_over_earlier(network.influence, self.turn, awaited, weighted=False) == 0)
        )
        ready, owners = ready[:limit], np.flatnonzero(self.owns)
        max_values = network.own[ready] + influence_from(network, owners, np.ones(owners.size), ready)
        return ready, self.rounded_prices(self.accept[ready], max_values), max_values

    def rounded_prices(self, accept: Floats, max_values: Floats) -> Floats:
        """The nearest multiples of `round_to` that are no deeper a discount than the limits allow."""
        lowest = money.round_up(price(self.limits.deepest_paying, max_values), self.round_to)
        nearest = money.round_nearest(price(accept, max_values), self.round_to)
        return np.where(accept < 1, np.maximum(nearest, lowest), 0.0)

    def history(self) -> History:
        """Times are steps, and 0 for existing owners.

        A yes is late if others were priced, or bought without an offer, between its offer and itself.
        """
        has_offer, owns, answered = self.offers.step > 0, self.owns, self.answers.step
        offered = np.where(has_offer, self.offers.step, answered)
        moments = np.unique(offered)
        is_late = owns & (np.searchsorted(moments, answered) > np.searchsorted(moments, offered, "right"))
        order = np.where(is_late, answered, offered)
        rows = np.flatnonzero(owns | (answered > 0))
        rows = rows[np.argsort(order[rows], kind="stable")]
        prices = np.where(owns, self.answers.paid, self.offers.price)
        return History(order[rows], rows, prices[rows], owns[rows], offered[rows])
