"""What a worker does with its piece. Arrays from the client are in the numbering of member 0."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from spillover.cluster.member import Member
from spillover.cluster.piece import Piece
from spillover.cluster.split import TeamDeadline
from spillover.model.arrays import Floats, Ints
from spillover.model.earlier import sum_over_earlier
from spillover.proof.prove import prove_bound
from spillover.runtime.allocator import return_freed, reuse_buffers
from spillover.runtime.deadline import Deadline
from spillover.runtime.jit import on_first_compilation
from spillover.runtime.progress import Progress
from spillover.runtime.run import Run
from spillover.runtime.threads import Threads
from spillover.search.anneal import HOT, anneal
from spillover.search.evolve import MOST_TIMED_EFFORT, random_state
from spillover.search.find import PASSES_TO_FINISH
from spillover.search.layout import lay_out
from spillover.search.menu import Menu
from spillover.search.polish import keep_limits, polish
from spillover.search.problem import earnings, problem_for

_WORK, _FEWEST_SWEEPS, _MOST_SWEEPS = 4e8, 100, 1000  # on a small network, exchanges take all the time
_SEARCH_BATCHES, _BOUND_BATCHES = 2, 4  # in a sweep; the bound bears stale state worse
_FEW_LINKS = 20_000  # with fewer, luck with a few hubs decides, so there are two coolings
_MANY_LINKS = 500_000  # from here on, twice as many batches cost next to nothing
_EXCHANGE_SECONDS = 0.002


class Wishes(NamedTuple):
    """What the client's `Run` asks for."""

    seed: int
    effort: float
    seconds: float


def names(member: Member) -> tuple[pl.Series, Ints, Floats]:
    piece: Piece = member.held
    return piece.names, piece.numbers, piece.own


def from_earlier(member: Member, order: Ints, values: Floats, weighted: bool) -> Floats:
    piece: Piece = member.held
    order, values = (
        np.roll(np.pad(array, (0, piece.buyers - array.size)), -piece.team.first_buyer)
        for array in (order, values)
    )
    return piece.team.collect(sum_over_earlier(piece.influence, order, values, weighted=weighted))


def search(member: Member, wishes: Wishes, menu: Menu) -> Floats:
    """Cool and polish. Returns the place, the offer and the reach of the worker's own buyers."""
    piece: Piece = member.held
    team, run = piece.team, _start(member, wishes)
    run = run.ending_earlier(PASSES_TO_FINISH * run.deadline.seconds_per_pass(piece))
    if menu.gifts:
        menu = menu._replace(gifts=piece.buyers)
    links, buyers = lay_out(
        piece.influence, piece.own, piece.directed, np.arange(team.own), run, piece.market
    )
    problem, rng, team.batches = problem_for(links, menu), run.rng(0), _SEARCH_BATCHES
    usual = np.clip(_WORK / (piece.links + 1), _FEWEST_SWEEPS, _MOST_SWEEPS)
    sweeps = math.ceil(usual * (MOST_TIMED_EFFORT if run.deadline.is_timed else run.effort))

    def cooled(run: Run) -> Floats:
        state = anneal(problem, team.whole(random_state(problem, rng)), HOT, sweeps, rng, run.part(0.85))
        keep_limits(problem, state, team)
        polish(problem, state, int(np.clip(1e7 / (piece.links + 1), 2, 20)), 1e-7, run)
        return state

    tries = 2 if piece.links < _FEW_LINKS else 1
    states = (cooled(run.part(1 / (tries - k)).stretch(k / tries, (k + 1) / tries)) for k in range(tries))
    state = max(states, key=lambda state: team.total(earnings(problem, state)))
    found = np.empty((team.own, 3))
    found[buyers, :2], found[:, 2] = state[: team.own], piece.influence.sum(axis=1)
    return found


def bound(member: Member, wishes: Wishes) -> tuple[float, str]:
    piece: Piece = member.held
    return_freed(piece.links)
    piece.team.batches = _BOUND_BATCHES * (1 if piece.links < _MANY_LINKS else 2)
    return prove_bound(piece, _start(member, wishes))


def _start(member: Member, wishes: Wishes) -> Run:
    piece: Piece = member.held
    team = piece.team
    reuse_buffers()
    on_first_compilation(lambda: member.report("Compiling for the workers", 0.0))
    alone = Deadline(wishes.seconds).seconds_per_pass(piece)
    one_pass = float(team.most(alone and alone + _EXCHANGE_SECONDS))
    deadline = TeamDeadline(team.now + wishes.seconds, team.interrupt, team=team, one_pass=one_pass)
    run = Run(
        wishes.seed, Threads.at_most(member.threads), wishes.effort, deadline, Progress(member.report), team
    )
    team.rng = run.rng(5)
    return run
