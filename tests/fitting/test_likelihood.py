"""The likelihoods beside slow twins, and their gradients beside differences."""

import numpy as np
import pytest
from hidden_markets import open_offers, single_offers
from oracles import survival
from support import random_network

from spillover import load
from spillover.fitting.likelihood import Likelihood
from spillover.fitting.observations import arrange_observations
from spillover.read.buyer_tables.column_choices import ColumnChoices
from spillover.read.buyer_tables.histories import read_history
from spillover.runtime.threads import Threads

TRUTH = {"own_value": 10.0, "link_value": 3.0, "exponent": 0.6, "response_rate": 0.8}
PRICES = np.array([0, 2, 5, 8, 12.0])


def network_for(seed):
    drawn = random_network(seed, 80, directed=seed % 2, own=True, weighted=seed > 0, density=0.1)
    return load(drawn, owners=[0, 1], customers={k: "ab"[k % 2] for k in range(70)}, segment="kind")


def max_value(network, numbers, buyer, owners, drift=0.0):
    link, exponent = numbers[:2]
    own = network.own[buyer] + numbers[5 + 2 * (network.market.segments.membership[buyer] + 1)]
    weights = network.influence.toarray()[[*owners, *network.market.owners], buyer]
    return own * (1 - drift) + link * (weights ** (1 / exponent)).sum() ** exponent


def rate(network, numbers, buyer):
    return numbers[6 + 2 * (network.market.segments.membership[buyer] + 1)]


def slow_single(network, history, numbers, _):
    total = 0.0
    for buyer, rows in history.groupby("buyer"):
        low, high = 0.0, 1.0
        for row in rows.itertuples():
            most = max_value(
                network, numbers, buyer, history.buyer[history.accepted & (history.order < row.order)]
            )
            chance = rate(network, numbers, buyer) * survival(row.price / most, numbers[2])
            low, high = (low, chance) if row.accepted else (max(low, chance), high)
        total += np.log(0.999 * max(high - low, 0) + 0.0005)
    return total


def slow_open(network, history, numbers, edges):
    span = history.order.max() + (tick := np.diff(np.unique(history.order)).min())
    nearest = np.abs(edges - (history.order.to_numpy()[:, None] + tick) / span).argmin(axis=1)
    period = np.searchsorted(edges, history.order / span + 1e-12, "right") - 1
    total, stays = 0.0, np.exp(-np.diff(edges) / numbers[3])
    buyers, order, accepted = (history[name].to_numpy() for name in ("buyer", "order", "accepted"))
    for row, last in zip(history.itertuples(), period, strict=True):
        ready = waiting = bought = 0.0
        for k in range(last + 1):
            owners = buyers[accepted & (nearest <= k) & (order < row.order)]
            drift = numbers[4] * np.mean(period[accepted] >= k)
            before, ready = (
                ready,
                survival(row.price / max_value(network, numbers, row.buyer, owners, drift), numbers[2]),
            )
            buys, waiting = (waiting + ready - before) * (1 - stays[k]), (waiting + ready - before) * stays[k]
            bought += buys
        chance = rate(network, numbers, row.buyer) * (buys if row.accepted else bought)
        total += np.log(0.999 * (chance if row.accepted else 1 - chance) + 0.001 / edges.size)
    return total


@pytest.mark.parametrize("is_uniform", [True, False])
@pytest.mark.parametrize("are_open", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_likelihood_and_its_gradient_match_a_slow_twin(seed, are_open, is_uniform):
    network, rng = network_for(seed), np.random.default_rng(seed)
    if are_open:
        history = open_offers(network, TRUTH, rng, rng.choice(PRICES, 80), wait=9)
    else:
        history = single_offers(network, TRUTH, rng, PRICES, again=0.3)
    history = history.query("buyer > 1").sample(frac=1, random_state=0)
    assert (~history.accepted & (history.price == 0)).any()  # so gifts count
    seen, _ = arrange_observations(
        read_history(history, network, None, ColumnChoices()), network, counts_gifts=True
    )
    likelihood = Likelihood.of(seen, 3, Threads(1))
    numbers = rng.uniform([1, 0.2, 0.6, 0.05, 0, *[8, 0.4] * 3], [5, 1, 4, 0.4, 0.5, *[15, 1] * 3])
    x = likelihood.coordinates.at(numbers / [seen.unit, 1, 1, 1, 1, *[seen.unit, 1] * 3])
    numbers[2] *= not is_uniform
    point, slow = likelihood(x, is_uniform), slow_open if are_open else slow_single
    assert point.log_likelihood == pytest.approx(
        slow(network, history, numbers, seen.edges), rel=1e-4 if are_open else 1e-10
    )
    if are_open:  # the gradient must also hold for buyers who refused before the history
        likelihood = likelihood.on(seen._replace(refused=np.resize([np.inf, 1.7, 2.5], seen.own.size)))
        point = likelihood(x, is_uniform)
    rises = [
        likelihood(x + step, is_uniform).log_likelihood - likelihood(x - step, is_uniform).log_likelihood
        for step in 2e-4 * np.eye(11)
    ]
    assert point.gradient == pytest.approx(np.array(rises) / 4e-4, rel=0.02, abs=0.3)
