"""Exact moves for every buyer in turn, and what they need: room between places, and limits kept exactly."""

import numpy as np

from spillover.model.arrays import Floats, Ints
from spillover.runtime.jit import hot_kernel
from spillover.runtime.run import Run
from spillover.runtime.schedule import finish_task, new_counters, next_task
from spillover.runtime.team import ALONE, Team
from spillover.search.fading import Fading
from spillover.search.layout import Adjacency
from spillover.search.menu import Menu, nearest_paying
from spillover.search.moves import choose, move, new_scratch
from spillover.search.problem import Problem, tracking
from spillover.search.state import ACCEPT, PLACE

_FADING_NOISE = 1e-9  # its float32 sums make a sweep seem to gain about this much


def respace(state: Floats, menu: Menu, team: Team = ALONE) -> None:
    """Spread the places evenly over (0, 1), so that every gap can be halved again. Never loses revenue."""
    if not menu.waves:
        # Every member of the team must break ties alike.
        key = np.roll(state[:, PLACE] if menu.by_place else -state[:, ACCEPT], team.first_buyer)
        in_order = np.argsort(key, kind="stable") - team.first_buyer
        state[in_order, PLACE] = (np.arange(len(state)) + 0.5) / len(state)


def keep_limits(problem: Problem, state: Floats, team: Team = ALONE) -> None:
    """Undo the annealer's float32 rounding, and take back the least useful gifts if there are too many."""
    menu = problem.menu
    gift = (state[:, ACCEPT] == 1) & (menu.gifts > 0)
    state[:, ACCEPT] = np.where(gift, 1, nearest_paying(menu, state[:, ACCEPT]))
    if menu.waves:
        state[:, PLACE] = np.minimum(state[:, PLACE], menu.waves - 1)
    respace(state, menu, team)
    if (excess := np.count_nonzero(gift) - menu.gifts) > 0:
        holders = np.flatnonzero(gift)
        least_useful = holders[np.argsort(gift_gain(problem, state, holders), kind="stable")[:excess]]
        state[least_useful, ACCEPT] = menu.highest


def polish(problem: Problem, state: Floats, sweeps: int, tolerance: float, run: Run) -> None:
    """Sweep until the gain is below `tolerance` times the weight of the links. Scarce gifts stay put."""
    links, menu, gains = problem.links, problem.menu, np.zeros(len(state))
    if fading := tracking(problem, state):
        tolerance = max(tolerance, _FADING_NOISE)

    def sweep(counters: Ints, tasks: Ints) -> None:
        _sweep(counters, links._replace(tasks=tasks), fading, state, menu, gains, new_scratch(links))

    for _ in range(sweeps):
        if run.deadline.reached:
            break
        for tasks in run.team.turns(links.tasks, state, fine=True):
            run.threads.together(sweep, new_counters(), tasks)
        respace(state, menu, run.team)
        if run.team.total(gains.sum() - tolerance * problem.strength.sum()) <= 0:
            break


@hot_kernel
def _sweep(
    counters: Ints,
    links: Adjacency,
    fading: Fading | None,
    state: Floats,
    menu: Menu,
    gains: Floats,
    scratch: Floats,
) -> None:
    while True:
        sweep, first, last = next_task(counters, links.tasks, 1)
        if sweep == 1:
            return
        for buyer in range(first, last):
            may_be_free = menu.gifts >= len(state) or state[buyer, ACCEPT] == 1
            gains[buyer] = move(links, fading, state, buyer, menu, may_be_free, scratch)
        finish_task(counters)


def gift_gain(problem: Problem, state: Floats, buyers: Ints) -> Floats:
    """For each of these buyers, how much more the best gift earns than the best paid offer; at least 0."""
    gain, links = np.empty(buyers.size), problem.links
    _gift_gain(links, tracking(problem, state), state, problem.menu, buyers, gain, new_scratch(links))
    return gain


@hot_kernel
def _gift_gain(
    links: Adjacency,
    fading: Fading | None,
    state: Floats,
    menu: Menu,
    buyers: Ints,
    gain: Floats,
    scratch: Floats,
) -> None:
    for row, buyer in enumerate(buyers):
        gain[row] = max(choose(links, fading, state, buyer, menu, 0.0, None, scratch).gift_gain, 0.0)
