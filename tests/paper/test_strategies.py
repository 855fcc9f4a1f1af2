"""Each strategy's plan keeps the paper's promise, and bad requests are refused in words."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from support import by_size, network_of, plain_revenue, public_file, public_rows, quick, random_network

import spillover
from spillover import Plan, SpilloverError, paper
from spillover.model.network import network_from_matrix
from spillover.paper.guarantees import default_guarantees
from spillover.paper.pricing_classes import influence_and_exploit
from spillover.paper.strategies import STRATEGIES, run_strategy
from spillover.runtime.context import RunContext
from spillover.runtime.threads import Threads

SIMPLE = ("myopic", "uniform", "hartline", "random-ie", "classes")
GENERAL = [name for name in STRATEGIES if name != "bipartite"]
QUICK = RunContext(threads=Threads(1), effort=0.05)
every_kind = pytest.mark.parametrize(("directed", "own"), list(product([False, True], repeat=2)))


def promised(name, network):
    return next(row.value for row in default_guarantees(network.directed) if row.name == name)


def planned(network, name, **parameters):
    return spillover.plan(network, strategy=name, parameters=parameters, bound=False, threads=1)


@every_kind
@pytest.mark.parametrize("seed", range(10))
def test_simple_strategies_reach_their_mean_and_guarantee(seed, directed, own):
    network = random_network(seed, 4 + 3 * seed, directed=directed, own=own)
    for name in SIMPLE:
        plan, mean = planned(network, name).plan, paper.expected_revenue(network, name)
        assert plan.waves == network.buyers
        assert plain_revenue(network, plan) * (1 + 1e-12) >= mean
        assert mean * (1 + 1e-12) >= promised(name, network) * network.trivial_bound


@every_kind
def test_closed_forms(directed, own):
    network = random_network(0, 9, directed=directed, own=own)
    weight, values = network.total_weight / (1 + directed), network.own_value
    assert paper.expected_revenue(network, "myopic") == approx((weight + 2 * values) / 8)
    assert paper.expected_revenue(network, "uniform") == approx((4 * weight + 6 * values) / 27)
    mean = 0.7 * 0.6 * 0.4 * (values + (2 * 0.3 + 0.6 * 0.7) * weight)
    assert paper.expected_revenue(network, "random-ie", {"p": 0.6, "q": 0.3}) == approx(mean)
    two_classes = paper.expected_revenue(network, "classes", {"q": [0.3, 0.7]})
    assert two_classes == approx(paper.expected_revenue(network, "hartline", {"q": 0.3}))


@every_kind
@pytest.mark.parametrize("seed", range(10))
def test_rounding_any_plan_keeps_its_share(seed, directed, own):
    network, rng = random_network(seed, 3 + seed, directed=directed, own=own), np.random.default_rng(seed)
    given = paper.best_order(network, rng.random(network.buyers)) if seed % 2 else None
    given = given or paper.best_prices(network, rng.permutation(network.buyers))
    mean = paper.expected_revenue(network, "rounded-ie", {"plan": given})
    assert planned(network, "rounded-ie", plan=given).revenue * (1 + 1e-12) >= mean
    assert mean >= promised("rounded-ie", network) * plain_revenue(network, given)


@every_kind
@pytest.mark.parametrize("seed", quick(1, range(3)))
def test_against_every_free_set(seed, directed, own):
    network = random_network(seed, 7, directed=directed, own=own)
    sets = np.array(list(product([False, True], repeat=7)))

    def optimum(p):
        return max(influence_and_exploit(network, free, p).expected_revenue() for free in sets)

    p, ratio = (2 / 3, 0.9064) if directed else (0.586, 0.9032)
    result = planned(network, "sdp-ie")
    assert result.ie_upper_bound >= optimum(p)
    assert (
        result.revenue * (1 + 1e-9)
        >= paper.expected_revenue(network, "sdp-ie")
        >= ratio * result.ie_upper_bound
    )
    assert paper.expected_revenue(network, "best-ie", {"p": p}) == approx(optimum(p))
    best = planned(network, "best-ie")
    assert best.revenue * (1 + 1e-9) >= max(map(optimum, np.linspace(0.5, 2 / 3, 9)))
    accept = best.plan.accept_probability
    for nudge in (-1e-3, 1e-3):
        nudged = Plan(network.labels, best.plan.order, np.where(accept < 1, accept + nudge, 1))
        assert plain_revenue(network, nudged) < best.revenue


@pytest.mark.parametrize("row", quick(3, by_size(public_rows("networks/reference.csv"))))
def test_guarantees_on_real_networks(row):
    network = spillover.load(public_file(f"networks/{row['file']}"), drop_negative=bool(row["flags"]))
    for name in SIMPLE:
        result = planned(network, name)
        assert result.revenue * (1 + 1e-12) >= promised(name, network) * network.trivial_bound
    rounded = planned(network, "rounded-ie", plan=result)
    assert rounded.revenue >= promised("rounded-ie", network) * result.revenue


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("directed", [False, True])
def test_the_unit_of_money_does_not_matter(name, directed):
    network = random_network(2, 8, directed=directed, own=True)
    weights = network.influence.toarray() + np.diag(network.own)
    usual, small, large = (
        plain_revenue(network, run_strategy(name, network_from_matrix(weights * unit), QUICK, {}).plan)
        for unit in (1, 1e-9, 1e9)
    )
    assert small == approx(usual, rel=1e-6) and large == approx(usual, rel=1e-6)


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("weights", [[[0]], [[2]], [[0, 0], [0, 0]], [[1, 0], [0, 0]], [[0, 1], [0, 0]]])
def test_tiny_networks(name, weights):
    result = planned(weights, name)
    assert paper.expected_revenue(weights, name) <= result.revenue + 1e-9 <= np.sum(weights) / 4 + 1e-9
    assert paper.random_plan(weights, name).waves == len(weights)


def test_bipartite_is_optimal():
    network = network_of([(0, 1), (1, 2), (2, 3), (3, 0), (5, 6), (6, 7)])
    assert planned(network, "bipartite").revenue == network.trivial_bound


@pytest.mark.parametrize(
    ("weights", "reason"),
    [
        ([[0, 1], [0, 0]], "is directed"),
        ([[0, 1], [1, 1]], "1 has an own value"),
        (1 - np.eye(3), "odd length"),
    ],
)
def test_bipartite_says_why_it_does_not_apply(weights, reason):
    with pytest.raises(SpilloverError, match=reason):
        planned(weights, "bipartite")


def test_parameters_set_the_offers():
    network = random_network(0, 40)

    def offers(name, **parameters):
        return set(planned(network, name, **parameters).plan.accept_probability)

    assert offers("uniform", p=0.7) == {0.7}
    assert offers("classes", K=3) == {0.5, 0.75, 1}
    assert offers("classes", q=[0, 0.5, 0.5]) == {0.5, 0.75}
    assert offers("sdp-ie", p=0.55, gamma=0) == {0.55, 1}
    assert offers("rounded-ie", p=0.6, alpha=0) == {0.6}


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("greedy", {}, "myopic, uniform"),
        ("myopic", {"p": 0.6}, "takes none"),
        ("sdp-ie", {"q": 0.6}, "p, gamma"),
        ("uniform", {"p": 1}, "from 0.5"),
        ("uniform", {"p": "cheap"}, "not 'cheap'"),
        ("hartline", {"q": float("nan")}, "from 0 to 1"),
        ("classes", {"K": 2.5}, "whole number"),
        ("classes", {"q": [0.5, 0.6]}, "add up to 1"),
        ("classes", {"K": 3, "q": [0.5, 0.5]}, "K is 3"),
        ("rounded-ie", {"alpha": [1, 2]}, "one slope"),
    ],
)
def test_bad_requests(name, parameters, message):
    with pytest.raises(SpilloverError, match=message):
        planned([[0, 1], [1, 0]], name, **parameters)


@pytest.mark.parametrize("effort", [0.001, pytest.param(1, marks=pytest.mark.long)])
def test_best_ie_leads_its_kind_where_the_order_matters(effort):
    rows = spillover.compare(nx.gnc_graph(300, seed=1).reverse(), effort=effort).strategies
    earned = {row.strategy: row.revenue for row in rows}
    rivals = [
        "myopic",
        "uniform",
        "hartline",
        "random-ie",
        *(["rounded-ie", "sdp-ie"] if effort == 1 else []),
    ]
    assert earned["best-ie"] >= max(earned[name] for name in rivals)
