"""Where each buyer's line should touch: at the sum of shares that the relaxation itself gives them."""

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats, Ints
from spillover.model.network import Network
from spillover.proof.ascent import AscentSettings, sweep
from spillover.proof.caps import adjust_caps
from spillover.proof.certificate import split_links
from spillover.proof.lines import additive_cover
from spillover.proof.relaxation import MEAN_H, means, relax
from spillover.runtime.draws import NOISE_SIZE, kernel_seed
from spillover.runtime.lanes import WIDTH
from spillover.runtime.run import Run
from spillover.runtime.schedule import new_counters

_FIRST_GUESS = 0.35  # of all shares: about half of a buyer's friends come earlier, and most of them accept
_SWEEPS_PER_ROUND = 8


def find_lines(network: Network, order: Ints, tasks: Ints, sweeps: int, run: Run) -> tuple[Network, Floats]:
    """The additive network to prove, and where its lines touch. Rounds are averaged, or they oscillate."""
    inflow, cost, rng = network._inflow(), network.market.cost, run.rng(3)
    shares = inflow.shares.T.tocsr()
    touch = _FIRST_GUESS * inflow.shares.sum(axis=1)
    noise = rng.standard_normal(NOISE_SIZE + WIDTH).astype(np.float32) / 4
    rounds, state = max(sweeps // 40, 2), None
    for done in range(rounds):
        if run.deadline.reached:
            break
        run.progress.report("Proving a bound", done / rounds)
        cover = additive_cover(network, inflow, touch)
        mutual, one_way = split_links(cover)
        problem = relax(
            mutual, one_way, cover.own, float(max(cover.influence.data.max(), cover.own.max(), cost)), cost
        )
        if state is not None and state.shape == problem.state.shape:
            problem = problem._replace(state=state)
        for _ in range(_SWEEPS_PER_ROUND * (1 if done else 2)):
            settings = AscentSettings(
                eps=0.05, momentum=0.5, moves_q=True, perturbation=0.01, noise=noise, seed=kernel_seed(rng)
            )
            run.threads.together(sweep, new_counters(), tasks, order, problem, settings)
        state, both_earn = problem.state, np.empty(mutual.nnz, np.float32)
        one_way.data = adjust_caps(problem, 0.0, run, both_earn)
        mutual.data = both_earn
        reached = _weighted_sums(shares, mutual, one_way) / np.maximum(means(problem, MEAN_H), 0.01)
        touch += (reached.clip(0, inflow.shares.sum(axis=1)) - touch) / (done + 1.5)
    return additive_cover(network, inflow, touch), touch


def _weighted_sums(shares: sparse.csr_array, mutual: sparse.csr_array, one_way: sparse.csr_array) -> Floats:
    """For each buyer, the sum of each share times what a unit more of that link's weight would earn.

    The heavier direction of a link would add to R. The lighter would add to S, and take as much from R.
    """
    is_heavier = sparse.csr_array((np.ones(one_way.nnz), one_way.indices, one_way.indptr), one_way.shape)
    lighter = (mutual - one_way.T).multiply(is_heavier.T).maximum(0)
    level = mutual - mutual.multiply(is_heavier + is_heavier.T)
    return shares.multiply(one_way + lighter + level / 2).sum(axis=0)
