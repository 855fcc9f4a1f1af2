import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import plain_revenue, random_network

import spillover
from spillover.model import revenue as formula


@given(seed=st.integers(0, 10**6), buyers=st.integers(1, 25), chunk=st.integers(1, 400))
def test_revenue_is_the_plain_sum_for_any_plan(seed, buyers, chunk):
    network, rng = random_network(seed, buyers, directed=seed % 2, own=seed % 3), np.random.default_rng(seed)
    plan = spillover.Plan(network.labels, rng.integers(buyers, size=buyers), rng.random(buyers))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("spillover.model.influence._LINKS_AT_A_TIME", chunk)
        assert formula.revenue(network, plan) == pytest.approx(plain_revenue(network, plan), rel=1e-12)


def test_a_plan_may_list_its_buyers_in_any_order():
    plan = spillover.Plan((1, 0), order=[20, 10], accept_probability=[0.5, 1])
    assert plan.order.tolist() == [2, 1]
    assert spillover.evaluate([[0, 8], [0, 0]], plan).revenue == 2


@pytest.mark.parametrize(
    ("labels", "accept", "message"),
    [
        ((0,), [1], "no offer for buyer 1"),
        ((0, 1, 2), [1] * 3, "buyer 2, who is not"),
        ((0, 0), [1, 1], "0 twice"),
        ((0, 1), [1, np.nan], "from 0 to 1"),
        ((0, 1), [1], "one order and one"),
    ],
)
def test_bad_plans_are_refused(labels, accept, message):
    with pytest.raises(spillover.SpilloverError, match=message):
        spillover.evaluate(np.ones((2, 2)), spillover.Plan(labels, range(len(labels)), accept))


@pytest.mark.parametrize("seed", range(6))
def test_free_copies_match_an_enumeration_of_the_answers(seed):
    network, rng = random_network(seed, 6, directed=seed % 2, own=seed % 3 == 0), np.random.default_rng(seed)
    plan = spillover.Plan(network.labels, rng.integers(4, size=6), rng.choice([0, 0.5, 0.7, 1], 6))
    p, counts = plan.accept_probability, network.influence.toarray() * (plan.order[:, None] < plan.order)
    expected = sum(
        np.where(owns, p, 1 - p).prod() * (owns & ((1 - p) * (network.own + owns @ counts) == 0)).sum()
        for owns in map(np.array, itertools.product([False, True], repeat=6))
    )
    assert spillover.evaluate(network, plan).free_copies == pytest.approx(expected)
