"""Expectations against enumeration, and the derandomisation against its slow twin."""

from itertools import permutations, product

import numpy as np
import pytest
from pytest import approx
from support import plain_revenue, random_network

from spillover import Plan
from spillover.paper.lottery import Lottery

ACCEPT = np.array([1, 0.7, 0.55])
pytestmark = [
    pytest.mark.parametrize("directed", [False, True]),
    pytest.mark.parametrize("shared", [False, True]),
]


def lottery_on(seed, buyers, directed, shared):
    chances = np.random.default_rng(seed).dirichlet(np.ones(3), 1 if shared else buyers)
    return Lottery(random_network(seed, buyers, directed=directed, own=True), ACCEPT, chances)


def test_expectation_is_the_mean_over_all_classes_and_orders(directed, shared):
    lottery, mean = lottery_on(1, 4, directed, shared), 0
    chances = np.broadcast_to(lottery.chances, (4, 3))
    for classes, places in product(product(range(3), repeat=4), permutations(range(4))):
        plan = Plan(lottery.network.labels, 4 * np.array(classes) + places, ACCEPT[list(classes)])
        mean += chances[range(4), classes].prod() / 24 * plain_revenue(lottery.network, plan)
    assert lottery.expected_revenue() == approx(mean)


def test_draws_average_to_the_expectation(directed, shared):
    lottery, rng = lottery_on(2, 8, directed, shared), np.random.default_rng(0)
    earned = [plain_revenue(lottery.network, lottery.draw(rng)) for _ in range(1500)]
    assert np.mean(earned) == approx(lottery.expected_revenue(), abs=4 * np.std(earned) / 1500**0.5)


@pytest.mark.parametrize("seed", range(8))
def test_each_buyer_takes_the_class_with_the_best_conditional_expectation(seed, directed, shared):
    lottery = lottery_on(seed, 9, directed, shared)
    chances = np.broadcast_to(lottery.chances, (9, 3)).copy()
    for buyer in range(9):
        means = []
        for certain in np.eye(3):
            chances[buyer] = certain
            means.append(Lottery(lottery.network, ACCEPT, chances).expected_revenue())
        chances[buyer] = np.eye(3)[np.argmax(means)]
    plan = lottery.derandomised()
    assert plan.accept_probability.tolist() == (chances @ ACCEPT).tolist()
    assert plain_revenue(lottery.network, plan) >= max(means) * (1 - 1e-12) >= lottery.expected_revenue()
