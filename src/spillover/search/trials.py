"""Changes that pay only once the neighbours have answered: make one, repair around it, keep or undo it."""

from typing import NamedTuple

import numpy as np

from spillover.model.arrays import Bools, Floats, Ints
from spillover.runtime.jit import hot_kernel, inlined
from spillover.search.layout import Links
from spillover.search.menu import Menu
from spillover.search.moves import move, new_scratch, worth
from spillover.search.problem import Problem

_MOVES_PER_BUYER = 4  # in one trial, on average; repairs that go on longer are cut short


class Trials(NamedTuple):
    """Trial t gives `buyers[start[t]:start[t + 1]]` the place and probability in those rows of `offers`."""

    start: Ints
    buyers: Ints
    offers: Floats


def run_trials(problem: Problem, state: Floats, trials: Trials, work: int) -> None:
    """Keep the trials that raise the revenue. Stops after reading about `work` links."""
    links, menu = problem.links, problem.menu
    # A buyer answers a change that shifts this much weight. Small networks can afford to answer every ripple.
    alert = problem.strength * min(0.02, 2e-6 * problem.size)
    room = _MOVES_PER_BUYER * len(state) + 200
    queue, saved, waiting = np.empty(room, np.int64), np.empty((room, 2)), np.zeros(len(state), np.bool_)
    gifts = int(np.count_nonzero(state[:, 1] == 1))
    _try_all(links, state, menu, trials, alert, work, gifts, queue, saved, waiting, new_scratch(links))


@hot_kernel
def _try_all(
    links: Links, state: Floats, menu: Menu, trials: Trials, alert: Floats, work: int, gifts: int,
    queue: Ints, saved: Floats, waiting: Bools, scratch: Floats,
) -> None:  # fmt: skip
    """The queue of a trial is also its journal: `saved[k]` is what `queue[k]` had before its turn."""
    for trial in range(trials.start.size - 1):
        if work <= 0:
            return
        first, size = trials.start[trial], trials.start[trial + 1] - trials.start[trial]
        for turn in range(size):
            queue[turn] = trials.buyers[first + turn]
            waiting[queue[turn]] = True
        gain, at_stake, gifts_now, turn, end = 0.0, 0.0, gifts, 0, size
        while turn < end:
            buyer = queue[turn]
            place, x = state[buyer, 0], state[buyer, 1]
            saved[turn, 0], saved[turn, 1] = place, x
            if turn < size:
                had = worth(links, state, buyer)
                state[buyer, 0], state[buyer, 1] = (
                    trials.offers[first + turn, 0],
                    trials.offers[first + turn, 1],
                )
                gain += worth(links, state, buyer) - had
                at_stake += abs(had)
            else:
                gain += move(links, state, buyer, menu, gifts_now - (x == 1) < menu.gifts, scratch)
                waiting[buyer] = False
            gifts_now += int(state[buyer, 1] == 1) - int(x == 1)
            work -= links.start[buyer + 1] - links.start[buyer] + 4
            end = _alert_neighbours(
                links, state, buyer, place, x, alert, queue, end, queue.size - size, waiting
            )
            turn += 1
            if turn == size:  # those changed by force move again only after their neighbours
                for member in range(size):
                    queue[end + member] = queue[member]
                end += size
        if gain > 1e-12 * at_stake and gifts_now <= menu.gifts:
            gifts = gifts_now
        else:
            for turn in range(end - 1, -1, -1):
                state[queue[turn], 0], state[queue[turn], 1] = saved[turn, 0], saved[turn, 1]


@inlined
def _alert_neighbours(
    links: Links, state: Floats, buyer: int, old_place: float, old_x: float, alert: Floats,
    queue: Ints, end: int, room: int, waiting: Bools,
) -> int:  # fmt: skip
    place, shift = state[buyer, 0], abs(state[buyer, 1] - old_x)
    for link in range(links.start[buyer], links.start[buyer + 1]):
        other = links.neighbour[link]
        passed = (state[other, 0] - place) * (state[other, 0] - old_place) <= 0 and place != old_place
        shifted = max(links.inward[link], links.outward[link]) * (0.25 if passed else shift)
        if shifted > alert[other] and not waiting[other] and end < room:
            queue[end], waiting[other] = other, True
            end += 1
    return end
