"""One worker's part of a network."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from spillover.cluster.split import Split
from spillover.model.arrays import Bools, Ints
from spillover.model.inflow import Inflow, inflow_of
from spillover.model.network import Network


class Totals(NamedTuple):
    """Figures of the whole network."""

    buyers: int
    links: int
    total_weight: float
    own_value: float
    with_all_as_owners: float  # needed only with a cost


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Counted(Network):
    """A network whose figures cannot be worked out from what this process holds of it."""

    totals: Totals

    buyers = property(lambda self: self.totals.buyers)
    links = property(lambda self: self.totals.links)
    total_weight = property(lambda self: self.totals.total_weight)
    own_value = property(lambda self: self.totals.own_value)

    def _with_all_as_owners(self) -> float:
        return self.totals.with_all_as_owners


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Piece(Counted):
    """`influence` has the rows of the worker's own buyers, and `own` their values.

    It has no labels. The `names` that it has given `numbers` to may be those of any worker's buyers.
    """

    team: Split
    names: pl.Series
    numbers: Ints

    def _inflow(self, order: Ints | None = None, among: Bools | None = None) -> Inflow:
        assert order is None
        incoming = self.team.transposed(self.influence) if self.directed else self.influence
        return inflow_of(incoming, self.own, self.market)
