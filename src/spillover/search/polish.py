"""Exact moves for every buyer in turn, and what they need: room between places, and limits kept exactly."""

import numpy as np

from spillover.model.arrays import Floats, Ints
from spillover.runtime.jit import hot_kernel
from spillover.runtime.run import Run
from spillover.runtime.schedule import finish_task, new_board, next_task
from spillover.search.layout import Links
from spillover.search.menu import Menu, nearest_paying
from spillover.search.moves import move, new_scratch, worth
from spillover.search.problem import Problem


def respace(state: Floats, menu: Menu) -> None:
    """Spread the places evenly over (0, 1), so that every gap can be halved again. Never loses revenue."""
    if not menu.waves:
        order = np.argsort(state[:, 0] if menu.by_place else -state[:, 1], kind="stable")
        state[order, 0] = (np.arange(len(state)) + 0.5) / len(state)


def keep_limits(problem: Problem, state: Floats) -> None:
    """Undo the annealer's float32 rounding, and take back the least useful gifts if there are too many."""
    menu = problem.menu
    gift = (state[:, 1] == 1) & (menu.gifts > 0)
    state[:, 1] = np.where(gift, 1, nearest_paying(menu, state[:, 1]))
    if menu.waves:
        state[:, 0] = np.minimum(state[:, 0], menu.waves - 1)
    respace(state, menu)
    if (excess := np.count_nonzero(gift) - menu.gifts) > 0:
        holders = np.flatnonzero(gift)
        state[holders[np.argsort(gift_appeal(problem, state, holders), kind="stable")[:excess]], 1] = (
            menu.highest
        )


def polish(problem: Problem, state: Floats, sweeps: int, tolerance: float, run: Run) -> None:
    """Sweep until the gain is below `tolerance` times the weight of the links. Scarce gifts stay put."""
    links, menu, gains = problem.links, problem.menu, np.zeros(len(state))
    for _ in range(sweeps):
        if run.must_stop:
            break
        run.together(lambda board: _sweep(board, links, state, menu, gains, new_scratch(links)), new_board())
        respace(state, menu)
        if gains.sum() <= tolerance * problem.strength.sum():
            break


@hot_kernel
def _sweep(board: Ints, links: Links, state: Floats, menu: Menu, gains: Floats, scratch: Floats) -> None:
    while True:
        sweep, first, last = next_task(board, links.tasks, 1)
        if sweep == 1:
            return
        for buyer in range(first, last):
            may_be_free = menu.gifts >= len(state) or state[buyer, 1] == 1
            gains[buyer] = move(links, state, buyer, menu, may_be_free, scratch)
        finish_task(board)


def gift_appeal(problem: Problem, state: Floats, buyers: Ints) -> Floats:
    """For each of these buyers, how much more the best gift earns than the best paid offer; at least 0."""
    appeal = np.empty(buyers.size)
    _gift_appeal(problem.links, state, problem.menu, buyers, appeal, new_scratch(problem.links))
    return appeal


@hot_kernel
def _gift_appeal(
    links: Links, state: Floats, menu: Menu, buyers: Ints, appeal: Floats, scratch: Floats
) -> None:
    for row, buyer in enumerate(buyers):
        place, x = state[buyer, 0], state[buyer, 1]
        for attempt in range(2):
            appeal[row] = move(links, state, buyer, menu, attempt == 1, scratch)
        state[buyer, 0], state[buyer, 1] = place, x


@hot_kernel
def earnings(links: Links, state: Floats) -> float:
    """The revenue of a state, in the units of the links."""
    doubled = 0.0
    for buyer in range(len(state)):
        doubled += worth(links, state, buyer) + links.own[buyer] * state[buyer, 1] * (1 - state[buyer, 1])
    return doubled / 2
