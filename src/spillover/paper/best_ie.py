"""The best Influence-and-Exploit strategy that annealing finds. This one is not the paper's."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spillover.model.arrays import Bools
from spillover.model.network import Network
from spillover.model.plan import Plan
from spillover.model.revenue import revenue
from spillover.paper.lottery import Lottery, influence_and_exploit
from spillover.runtime.run import Run
from spillover.search.find import find_free_set

_SCOUTED = (0.5, 0.54, 0.59, 0.65)  # the best p of any set is from 1/2 to 2/3
_SCOUTING_EFFORT = 0.2


def best_single_p(earned: Callable[[float], float]) -> float:
    """The maximum of a revenue of the form p (1 - p) (a + b p), from two of its values."""
    at_half, at_three_quarters = earned(0.5) * 4, earned(0.75) * 16 / 3
    if at_three_quarters <= at_half:
        return 0.5
    a, b = 3 * at_half / at_three_quarters - 2, 4 - 4 * at_half / at_three_quarters
    return (1 + (a + b) / (a + math.sqrt(a * a + a * b + b * b))) / 3


def best_ie(network: Network, run: Run) -> Lottery:
    """Anneal briefly at a few prices, then in full at the best price of the best set so far."""

    def priced(free: Bools) -> Lottery:
        p = best_single_p(lambda p: influence_and_exploit(network, free, p).expected_revenue())
        return influence_and_exploit(network, free, p)

    found = []
    for done, p in enumerate(_SCOUTED):
        share = _SCOUTING_EFFORT / (1 + _SCOUTING_EFFORT * (len(_SCOUTED) - done))
        scout = replace(run.part(share), effort=run.effort * _SCOUTING_EFFORT)
        found.append(priced(find_free_set(network, p, scout)))
        if run.must_stop:
            break
    best = max(found, key=Lottery.expected_revenue)
    if run.must_stop:
        return best
    return max(best, priced(find_free_set(network, best.accept[1], run)), key=Lottery.expected_revenue)


def repriced(network: Network, plan: Plan) -> Plan:
    """The same gifts and order, with the best single p. The gifts must come first."""

    def at(p: float) -> Plan:
        return replace(plan, accept_probability=np.where(plan.accept_probability == 1, 1, p))

    return at(best_single_p(lambda p: revenue(network, at(p))))
