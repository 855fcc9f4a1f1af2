import os

import numpy as np
import pytest
from oracles import best_revenue
from scipy import sparse
from support import network_of, quick, random_network

import spillover
from spillover.proof.checker.check import check
from spillover.proof.solver import relaxation, solve
from spillover.runtime.context import RunContext

NETWORKS = int(os.environ.get("SPILLOVER_BOUND_NETWORKS", 96))


@pytest.mark.parametrize("seed", quick(48, range(NETWORKS)))
def test_the_bound_lies_between_the_optimum_and_the_simple_bound(seed):
    rng = np.random.default_rng(seed)
    kind = {
        "directed": seed % 2,
        "weighted": seed // 2 % 2,
        "own": seed // 4 % 2,
        "density": rng.uniform(0.2, 1),
    }
    drawn = random_network(seed, rng.integers(2, 7), **kind)
    weights = drawn.influence.toarray()
    if seed // 8 % 3 == 1:
        weights **= 4  # spread over orders of magnitude
    elif seed // 8 % 3 == 2 and drawn.directed:
        weights *= weights > weights.T  # no mutual link
    network = spillover.load(weights + np.diag(drawn.own))
    bound, optimum = spillover.bound(network, effort=rng.choice([0.02, 0.3, 1, 3])), best_revenue(network)
    assert optimum * (1 - 1e-14) <= bound.upper_bound <= bound.trivial_bound == network.trivial_bound


@pytest.mark.parametrize("directed", [False, True])
def test_transport_caps_lower_the_bound(directed):
    network = random_network(0, 100, directed=directed, density=0.25 if directed else 0.04)
    without = check(network, solve.solve(network, 900, RunContext()), RunContext())[0]
    assert (
        spillover.plan(network, bound=False).revenue
        < spillover.bound(network, effort=3).upper_bound
        < 0.9995 * without
    )


def cliques():
    """Co-authors: many small groups and a few large ones, in each of which all are linked."""
    rng = np.random.default_rng(0)
    sizes = np.r_[rng.integers(2, 8, 1500), rng.integers(20, 60, 10)]
    members = sparse.csr_array(
        (
            np.ones(sizes.sum()),
            (rng.integers(6000, size=sizes.sum()), np.repeat(np.arange(sizes.size), sizes)),
        )
    )
    return spillover.load(sparse.triu(members @ members.T, 1) > 0, directed=False)


def test_restoring_feasibility_spares_everyone_the_faults_of_a_few(monkeypatch):
    def mean_bound():
        return np.mean([spillover.bound(network, effort=0.15, seed=seed).upper_bound for seed in range(4)])

    network = cliques()
    mended = mean_bound()
    monkeypatch.setattr(solve, "restore_feasibility", lambda *_: 1.0)
    assert spillover.plan(network, bound=False, effort=0.1).revenue < mended < 0.997 * mean_bound()


@pytest.mark.parametrize("directed", [False, True])
def test_half_precision_gives_nearly_the_same_bound(directed, monkeypatch):
    network = random_network(0, 300, directed=directed, own=True, density=0.03)
    usual = spillover.bound(network).upper_bound
    monkeypatch.setattr(relaxation, "MAX_CACHED", 0)
    assert usual != spillover.bound(network).upper_bound == pytest.approx(usual, rel=1e-3)


def test_a_one_way_cycle_is_bounded_below_what_its_arcs_could_all_earn():
    # Were all three arcs to pay, 2/3 for everyone would earn 4/9.
    assert 0.390625 <= spillover.bound(network_of([(0, 1), (1, 2), (2, 0)], directed=True)).upper_bound < 0.43


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_bound_scales_with_the_weights(directed, factor):
    network = random_network(1, 100, directed=directed, own=True, density=0.08)
    scaled = spillover.bound((network.influence + sparse.diags_array(network.own)) * factor)
    assert scaled.upper_bound == pytest.approx(factor * spillover.bound(network).upper_bound, rel=1e-4)
    assert scaled.check == "factorisation"


def widely_spread(directed):
    weights = random_network(2, 400, directed=directed, weighted=False, density=0.02).influence.toarray()
    exponent = np.triu(np.random.default_rng(9).uniform(-3, 3, weights.shape))
    return weights * 10 ** (exponent + exponent.T)


def many_components(directed):
    parts = [random_network(seed, 4, directed=directed, density=0.8).influence for seed in range(20)]
    return sparse.block_diag([*parts * 100, sparse.csr_array((500, 500))])


def no_mutual_link(_):
    weights = random_network(3, 400, directed=True, density=0.01).influence.toarray()
    return weights * (weights > weights.T)


@pytest.mark.parametrize(
    ("make", "directed", "least_share"),
    [
        (widely_spread, False, 0.97),
        (widely_spread, True, 0.95),
        (many_components, False, 0.97),
        (many_components, True, 0.95),
        (no_mutual_link, True, 0.92),
    ],
)
def test_the_bound_stays_useful_on_awkward_networks(make, directed, least_share):
    result = spillover.plan(make(directed), effort=0.6)
    assert least_share <= result.share_of_bound <= 1
    assert result.upper_bound < result.network.trivial_bound


def test_without_time_the_bound_is_the_simple_one():
    bound = spillover.bound(random_network(0, 30), time_limit=1e-9)
    assert (bound.upper_bound, bound.check, bound.stopped) == (bound.trivial_bound, "trivial", "time limit")


@pytest.mark.parametrize(
    ("links", "directed", "optimum"),
    [
        ([(0, 1), (1, 2), (2, 0)], False, 41 / 64),
        ([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)], False, 73 / 64),
        ([(0, 1), (1, 2), (2, 0)], True, 25 / 64),
    ],
)
@pytest.mark.parametrize("effort", [0.02, 1])
def test_lanczos_bounds_many_copies_of_a_network_whose_optimum_is_known(links, directed, optimum, effort):
    one, sizes = network_of(links, directed=directed), np.random.default_rng(0).lognormal(size=900)
    assert best_revenue(one) == pytest.approx(optimum)
    bound = spillover.bound(sparse.kron(sparse.diags_array(sizes), one.influence), effort=effort)
    assert optimum * sizes.sum() <= bound.upper_bound
    if effort == 1:
        assert bound.check == "probabilistic" and bound.upper_bound < 1.11 * optimum * sizes.sum()
