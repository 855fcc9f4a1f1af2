"""The estimates, the test of influence and the forecasts, beside known markets."""

import os

import numpy as np
import pandas as pd
import pytest
from hidden_markets import earned_by_plan, open_offers, rich_friends, single_offers
from support import EXAMPLES, network_of, public_file, random_network

from spillover import SpilloverError, coupons, fit, load, pilot, plan
from spillover.fitting import mle

TRUTH = {"own_value": 10.0, "link_value": 3.0, "exponent": 0.6}
REAL = TRUTH | {"response_rate": 0.6, "shape": 2.5}
PAPERS = {"shape": "uniform", "response_rate": 1}
PRICES = np.linspace(1, 14, 27)


def simulated(network, seed, truth=TRUTH, again=0.0):
    return single_offers(network, truth, np.random.default_rng(seed), PRICES, again=again)


def covers(found, truth):
    return all(
        found.estimates[name].low <= value <= found.estimates[name].high for name, value in truth.items()
    )


def test_one_price_has_a_closed_form():
    history = pd.DataFrame({"order": 1, "buyer": range(400), "price": 6, "accepted": np.arange(400) < 100})
    found = fit(np.zeros((400, 400)), history, **PAPERS)
    own, link, exponent, *_ = found.estimates.values()
    chance = lambda value: 0.999 * (1 - 6 / value) + 0.0005  # noqa: E731
    assert chance(own.value) == pytest.approx(0.25, abs=1e-3) and own.identified
    for end in (own.low, own.high):
        fall = found.log_likelihood - 100 * np.log(chance(end)) - 300 * np.log(1 - chance(end))
        assert fall == pytest.approx(1.9207, abs=0.02)
    assert (link.value, link.high, exponent.value, exponent.low) == (0, np.inf, 1, 0.1)
    assert "shows no influence" in repr(found)
    free = fit(np.zeros((400, 400)), history)
    assert not any(one.identified for one in free.estimates.values()) and "spillover pilot" in repr(free)


def test_one_referrer_each_cannot_tell_the_exponent():
    network = network_of([(k // 4, k) for k in range(1, 1500)], directed=True)
    found = fit(network, simulated(network, 0))
    assert found.likeliest_exponent is None and found.to_dict()["likeliest_exponent"] is None
    assert found.market["exponent"] == 1 and "more than one owning friend" in repr(found)


def test_the_real_history():
    network = load(public_file("sales/insurance-network.csv"), directed=True)
    found = fit(network, history := public_file("sales/insurance-history.csv"), exponent=1, **PAPERS)
    own, link, *_ = found.estimates.values()
    assert (found.offers, found.log_likelihood) == (433, pytest.approx(-261.71, abs=0.1))
    assert (own.value, link.value, link.low, link.high) == pytest.approx(
        (7.546, 0.357, 0.066, 0.684), abs=0.015
    )
    free = fit(network, history)
    assert "exponent is not identified" in repr(free) and "alike" in repr(free)
    assert dict(free.market) == pytest.approx(dict(found.market), abs=0.01)


@pytest.mark.parametrize(
    ("name", "uniform", "best"),
    [
        ("malaria-history.csv", -1976.6, -1785.1),
        ("loans-history.csv.gz", -17997.2, -9605.5),
        ("forests-history.csv", -481.2, -347.6),
        ("bednets-history.csv", -634.1, -592.5),
    ],
)
def test_public_experiments_reach_their_known_summits(name, uniform, best):
    history = public_file(f"sales/{name}")  # it serves as a table of customers too
    assert fit(history, history).log_likelihood == pytest.approx(best, abs=0.2)
    assert fit(history, history, **PAPERS).log_likelihood == pytest.approx(uniform, abs=0.8)


@pytest.mark.parametrize("are_open", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_hidden_market_is_found_and_no_fixed_number_fits_better(are_open):
    network, rng = random_network(0, 2500, weighted=False, density=0.003), np.random.default_rng(1)
    history = (
        open_offers(network, REAL, rng, rng.choice([0, 3, 6, 9.0], 2500))
        if are_open
        else simulated(network, 0, REAL)
    )
    found = fit(network, history, randomised=True)
    assert covers(found, REAL) and found.fits_well and found.influence_p_value < 0.05
    assert found.estimates["link_value"].low > 0 and found.estimates["response_rate"].high < 0.8
    for name, value in (*REAL.items(), ("link_value", 0), *PAPERS.items())[:: 1 + 2 * are_open]:
        assert fit(network, history, **{name: value}).log_likelihood <= found.log_likelihood + 0.01


def test_the_papers_market_is_kept_unless_the_data_reject_it():
    network = random_network(1, 1000, density=0.005)
    found = fit(network, simulated(network, 1))
    assert not PAPERS.keys() & found.market.keys() and found.estimates["response_rate"].low < 1
    assert found.to_dict()["estimates"]["shape"]["value"] is None


@pytest.mark.long
def test_many_buyers_get_nearly_the_same_answer_from_the_expansion(monkeypatch):
    history = simulated(network := random_network(0, 4000, density=0.002), 0, REAL)
    exact = fit(network, history)
    monkeypatch.setattr(mle, "_EXACT_ROWS", 1000)
    monkeypatch.setattr(mle, "_SEARCHED_ROWS", 1000)
    for name, found in fit(network, history).estimates.items():
        other = exact.estimates[name]
        assert (found.low, found.value, found.high) == pytest.approx(
            (other.low, other.value, other.high), abs=0.25 * (other.high - other.low)
        )


def test_rich_friends_pass_for_influence_but_not_in_the_test_or_with_segments(tmp_path):
    links, is_rich = rich_friends(rng := np.random.default_rng(0))
    truth = {"own_value": np.where(is_rich, 16.0, 6.0), "link_value": 0, "exponent": 1}
    history = single_offers(network := load(links), truth, rng, PRICES)
    plain = fit(network, history, randomised=True)
    assert (
        plain.estimates["link_value"].low > 0
        and plain.influence_p_value > 0.05
        and "does not confirm" in repr(plain)
    )
    classes = dict(enumerate(np.where(is_rich, 'rich "ones"', "poor")))
    found = fit(load(network, customers=classes, segment="class"), history)
    assert found.estimates["link_value"].low == 0
    found.to_toml(tmp_path / "market.toml")
    fitted = load(network, customers=classes, market=tmp_path / "market.toml")
    assert fitted.own == pytest.approx(truth["own_value"], rel=0.1)
    result = coupons(fitted, 5, max_coupons=20, effort=0.002, bound=False)
    assert result.profit_interval[0] < result.profit < result.profit_interval[1]


@pytest.mark.long
@pytest.mark.parametrize(("truth", "again"), [(TRUTH, 0), (REAL, 0.2)])
def test_intervals_cover_the_truth(truth, again):
    count = int(os.environ.get("SPILLOVER_HISTORIES", 40))
    network = random_network(0, 1500, density=0.006)
    fits = [fit(network, simulated(network, seed, truth, again=again)) for seed in range(count)]
    for name, value in truth.items():
        assert np.mean([covers(found, {name: value}) for found in fits]) >= 0.85, name
        widths = [found.estimates[name].high - found.estimates[name].low for found in fits]
        assert np.median(widths) < (0.9 if name == "exponent" else 2 * value)  # or covering would be no feat
    assert np.mean([found.fits_well for found in fits]) >= 0.95


def test_a_forecast_has_intervals_that_hold_what_the_plan_earns():
    network = random_network(0, 600, weighted=False, density=0.01)
    found = fit(network, simulated(network, 0, REAL))
    result = plan(load(network, market=found), effort=0.05, bound=False)
    earned = earned_by_plan(network, result.plan, found.market, REAL, np.random.default_rng(0))
    low, high = result.to_dict()["profit_interval"]
    assert low < earned < high and low < result.profit < high and "90% interval" in result.summary()
    known = plan(load(network, market=found, **REAL), effort=0.05, bound=False)  # flags overrule every draw
    assert known.profit_interval == pytest.approx((known.profit,) * 2)
    assert plan(network, effort=0.01, bound=False).profit_interval is None


@pytest.mark.long
def test_a_forecast_repeats_a_bad_verdict_and_names_prices_that_were_not_seen():
    history = simulated(network := random_network(1, 600, density=0.01), 1)
    found = fit(
        network, history.assign(accepted=history.price.between(3, 6) | (history.price > 13.5)), own_value=12
    )
    assert not found.fits_well and "fits badly" in repr(found)
    for result in (
        coupons(load(network, market=found), 30, max_coupons=5, effort=0.002, bound=False),
        plan(load(network, market=found), effort=0.01, bound=False),
    ):
        assert "fits its history badly" in repr(result)
        assert ("outside the prices seen" in repr(result)) == hasattr(result, "price")


@pytest.mark.parametrize(
    "damage", ["uncertainty.fits_well = 3", "uncertainty.extra = 1", "uncertainty.fitted = [1]"]
)
def test_a_damaged_table_of_draws_is_refused(tmp_path, damage):
    fit(EXAMPLES / "friends.csv", EXAMPLES / "history.csv").to_toml(path := tmp_path / "market.toml")
    kept = [line for line in path.read_text().splitlines() if not line.startswith(damage.split()[0])]
    path.write_text("\n".join([*kept, damage]))
    with pytest.raises(SpilloverError, match=r"market\.toml, line \d+: the table \[uncertainty\]"):
        load(EXAMPLES / "friends.csv", market=path)


def test_a_market_that_was_fitted_to_other_links_gets_a_note(tmp_path):
    fit(EXAMPLES / "friends.csv", EXAMPLES / "history.csv").to_toml(path := tmp_path / "market.toml")
    same, other = (load(EXAMPLES / "friends.csv", market=path, directed=one_way) for one_way in (False, True))
    assert "was fitted to mutual links" in " ".join(other.notes) and "fitted" not in " ".join(same.notes)


@pytest.mark.parametrize("says_who", [False, True])
def test_the_test_of_influence_asks_who_was_in_the_pilot(says_who):
    network, rng = random_network(0, 200, density=0.02), np.random.default_rng(0)
    history = open_offers(network, TRUTH, rng, rng.choice([3, 6, 9.0], 200))
    found = fit(network, history.assign(**{"in_pilot": "yes"} if says_who else {}), randomised=True, **PAPERS)
    assert ("no column in_pilot" in " ".join(found.notes)) != says_who


def test_a_pilot_draws_each_tier_alike_among_friends():
    network = load(random_network(0, 3000, density=0.001), owners=range(100))
    result = pilot(network, 40, tiers=[50, 100], max_coupons=400)
    frame = result.to_frame()
    assert result.coupons == 400 and frame.buyer.min() >= 100 and frame.buyer.is_unique
    assert frame.discount.value_counts().tolist() == pytest.approx([200] * 3, abs=40)
    assert (frame.price == 40 * (1 - frame.discount)).all() and frame.equals(
        pilot(network, 40, tiers=[50, 100], max_coupons=400).to_frame()
    )
    scattered = np.random.default_rng(0).choice(3000, len(frame), replace=False)
    within = [network.influence[some][:, some].nnz for some in (frame.buyer.to_numpy(), scattered)]
    assert within[0] > 3 * within[1]


@pytest.mark.parametrize("price", [60, 1e3, 1e9])
def test_one_absurd_sale_moves_little(price):
    history = simulated(network := random_network(1, 2000, density=0.005), 1)
    before = fit(network, history).market
    history.loc[history.index[~history.accepted][3], ["price", "accepted"]] = price, True
    assert dict(fit(network, history).market) == pytest.approx(dict(before), rel=0.05)


def test_the_unit_of_money_and_of_weights_does_not_matter():
    history = simulated(network := random_network(2, 1500, density=0.006), 2)
    plain = fit(network, history).market
    scaled = fit(network.influence * 1e-6, history.assign(price=history.price * 1e9)).market
    assert list(scaled.values())[:3] == pytest.approx(
        np.array([1e9, 1e15, 1]) * list(plain.values())[:3], rel=0.01
    )
