"""Play a campaign out many times, with values drawn as the model says.

A buyer accepts when their uniform draw is below the chance of their offer.
The draw of buyer i in campaign c is number `c * buyers + i` of the seed's sequence. It depends
on neither the threads nor the plan, so two plans can be compared on the same buyers.
"""

from typing import NamedTuple

import numpy as np

from spillover.model import demand
from spillover.model.influence import max_value
from spillover.model.network import Network, influence_function
from spillover.model.plan import Plan, nominal
from spillover.model.types import Floats, Ints
from spillover.runtime.context import RunContext
from spillover.runtime.jit import inlined, kernel
from spillover.runtime.rng import kernel_seed, uniform
from spillover.runtime.sparse import Csr, as_csr

_ABREAST = 64  # campaigns that share one pass over the links: one for each bit of an int64
_JOB_SIZE = 1 << 18  # in buyers and links passed; small enough for progress and Ctrl-C to be prompt
_JOBS_PER_THREAD = 8  # between two reports of progress


_price, _max_value = inlined(demand.price), inlined(max_value)


class _Campaign(NamedTuple):
    earlier: Csr  # by buyer, those who influence them and come before
    own: Floats
    unit: Floats
    head: Floats
    exponent: float
    offers: Floats
    accept: Floats
    in_order: Ints
    seed: int


def simulate_campaigns(network: Network, plan: Plan, campaigns: int, run: RunContext) -> tuple[Floats, Ints]:
    """The revenue and the number of new owners at the end of each campaign, on a network of prospects."""
    own, unit, head, links, exponent, _ = influence_function(network, plan.order)
    in_order, seed = np.argsort(plan.order, kind="stable"), kernel_seed(run.rng())
    campaign = _Campaign(
        as_csr(links), own, unit, head, exponent, nominal(plan), plan.accept_probability, in_order, seed
    )
    revenues, owners = np.zeros(campaigns), np.zeros(campaigns, np.int64)
    per_job = _ABREAST * (1 + _JOB_SIZE // (_ABREAST + network.buyers + links.nnz))

    def job(first: int) -> None:
        _simulate(campaign, first, revenues[first : first + per_job], owners[first : first + per_job])

    per_report = per_job * _JOBS_PER_THREAD * run.threads.count
    for first in range(0, campaigns, per_report):
        last = min(first + per_report, campaigns)
        run.threads.map(job, range(first, last, per_job))
        run.progress.report("Simulating", last / campaigns)
    return revenues, owners


@kernel
def _simulate(campaign: _Campaign, first_campaign: int, revenues: Floats, owners: Ints) -> None:
    (indptr, influencers, weights), own, unit, head, exponent, offers, accept, in_order, seed = campaign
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
                    influence[c] = _max_value(0.0, unit[buyer], head[buyer] + influence[c], exponent)
            offer, p, own_value, answers = offers[buyer], accept[buyer], own[buyer], 0
            for c in range(taken.size):
                accepts = uniform(seed, (first_campaign + start + c) * own.size + buyer) < p
                taken[c] += _price(offer, own_value + influence[c]) * accepts
                sold[c] += accepts
                answers |= int(accepts) << c
            owns[buyer] = answers
