"""From a network to a proved upper bound on every plan: the solver proposes, and the checker decides."""

import math
from dataclasses import replace

import numpy as np

from spillover.model.business_limits import NO_LIMITS, Limits
from spillover.model.network import Network, prospects
from spillover.model.types import ProofMethod
from spillover.proof.checker.check import check
from spillover.proof.checker.offers import earn_nothing
from spillover.proof.checker.wave_menu import wave_menu
from spillover.proof.checker.waves import NO_CERTIFICATE
from spillover.proof.solver.solve import FEW_SWEEPS, solve
from spillover.runtime.context import RunContext
from spillover.runtime.memory import return_freed
from spillover.runtime.parallel_sweeps import VISIT_COST
from spillover.runtime.threads import one_blas_thread

BOUND_FRACTIONS = (0.55, 0.65, 0.8)  # of a time limit: the usual one, that of ample time, and the most
# Of the time that solver and eigenvalue test have together: in a hurry, as usual, and with ample time.
_SOLVER_FRACTIONS = (0.38, 0.55, 0.85)
_MAX_EFFORT = 20  # that a time limit can buy
# In passes over the links: the checker's work before and after that test, the least for a useful bound, and
# what transport cuts need.
_PASSES_BEFORE, _PASSES_AFTER, _MIN_PASSES, _AMPLE_PASSES = 10, 20, 125, 5000
_HURRIED_PASSES = 400  # with fewer, there is no time for cuts
_FACTORISATION_SECONDS = 0.1
_TRANSPORT_EFFORT, _ARC_PASSES = 3, 1500  # transport cuts start at this effort, and for arcs at these passes
# Sweeps by the work of one. On large networks the rank limits the bound long before their number does.
_WORK, _SWEEPS, _DIRECTED_SWEEPS = (1.3e5, 1e6, 6e6, 3e7), (300, 130, 90, 16), (300, 130, 80, 70)
_TRANSPORT_SWEEPS = (300, 130, 55, 31)
_MAX_WAVES = 4  # with more, the solver's rank is too low for their bound to beat that on all orders
_MAX_WAVE_WORK, _WAVE_BUYER_WORK = 1.6e8, 40
_WAVE_WORK, _WAVE_SWEEPS = (2e6, 2e7, 1e8), (300, 110, 30)
_WAVE_PASSES = 6  # of the checker, for each entry of a link's block


def seconds_for_bound(network: Network, run: RunContext) -> float:
    """The seconds of a time limit to keep for the bound; none if too few for it to beat the simple one."""
    usual, large, most = (fraction * run.deadline.seconds_left for fraction in BOUND_FRACTIONS)
    if large > _ample_seconds(network, run):
        return large
    least = _MIN_PASSES * run.seconds_per_pass(network) + _FACTORISATION_SECONDS
    return min(max(usual, 2 * least), most) if least <= run.deadline.seconds_left else 0.0


def _ample_seconds(network: Network, run: RunContext) -> float:
    """With more time than this, the bound has a use for most of it."""
    if network.market.cost:
        return math.inf
    return _AMPLE_PASSES * run.seconds_per_pass(network) + 10 * _FACTORISATION_SECONDS


def prove(network: Network, run: RunContext, limits: Limits) -> tuple[float, ProofMethod]:
    return prove_bound(network, run) if limits == NO_LIMITS else _prove_limited(network, run, limits)


def prove_bound(network: Network, run: RunContext, limits: Limits = NO_LIMITS) -> tuple[float, ProofMethod]:
    """An upper bound on the profit of every plan with the allowed offers, and how it was proved."""
    network = prospects(network)
    one_pass = run.seconds_per_pass(network)
    if (
        network.links == 0
        or network.trivial_bound == 0
        or run.deadline.reached
        or run.deadline.seconds_left < _MIN_PASSES * one_pass * 0.5
    ):
        return network.trivial_bound, "trivial"
    has_arcs = network.directed or network.market.is_concave
    size = network.links * (5 if network.market.is_concave else 2 + has_arcs) + VISIT_COST * network.buyers
    effort = run.effort if not run.deadline.is_timed else _MAX_EFFORT
    is_ample = bool(effort >= _TRANSPORT_EFFORT and run.deadline.seconds_left > _ample_seconds(network, run))
    # Arcs and short menus gain most from transport cuts, so they get them at the usual effort too.
    suits_arcs = (
        network.directed or (limits != NO_LIMITS and size < _WORK[1])
    ) and not network.market.is_concave
    transport = is_ample or (suits_arcs and run.deadline.seconds_left > _ARC_PASSES * one_pass)
    usual = _TRANSPORT_SWEEPS if transport and has_arcs else _DIRECTED_SWEEPS if has_arcs else _SWEEPS
    sweeps = math.ceil(effort * np.interp(np.log(size), np.log(_WORK), usual))
    if run.blocks.count > 1 and sweeps < FEW_SWEEPS:  # the exchanges of each take far longer than the sweep
        sweeps = math.ceil(sweeps * 0.6)
    if is_hurried := run.deadline.seconds_left < _HURRIED_PASSES * one_pass:
        sweeps = min(sweeps, FEW_SWEEPS - 1)
    run = run.ending_earlier(_PASSES_AFTER * one_pass)
    solving = run.ending_earlier(_PASSES_BEFORE * one_pass).part(_SOLVER_FRACTIONS[1 + is_ample - is_hurried])
    return_freed(network.links)
    certificate = solve(network, sweeps, solving, transport=transport, limits=limits)
    if run.deadline.interrupt.is_set():
        return network.trivial_bound, "trivial"
    # Lanczos takes steps in proportion to 1 / sqrt(tolerance), and the bound rises by about a fifth of it.
    # Tangents move most of concave influence into own values, so the bound then rises far less.
    loosest = 0.04 if network.market.is_concave else 0.015
    tolerance = float(np.clip(2e-9 * size, 6e-4, loosest)) / min(effort, 4)
    if run.blocks.count > 1:  # each step is then an exchange
        tolerance = max(1.65 * tolerance, 0.005)
    return_freed(network.links)
    with one_blas_thread():
        return check(network, certificate, run, tolerance, limits)


def _prove_limited(network: Network, run: RunContext, limits: Limits) -> tuple[float, ProofMethod]:
    """The least of the bounds that make use of the limits, or the simple one if none does."""
    network = prospects(network)
    if earn_nothing(limits) or network.trivial_bound == 0:
        return 0.0, "factorisation"
    bounds: list[tuple[float, ProofMethod]] = [(network.trivial_bound, "trivial")]
    restricts_offers = limits.tiers is not None or limits.highest_paying < 1
    if run.blocks.count == 1 and (limits.waves == 1 or not network.links):
        return check(network, NO_CERTIFICATE, run, limits=replace(limits, waves=1))
    if run.blocks.count == 1 and limits.waves is not None and limits.waves <= _MAX_WAVES:
        entries = (wave_menu(network, limits).mix.shape[1] - 1) ** 2 + 12
        work = entries * (2 * network.links + _WAVE_BUYER_WORK * network.buyers)
        if work < _MAX_WAVE_WORK * (8 if limits.waves == 2 else 2 if run.effort >= 2 else 1):
            restricts_offers &= limits.waves > 2 and work < _WAVE_WORK[1]
            share = 0.7 if restricts_offers else 1.0
            bounds.append(_prove_waves(network, run.part(share).stretch(0, share), limits, entries, work))
            run = run.stretch(share, 1)
    if restricts_offers:
        bounds.append(prove_bound(network, run, limits))
    return min(bounds, key=lambda bound: bound[0])


def _prove_waves(
    network: Network, run: RunContext, limits: Limits, entries: int, work: float
) -> tuple[float, ProofMethod]:
    from spillover.proof.solver.wave_solve import solve_waves  # few runs need its kernels

    checking = _WAVE_PASSES * entries * run.seconds_per_pass(network)
    if run.deadline.reached or run.deadline.seconds_left < 4 * checking:
        return network.trivial_bound, "trivial"
    effort = _MAX_EFFORT if run.deadline.is_timed else run.effort
    sweeps = math.ceil(effort * np.interp(np.log(work), np.log(_WAVE_WORK), _WAVE_SWEEPS))
    certificate = solve_waves(network, limits, sweeps, run.ending_earlier(checking).part(0.7))
    if run.deadline.interrupt.is_set():
        return network.trivial_bound, "trivial"
    tolerance = float(np.clip(1e-10 * work, 1e-3, 0.01))
    with one_blas_thread():
        return check(network, certificate, run.ending_earlier(checking / 3), tolerance, limits)
