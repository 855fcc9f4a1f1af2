"""Play a campaign out many times, with values drawn as the model says.

A buyer's value is (1 - u) M for a uniform draw u, and the price is (1 - p) M, so the buyer accepts when
u < p. The draw of buyer i in campaign c is number `c * buyers + i` of the seed's sequence. It depends
on neither the threads nor the plan, so two plans can be compared on the same buyers.
"""

from typing import NamedTuple

import numpy as np

from spillover.model import objective
from spillover.model.arrays import Floats, Ints
from spillover.model.network import Network
from spillover.model.plan import Plan
from spillover.runtime.csr import Csr, csr_of
from spillover.runtime.draws import kernel_seed, uniform
from spillover.runtime.jit import inlined, kernel
from spillover.runtime.run import Run

_ABREAST = 64  # campaigns that share one pass over the links: one for each bit of an int64
_JOB_SIZE = 1 << 18  # in buyers and links passed; small enough for progress and Ctrl-C to be prompt
_JOBS_PER_THREAD = 8  # between two reports of progress


_price = inlined(objective.price)


class _Campaign(NamedTuple):
    earlier: Csr  # by buyer, those who influence them and come before
    own: Floats
    unit: Floats
    head: Floats
    exponent: float
    accept: Floats
    in_order: Ints
    seed: int


def play(network: Network, plan: Plan, campaigns: int, run: Run) -> tuple[Floats, Ints]:
    """The revenue and the number of new owners at the end of each campaign, on a network of prospects."""
    own, unit, head, links, exponent = network._inflow(plan.order)
    in_order, seed = np.argsort(plan.order, kind="stable"), kernel_seed(run.rng())
    campaign = _Campaign(csr_of(links), own, unit, head, exponent, plan.accept_probability, in_order, seed)
    revenues, owners = np.zeros(campaigns), np.zeros(campaigns, np.int64)
    per_job = _ABREAST * (1 + _JOB_SIZE // (_ABREAST + network.buyers + links.nnz))

    def job(first: int) -> None:
        _play(campaign, first, revenues[first : first + per_job], owners[first : first + per_job])

    per_report = per_job * _JOBS_PER_THREAD * run.threads.count
    for first in range(0, campaigns, per_report):
        last = min(first + per_report, campaigns)
        run.threads.map(job, range(first, last, per_job))
        run.progress.report("Simulating", last / campaigns)
    return revenues, owners


@kernel
def _play(campaign: _Campaign, first_campaign: int, revenues: Floats, owners: Ints) -> None:
    (indptr, influencers, weights), own, unit, head, exponent, accept, in_order, seed = campaign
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
            if exponent < 1:
                for c in range(taken.size):
                    influence[c] = unit[buyer] * (head[buyer] + influence[c]) ** exponent
            p, own_value, answers = accept[buyer], own[buyer], 0
            for c in range(taken.size):
                accepts = uniform(seed, (first_campaign + start + c) * own.size + buyer) < p
                taken[c] += _price(p, own_value + influence[c]) * accepts
                sold[c] += accepts
                answers |= int(accepts) << c
            owns[buyer] = answers
