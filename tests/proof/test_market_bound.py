"""The bound with any demand, a cost, concave influence and owners, against brute force and step by step."""

import os
from itertools import product

import numpy as np
import pytest
from oracles import best_profit, random_market
from proof.test_checker import DAMAGES, damaged
from support import quick

import spillover
from spillover.model.network import influence_function, prospects
from spillover.proof.checker import check as checker
from spillover.proof.checker.certificate import Certificate
from spillover.proof.checker.linearisation import additive_cover
from spillover.proof.checker.menu import Menu
from spillover.proof.solver.solve import solve
from spillover.runtime.context import RunContext
from spillover.runtime.threads import Threads

NETWORKS = int(os.environ.get("SPILLOVER_BOUND_NETWORKS", 100))


@pytest.mark.parametrize("seed", quick(15, range(NETWORKS)))
def test_no_plan_passes_the_bound_whatever_the_certificate(seed):
    network, rng = random_market(seed, any_demand=seed % 5 > 0), np.random.default_rng(seed)
    least = best_profit(network) * (1 - 1e-11) - 1e-13 * network.market.cost
    assert least <= spillover.bound(network, effort=rng.choice([0.05, 0.5])).upper_bound
    if prospects(network).links:
        certificate = solve(prospects(network), 60, RunContext(), transport=True)
        for parts in [*((part,) for part in Certificate._fields), Certificate._fields]:
            damage = DAMAGES[rng.choice(list(DAMAGES))]
            assert (
                least
                <= checker.check(prospects(network), damaged(certificate, parts, damage, rng), RunContext())[
                    0
                ]
            ), parts


def test_without_the_bonus_the_bound_would_be_wrong(monkeypatch):
    network = spillover.load([[10, 1], [1, 0]], cost=2)
    assert best_profit(network) <= spillover.bound(network).upper_bound
    monkeypatch.setattr(Menu, "bonus", lambda self, mutual, own, cost: 0 * own)
    assert spillover.bound(network).upper_bound < best_profit(network)


def test_lines_cover_every_set_of_owners_and_touch_somewhere():
    for seed in range(200):
        network = prospects(random_market(seed, 6, exponent=0.1 + seed % 9 / 10))
        influence, rng = influence_function(network), np.random.default_rng(seed)
        tangent_points = rng.exponential(size=network.buyers) ** rng.choice([1, 10])
        incoming, own = additive_cover(influence, tangent_points, Threads(1))
        sets = map(np.array, product((0.0, 1.0), repeat=network.buyers))
        assert all((own + incoming @ owns >= influence.max_values(owns)).all() for owns in sets)
        first = additive_cover(influence, 0 * tangent_points, Threads(1))
        assert first.own == pytest.approx(network.own + network.market.head_start)
