"""What a real seller has to reckon with, beyond the network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spillover.model.demand import Demand
from spillover.model.market_parameters import PARAMETERS, MarketParameters, departures
from spillover.model.refusals import NO_REFUSALS, Refusals
from spillover.model.segments import NO_SEGMENTS, Segments
from spillover.model.types import Floats, Ints
from spillover.model.uncertainty import Uncertainty


@dataclass(frozen=True, eq=False, kw_only=True)
class Market(MarketParameters):
    """The market of a `Network`. By default it is the paper's, with everyone still to be approached.

    Attributes:
        own_value: What was added to the own values that were read: one amount, or one for each buyer.
        link_value: What the weights that were read were multiplied by. Both are in the network already.
        cost: What each unit costs the seller, gifts included.
        exponent: k equal friends add k to this power times what one adds.
        response_rate: The share of buyers who respond at all, unless their segment has its own.
        shape: That of the Weibull demand curve, or 0 for the uniform one.
        segments: The customers' segments, with their own values and response rates.
        owners: The positions of the buyers who own the product already.
        excluded: Those of the buyers who neither own it nor may be approached.
        refused: Those of the other buyers who have refused an offer. Only coupons ask them again.
    """

    segments: Segments = field(default=NO_SEGMENTS, repr=False)
    owners: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    excluded: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    refused: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    # The rest is internal.
    refusals: Refusals = field(default=NO_REFUSALS, repr=False)
    # For prospects who are asked again: the chance that their likeliest refused offer had.
    ruled_out: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    # For prospects under concave influence: what owners add to M. Otherwise that is in the own values.
    head_start: Floats | float = 0.0
    given: frozenset[str] = field(default=frozenset(), repr=False)  # parameters that a fit keeps fixed
    # Those of them that a ledger only assumes for now. A fit estimates them, and a new market replaces them.
    assumed: frozenset[str] = field(default=frozenset(), repr=False)
    uncertainty: Uncertainty | None = field(default=None, repr=False)  # of the fit that it came from

    @property
    def stated(self) -> Mapping[str, float | Floats]:
        """The parameters that were set, with their values."""
        return {name: getattr(self, name) for name in PARAMETERS if name in self.given}

    @cached_property
    def demand(self) -> Demand:
        return Demand(self.shape, self.segments.spread("response_rate", self.response_rate))

    @property
    def is_concave(self) -> bool:
        """Whether influence has diminishing returns."""
        return self.exponent < 1

    @property
    def leaves_out(self) -> int:
        """The number of buyers who get no row in a plan."""
        return self.owners.size + self.excluded.size + self.refused.size

    @property
    def is_base_model(self) -> bool:
        """Whether this is the paper's market."""
        return not (departures(self) or self.leaves_out) and self.demand.is_default

    fades, is_ideal = is_concave, is_base_model  # their names in 0.2.0


BASE_MARKET = Market()
