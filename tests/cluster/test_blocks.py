"""Search, solver and checker on several blocks, beside the same on one."""

import os
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from in_process import InProcess, in_blocks
from oracles import best_revenue
from scipy import sparse
from support import quick, random_network

import spillover
from benchmarks.networks import write_heavy_tailed
from spillover.cluster.blocked import Blocked, same, submit
from spillover.cluster.partition import first_buyers, send
from spillover.proof.checker import check as checker
from spillover.proof.checker.certificate import Certificate
from spillover.proof.checker.linearisation import split_links
from spillover.runtime.context import RunContext


def by_entry(partition, matrix, values):
    """Values for the entries of a whole matrix, in each block's order."""
    positions, parts = (
        sparse.csr_array((np.arange(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape),
        [],
    )
    for halo in partition.blocks.each(partition.blocks._halos):
        rows = positions[halo.start : halo.stop][:, np.r_[halo.start : halo.stop, halo.ghosts]]
        parts.append(submit(InProcess(1), 0, same, values[rows.sorted_indices().data]))
    return Blocked(parts)


def product(links, values):
    return links @ values


@pytest.mark.parametrize("in_pieces", [False, True])
def test_steps_see_what_they_would_of_the_whole_matrix(monkeypatch, in_pieces):
    in_blocks(monkeypatch, in_pieces=in_pieces)
    network = random_network(0, 43, directed=True, density=0.1)
    partition, values = send(network, InProcess(3), 3), np.random.default_rng(0).random((43, 5))
    blocks, links, flipped = partition.blocks, partition.influence, network.influence.T.tocsr()
    for held, whole in ((links, network.influence), (blocks.transposed(links), flipped)):
        assert blocks.join(blocks.map(product, held, blocks.around(values))) == pytest.approx(whole @ values)
    mirrored = blocks.mirrored(links, links.data)
    assert (blocks.join(mirrored) == blocks.join(by_entry(partition, flipped, flipped.data))).all()


class Visits(NamedTuple):
    count: np.ndarray
    seen: np.ndarray


def visit(state, links):
    state.seen[:] = links.sign() @ state.count
    state.count[: links.shape[0]] += 1


def test_a_sweep_visits_everyone_once_and_later_batches_see_earlier_ones():
    partition = send(spillover.load(1 - np.eye(24)), InProcess(2), 2)
    blocks = partition.blocks
    state = blocks.sweep(visit, blocks.map(Visits, *[blocks.split(np.zeros(24))] * 2), partition.influence)
    assert (blocks.join(state.count) == 1).all()
    assert np.unique(blocks.join(state.seen)).size == 4


@pytest.mark.parametrize("seed", range(8))
def test_the_checker_on_blocks_gives_the_terms_of_the_whole_one(seed, monkeypatch):
    """For a random certificate with every cut on links, so a link's two ends disagree on its fractions."""
    rng, cost = np.random.default_rng(seed), 0.3 * (seed % 3 == 0)
    network = spillover.load(random_network(seed, 12, directed=seed % 2, own=True, density=0.8), cost=cost)
    sides, partition = (
        split_links(network.influence, network.influence.T.tocsr()),
        send(network, InProcess(2), 2),
    )
    fractions = [rng.integers(3000, size=(side.nnz, cuts)) for side, cuts in zip(sides, (4, 3), strict=False)]
    nothing, levels = np.empty(0), rng.normal(size=(12, 16))
    whole = Certificate(
        rng.random((12, 16)),
        rng.random(12),
        rng.random((12, 3)) * [1, 0.1, 1],
        *fractions,
        *[nothing] * 3,
        levels,
    )
    held = whole._replace(
        q=partition.blocks.split(whole.q),
        mutual_fractions=by_entry(partition, sides.mutual, fractions[0]),
        one_way_fractions=by_entry(partition, sides.outward, fractions[1]),
        levels=partition.blocks.split(levels),
    )
    terms, charged = [], checker.charged
    monkeypatch.setattr(
        checker, "charged", lambda maxima, gifts: (terms.append(maxima), charged(maxima, gifts))[1]
    )
    checker.check(network, whole, RunContext(), 1e-6)
    checker.check(partition, held, replace(RunContext(), blocks=partition.blocks), 1e-6)
    assert terms[1] == pytest.approx(terms[0], rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SPILLOVER_BOUND_NETWORKS", 100)) // 16))
def test_the_bound_on_blocks_is_never_below_brute_force(seed, monkeypatch):
    in_blocks(monkeypatch, in_pieces=seed % 4 < 2)
    network = random_network(seed, 3 + seed % 4, directed=seed % 2, own=seed % 3 == 0, density=0.8)
    best = best_revenue(network)
    assert (
        best * (1 - 1e-12)
        <= spillover.bound(network, cluster=2, seed=seed, effort=0.15).upper_bound
        <= 1.25 * best
    )


REFUSALS = pd.DataFrame({"order": 1, "buyer": ["1", "2", "3"], "price": 2.0, "accepted": ["yes", "no", "no"]})
BY_SEGMENT = {
    "customers": {str(k): "ab"[k % 2] for k in range(300)},
    "market": {"segment": "segment", "segments": {"a": {"response_rate": 0.3}, "b": {"response_rate": 0.9}}},
}
MARKETS = [
    (
        {"exponent": 0.6, "own_value": 2, "cost": 1, "owners": ["5", "6"], "exclude": ["7"], **BY_SEGMENT},
        {"max_free": 9},
    ),
    ({"shape": 2, "response_rate": 0.5, "history": REFUSALS, "own_value": 1}, {"tiers": [0, 50, 100]}),
    ({"directed": True, "link_value": 2, **BY_SEGMENT}, {}),
    ({}, {"max_free": 20}),
    ({"cost": 1, "own_value": 3}, {"waves": 3}),
]


@pytest.mark.parametrize("case", quick(0, MARKETS))
def test_every_market_does_about_as_well_on_blocks(monkeypatch, tmp_path, case):
    market, limits = case
    in_blocks(monkeypatch)
    write_heavy_tailed(path := tmp_path / "links.csv", 3000, directed=False)
    network = spillover.load(path, **market)
    alone, split = (
        spillover.plan(network, effort=0.3, **limits),
        spillover.plan(
            path, cluster=2, load_options=market, effort=1 if "waves" in limits else 0.3, **limits
        ),
    )
    assert split.profit >= 0.985 * alone.profit
    assert max(split.profit, alone.profit) <= (split.limited_bound or split.upper_bound)
    assert split.upper_bound <= 1.03 * alone.upper_bound
    again = spillover.evaluate(network, split.plan).to_dict()
    for key in ("profit", "revenue", "free_copies"):
        assert split.to_dict()[key] == pytest.approx(again[key], rel=1e-9)
    assert split.full_price_revenue == pytest.approx(alone.full_price_revenue, rel=0.02)


def test_blocks_have_about_equal_work_and_none_is_empty():
    degree = np.random.default_rng(0).zipf(2.5, 50_000)
    work = np.add.reduceat(degree + 12, first_buyers(degree, 4)[:-1])
    assert work.size == 16
    assert work.max() < 1.1 * work.mean()
    assert first_buyers(np.array([900, 5]), 3).tolist() == [0, 1, 2]
