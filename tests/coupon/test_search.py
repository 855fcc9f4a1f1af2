"""The search, beside brute force and the reference figures."""

import os
import signal
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from oracles import exact_purchases, random_market
from support import EXAMPLES, public_file, public_rows, quick, random_network

from spillover import coupons, load
from spillover.coupon import coordinate_ascent, estimator, out_of_sample, search
from spillover.coupon.simulate import market_arrays
from spillover.model.coupons import CouponAssignment, CouponLimits, coupon_prices
from spillover.model.network import prospects
from spillover.runtime import jit
from spillover.runtime.threads import Threads

FRIENDS = load(EXAMPLES / "friends.csv", own_value=20, cost=5)


def test_the_figures_match_enumeration():
    for seed in range(20):
        network, rng = random_market(seed), np.random.default_rng(seed)
        price, labels = network.influence.max() / 2 or 1, prospects(network).labels
        discount = rng.choice([0, 0.3, 1], len(labels))
        result = coupons(
            network, price, given=dict(zip(labels, discount, strict=True)), seed=seed, effort=1e-3
        )
        paid = coupon_prices(price, discount, None)
        (chance,) = exact_purchases(network, paid[None])
        exact = chance @ (paid - network.market.cost)
        assert result.profit == pytest.approx(exact, abs=4 * result.standard_error + 1e-3 * price), seed


@pytest.mark.parametrize("seed", quick(1, range(int(os.environ.get("SPILLOVER_COUPON_NETWORKS", 8)))))
def test_the_search_matches_brute_force(seed):
    rng, size = np.random.default_rng(seed), 7 - seed % 3
    drawn = random_network(seed, size, directed=seed % 2, own=seed % 5 > 1)
    network = load(drawn, cost=rng.choice([0, 0.2]), exponent=rng.choice([1, 0.5]))
    price = rng.uniform(0.5, 2.5)
    most, budget = (
        (None, 1 + seed // 4 % 3)[seed % 4 in (1, 3)],
        (None, price * rng.uniform(0.6, 2.5))[seed % 4 > 1],
    )
    result = coupons(network, price, max_coupons=most, budget=budget, seed=seed)
    chosen = result.to_frame().set_index("buyer").discount.reindex(network.labels, fill_value=0)
    every = np.array([chosen, *product((0, 0.25, 0.5, 0.75, 1), repeat=size)])
    every = every[np.count_nonzero(every, axis=1) <= (most or size)]
    paid = np.where(every > 0, np.round(price * (1 - every), 2), price)
    chance = exact_purchases(network, paid)
    profits, spends = (chance * (paid - network.market.cost)).sum(1), (chance * (price - paid)).sum(1)
    assert result.coupons <= (most or size) and spends[0] <= 1.01 * (budget or np.inf)
    assert profits[0] >= profits[spends <= 0.99 * (budget or np.inf)].max() - 3 * result.standard_error - 1e-9


@pytest.mark.parametrize("row", quick(0, public_rows("networks/coupons.csv")[:7:3]))
def test_real_networks_reach_the_reference(row):
    own, cost, price, most = map(float, row["flags"].split()[1::2])
    network = load(public_file(f"networks/{row['file']}"), own_value=own, cost=cost)
    result = coupons(network, price, max_coupons=int(most))
    assert result.coupons <= most and result.profit >= 0.995 * float(row["best_profit"])
    assert result.baselines[2].profit == pytest.approx(float(row["gifts_by_degree"]), rel=0.03)


@pytest.mark.parametrize(("budget", "most"), [(0, None), (45, None), (300, None), (300, 12), (1e9, 3)])
def test_limits_hold_and_gifts_by_degree_are_beaten(budget, most):
    result = coupons(FRIENDS, 30, budget=budget, max_coupons=most, effort=0.2)
    gifts = result.baselines[2]
    assert result.spend <= 1.01 * budget and result.coupons <= (most or 200)
    assert gifts.coupons * 30 <= budget and result.profit >= gifts.profit
    assert result.profit > 1.02 * gifts.profit or budget != 300


def test_threads_do_not_change_the_result():
    one, two = (coupons(FRIENDS, "best", budget=400, effort=0.1, seed=3, threads=count) for count in (1, 2))
    assert one.to_frame().equals(two.to_frame())
    assert (one.price, one.profit, one.baselines) == (two.price, two.profit, two.baselines)


def test_the_best_price_without_coupons_is_the_monopolists():
    result = coupons(load(np.diag(np.full(300, 10.0)), cost=2), "best", max_coupons=0, effort=0.1)
    assert result.price == pytest.approx(6, abs=0.25)
    assert result.profit == pytest.approx(300 * 0.4 * 4, rel=0.005)


@pytest.mark.long
def test_the_best_price_beats_those_beside_it():
    best = coupons(FRIENDS, "best", effort=0.2)
    assert best.coupons <= 40 and "a fifth of the buyers" in best.notes[0]
    for factor in (0.75, 1.33):
        assert coupons(FRIENDS, factor * best.price, max_coupons=40, effort=0.1).profit < best.profit


def no_worse(one, other):
    return one.profit >= other.profit - 3 * (one.standard_error + other.standard_error) - 1e-9


KARATE = load(nx.karate_club_graph(), link_value=10, cost=5)


@pytest.mark.parametrize(
    "limits", quick(1, [{"budget": 6}, {"budget": 31.3}, {"budget": 13, "tiers": [100]}, {"max_coupons": 2}])
)
def test_the_best_price_is_no_worse_than_any_fixed_one(limits):
    best, budget = coupons(KARATE, "best", **limits, effort=0.3), limits.get("budget", 50)
    for price in (5.5, 8, 12, 18, 27, 40, *(budget * 100 // gifts / 100 for gifts in (1, 2, 3))):
        assert no_worse(best, coupons(KARATE, price, **limits, effort=0.02)), price


@pytest.mark.parametrize("price", quick(1, [20, "best"]))
@pytest.mark.parametrize(
    ("name", "looser_and_looser", "others"),
    [
        ("tiers", ([100], [50, 100], [25, 50, 75, 100]), {"budget": 50}),
        ("budget", (19, 20, 39, 45, 200), {}),
        ("max_coupons", (1, 2, 4, 34), {"budget": 90}),
    ],
)
def test_more_tiers_or_a_looser_limit_never_earn_less(price, name, looser_and_looser, others):
    results = [coupons(KARATE, price, **{name: limit}, **others, effort=0.2) for limit in looser_and_looser]
    assert all(no_worse(looser, tighter) for tighter, looser in combinations(results, 2))


def test_the_best_price_and_its_coupons_are_multiples_of_the_step():
    result = coupons(KARATE, "best", budget=47, round_to=0.5, effort=0.05)
    assert result.coupons and not (np.r_[result.price, result.to_frame().price] % 0.5).any()


@pytest.mark.long
@pytest.mark.parametrize("price", [30, "best"])
def test_a_time_limit_is_used_and_kept(price, monkeypatch):
    """On a clock that counts the simulations, so that the machine's speed plays no part."""
    usual, calls, in_parallel = coupons(FRIENDS, price, budget=300, effort=0.1), [], Threads.map
    monkeypatch.setattr(Threads, "map", lambda *call: calls.append(None) or in_parallel(*call))
    monkeypatch.setattr(jit, "perf_counter", lambda: len(calls) * 2e-4)
    result = coupons(FRIENDS, price, budget=300, time_limit=0.6)
    assert 0.7 * 0.6 <= result.seconds <= 1.05 * 0.6 and result.stopped == "time limit"
    assert result.profit > 0.97 * usual.profit and result.spend <= 1.01 * 300


def test_the_reported_draws_are_new_to_the_search(monkeypatch):
    seeds = {module: set() for module in (estimator, coordinate_ascent, out_of_sample)}

    def watch(module, name, position):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: seeds[module].add(given[position]) or real(*given))

    watch(estimator, "simulate", 2)
    watch(coordinate_ascent, "marginal_gains", 5)
    watch(out_of_sample, "simulate", 2)
    coupons(FRIENDS, 30, effort=0.02)
    assert all(seeds.values()) and seeds[out_of_sample].isdisjoint(
        seeds[estimator] | seeds[coordinate_ascent]
    )


@pytest.mark.parametrize(("discount", "budget"), [(0.0, None), (0.5, 100)])
def test_a_poor_or_costly_find_is_not_returned(monkeypatch, discount, budget):
    monkeypatch.setattr(
        search._Search, "thorough", lambda *_, **__: CouponAssignment(30, np.full(200, discount))
    )
    result = coupons(FRIENDS, 30, budget=budget, effort=0.1)
    assert result.profit >= result.baselines[2].profit > 0 and result.spend <= 1.01 * (budget or np.inf)


@pytest.mark.parametrize("price", [30, "best"])
def test_an_interrupt_keeps_the_best_so_far(price):
    sent = []

    def interrupt(stage, fraction):
        if not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    result = coupons(FRIENDS, price, max_coupons=20, progress=interrupt)
    assert result.stopped == "interrupted" and result.coupons <= 20
    assert result.profit >= result.baselines[2].profit > 0


@pytest.mark.parametrize(
    "limit",
    [{"max_coupons": 20}, {"budget": 150}, {"max_coupons": 60}, {"budget": 300}],
    ids=str,
)
def test_the_start_from_the_relaxation_earns_as_much_as_the_long_search(monkeypatch, limit):
    usual = coupons(FRIENDS, 25, effort=0.05, bound=False, **limit)
    starts, from_relaxation = [], search._from_relaxation
    monkeypatch.setattr(search, "_LARGE", 0)
    monkeypatch.setattr(
        search, "_from_relaxation", lambda *a: starts.append(from_relaxation(*a)) or starts[0]
    )
    guided = coupons(FRIENDS, 25, effort=0.05, **limit)
    assert len(starts) == 1 and starts[0][0].coupons
    assert 0.99 * usual.profit < guided.profit < guided.upper_bound
    assert guided.spend <= 1.01 * limit.get("budget", np.inf)


def test_the_ascent_keeps_its_work_when_time_ends_between_two_sweeps():
    class EndsAfterOneSweep:
        looks = 0

        @property
        def used(self):
            self.looks += 1
            return float(self.looks > 7)

        def spend(self, _):
            pass

    limits = CouponLimits(max_coupons=20)
    estimate = estimator.ProfitEstimator(market_arrays(FRIENDS), limits, 0, 1e6, Threads(1))
    start = estimate(limits.assignment(25, np.zeros(FRIENDS.buyers)))
    rng = np.random.default_rng(0)
    found = coordinate_ascent.coordinate_ascent(start, estimate, EndsAfterOneSweep(), rng, is_near=True)
    assert found.profit > start.profit
