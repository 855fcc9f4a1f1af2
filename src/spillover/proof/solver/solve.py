"""The solver: proposes a certificate. Nothing here needs to be right for the bound to hold."""

import numpy as np

from spillover.model.business_limits import NO_LIMITS, Limits
from spillover.model.network import Network
from spillover.model.types import Floats, Ints
from spillover.proof.checker.certificate import Certificate
from spillover.proof.checker.linearisation import Cover, additive
from spillover.proof.checker.menu import Menu, menu_for
from spillover.proof.solver.coordinate_ascent import AscentSettings, sweep
from spillover.proof.solver.cut_schedule import CutSchedule, between
from spillover.proof.solver.feasibility import MIN_SWEEPS, restore_feasibility
from spillover.proof.solver.gift_charge import GiftCharge
from spillover.proof.solver.link_cuts import value_and_excess
from spillover.proof.solver.relaxation import Iterate, Side, Workspace, colour, matrix_of, set_up
from spillover.proof.solver.tangent_points import Tangents, find_tangents
from spillover.runtime.blocks import Blocks
from spillover.runtime.context import RunContext
from spillover.runtime.link_sums import incoming_links
from spillover.runtime.memory import return_freed
from spillover.runtime.rng import NOISE_SIZE, kernel_seed
from spillover.runtime.simd import WIDTH, entry_unit, on_cache_lines

# Stages, as fractions of the whole. The last sweeps move only the vectors, so that D and E settle.
_CUTS_FROM, _CYCLES_FROM, _SMOOTHED_UNTIL, _CUTS_UNTIL, _Q_UNTIL = 0.05, 0.2, 0.5, 0.7, 0.95
_TRANSPORT_STAGES = (0.2, 0.85)  # in place of the third and fourth, as transport cuts move slowly
_SWEEPS_PER_ADJUSTMENT = 3  # an adjustment costs more than a sweep, and the vectors need time to answer it
FEW_SWEEPS, _RETRY, _UNSETTLED = 30, 4, 1.25  # with few, a raise this large calls for so many times more
_MAX_FEASIBILITY_SWEEPS, _MARGIN = 80, 0.003
_MANY_LINKS, _TRIAL_SWEEPS, _NEXT_TO_NOTHING = 500_000, 12, 1e-3  # for a look at whether cuts would pay
_FEW_BUYERS = 2000  # the ascent leaves these feasible
_SETTLING, _MAX_SETTLING = (16, 36), 0.4  # sweeps that the vectors need after the cuts move; of all
_MOMENTUM = 0.7  # over-relaxation, as in SOR; it must stay below 1 for the ascent to converge
# Added to D and E, times the weight around a buyer. Where cuts leave a buyer next to no weight, a tiny
# error would be a large fraction of it, and the checker would raise everyone's D or E by as much.
_RIDGE = np.array([1e-4, 5e-4, 0, 2e-3])
_HURRIED_RIDGE = np.array([0.45, 0.2, 0, 0.8])  # over the number of sweeps, if the clock has left very few


def solve(
    network: Network, sweeps: int, run: RunContext, *, transport: bool = False, limits: Limits = NO_LIMITS
) -> Certificate:
    """Make this many sweeps, or fewer to end by the run's deadline."""
    blocks, menu = run.blocks, menu_for(network.market, limits)
    # Among markups, f is not submodular.
    transport = transport and sweeps >= FEW_SWEEPS and not network.market.cost
    work, tangent_points = _set_up(network, menu, sweeps, transport, run.part(0.4).stretch(0, 0.4))
    run = run.stretch(0.4 * network.market.is_concave, 1)
    return_freed(network.links)
    cuts, needs_mending = CutSchedule(work, blocks), network.buyers > _FEW_BUYERS or blocks.count > 1
    has_own_values = network.market.is_concave or np.mean(network.own > 0) > 1 / 2
    if sweeps < FEW_SWEEPS:
        _ascend(work, menu, None, sweeps, run)
        if needs_mending and not _is_settled(work, run):
            sweeps = max(_RETRY * sweeps, FEW_SWEEPS)
    elif (
        run.may_stop_early
        and network.links > _MANY_LINKS
        and has_own_values
        and not (transport or menu.gifts)
    ):
        _ascend(work, menu, None, _TRIAL_SWEEPS, run.stretch(0, 0))
        state = blocks.around(work.iterate.state)
        value, excess = blocks.total(blocks.map(value_and_excess, work.problem, state, run.threads))
        if excess < _NEXT_TO_NOTHING * value:
            restore_feasibility(work, (sweeps := _TRIAL_SWEEPS) // 2, _MARGIN, run)
    if sweeps >= FEW_SWEEPS:
        done = _ascend(work, menu, cuts, sweeps, run.part(0.93 if transport else 0.8))
        if needs_mending:
            restore_feasibility(
                work,
                min(max(done // (3 if transport else 2), MIN_SWEEPS), _MAX_FEASIBILITY_SWEEPS),
                _MARGIN,
                run,
            )
    return _certificate(work, cuts, tangent_points, blocks)


def _set_up(
    network: Network, menu: Menu, sweeps: int, transport: bool, run: RunContext
) -> tuple[Workspace, Floats]:
    """Also returns the tangent points."""
    blocks, incoming = run.blocks, incoming_links(network, run.blocks)
    colouring = blocks.map(colour, network.influence, incoming)
    if not network.market.is_concave:
        links = additive(network, Cover(incoming, network.own), menu, blocks)
        return set_up(links, menu, colouring, blocks, transport=transport), np.empty(0)
    tangents = Tangents(network, incoming, menu, run)
    del incoming
    start = find_tangents(tangents, menu, colouring, sweeps, run)
    return set_up(
        tangents.links(), menu, colouring, blocks, transport=transport, start=start
    ), tangents.points


def _is_settled(work: Workspace, run: RunContext) -> bool:
    """Whether a few sweeps without cuts have done. They do on a random network, but not among cliques."""
    return restore_feasibility(work, MIN_SWEEPS, 10 * _MARGIN, run) < _UNSETTLED or run.deadline.reached


def _ascend(work: Workspace, menu: Menu, cuts: CutSchedule | None, sweeps: int, run: RunContext) -> int:
    """Returns the number of sweeps made."""
    blocks, rng, charge = run.blocks, run.rng(2), None
    noise = rng.standard_normal(NOISE_SIZE + WIDTH).astype(np.float32) / 4
    settling = min(_SETTLING[work.has_arcs], _MAX_SETTLING * sweeps if work.has_transport else sweeps)
    smoothed_until, adjusted_until = (
        _TRANSPORT_STAGES if work.has_transport else (_SMOOTHED_UNTIL, _CUTS_UNTIL)
    )
    done, time_used = 0, run.deadline.stopwatch()
    gifts = GiftCharge(menu.gifts, 1 / blocks.join(work.problem.scale)) if menu.gifts else None
    is_gift = menu.grid == menu.x.size - 1
    while (stage := max(done / sweeps, time_used())) < 1:
        run.progress.report("Proving a bound", stage)
        if gifts:
            given = blocks.total(blocks.map(_mass_at, work.iterate.state, np.flatnonzero(is_gift)))
            charge = on_cache_lines(
                is_gift * (gifts.steer(given, stage, done / stage) if done else gifts.charge)
            )
        is_hurried = run.deadline.is_timed and done < _TRIAL_SWEEPS * stage
        settings = AscentSettings(
            eps=between(0.1, 0.015, stage / smoothed_until),
            momentum=0.0 if stage >= 0.98 else _MOMENTUM / 2 if is_hurried else _MOMENTUM,
            moves_q=stage < _Q_UNTIL,
            perturbation=between(0.1, 3e-4, stage),
            noise=noise,
            seed=kernel_seed(rng),
        )
        work.iterate = blocks.sweep(
            sweep, work.iterate, work.problem, work.colouring, settings, charge, run.threads
        )
        done += 1
        cuts_until = min(adjusted_until, 1 - settling * stage / done)
        if cuts and _CUTS_FROM < stage < cuts_until and done % _SWEEPS_PER_ADJUSTMENT == 0:
            cuts.adjust(stage / cuts_until, done / stage, stage > _CYCLES_FROM, run)
    is_cut_short = done < min(sweeps, _TRIAL_SWEEPS)
    work.iterate = blocks.map(
        _with_ridge, work.iterate, _RIDGE + is_cut_short * _HURRIED_RIDGE / max(done, 4)
    )
    return done


def _mass_at(state: Floats, points: Ints) -> float:
    return float(state[:, points].sum(dtype=float) * entry_unit(state))


def _with_ridge(iterate: Iterate, ridge: Floats) -> Iterate:
    return iterate._replace(duals=(iterate.duals + ridge).astype(np.float32))


def _certificate(work: Workspace, cuts: CutSchedule, tangent_points: Floats, blocks: Blocks) -> Certificate:
    problem, cycles, nothing = work.problem, cuts.cycles, np.empty(0, np.uint16)
    duals = np.divide(blocks.join(work.iterate.duals), blocks.join(problem.scale)[:, None], dtype=float)
    if work.has_arcs:
        _mend_stars(work, duals[:, 1:], blocks)
    duals *= work.unit
    # Steps, so that the rest of the problem can be freed.
    fractions = [
        blocks.map(np.asarray, side.fractions) if cuts.has_moved else nothing
        for side in (problem.mutual, problem.outward)
    ]
    del problem, work.problem  # before the copy of q, which would otherwise be the peak of memory
    return Certificate(
        blocks.map(_q_of, work.iterate.state),
        duals[:, 0],
        duals[:, 1:],
        fractions[0],
        fractions[1],
        cycles.arcs if cycles else np.empty((0, 1), np.int64),
        cycles.weights * work.unit if cycles else np.empty(0),
        tangent_points,
        cuts.levels(),
    )


def _q_of(state: Floats) -> Floats:
    return state[:, :WIDTH].copy()


def _mend_stars(work: Workspace, e: Floats, blocks: Blocks) -> None:
    """Raise E where a buyer's own arcs already break its condition, as a few do after few sweeps.

    The checker would otherwise raise everyone's E by as much as the worst of them needs.
    """

    def inverse(entry: int) -> Floats:
        return e[:, 2 - entry] / np.maximum(e[:, 0] * e[:, 2] - e[:, 1] ** 2, 1e-300)

    for side, mine, theirs in ((work.problem.outward, 0, 2), (work.problem.inward, 2, 0)):
        sums = blocks.join(blocks.map(_squares_times, side, blocks.around(inverse(theirs))))
        e *= np.maximum(inverse(mine) * sums, 1)[:, None]


def _squares_times(side: Side, values: Floats) -> Floats:
    return matrix_of(side, side.kept**2, values.size) @ values
