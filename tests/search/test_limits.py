import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import best_revenue
from support import network_of, plain_revenue, quick, random_network

import spillover
from spillover.model.business_limits import Limits


def assert_keeps(result):
    limits, discount = result.limits, 100 * result.plan.discount
    gifts = np.count_nonzero(discount == 100)
    assert (discount >= 0).all()
    if limits.tiers is not None:
        assert np.isclose(discount[:, None], limits.tiers, rtol=0, atol=1e-12).any(axis=1).all()
    if limits.max_free is not None:
        assert gifts <= limits.max_free
    if limits.max_discount is not None:
        capped = discount if limits.max_free is None else discount[discount < 100]
        assert (capped <= limits.max_discount + 1e-12).all()
    assert result.plan.waves <= (limits.waves or discount.size)


@settings(max_examples=250)
@given(
    seed=st.integers(0, 1000),
    buyers=st.integers(1, 100),
    tiers=st.none() | st.lists(st.integers(0, 100) | st.just(100), max_size=25).map(lambda more: [5, *more]),
    max_free=st.none() | st.integers(0, 8),
    max_discount=st.none() | st.floats(5, 100, exclude_max=True),
    waves=st.none() | st.integers(1, 100),
    density=st.sampled_from([0.02, 0.1, 0.5, 1]),
    work=st.sampled_from([{"effort": 0.05}, {"time_limit": 1e-9}]),
)
def test_limits_hold_in_every_plan(seed, buyers, density, work, **limits):
    network = random_network(seed, buyers, directed=seed % 2, own=seed % 3 == 0, density=density)
    result = spillover.plan(network, bound=seed % 5 == 0, **work, **limits)
    assert_keeps(result)
    assert plain_revenue(network, result.plan) <= result.upper_bound * (1 + 1e-12)
    assert all(getattr(result.limits, name) == limits[name] for name in ("max_free", "waves"))


@pytest.mark.parametrize(
    "limits",
    [
        {"tiers": (0, 25, 50, 100)},
        {"tiers": (10, 40)},
        {"max_free": 1},
        {"max_free": 0},
        {"max_discount": 20},
        {"waves": 2},
        {"waves": 3},
        {"tiers": (0, 100), "max_free": 2},
        {"tiers": (0, 30, 60, 100), "max_free": 1, "max_discount": 50, "waves": 3},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", quick(3, range(6)))
def test_limited_plans_match_brute_force(seed, limits):
    network = random_network(seed, 5 + seed // 4, directed=seed % 2, own=seed % 3 == 0)
    result = spillover.plan(network, bound=False, **limits)
    assert result.revenue == pytest.approx(best_revenue(network, result.limits), rel=1e-7)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("waves", [15, 16, 17, 18, 19, 24, 31, 32, 33, 47, 89])
def test_a_clique_keeps_to_its_waves(waves, directed):
    clique = random_network(0, 90, directed=directed, weighted=directed, density=1)
    assert spillover.plan(clique, waves=waves, effort=0.05, bound=False).plan.waves <= waves


@pytest.mark.parametrize(
    ("limits", "broken"),
    [
        ({"waves": 2}, "waves"),
        ({"tiers": [0, 100]}, "tiers"),
        ({"max_free": 0}, "max_free"),
        ({"max_free": 1, "max_discount": 10}, "max_discount"),
    ],
)
def test_a_plan_that_breaks_a_limit_is_never_returned(limits, broken, monkeypatch):
    plan = spillover.Plan((0, 1, 2), [1, 2, 3], [1, 0.6, 0.5])
    monkeypatch.setattr("spillover.api.backend.find_plan", lambda *_: plan)
    with pytest.raises(RuntimeError, match=f"does not keep the limit {broken}"):
        spillover.plan(random_network(0, 3), bound=False, **limits)


@pytest.mark.parametrize(
    ("tiers", "expected"), [("50", (50,)), (50, (50,)), ("0, 12.5%,100", (0, 12.5, 100))]
)
def test_tiers_may_be_text_or_one_number(tiers, expected):
    assert spillover.plan(random_network(0, 4), tiers=tiers, bound=False).limits.tiers == expected


def test_every_whole_tier_is_written_as_it_was_given():
    for tier in range(100):
        plan = spillover.Plan((0,), [1], Limits(tiers=(tier,)).paying_tiers)
        assert (plan.discount[0], plan.accept_probability[0]) == (tier / 100, (100 + tier) / 200)


@pytest.mark.parametrize("limits", [{"max_discount": 0.3}, {"tiers": [0, 0.3, 100]}])
def test_a_fraction_in_place_of_a_percentage_gets_a_note(limits):
    assert "0.3 means 0.3% off" in repr(spillover.plan(random_network(0, 4), bound=False, **limits))


def test_copies_at_the_price_0_beyond_the_gifts_get_a_note():
    triangle = network_of([(0, 1), (1, 2), (2, 0)])
    result = spillover.plan(triangle, max_free=0, tiers=[0])
    assert result.free_copies == 1 / 2 + 1 / 4 + 1 / 8
    assert "0.88 units go at the price 0" in result.notes[-1]
    valued = spillover.plan(spillover.load(triangle, own_value=1), max_free=0, tiers=[0])
    assert (valued.free_copies, valued.notes) == (0, ())


def test_two_waves_suffice_on_a_bipartite_network():
    network = network_of([(a, b) for a in range(20) for b in range(20, 50) if (a * b) % 7 == 1])
    assert spillover.plan(network, waves=2).revenue == network.total_weight / 4


@pytest.mark.parametrize("directed", [False, True])
def test_one_wave_earns_a_quarter_of_the_own_values(directed):
    network = random_network(0, 30, directed=directed, own=True)
    assert spillover.plan(network, waves=1, bound=False).revenue == pytest.approx(
        network.own_value / 4, rel=1e-15
    )


def test_max_free_alone_caps_discounts_and_says_so():
    result = spillover.plan(random_network(0, 12), max_free=1)
    assert result.limits.max_discount == 50
    assert "capped at 50%" in result.notes[0]
    assert "No plan within the" in str(result)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"tiers": [100], "max_free": 1}, "cannot be met"),
        ({"tiers": [50, 100], "max_discount": 20}, "cannot be met"),
        ({"max_free": 1, "max_discount": 100}, "Set a cap below 100"),
        ({"tiers": [0, 120]}, "from 0 to 100"),
        ({"tiers": []}, "from 0 to 100"),
        ({"max_discount": float("nan")}, "from 0 to 100"),
        ({"waves": 0}, "1 or more"),
        ({"max_free": 0.5}, "whole number"),
        ({"waves": 2, "strategy": "myopic"}, "Only the search"),
    ],
)
def test_impossible_limits_are_refused(limits, message):
    with pytest.raises(spillover.SpilloverError, match=message):
        spillover.plan(random_network(0, 4), **limits)
