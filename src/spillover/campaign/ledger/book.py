"""A ledger's contents in memory, and what follows from them."""

from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.campaign.ledger import money
from spillover.model.arrays import Bools, Floats, Ints
from spillover.model.earnings import Earnings
from spillover.model.limits import Limits
from spillover.model.market import Market
from spillover.model.network import Network, added_by
from spillover.model.objective import price
from spillover.model.plan import Plan


class Numbers(NamedTuple):
    """The market of a plan. `own_value` None stands for the own values that were read."""

    own_value: float | None
    link_value: float
    exponent: float
    cost: float


@dataclass(frozen=True, eq=False)
class Stored:
    """The network as it was read, with its `link_value`; `bare_own` is without the user's own values."""

    network: Network
    link_value: float
    bare_own: Floats

    def valued(self, numbers: Numbers) -> Network:
        """In this market, and with nobody left out: the ledger keeps track of owners itself."""
        links = self.network.influence
        if numbers.link_value != self.link_value:
            weights = links.data * (numbers.link_value / self.link_value)
            links = sparse.csr_array((weights, links.indices, links.indptr), links.shape, copy=True)
            links.eliminate_zeros()
        own = self.network.own if numbers.own_value is None else self.bare_own + numbers.own_value
        return replace(self.network, influence=links, own=own, market=Market(numbers.cost, numbers.exponent))


class Offers(NamedTuple):
    """For each buyer: the step that made their offer, or 0; its price; and their M at that time."""

    step: Ints
    price: Floats
    ceiling: Floats


class Answers(NamedTuple):
    """For each buyer: the step of their latest answer, or 0; and what they paid and their copy cost."""

    step: Ints
    accepted: Bools
    paid: Floats
    cost: Floats


@dataclass(frozen=True, eq=False)
class Book:
    """Arrays cover every buyer of the network.

    Attributes:
        turn, accept: The plan. It has 0 for both where a buyer was an owner or excluded from the start.
        market_since: The step from which the `numbers` have held.
        planned_profit: What the first plan expected.
    """

    stored: Stored
    numbers: Numbers
    limits: Limits
    round_to: Decimal
    turn: Ints
    accept: Floats
    offers: Offers
    answers: Answers
    market_since: int
    planned_profit: float

    @cached_property
    def network(self) -> Network:
        return self.stored.valued(self.numbers)

    @property
    def as_loaded(self) -> Network:
        """The same with the owners and the excluded buyers of the start."""
        now, start = self.network, self.stored.network.market
        return replace(now, market=replace(now.market, owners=start.owners, excluded=start.excluded))

    @property
    def owns(self) -> Bools:
        owns = self.answers.accepted.copy()
        owns[self.stored.network.market.owners] = True
        return owns

    @property
    def is_open(self) -> Bools:
        return (self.offers.step > 0) & (self.answers.step == 0)

    @property
    def is_untouched(self) -> Bools:
        """Those who may yet get an offer."""
        return (self.stored.network._prospect_positions >= 0) & (self.offers.step + self.answers.step == 0)

    @property
    def is_waiting(self) -> Bools:
        return self.is_untouched & (self.accept > 0)

    @property
    def chance(self) -> Floats:
        """That of a yes to each offer made. Rounding the price moves it from the plan's."""
        _, quoted, ceiling = self.offers
        return np.where(
            ceiling > 0, np.maximum(1 - quoted / np.where(ceiling > 0, ceiling, 1), 0), self.accept
        )

    @cached_property
    def revenue(self) -> float:
        return money.total(self.answers.paid[self.answers.accepted])

    @cached_property
    def profit(self) -> float:
        _, sold, paid, cost = self.answers
        return money.total(paid[sold], cost[sold]) if cost.any() else self.revenue

    @cached_property
    def expected_profit(self) -> float:
        """So far, from the open offers, and from those to come at their prices before rounding."""
        owns, is_open, waiting, cost = self.owns, self.is_open, self.is_waiting, self.numbers.cost
        chance = np.select([owns, is_open, waiting], [1.0, self.chance, self.accept])
        prices = np.where(is_open, self.offers.price, 0.0)
        if waiting.any():
            turn = np.where(is_open | waiting, self.turn, -1)
            prices[waiting] = Earnings(self.network, Plan(self.network.labels, turn, chance)).prices[waiting]
        return self.profit + float((chance * (prices - cost))[is_open | waiting].sum())

    def in_order(self, chosen: Bools) -> Ints:
        buyers = np.flatnonzero(chosen)
        return buyers[np.argsort(self.turn[buyers], kind="stable")]

    def quotes(self, limit: int | None) -> tuple[Ints, Floats, Floats]:
        """The buyers for whom no earlier influencer is still to answer, with their prices and their M."""
        network, waiting = self.network, self.is_waiting
        plan, awaited = Plan(network.labels, self.turn, self.accept), (waiting | self.is_open).astype(float)
        ready = self.in_order(waiting & (network._from_earlier(plan.order, awaited, weighted=False) == 0))
        ready, owners = ready[:limit], np.flatnonzero(self.owns)
        ceilings = network.own[ready] + added_by(network, owners, np.ones(owners.size), ready)
        return ready, money.rounded(price(self.accept[ready], ceilings), self.round_to), ceilings

    def history(self) -> tuple[Ints, Ints, Floats, Bools]:
        """Order, buyer, price and answer. The order is the step of the offer, and 0 for existing owners."""
        offered, owns = self.offers.step > 0, self.owns
        buyers = np.flatnonzero(owns | (offered & (self.answers.step > 0)))
        order = np.where(offered, self.offers.step, self.answers.step)
        buyers = buyers[np.argsort(order[buyers], kind="stable")]
        return (
            order[buyers],
            buyers,
            np.where(owns, self.answers.paid, self.offers.price)[buyers],
            owns[buyers],
        )
