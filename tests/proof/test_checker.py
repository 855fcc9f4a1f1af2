"""The checker must give a valid bound whatever it is handed, and these tests must notice when it cannot."""

from functools import cache

import numpy as np
import pytest
from oracles import best_revenue
from scipy import sparse
from support import network_of, quick, random_network

from spillover import load
from spillover.model.demand import h
from spillover.model.market import Market
from spillover.proof.checker import check as checker
from spillover.proof.checker.buyer_maxima import buyer_maxima
from spillover.proof.checker.certificate import Certificate
from spillover.proof.checker.cuts import take_cycles
from spillover.proof.checker.linearisation import Sides, split_links
from spillover.proof.checker.menu import Menu, menu_for
from spillover.proof.checker.transport import expand, transport_tables
from spillover.proof.solver.solve import solve
from spillover.runtime.context import RunContext

MENU = menu_for(Market())


@cache
def cases():
    networks = [random_network(seed, 5, directed=seed % 2, own=seed > 3, density=0.8) for seed in range(8)]
    networks.append(network_of([(0, 1), (1, 2), (2, 0), (2, 3)], directed=True))
    networks.append(load([[15, 2], [0, 9]]))  # the best offer to buyer 0 lies between two points of the grid
    return [
        (network, best_revenue(network), solve(network, 300, RunContext(), transport=transport))
        for network in networks
        for transport in (False, True)
    ]


def some(values, rng, replacement):
    return np.where(rng.random(values.shape) < 0.3, replacement, values)


DAMAGES = {
    "none": lambda values, rng: values,
    "zero": lambda values, rng: np.zeros_like(values),
    "halved": lambda values, rng: values / 2,
    "negated": lambda values, rng: -1 * values.astype(np.int64 if values.dtype.kind in "iu" else float),
    "random": lambda values, rng: rng.normal(size=values.shape) * (np.abs(values).max(initial=0) + 1.0),
    "random integers": lambda values, rng: rng.integers(-2, 9, size=values.shape),
    "shuffled": lambda values, rng: rng.permutation(values.ravel()).reshape(values.shape),
    "truncated": lambda values, rng: values[: len(values) // 2],
    "nan": lambda values, rng: some(values, rng, np.nan),
    "infinite": lambda values, rng: some(values, rng, rng.choice([-np.inf, np.inf])),
    "huge": lambda values, rng: some(values, rng, rng.choice([-1e300, 1e300, 1e18])),
    "tiny": lambda values, rng: values * 1e-300,
}


def damaged(certificate, parts, damage, rng):
    return certificate._replace(**{part: damage(getattr(certificate, part), rng) for part in parts})


def least_ratio(damage):
    """The least of bound / optimum, with each part of each certificate damaged, and with all parts."""
    rng, ratios = np.random.default_rng(0), []
    for network, optimum, certificate in cases():
        for parts in [*((part,) for part in Certificate._fields), Certificate._fields]:
            bound = checker.check(network, damaged(certificate, parts, DAMAGES[damage], rng), RunContext())[0]
            assert bound <= network.trivial_bound
            ratios.append(bound / optimum)
    return min(ratios)


@pytest.mark.parametrize("damage", quick(5, list(DAMAGES)))
def test_any_certificate_gives_a_valid_bound(damage):
    assert least_ratio(damage) >= 1


@pytest.mark.parametrize("repair", ["repair_d", "repair_e"])
def test_without_a_repair_the_bound_would_be_wrong(monkeypatch, repair):
    monkeypatch.setattr(checker, repair, lambda links, proposed, run, tolerance: (proposed, "factorisation"))
    assert least_ratio("zero") < 1


def test_with_points_on_the_curve_for_a_menu_the_bound_would_be_wrong(monkeypatch):
    x = MENU.x[MENU.grid]
    monkeypatch.setattr(checker, "menu_for", lambda *_: Menu(x, h(x), 1.0, np.empty((2, 0)), np.arange(16)))
    assert least_ratio("none") < 1


def test_a_path_does_not_count_as_a_cycle():
    network, unary = network_of([(0, 1), (1, 2), (2, 0), (2, 3)], directed=True), np.zeros((4, 3))
    left = take_cycles(network.influence, np.array([[0, 1, 3], [0, 1, 2]]), np.array([0.5, 7]), 0.5, unary)
    assert left.data.tolist() == [0, 0, 0, 1]
    assert unary.sum(axis=0).tolist() == [-1 / 8, 3 / 4, 0]


@pytest.mark.parametrize("cached_rows", [0, 100])
def test_each_buyers_term_is_the_maximum_of_the_bracket(monkeypatch, cached_rows):
    monkeypatch.setattr("spillover.proof.checker.buyer_maxima._CACHED_ROWS", cached_rows)
    rng, size = np.random.default_rng(0), 30
    s, r = rng.normal(size=(2, size, size)) * (rng.random((2, size, size)) < 0.1)
    s, q = s + s.T, rng.dirichlet(np.full(16, 0.2), size)
    unary, d, e = rng.normal(size=(size, 3)), rng.exponential(size=size), rng.normal(size=(size, 3))
    x, hx, (mean_x, mean_h) = MENU.x[:, None], MENU.h[:, None], np.array([MENU.x, MENU.h])[:, MENU.grid] @ q.T
    f = np.maximum(x * hx.T, hx * x.T)
    f_x_q, f_q_q, dx, dh = (
        f[:, MENU.grid] @ q.T,
        q @ f[MENU.grid][:, MENU.grid] @ q.T,
        x - mean_x,
        hx - mean_h,
    )
    bracket = unary[:, 0] + x * (unary[:, 1] + r @ mean_h) + hx * (unary[:, 2] + r.T @ mean_x) + f_x_q @ s
    bracket += d / 2 * (2 * f_x_q - x * hx - np.diag(f_q_q))
    bracket += (e[:, 0] * dx**2 + 2 * e[:, 1] * dx * dh + e[:, 2] * dh**2) / 2
    sampled = bracket.max(axis=0) - (s * f_q_q).sum(axis=1) / 2 - mean_x * (r @ mean_h)
    sides, none = Sides(*map(sparse.csr_array, (s, r, r.T))), np.zeros(size)
    excess = buyer_maxima(sides, unary, 3 * q, d, e, none, none, MENU, RunContext().threads)[:, 0] - sampled
    assert 0 <= excess.min() <= excess.max() < 1e-7


@pytest.mark.parametrize("mutual", [False, True])
@pytest.mark.parametrize("shape", [0.0, 0.5, 4.0])
def test_any_levels_give_a_cut_that_holds_on_the_whole_menu(mutual, shape):
    rng, menu = np.random.default_rng(0), menu_for(Market(shape=shape))
    earned, on_grid = menu.f if mutual else np.outer(menu.x, menu.h), menu.on_grid(mutual=mutual)
    without_bulge = []
    for trial in range(50):
        levels = rng.normal(size=(2, 16)) * 3 if trial % 2 else -np.sort(rng.normal(size=(2, 16)) * 1e6)
        tail, head = (
            transport_tables(
                sparse.csr_array([np.eye(2)[1 - k]]), k, levels.astype(np.float32), expand(values)
            )[0]
            for k, values in enumerate((on_grid, on_grid.T))
        )
        p, q = tail[:-1] @ menu.interpolation, head[:-1] @ menu.interpolation
        assert ((p + mutual * tail[-1] * menu.bulge)[:, None] + q + head[-1] * menu.bulge - earned).min() >= 0
        without_bulge.append((p[:, None] + q - earned).min())
    assert min(without_bulge) < -1e-5


@pytest.mark.parametrize("same_pattern", [False, True])
def test_links_split_into_what_both_directions_share_and_the_rest(same_pattern):
    rng = np.random.default_rng(0)
    linked = rng.random((30, 30)) < 0.2
    weights = (linked | linked.T if same_pattern else linked) * rng.integers(1, 4, linked.shape) / 3
    least = np.minimum(weights, weights.T)
    sides = split_links(sparse.csr_array(weights), sparse.csr_array(weights.T))
    for side, expected in zip(sides, (least, weights - least, weights.T - least), strict=True):
        assert (side.toarray() == expected).all() and side.nnz == np.count_nonzero(expected)
