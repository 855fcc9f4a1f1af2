"""The bound under limits, against brute force and step by step."""

import os
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from oracles import best_profit, random_market
from proof.test_checker import DAMAGES, damaged
from support import network_of, quick, random_network

import spillover
from spillover.model.business_limits import Limits, validate_limits
from spillover.model.network import prospects
from spillover.proof.checker import check as checker
from spillover.proof.checker import waves
from spillover.proof.checker.buyer_maxima import charged
from spillover.proof.checker.wave_menu import wave_menu
from spillover.proof.solver.solve import solve
from spillover.proof.solver.wave_solve import solve_waves
from spillover.runtime.context import RunContext

NETWORKS = int(os.environ.get("SPILLOVER_BOUND_NETWORKS", 100))


def random_limits(rng, has_cost):
    while True:
        tiers = [
            *rng.choice([0, 10, 35, 50, 90, *[-60, -15] * has_cost], rng.integers(1, 3)),
            *[100][: rng.integers(2)],
        ]
        drawn = {
            "tiers": [float(tier) for tier in tiers],
            "max_free": int(rng.integers(3)),
            "max_discount": float(rng.choice([0, 1, 30, 75])),
            "waves": int(rng.choice([1, 2, 2, 3, 3, 4])),
        }
        chosen = {name: value for name, value in drawn.items() if rng.random() < 0.5}
        if chosen and min(chosen.get("tiers", [0])) <= chosen.get("max_discount", 100):
            return chosen


def best_within(network, limits):
    size = prospects(network).buyers
    gifts = size * (limits.max_discount is None) if limits.max_free is None else limits.max_free
    cap = 1.0 if limits.max_discount is None else limits.max_discount / 100
    if limits.tiers is None:
        return best_profit(network, waves=limits.waves, gifts=gifts, cap=cap)
    offers = [0.5 + tier / 200 for tier in limits.tiers if tier <= 100 * cap or tier == 100]
    return best_profit(network, offers + [0.0] * (network.market.cost > 0), limits.waves, gifts)


@pytest.mark.parametrize("seed", quick(15, range(NETWORKS)))
def test_no_limited_plan_passes_its_bound_whatever_the_certificate(seed):
    rng = np.random.default_rng(seed)
    network = random_market(seed, int(rng.integers(2, 6)), any_demand=seed % 3 > 0)
    asked, chosen = prospects(network), random_limits(rng, network.market.cost > 0)
    limits = validate_limits(Limits(**chosen), asked.buyers, has_cost=network.market.cost > 0)[0]
    limits = replace(limits, tiers=limits.tiers and tuple(sorted(set(limits.tiers))))
    least = best_within(network, limits) * (1 - 1e-11) - 1e-13 * network.market.cost
    proved = spillover.bound(network, effort=rng.choice([0.05, 0.4]), **chosen)
    assert least <= proved.limited_bound <= proved.upper_bound
    if not (asked.links and limits.deepest_paying):
        return
    if (limits.waves or 0) > 1:
        certificate = solve_waves(asked, limits, 40, RunContext())
    else:
        certificate = solve(asked, 60, RunContext(), transport=True, limits=limits)
    for parts in [*((part,) for part in certificate._fields), certificate._fields]:
        spoilt = damaged(certificate, parts, DAMAGES[rng.choice(list(DAMAGES))], rng)
        assert least <= checker.check(asked, spoilt, RunContext(), limits=limits)[0], parts


@pytest.mark.parametrize(("shape", "cost"), list(product(["uniform", 0.5, 2, 8], [0, 1])))
@pytest.mark.parametrize(
    "limits", [{}, {"max_discount": 30, "max_free": 1}, {"tiers": (0, 20, 60, 100)}, {"tiers": (25,)}]
)
def test_offers_are_mixtures_of_corners_that_earn_the_same(shape, cost, limits):
    network = spillover.load([[1, 1], [1, 1]], shape=shape, cost=cost)
    menu = wave_menu(network, Limits(waves=4, **limits))
    assert menu.mix.min() >= 0 and menu.mix.sum(axis=1) == pytest.approx(1)
    earned = np.outer(menu.x, menu.h) * (menu.wave[:, None] < menu.wave)
    np.testing.assert_allclose(
        menu.mix @ menu.earned @ menu.mix.T, earned, rtol=0, atol=1e-11, equal_nan=False
    )
    for cut in menu.triangle_cuts:
        assert (cut[:, :, None] + cut[:, None, :] + cut[None]).min() == pytest.approx(0, abs=1e-15)


def test_two_waves_without_own_values_are_a_maximum_cut():
    triangle = network_of([(0, 1), (1, 2), (0, 2)])  # its semidefinite bound is 9/16
    assert 0.5 <= spillover.bound(triangle, waves=2).limited_bound < 0.52


def test_pairs_that_are_no_triangle_get_no_cut(monkeypatch):
    path, limits = network_of([(0, 1), (1, 2), (2, 3)]), Limits(waves=2)
    certificate = waves.NO_CERTIFICATE._replace(
        triangles=np.array([[0, 1, 2]]), triangle_weights=np.ones((1, 2))
    )
    assert not waves._on_triangles(
        waves.linked_pairs(path.influence, directed=path.directed), certificate, 2
    ).any()
    assert checker.check(path, certificate, RunContext(), limits=limits)[0] >= 0.75


def test_the_charge_on_gifts_counts_only_the_best_of_them():
    maxima = np.array([[1.0, 5.0], [2.0, 3.0], [1.0, 4.0], [3.0, 0.0]])
    for gifts, best in ((1, 11), (2, 14), (3, 15), (9, 15)):
        terms, charges = charged(maxima, gifts)
        assert terms.sum() + charges == pytest.approx(best)


@pytest.mark.parametrize(
    "limits",
    [
        {"tiers": [0, 100]},
        {"max_discount": 20},
        {"max_free": 2},
        {"waves": 1},
        {"waves": 2},
        {"waves": 3, "max_free": 2},
    ],
)
@pytest.mark.parametrize(
    ("market", "share"), [({}, 0.94), ({"cost": 0.3, "exponent": 0.6, "shape": 2}, 0.82)]
)
def test_a_limited_plan_is_proved_close_to_its_own_bound(limits, market, share):
    network = spillover.load(random_network(3, 40, own=True, density=0.15), **market)
    result = spillover.plan(network, effort=0.3, **limits)
    assert result.profit <= result.limited_bound < result.upper_bound
    assert result.profit <= result.unlimited_profit <= result.upper_bound
    assert result.to_dict()["share_of_limited_bound"] == result.profit / result.limited_bound > share
    assert "No plan within the limits" in result.summary() and "The limits cost" in result.summary()


def test_without_limits_there_is_no_limited_bound():
    assert (
        spillover.plan([[0, 1], [1, 0]]).limited_bound
        is spillover.bound([[0, 1], [1, 0]]).limited_bound
        is None
    )
    assert spillover.bound([[0, 1], [1, 0]], tiers=[100]).limited_bound == 0


def test_the_bound_on_waves_is_the_same_on_any_number_of_threads():
    network = random_network(0, 1500, density=0.006)
    one, two = (spillover.bound(network, waves=3, effort=0.1, threads=count) for count in (1, 2))
    assert one.limited_bound == two.limited_bound < one.trivial_bound
