"""The search in a real market, against brute force."""

from itertools import product

import numpy as np
import pytest
from oracles import best_profit, enumerated_profit, random_market
from support import public_file, quick, random_network

from spillover import Plan, compare, evaluate, load, plan
from spillover.model.business_limits import Limits
from spillover.model.network import prospects
from spillover.runtime.context import RunContext
from spillover.search import problem as problems
from spillover.search.adjacency import lay_out
from spillover.search.constraints import build_constraints
from spillover.search.local_search import move, new_scratch
from spillover.search.problem import problem_for, state_profit, tracking


@pytest.mark.parametrize("seed", quick(15, range(60)))
def test_the_search_finds_the_best_plan(seed):
    network = random_market(seed)
    result = plan(network, bound=False)
    assert result.profit >= best_profit(network) - 1e-3 * result.revenue - 1e-12


@pytest.mark.parametrize("seed", range(24))
def test_every_limit_holds_and_the_best_plan_within_it_is_found(seed):
    network, waves, gifts = random_market(seed, 4), (None, 2, 1)[seed % 3], (None, 1)[seed // 3 % 2]
    tiers = [-40, 0, 50, 100] if network.market.cost else [0, 50, 100]
    offers = [0.5 + tier / 200 for tier in tiers] + [0] * (network.market.cost > 0)
    result = plan(network, tiers=tiers, waves=waves, max_free=gifts, bound=False)
    assert set(result.plan.accept_probability) <= set(offers)
    assert result.profit == pytest.approx(
        best_profit(network, offers, waves, gifts), abs=1e-3 * result.revenue + 1e-12
    )


@pytest.mark.parametrize("exponent", [0.1, 0.5, 0.9])
def test_a_move_under_fading_gains_what_enumeration_says(exponent):
    network = load(random_network(3, 9, directed=True, own=True), exponent=exponent, cost=0.2, owners=[0])
    asked, rng = prospects(network), np.random.default_rng(0)
    links, buyers = lay_out(asked.influence, asked.own, True, np.arange(8), RunContext(), asked.market)
    problem, state = problem_for(links, build_constraints(Limits(may_skip=True), 8, True)), rng.random((8, 2))
    unit, concave = 0.2 / links.cost, tracking(problem, state)

    def profit():
        return enumerated_profit(network, Plan(asked.labels, *state[np.argsort(buyers)].T)) / unit

    for buyer in [*range(8)] * 2:
        before, gain = (
            profit(),
            move(links, concave, state, buyer, problem.constraints, True, new_scratch(links)),
        )
        assert gain > -1e-6 and profit() - before == pytest.approx(gain, rel=0.03, abs=2e-3)
        assert concave.openness == pytest.approx(tracking(problem, state).openness, abs=1e-5)
    assert state_profit(problem, state) == pytest.approx(profit(), rel=0.02)


def test_shared_sweeps_give_one_plan_on_any_threads_and_a_good_one(monkeypatch):
    network = load(random_network(1, 1500, density=0.01), exponent=0.5, cost=0.1)
    usual = plan(network, bound=False, effort=0.1).profit
    monkeypatch.setattr(problems, "SHARED_SWEEP", 0)
    one, two = (plan(network, bound=False, effort=0.1, threads=threads) for threads in (1, 2))
    assert one.profit == two.profit > 0.99 * usual


def test_a_high_cost_does_not_end_at_no_offers():
    assert plan(load(public_file("networks/facebook_combined.txt.gz"), cost=7), bound=False).profit >= 5120


def test_a_cost_that_nothing_covers_gives_no_offers_and_says_so():
    result = plan(load(random_network(0, 30, own=True), cost=1000))
    assert (result.profit, result.upper_bound, result.share_of_bound) == (0, 0, 1)
    assert "nobody gets an offer" in str(result)


@pytest.mark.parametrize("seed", range(12))
def test_local_search_is_near_the_best_set_of_gifts(seed):
    network = load(random_network(seed, 7, directed=seed % 2, own=seed % 3 == 0), exponent=0.3 + seed / 20)
    result = plan(network, strategy="local-search", bound=False)
    queue = np.argsort(np.argsort(-network.influence.sum(axis=1), kind="stable"))
    sets = (np.array(gifts) for gifts in product((0, 1), repeat=7))
    best = max(enumerated_profit(network, Plan(network.labels, queue - 7 * a, 0.5 + a / 2)) for a in sets)
    assert set(result.plan.accept_probability) <= {0.5, 1}
    assert 0.85 * best <= result.profit <= best * (1 + 1e-9)


def test_strategies_are_measured_in_the_market_and_promise_nothing():
    network = load(
        random_network(2, 25, density=0.2, own=True), exponent=0.6, cost=0.3, owners=[1], exclude=[2]
    )
    rows = {row.strategy: row for row in compare(network).strategies}
    assert rows["search"].profit == max(row.profit for row in rows.values())
    assert all(row.guarantee is None and row.ie_upper_bound is None for row in rows.values())
    for name in ("myopic", "classes", "local-search"):
        assert rows[name].profit == evaluate(network, plan(network, strategy=name, bound=False).plan).profit
