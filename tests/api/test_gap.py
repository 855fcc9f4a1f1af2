"""Stopping early: on a proved gap, and when more work no longer pays."""

import json

import numpy as np
import pytest
from support import EXAMPLES, random_network

import spillover
from spillover.model.network import influence_function
from spillover.model.sorting import stable_argsort
from spillover.search import population

FRIENDS = EXAMPLES / "friends.csv"


def chosen(gap, **more):
    return spillover.coupons(
        spillover.load(FRIENDS, own_value=20, cost=5), 20, max_coupons=20, gap=gap, **more
    )


@pytest.mark.parametrize(
    "limits", [{}, pytest.param({"tiers": [0, 50, 100], "waves": 2}, marks=pytest.mark.long)]
)
def test_a_plan_ends_once_its_gap_is_proved(limits):
    one, two = (spillover.plan(FRIENDS, gap=8, threads=threads, **limits) for threads in (1, 2))
    assert one.stopped == "gap"
    assert (one.share_of_limited_bound or one.share_of_bound) >= 0.92
    assert (one.profit, one.upper_bound) == (two.profit, two.upper_bound)


def test_coupons_end_once_their_gap_is_proved():
    one, two = (chosen(15, threads=threads) for threads in (1, 2))
    assert one.stopped == "gap" and one.share_of_bound >= 0.85
    assert (one.profit, one.upper_bound) == (two.profit, two.upper_bound)


def test_a_gap_out_of_reach_costs_no_profit_and_gets_a_note():
    usual, tried = (spillover.plan(FRIENDS, gap=gap, effort=0.2) for gap in (None, 0.01))
    assert tried.profit >= usual.profit and tried.upper_bound <= usual.upper_bound
    for result in (tried, chosen(0.01, effort=0.05)):
        assert result.stopped == "finished"
        assert any("gap" in note for note in result.notes)


def test_the_flag(run):
    assert json.loads(run("plan", FRIENDS, "--gap", 8, "--json")[1])["stopped"] == "gap"
    for flags in (["--gap", -1], ["--gap", 100], ["--gap", 5, "--no-bound"]):
        status, _, errors = run("plan", FRIENDS, *flags)
        assert status == 2 and "--gap" in errors


@pytest.mark.parametrize(("own_value", "stops"), [(300, True), (0.01, False)])
def test_the_search_stops_early_only_where_that_loses_nothing(monkeypatch, own_value, stops):
    network = spillover.load(random_network(0, 600, density=0.02, weighted=False), own_value=own_value)
    usual, found, if_smooth = spillover.plan(network, bound=False), [], population._if_smooth
    monkeypatch.setattr(population, "SHARED_SWEEP", 0)
    monkeypatch.setattr(population, "_if_smooth", lambda *call: found.append(if_smooth(*call)) or found[-1])
    assert spillover.plan(network, bound=False).profit > 0.999 * usual.profit
    assert (found[0] is not None) == stops


@pytest.mark.parametrize("distinct", [3, 5000, 10**12])
def test_the_fast_sort_is_stable(distinct):
    keys = np.random.default_rng(0).integers(distinct, size=20_000).astype(float)
    assert np.array_equal(stable_argsort(keys), np.argsort(keys, kind="stable"))


def test_the_rough_quadrature_is_near_the_exact_one():
    influence = influence_function(spillover.load(random_network(0, 200, density=0.1), exponent=0.5))
    chance = np.random.default_rng(0).random(200)
    assert influence.mean_max_values(chance, rough=True).sum() == pytest.approx(
        influence.mean_max_values(chance).sum(), rel=1e-4
    )
