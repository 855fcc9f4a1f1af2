"""The calls of `spillover.paper` that are not strategies."""

import doctest
from functools import cache
from itertools import combinations, permutations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from support import plain_revenue, random_network

import spillover
from spillover import Plan, SpilloverError, paper

PATH = nx.path_graph(["ann", "bo", "cy"])


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_best_order_against_all_orders(seed, directed):
    network, accept = (
        random_network(seed, 6, directed=directed, own=True),
        np.random.default_rng(seed).random(6),
    )
    best = max(
        plain_revenue(network, Plan(network.labels, order, accept)) for order in permutations(range(6))
    )
    assert plain_revenue(network, paper.best_order(network, accept)) == approx(best)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_best_prices_beat_a_grid_and_every_single_change(seed, directed):
    network = random_network(seed, 5, directed=directed, own=seed % 2)
    turns = np.random.default_rng(seed).integers(4, size=5)
    plan = paper.best_prices(network, dict(enumerate(turns)))
    forward = network.influence.toarray() * (turns[:, None] < turns)
    grid = np.stack(np.meshgrid(*[np.linspace(0.5, 1, 9)] * 5), axis=-1).reshape(-1, 5)
    nudged = np.clip(plan.accept_probability + 1e-4 * np.vstack([np.eye(5), -np.eye(5)]), 0, 1)
    p = np.vstack([grid, nudged])
    assert (p * (1 - p) * (network.own + p @ forward)).sum(axis=1).max() <= plain_revenue(
        network, plan
    ) + 1e-12


def test_buyers_go_by_their_names():
    assert paper.ie_revenue(PATH, {"bo"}, 0.5) == 0.5
    offers = pd.Series({"cy": 0.5, "bo": 1, "ann": 0.6})
    assert paper.best_order(PATH, offers).order.tolist() == [2, 1, 3]
    assert paper.best_prices(PATH, ["bo", "cy", "ann"]).accept_probability.tolist() == [0.5, 1, 0.5]


def test_a_seed_fixes_the_draw():
    network = random_network(0, 20)
    first, again, other = (
        paper.random_plan(network, "classes", seed=seed).order.tolist() for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paper.ie_revenue(PATH, ["di"], 0.5), "'di' is not in the network"),
        (lambda: paper.ie_revenue(PATH, [], 2), "from 0 to 1"),
        (lambda: paper.best_order(PATH, {"ann": 1}), "'bo' is left out"),
        (lambda: paper.best_order(PATH, [1, 1]), "3 buyers"),
        (lambda: paper.best_order(PATH, [1, 1, 2]), "from 0 to 1"),
        (lambda: paper.best_prices(PATH, ["ann", "bo", "ann", "cy"]), "twice"),
        (lambda: paper.revenue_reduction([(1, 1, 2)]), "different items"),
        (lambda: paper.revenue_reduction([("a", "a@0")]), "clash"),
        (lambda: paper.ie_reduction([]), "at least one"),
        (lambda: paper.ie_reduction([(1, 2)], p=1), "below 1"),
        (lambda: paper.satisfiable_sets(2, 1), "3 or more"),
        (lambda: paper.symmetric_optimum(0), "1 or more"),
        (lambda: paper.symmetric_optimum(3, weight=-1), "0 or more"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(SpilloverError, match=message):
        call()


@pytest.mark.parametrize(("weight", "own"), [(1, 0), (0.3, 2), (0, 1), (0, 0)])
def test_symmetric_optimum_against_a_plain_recursion(weight, own):
    def earned(p, owners, left):
        return (
            p * (1 - p) * (own + weight * owners)
            + p * best(owners + 1, left - 1)
            + (1 - p) * best(owners, left - 1)
        )

    @cache
    def best(owners, left):
        if left == 0:
            return 0
        inside = minimize_scalar(lambda p: -earned(p, owners, left), bounds=(0, 1))
        return max(-inside.fun, earned(1, owners, left))

    policy = paper.symmetric_optimum(7, weight, own)
    assert policy.revenue == approx(best(0, 7))
    for left in range(1, 8):
        for owners in range(8 - left):
            assert earned(policy.accept_probability[owners, left], owners, left) == approx(best(owners, left))


def test_adapting_earns_a_little_more_than_any_plan():
    clique = nx.complete_graph(12)
    fixed = spillover.evaluate(clique, paper.best_prices(clique, range(12))).revenue
    assert fixed < paper.symmetric_optimum(12).revenue < 1.02 * fixed


@pytest.mark.parametrize(
    ("items", "triples", "pairs"), [(6, 3, 2), (15, 12, 3), (30, 19, 0), (30, 25, 8), (30, 60, 0)]
)
def test_the_search_reaches_the_optimum_of_satisfiable_reductions(items, triples, pairs):
    sets = paper.satisfiable_sets(items, triples, pairs, seed=items)
    hard = paper.revenue_reduction(sets)
    assert hard.network.links == 6 * triples + 3 * pairs
    assert spillover.plan(hard.network, bound=False).revenue == approx(hard.optimum, rel=1e-9)
    hard = paper.ie_reduction(sets, p=0.6)
    best_ie = spillover.plan(hard.network, strategy="best-ie", parameters={"p": 0.6}, bound=False)
    assert best_ie.revenue == approx(hard.optimum, rel=1e-9)
    assert spillover.plan(hard.network, bound=False).revenue >= hard.optimum


def test_unsatisfiable_reductions_fall_short():
    sets = list(combinations("abcd", 3))
    hard = paper.revenue_reduction(sets)
    assert spillover.plan(hard.network, bound=False).revenue < hard.optimum - 0.01
    hard = paper.ie_reduction(sets, p=0.6)
    free_sets = [free for size in range(5) for free in combinations("abcd", size)]
    assert max(paper.ie_revenue(hard.network, free, 0.6) for free in free_sets) < hard.optimum - 0.01


def test_the_examples_in_the_docs():
    failed, tried = doctest.testfile(
        str(Path(__file__).parents[2] / "docs" / "paper.md"), module_relative=False
    )
    assert tried > 0 and failed == 0
