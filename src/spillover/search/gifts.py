"""Adding and removing single gifts, while everyone else pays the full price in a given order."""

import numpy as np

from spillover.model.arrays import Bools, Floats, Ints
from spillover.model.limits import NO_LIMITS
from spillover.model.network import Network
from spillover.runtime.jit import hot_kernel
from spillover.runtime.run import Run
from spillover.search.fading import Fading
from spillover.search.layout import Adjacency, lay_out
from spillover.search.menu import menu_for
from spillover.search.problem import earnings, problem_for, tracking
from spillover.search.state import ACCEPT, PLACE
from spillover.search.terms import assign, worth

_NOISE = 1e-5  # of a buyer's worth; float32 cannot tell a smaller gain from none


def settle_gifts(network: Network, queue: Ints, factor: float, run: Run) -> Bools:
    """From the best single gift, change one at a time while that gains more than `factor` of the profit."""
    everyone = np.arange(network.buyers)
    links, buyers = lay_out(network.influence, network.own, network.directed, everyone, run, network.market)
    problem = problem_for(links, menu_for(NO_LIMITS, buyers.size, True))
    places, gains = queue[buyers] + 1.0, np.empty(buyers.size)
    state = np.column_stack([places, np.full(buyers.size, 0.5)])
    _toggle(links, tracking(problem, state), state, places, np.inf, gains)
    state[np.argmax(gains)] = 0, 1
    earned, before = earnings(problem, state), -np.inf
    while earned > before and not run.deadline.reached:
        _toggle(links, tracking(problem, state, alone=True), state, places, factor * abs(earned), gains)
        earned, before = earnings(problem, state), earned
    return state[np.argsort(buyers), ACCEPT] == 1


@hot_kernel
def _toggle(
    links: Adjacency, fading: Fading | None, state: Floats, places: Floats, least: float, gains: Floats
) -> None:
    """Give each buyer in turn the other role, if that gains more than `least`."""
    for buyer in range(len(state)):
        place, x = (places[buyer], 0.5) if state[buyer, ACCEPT] == 1 else (0.0, 1.0)
        had = worth(links, fading, state, buyer, state[buyer, PLACE], state[buyer, ACCEPT])[0]
        has, before = worth(links, fading, state, buyer, place, x)
        gains[buyer] = has - had
        if gains[buyer] > max(least, _NOISE * abs(had)):
            assign(links, fading, state, buyer, place, x, before)
