"""The checker: the only source of the bound. It trusts nothing in the certificate.

It follows docs/bound.md step by step: lay lines over any fading influence, move the capped shares of links
onto their ends, repair D and E until both matrix conditions hold, and add up each buyer's maximum.
On a cluster, each member of the `team` does so for its own buyers, with exact sums over all.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from spillover.model.arrays import Ints
from spillover.model.network import Network
from spillover.model.objective import best_alone
from spillover.proof.capping import capped, usable
from spillover.proof.certificate import (
    Certificate,
    bonus,
    grid_for,
    split_links,
)
from spillover.proof.lines import additive_cover
from spillover.proof.maxima import ROUNDING, buyer_maxima
from spillover.proof.repair import repair_d, repair_e
from spillover.runtime.allocator import return_freed
from spillover.runtime.run import Run

_MOST_LINKS_APART = 3_000_000  # with more, telling the components apart costs more than it is likely to gain


@np.errstate(all="ignore")  # whatever overflows or is NaN ends up at the simple bound
def check(network: Network, certificate: Certificate, run: Run, tolerance: float = 1e-3) -> tuple[float, str]:
    """A limit on the profit of every plan for these prospects, and how its matrix conditions were proved."""
    team, size, trivial, cost = run.team, network.own.size, network.trivial_bound, network.market.cost
    limits = []  # each has a term for each buyer, and holds on every component
    if not network.market.is_ideal:
        inflow = network._inflow()
        limits.append(best_alone(inflow.ceilings(np.ones(network.buyers)), cost) * (1 + ROUNDING))
        if network.market.fades:
            network = additive_cover(network, inflow, usable(certificate.touch, (size,)))
        del inflow
    mutual, one_way = split_links(network, team)
    limits.append((mutual.sum(axis=1) / 2 + one_way.sum(axis=1) + network.own) / 4 * (1 + ROUNDING))
    largest = team.most(network.influence.data.max(initial=0))
    unit = 2.0 ** np.frexp(largest)[1]  # a power of two divides exactly
    s, r, r_flipped, terms = capped(network, mutual, one_way, certificate, unit, run)
    below = bonus(mutual, network.own, cost) / unit if cost else np.zeros(size)
    del mutual, one_way

    time_for_d = run.part(team.total(s.nnz) / max(team.total(s.nnz + 3 * r.nnz), 1))
    d, how_d = repair_d(s, usable(certificate.d, (size,)) / unit, time_for_d, tolerance)
    e, how_e = repair_e((r, r_flipped), usable(certificate.e, (size, 3)) / unit, run, tolerance)
    return_freed(network.links)
    q = usable(certificate.q, (size, grid_for(cost).size))
    q.clip(1e-30, 1e30, out=q)
    q /= q.sum(axis=1, keepdims=True)
    limits.append(unit * buyer_maxima(s, r, terms, q, d, e, run, cost / unit, below))

    component: Ints = np.zeros(size, np.int32)
    if network.links < _MOST_LINKS_APART and team.size == 1:
        linkage = "weak" if network.directed else "strong"  # the same if undirected, but needs no transpose
        component = connected_components(network.influence, connection=linkage)[1]
    proved = np.fmin.reduce(team.total(np.array([np.bincount(component, limit) for limit in limits]))).sum()
    if not proved < trivial:
        return trivial, "trivial"
    return float(proved), "probabilistic" if "probabilistic" in (how_d, how_e) else "factorisation"
