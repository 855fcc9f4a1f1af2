"""The sums over a network's links that a plan's value needs, wherever those links are held."""

from dataclasses import dataclass
from typing import Protocol

from spillover.model.influence import MapJobs, sum_over_earlier
from spillover.model.network import Network, influence_function
from spillover.model.types import Bools, Floats, Ints


class MeanMaxValues(Protocol):
    """As much of an `InfluenceFunction` as expected values need."""

    def mean_max_values(self, chance: Floats, *, rough: bool = False) -> Floats: ...

    def mean_max_values_below(self, chance: Floats) -> Floats: ...


class Links(Protocol):
    """Those among a network's prospects."""

    def sum_over_earlier(self, order: Ints, values: Floats, *, weighted: bool = True) -> Floats:
        """For each buyer, the sum of `values` over those who influence them and come earlier in `order`."""

    def influence_in_order(self, order: Ints, among: Bools | None = None) -> MeanMaxValues:
        """What reaches each buyer from those who come earlier. Only those `among` these can be owners."""


@dataclass(frozen=True)
class LocalLinks:
    prospects: Network
    map_jobs: MapJobs = map

    def sum_over_earlier(self, order: Ints, values: Floats, *, weighted: bool = True) -> Floats:
        return sum_over_earlier(self.prospects.influence, order, values, weighted=weighted)

    def influence_in_order(self, order: Ints, among: Bools | None = None) -> MeanMaxValues:
        return influence_function(self.prospects, order, among)._replace(map_jobs=self.map_jobs)
