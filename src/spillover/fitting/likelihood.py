"""The chance of a history in a market.

A buyer draws one r, and accepts when r M reaches the price. So their refusals put r below the least of
price / M, their purchase puts it above its own, and the chance of all their answers is the gap between.
"""

import math
from typing import NamedTuple

import numpy as np

from spillover.fitting.evidence import Evidence
from spillover.model.arrays import Floats
from spillover.runtime.csr import row_blocks
from spillover.runtime.jit import hot_kernel
from spillover.runtime.threads import Threads

FREAK = 0.001  # the chance that a buyer answers at random; without it, one freak sale sets the estimate
OWN, LINK, EXPONENT = range(3)
_BLOCK = 200_000  # offers and links; blocks do not depend on the threads, so neither does the sum
_NO_DETAIL = np.empty((3, 0))


class Predictions(NamedTuple):
    """For each offer: the chance of a yes after the buyer's earlier refusals, and the owning friends."""

    chance: Floats
    friends: Floats
    influence: Floats  # what they add, at a link value of 1


class Likelihood:
    """A function of the own value, the link value and the exponent."""

    def __init__(self, evidence: Evidence, threads: Threads) -> None:
        self.evidence, self._threads = evidence, threads
        work = evidence.first_link + 4 * evidence.first_offer
        self.size = int(work[-1])
        self._blocks = row_blocks(work, 1 + self.size // _BLOCK)

    def __call__(self, numbers: Floats, detail: Floats = _NO_DETAIL) -> tuple[float, Floats]:
        """Its logarithm, and the gradient of that."""
        own, link, exponent = map(float, numbers)
        parts = self._threads.map(
            lambda block: _walk(self.evidence, *block, own, link, exponent, detail), self._blocks
        )
        total = np.sum(parts, axis=0)
        return float(total[0]), total[1:]

    def predictions(self, numbers: Floats) -> Predictions:
        self(numbers, detail := np.empty((3, self.evidence.price.size)))
        return Predictions(*detail)


@hot_kernel
def _walk(
    seen: Evidence, first: int, last: int, own: float, link: float, exponent: float, detail: Floats
) -> tuple[float, float, float, float]:
    total, by_own, by_link, by_exponent = 0.0, 0.0, 0.0, 0.0
    for buyer in range(first, last):
        # Shares are relative to the largest weight so far, `top`. `moment` sums share * log(share).
        at, top, pooled, moment = seen.first_link[buyer], 0.0, 0.0, 0.0
        high, low = (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)  # each with its three derivatives
        for offer in range(seen.first_offer[buyer], seen.first_offer[buyer + 1]):
            while at < seen.first_link[buyer + 1] and seen.link_time[at] < seen.time[offer]:
                power = (seen.log_weight[at] - top) / exponent
                if pooled == 0 or power == 0:
                    top, pooled = seen.log_weight[at], pooled + 1
                elif power < 0:
                    share = math.exp(power)
                    pooled, moment = pooled + share, moment + share * power
                else:
                    shrink = math.exp(-power)
                    top, pooled, moment = (
                        seen.log_weight[at],
                        shrink * pooled + 1,
                        shrink * (moment - power * pooled),
                    )
                at += 1
            added, slope = 0.0, 0.0
            if pooled > 0:
                log_pooled = math.log(pooled)
                added = math.exp(top + exponent * log_pooled)
                slope = link * added * (log_pooled - moment / pooled)
            ceiling, price = seen.own[buyer] + own + link * added, seen.price[offer]
            needed = (1.0, 0.0, 0.0, 0.0)
            if price < ceiling:
                fall = -price / ceiling / ceiling
                needed = (price / ceiling, fall, fall * added, fall * slope)
            if detail.size:
                detail[0, offer] = max(1 - needed[0] / high[0], 0.0)
                detail[1, offer], detail[2, offer] = at - seen.first_link[buyer], added
            if seen.accepted[offer]:
                low = needed
            elif needed[0] < high[0]:
                high = needed
        chance = (1 - FREAK) * max(high[0] - low[0], 0.0) + FREAK / 2
        total += math.log(chance)
        if high[0] > low[0]:
            weight = (1 - FREAK) / chance
            by_own += weight * (high[1] - low[1])
            by_link += weight * (high[2] - low[2])
            by_exponent += weight * (high[3] - low[3])
    return total, by_own, by_link, by_exponent
