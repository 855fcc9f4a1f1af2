import numpy as np
import pytest
from brute_force import best_revenue
from hypothesis import given, settings
from hypothesis import strategies as st
from support import network_of, random_network

import spillover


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


@settings(max_examples=150)
@given(
    seed=st.integers(0, 1000),
    buyers=st.integers(1, 60),
    tiers=st.none() | st.lists(st.integers(0, 100) | st.just(100), max_size=25).map(lambda more: [5, *more]),
    max_free=st.none() | st.integers(0, 8),
    max_discount=st.none() | st.floats(5, 99.9),
    waves=st.none() | st.integers(1, 40),
    work=st.sampled_from([{"effort": 0.05}, {"time_limit": 1e-9}]),
)
def test_limits_hold_in_every_plan(seed, buyers, work, **limits):
    network = random_network(seed, buyers, directed=seed % 2, own=seed % 3 == 0, density=0.1)
    result = spillover.plan(network, bound=False, **work, **limits)
    assert_keeps(result)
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
@pytest.mark.parametrize("seed", range(6))
def test_limited_plans_match_brute_force(seed, limits):
    network = random_network(seed, 5 + seed // 4, directed=seed % 2, own=seed % 3 == 0)
    result = spillover.plan(network, bound=False, **limits)
    assert result.revenue == pytest.approx(best_revenue(network, result.limits), rel=1e-7)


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
    assert "The bound is on all plans" in str(result)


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
