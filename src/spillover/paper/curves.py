"""The data of the paper's Figure 2: the best guarantees of SDP-IE for each p."""

from dataclasses import dataclass

import numpy as np

from spillover.model.arrays import Floats
from spillover.paper import ratios


@dataclass(frozen=True, eq=False)
class Curves:
    """For each `p`: the best rotation, SDP-IE against the best IE, and the best IE against the best plan."""

    p: Floats
    gamma: Floats
    sdp_of_ie: Floats
    ie_of_best: Floats

    @property
    def sdp_of_best(self) -> Floats:
        return self.sdp_of_ie * self.ie_of_best


def curves(prices: Floats, directed: bool) -> Curves:
    gamma = [ratios.best_gamma(p, directed) for p in prices]
    return Curves(
        prices,
        np.array(gamma),
        np.array([ratios.sdp_ratio(p, best, directed) for p, best in zip(prices, gamma, strict=True)]),
        np.array([ratios.rounding_ratio(p, ratios.best_slopes(p, directed), directed) for p in prices]),
    )
