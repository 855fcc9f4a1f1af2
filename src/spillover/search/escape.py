"""Ways out of a plan that no single buyer can improve: borrow from another plan, or kick and repair."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spillover.model.arrays import Floats, Ints
from spillover.runtime.run import Run
from spillover.search.menu import nearest_paying, places_at
from spillover.search.polish import gift_gain, respace
from spillover.search.problem import Problem, earnings
from spillover.search.state import ACCEPT
from spillover.search.trials import Trials, run_trials

_DIFFERENT = 0.12  # probabilities closer than this count as the same choice
_SWAP_CANDIDATES = 12  # on each side of the cut between gifts and none; all their pairs are tried


def crossover(problem: Problem, one: Floats, other: Floats, run: Run) -> Floats:
    """The better of two plans, with each connected piece where they differ swapped in if that pays."""
    links = problem.links
    best, donor = (one, other) if earnings(problem, one) >= earnings(problem, other) else (other, one)
    if run.deadline.reached:
        return best
    differ = np.flatnonzero(np.abs(best[:, ACCEPT] - donor[:, ACCEPT]) > _DIFFERENT)
    pattern = sparse.csr_array(
        (links.inward, links.neighbour[: links.start[-1]], links.start), (len(one),) * 2
    )
    piece = connected_components(pattern[differ][:, differ], directed=False)[1]
    buyers = differ[np.argsort(piece, kind="stable")]
    trials = Trials(np.r_[0, np.cumsum(np.bincount(piece))], buyers, donor[buyers])
    run_trials(problem, best, trials, 4 * problem.size + 10_000)
    respace(best, problem.menu)
    return best


def kick(problem: Problem, state: Floats, work: int, rng: np.random.Generator) -> None:
    """Force buyers, the strongest first, into other roles, and let their neighbours follow."""
    if problem.gifts_are_scarce:
        for _ in range(3):
            run_trials(problem, state, _gift_swaps(problem, state, rng), work // 3)
    start, neighbour = problem.links.start, problem.links.neighbour
    strongest = np.argsort(-problem.strength, kind="stable")[: work // 8]
    far_end = np.where(state[strongest, ACCEPT] > 0.75, 1 - 1e-9, 1e-9)
    # Work to spare, as on small networks, goes to moving a buyer and a neighbour to random places.
    again = np.tile(strongest[start[strongest + 1] > start[strongest]], min(work // problem.size, 50))
    pairs = np.column_stack([again, neighbour[rng.integers(start[again], start[again + 1])]]).ravel()
    fractions = np.r_[far_end, rng.random(pairs.size)]
    accept = nearest_paying(problem.menu, np.clip(1.1 - 0.7 * fractions, 0.5, 1))
    accept[(fractions < 0.25) & (problem.menu.gifts > 0)] = 1
    run_trials(problem, state, _singles_then_pairs(problem, strongest, pairs, fractions, accept), work)
    respace(state, problem.menu)


def _singles_then_pairs(
    problem: Problem, singles: Ints, pairs: Ints, fractions: Floats, accept: Floats
) -> Trials:
    start = np.r_[np.arange(singles.size), singles.size + np.arange(0, pairs.size + 1, 2)]
    return Trials(start, np.r_[singles, pairs], np.column_stack([places_at(problem.menu, fractions), accept]))


def _gift_swaps(problem: Problem, state: Floats, rng: np.random.Generator) -> Trials:
    """Give a gift to each of the most deserving buyers without one: outright, then at another's expense."""
    menu = problem.menu
    ranked = np.argsort(-gift_gain(problem, state, np.arange(len(state))), kind="stable")
    has_gift = state[ranked, ACCEPT] == 1
    takers = ranked[~has_gift][: menu.gifts - np.count_nonzero(has_gift) + _SWAP_CANDIDATES]
    pairs = np.stack(
        np.meshgrid(takers[:_SWAP_CANDIDATES], ranked[has_gift][::-1][:_SWAP_CANDIDATES]), -1
    ).ravel()
    gives_up = np.r_[np.zeros(takers.size, bool), np.tile([False, True], pairs.size // 2)]
    fractions = np.where(gives_up, rng.random(gives_up.size), 1e-9)
    return _singles_then_pairs(problem, takers, pairs, fractions, np.where(gives_up, menu.highest, 1))
