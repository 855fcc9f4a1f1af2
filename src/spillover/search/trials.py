"""Changes that pay only once the neighbours have answered: make one, repair around it, keep or undo it."""

from typing import NamedTuple

import numpy as np

from spillover.model.arrays import Bools, Floats, Ints
from spillover.runtime.jit import hot_kernel, inlined
from spillover.search.fading import Fading
from spillover.search.layout import Adjacency
from spillover.search.menu import Menu
from spillover.search.moves import move, new_scratch
from spillover.search.problem import Problem, earnings, tracking
from spillover.search.state import ACCEPT, PLACE
from spillover.search.terms import assign, before_now, worth

_MOVES_PER_BUYER = 4  # in one trial, on average; repairs that go on longer are cut short


class Trials(NamedTuple):
    """Trial t gives `buyers[start[t]:start[t + 1]]` the place and probability in those rows of `offers`."""

    start: Ints
    buyers: Ints
    offers: Floats


class _Queue(NamedTuple):
    """The buyers who move in one trial. It is also the journal: `saved[k]` is what `buyers[k]` had before."""

    buyers: Ints
    saved: Floats
    waiting: Bools  # by buyer
    threshold: Floats  # by buyer: they join when a change shifts this much of their weight
    scratch: Floats


def run_trials(problem: Problem, state: Floats, trials: Trials, work: int) -> None:
    """Keep the trials that raise the profit. Stops after reading about `work` links."""
    room = _MOVES_PER_BUYER * len(state) + 200
    queue = _Queue(
        buyers=np.empty(room, np.int64),
        saved=np.empty((room, 2)),
        waiting=np.zeros(len(state), np.bool_),
        threshold=problem.strength * min(0.02, 2e-6 * problem.size),  # small networks can answer every ripple
        scratch=new_scratch(problem.links),
    )
    gifts = int(np.count_nonzero(state[:, ACCEPT] == 1))
    fading = tracking(problem, state, alone=True)
    given = state.copy() if fading else state
    _try_all(problem.links, fading, state, problem.menu, trials, queue, work, gifts)
    # Rounding can build up in the openness.
    if fading and earnings(problem, state) < earnings(problem, given):
        state[:] = given


@hot_kernel
def _try_all(
    links: Adjacency,
    fading: Fading | None,
    state: Floats,
    menu: Menu,
    trials: Trials,
    queue: _Queue,
    work: int,
    gifts: int,
) -> None:
    buyers, saved = queue.buyers, queue.saved
    for trial in range(trials.start.size - 1):
        if work <= 0:
            return
        first, size = trials.start[trial], trials.start[trial + 1] - trials.start[trial]
        for turn in range(size):
            buyers[turn] = trials.buyers[first + turn]
            queue.waiting[buyers[turn]] = True
        gain, at_stake, gifts_now, turn, end = 0.0, 0.0, gifts, 0, size
        while turn < end:
            buyer = buyers[turn]
            had_gift = state[buyer, ACCEPT] == 1
            saved[turn, PLACE], saved[turn, ACCEPT] = state[buyer, PLACE], state[buyer, ACCEPT]
            if turn < size:
                place, x = trials.offers[first + turn, PLACE], trials.offers[first + turn, ACCEPT]
                had = worth(links, fading, state, buyer, saved[turn, PLACE], saved[turn, ACCEPT])[0]
                has, before = worth(links, fading, state, buyer, place, x)
                assign(links, fading, state, buyer, place, x, before)
                gain += has - had
                at_stake += abs(had)
            else:
                gain += move(
                    links, fading, state, buyer, menu, gifts_now - had_gift < menu.gifts, queue.scratch
                )
                queue.waiting[buyer] = False
            gifts_now += int(state[buyer, ACCEPT] == 1) - int(had_gift)
            work -= links.start[buyer + 1] - links.start[buyer] + 4
            end = _enqueue_neighbours(links, state, queue, turn, end, buyers.size - size)
            turn += 1
            if turn == size:  # those changed by force move again only after their neighbours
                for member in range(size):
                    buyers[end + member] = buyers[member]
                end += size
        if gain > 1e-12 * at_stake and gifts_now <= menu.gifts:
            gifts = gifts_now
        else:
            for turn in range(end - 1, -1, -1):
                _restore(links, fading, state, buyers[turn], saved[turn, PLACE], saved[turn, ACCEPT])


@inlined
def _restore(
    links: Adjacency, fading: Fading | None, state: Floats, buyer: int, place: float, x: float
) -> None:
    if fading is None:
        state[buyer, PLACE], state[buyer, ACCEPT] = place, x
    else:
        assign(links, fading, state, buyer, place, x, before_now(links, fading, state, buyer, place))


@inlined
def _enqueue_neighbours(
    links: Adjacency, state: Floats, queue: _Queue, turn: int, end: int, room: int
) -> int:
    """Add those whom the move at this turn has disturbed. Returns the new end of the queue."""
    buyer, old_place = queue.buyers[turn], queue.saved[turn, PLACE]
    place, shift = state[buyer, PLACE], abs(state[buyer, ACCEPT] - queue.saved[turn, ACCEPT])
    for link in range(links.start[buyer], links.start[buyer + 1]):
        other = links.neighbour[link]
        passed = (state[other, PLACE] - place) * (state[other, PLACE] - old_place) <= 0 and place != old_place
        shifted = max(links.inward[link], links.outward[link]) * (0.25 if passed else shift)
        if shifted > queue.threshold[other] and not queue.waiting[other] and end < room:
            queue.buyers[end], queue.waiting[other] = other, True
            end += 1
    return end
