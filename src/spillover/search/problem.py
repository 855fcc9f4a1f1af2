"""Everything about one search that does not change while it runs."""

from typing import NamedTuple

import numpy as np

from spillover.model.arrays import Floats
from spillover.runtime.jit import hot_kernel
from spillover.runtime.lanes import WIDTH, on_cache_lines, store
from spillover.runtime.schedule import VISIT_COST
from spillover.search.fading import Fading, fading_for
from spillover.search.layout import Adjacency
from spillover.search.menu import Menu
from spillover.search.state import ACCEPT, PLACE
from spillover.search.terms import before_now, contribution, term_a

SHARED_SWEEP = 400_000  # threads share each sweep of a problem this large, and take a plan each below it
HUGE = 20_000_000  # a problem this large gets one short cooling and one sweep of polish


class Problem(NamedTuple):
    links: Adjacency
    menu: Menu
    strength: Floats  # the weight of each buyer's links
    typical_weight: Floats  # of one of those links
    log_degree: Floats  # of how many such links would have the same effect
    fading: Fading | None  # without any state's openness

    @property
    def buyers(self) -> int:
        return self.strength.size

    @property
    def size(self) -> int:
        """The cost of a sweep, in links read."""
        return int(self.links.start[-1]) + VISIT_COST * self.buyers

    @property
    def gifts_are_scarce(self) -> bool:
        return 0 < self.menu.gifts < self.buyers


def problem_for(links: Adjacency, menu: Menu) -> Problem:
    strength, squares = np.full((2, links.own.size), 1e-100)
    _sum_weights(links, strength, squares)
    typical_weight = np.where(strength > 1e-100, squares / strength, 0).astype(np.float32)
    log_degree = np.log(np.maximum(strength**2 / squares, 1)).astype(np.float32)
    problem = Problem(links, menu, strength, typical_weight, log_degree, None)
    if links.exponent == 1:
        return problem
    if is_small := problem.size <= SHARED_SWEEP:
        links = links._replace(tasks=np.array([[0, problem.buyers, 0]]))  # one thread makes a whole sweep
    return problem._replace(links=links, fading=fading_for(links, tells_neighbours=is_small))


def tracking(problem: Problem, state: Floats, *, alone: bool = False) -> Fading | None:
    """What kernels need of fading influence while they change this state; `alone` if on one thread."""
    if problem.fading is None:
        return None
    openness = on_cache_lines(np.broadcast_to(1, (len(state), WIDTH)))
    fading = problem.fading._replace(
        openness=openness, tells_neighbours=problem.fading.tells_neighbours or alone
    )
    _fill_openness(problem.links, fading, state)
    return fading


@hot_kernel
def _fill_openness(links: Adjacency, fading: Fading, state: Floats) -> None:
    for buyer in range(len(state)):
        store(fading.openness, WIDTH * buyer, before_now(links, fading, state, buyer, state[buyer, PLACE])[1])


def earnings(problem: Problem, state: Floats) -> float:
    """The profit of a state, in the units of the links."""
    return _earnings(problem.links, problem.fading, state)


@hot_kernel
def _earnings(links: Adjacency, fading: Fading | None, state: Floats) -> float:
    earned = 0.0
    for buyer in range(links.own.size):
        a = term_a(fading, before_now(links, fading, state, buyer, state[buyer, PLACE]), buyer)
        earned += contribution(state[buyer, ACCEPT], a, -links.cost)
    return earned


@hot_kernel
def _sum_weights(links: Adjacency, strength: Floats, squares: Floats) -> None:
    for buyer in range(strength.size):
        for link in range(links.start[buyer], links.start[buyer + 1]):
            weight = np.float64(max(links.inward[link], links.outward[link]))
            strength[buyer] += weight
            squares[buyer] += weight * weight
