"""Play a campaign out many times, with values drawn as the model says.

A buyer's value is (1 - u) M for a uniform draw u, and the price is (1 - p) M, so the buyer accepts when
u < p. The draw of buyer i in campaign c is number `c * buyers + i` of the seed's sequence. It depends
on neither the threads nor the plan, so two plans can be compared on the same buyers.
"""

import numpy as np

from spillover.campaign.influence import earlier_influence
from spillover.model.arrays import Floats, Ints
from spillover.model.network import Network
from spillover.model.plan import Plan
from spillover.runtime.draws import kernel_seed, uniform
from spillover.runtime.jit import kernel
from spillover.runtime.run import Run

_ABREAST = 64  # campaigns that share one pass over the links: one for each bit of an int64
_JOB_SIZE = 1 << 18  # in buyers and links passed; small enough for progress and Ctrl-C to be prompt
_JOBS_PER_THREAD = 8  # between two reports of progress


def play(network: Network, plan: Plan, campaigns: int, run: Run) -> tuple[Floats, Ints]:
    """The revenue and the number of owners at the end of each campaign."""
    links = earlier_influence(network, plan)
    in_order = np.argsort(plan.order, kind="stable")
    seed = kernel_seed(run.rng())
    revenues, owners = np.zeros(campaigns), np.zeros(campaigns, np.int64)
    per_job = _ABREAST * (1 + _JOB_SIZE // (_ABREAST + network.buyers + links.nnz))

    def job(first: int) -> None:
        span = slice(first, first + per_job)
        _play(
            links.indptr, links.indices, links.data, network.own, plan.accept_probability, in_order,
            seed, first, revenues[span], owners[span],
        )  # fmt: skip

    per_report = per_job * _JOBS_PER_THREAD * run.threads
    for first in range(0, campaigns, per_report):
        last = min(first + per_report, campaigns)
        run.map(job, range(first, last, per_job))
        run.report("Simulating", last / campaigns)
    return revenues, owners


@kernel
def _play(
    indptr: Ints,
    influencers: Ints,
    weights: Floats,
    own: Floats,
    accept: Floats,
    in_order: Ints,
    seed: int,
    first_campaign: int,
    revenues: Floats,
    owners: Ints,
) -> None:
    owns = np.empty(own.size, np.int64)  # bit c is set if the buyer accepted in campaign c of this pass
    influence = np.empty(_ABREAST)
    for start in range(0, revenues.size, _ABREAST):
        taken, sold = revenues[start : start + _ABREAST], owners[start : start + _ABREAST]
        for buyer in in_order:
            influence[:] = 0.0
            for link in range(indptr[buyer], indptr[buyer + 1]):
                weight, owned = weights[link], owns[influencers[link]]
                for c in range(taken.size):
                    influence[c] += weight if (owned >> c) & 1 else 0.0
            p, alone, answers = accept[buyer], own[buyer], 0
            for c in range(taken.size):
                accepts = uniform(seed, (first_campaign + start + c) * own.size + buyer) < p
                taken[c] += (1 - p) * (alone + influence[c]) * accepts
                sold[c] += accepts
                answers |= int(accepts) << c
            owns[buyer] = answers
