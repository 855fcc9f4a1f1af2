"""A campaign of coupons: its codes, its books beside a model in plain Python, and its measured gain."""

import re
import shutil
from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hidden_markets import purchase_days
from hypothesis import given, settings
from hypothesis import strategies as st
from support import network_of, random_network

from spillover import Campaign, SpilloverError, fit, load, pilot, write_report
from spillover.campaign.holdout.communities import find_groups
from spillover.campaign.holdout.design import draw_held_out

NAMES = [f"{name}@x.com" for name in "abcdef"]
NETWORK = load(
    pd.DataFrame({"source": NAMES[:-1], "target": NAMES[1:]}), own_value=60, cost=14.1, owners=NAMES[-1:]
)
COUPONS = {"a@x.com": 0.25, "b@x.com": 1.0, "c@x.com": 0.5}
TERMS = {"coupons": COUPONS, "price": 44.99, "from_": "2026-03-02", "until": "2026-03-08"}


@pytest.fixture(scope="module")
def begun(tmp_path_factory):
    return Campaign.start(tmp_path_factory.mktemp("coupons") / "begun", NETWORK, **TERMS)


def test_codes_are_secret_plain_and_the_same_every_time(begun, tmp_path):
    network, everyone = (
        load(np.ones((3000, 1)) * np.zeros(3000), own_value=5),
        dict.fromkeys(range(3000), 0.5),
    )
    one, two = (
        Campaign.start(tmp_path / name, network, coupons=everyone, price=4).offers().to_frame().code
        for name in "ab"
    )
    letters = Counter("".join(one))
    assert one.is_unique and not set(one) & set(two) and not set(letters) & set("01258BGILOQSVZ")
    assert one.str.len().min() * np.log2(len(letters)) >= 50 and max(letters.values()) < 1.2 * min(
        letters.values()
    )
    assert begun.offers().offers == begun.offers().offers
    assert list(begun.offers().to_frame()) == ["buyer", "code", "discount", "price"]


def test_layouts_are_for_one_use_by_one_customer_until_the_last_day(begun, tmp_path):
    for layout, expected in (
        (
            "shopify",
            {
                "Value": 11.25,
                "Limit Total Times": 1,
                "Ends At": "2026-03-08 23:59:59",
                "Eligibility: Customer Values": "a@x.com",
                "Applies To: Values": "pass",
            },
        ),
        (
            "woocommerce",
            {
                "amount": 11.25,
                "usage_limit": 1,
                "expiry_date": "2026-03-09",
                "customer_emails": "a@x.com",
                "products": "pass",
            },
        ),
    ):
        begun.offers(layout=layout, product="pass").to_csv(tmp_path / "codes.csv")
        assert pd.read_csv(tmp_path / "codes.csv").iloc[0][list(expected)].to_dict() == expected
    numbered = Campaign.start(tmp_path / "ledger", [[1, 1], [1, 1]], coupons={0: 1}, price=2)
    with pytest.raises(SpilloverError, match="e-mail"):
        numbered.offers(layout="shopify")


ORDERS = st.lists(
    st.tuples(
        st.sampled_from([*NAMES, "new@x.com", None]),
        st.integers(1, 9),  # the day in March
        st.sampled_from([None, *COUPONS]),  # whose code
        st.sampled_from(["paid", "paid", "refunded", "cancelled", "failed"]),  # how it ends
        st.sampled_from(["Club Pass", "Club Pass", "Bottle"]),
    ),
    max_size=10,
)


def plain_books(orders, prices):
    """`orders` are as they were last reported."""
    owners, used, revenue, spend, sales = {NAMES[-1]}, set(), Decimal(), Decimal(), 0
    for number, (name, day, holder, status, product) in sorted(
        orders.items(), key=lambda one: (one[1][1], one[0])
    ):
        if status == "paid" and product == "Club Pass" and day <= 8:
            is_first, redeems = (name or number) not in owners, holder and holder not in used and day >= 2
            owners.add(name or number)
            if day >= 2 and (is_first or redeems):
                revenue, sales = revenue + prices[holder], sales + 1
                spend += (prices[None] - prices[holder]) * bool(redeems)
                used |= {holder} - {None}
    return float(revenue), float(revenue - sales * Decimal("14.1")), float(spend), len(used)


@settings(max_examples=25)
@given(ORDERS, st.data())
def test_overlapping_exports_in_any_order_give_the_plain_books(begun, tmp_path_factory, orders, data):
    campaign = Campaign(shutil.copy(begun.path, tmp_path_factory.mktemp("copy")))
    offers, known = {offer.buyer: offer for offer in campaign.offers().offers}, {}
    prices = {None: Decimal("44.99")} | {name: Decimal(str(offer.price)) for name, offer in offers.items()}
    for _ in range(4):
        rows = [("#99", "a@x.com", "pending", "2026-03-03 09:00", "", "Club Pass", 44.99)]
        for number, (name, day, holder, end, product) in enumerate(orders):
            stages = ["pending", *["paid"] * (end in ("refunded", "cancelled")), end]
            if (stage := data.draw(st.integers(-1, len(stages) - 1))) >= 0:
                known[number] = max(known.get(number, 0), stage)
                code = f"WELCOME, {offers[holder].code.lower()}" if holder else ""
                rows.append(
                    (
                        f"#{number}",
                        name,
                        stages[stage],
                        f"2026-03-0{day} 10:{number:02}",
                        code,
                        product,
                        float(prices[holder]),
                    )
                )
        titles = [
            "Name",
            "Email",
            "Financial Status",
            "Created at",
            "Discount Code",
            "Lineitem name",
            "Total",
        ]
        status = campaign.record(export := pd.DataFrame(rows, columns=titles), product="Club Pass")
        latest = {
            number: (
                *orders[number][:3],
                ["pending", *["paid"] * (orders[number][3] in ("refunded", "cancelled")), orders[number][3]][
                    stage
                ],
                orders[number][4],
            )
            for number, stage in known.items()
        }
        assert (
            status.revenue_so_far,
            status.profit_so_far,
            status.spend_so_far,
            status.redeemed,
        ) == plain_books(latest, prices)
    assert not campaign.record(export).changed


def test_a_code_that_is_passed_on_is_booked_to_the_one_who_bought(begun, tmp_path):
    campaign = Campaign(shutil.copy(begun.path, tmp_path))
    codes = campaign.offers().to_frame().code
    status = campaign.record(
        pd.DataFrame({"email": ["d@x.com", "new@x.com"], "date": "2026-03-03", "coupon code": codes[:2]})
    )
    assert (status.codes_used_by_others, status.new_customers, status.revenue_so_far) == (2, 1, 33.74)
    assert "'d@x.com'" in status.notes[-1] and "booked to the one who bought" in status.notes[-1]
    assert campaign.export().set_index("buyer").loc["d@x.com", ["price", "accepted"]].tolist() == [
        33.74,
        "yes",
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda campaign, _: campaign.replan(), "coupons stand once they are issued"),
        (lambda campaign, _: campaign.record(expire=True), "`expire` is for a campaign with a plan"),
        (lambda campaign, _: campaign.offers(layout="magento"), "shopify or woocommerce"),
        (lambda _, path: Campaign.start(path, NETWORK, coupons=COUPONS), "list price"),
        (
            lambda _, path: Campaign.start(path, NETWORK, holdout=20),
            "`holdout` is for a campaign with coupons",
        ),
        (lambda _, path: Campaign.start(path, NETWORK, holdout=100, **TERMS), "percentage"),
        (lambda _, path: Campaign.start(path, NETWORK, holdout=20, **TERMS), "too few"),
        (
            lambda _, path: Campaign.start(path, NETWORK, waves=2, **TERMS),
            "`waves` is for a campaign with a plan",
        ),
    ],
)
def test_what_does_not_apply_is_refused(begun, tmp_path, call, message):
    with pytest.raises(SpilloverError, match=message):
        call(begun, tmp_path / "ledger")
    assert not list(tmp_path.iterdir())


def test_groups_are_small_and_keep_components_and_communities_whole():
    cliques = [(10 * c + a, 10 * c + b) for c in range(100) for a in range(10) for b in range(a)]
    ring, pairs = (
        [(10 * c, (10 * c + 11) % 1000) for c in range(100)],
        [(k, k + 1) for k in range(1000, 1100, 2)],
    )
    groups = find_groups(network_of(cliques + ring + pairs), np.random.default_rng(0))
    assert sorted(Counter(groups).values()) == [2] * 50 + [10] * 100
    assert (
        max(
            Counter(
                find_groups(random_network(0, 2000, directed=True, density=0.002), np.random.default_rng(0))
            ).values()
        )
        <= 20
    )


@pytest.mark.parametrize("share", [0.1, 0.3, 0.5, 0.8])
def test_every_group_has_the_same_chance_to_be_held_out(share):
    rng = np.random.default_rng(0)
    held = np.array([draw_held_out(np.arange(23), share, rng) for _ in range(3000)])
    assert held.mean(axis=0) == pytest.approx([share] * 23, abs=0.035)


def orders_in(network, truth, campaign, price, rng):
    prices = np.full(network.buyers, float(price))
    for offer in campaign.offers().offers:
        prices[offer.buyer] = offer.price
    days = purchase_days(network, truth, rng, prices, wait=1, days=28)
    buyers = np.flatnonzero(days < np.inf)
    return pd.DataFrame(
        {
            "buyer": buyers,
            "date": pd.Timestamp("2026-03-01") + pd.to_timedelta(days[buyers], "D"),
            "amount": prices[buyers],
        }
    )


@pytest.mark.long
def test_the_holdout_corrects_a_market_that_promises_too_much(tmp_path):
    network = network_of([(k - k % 6, k) for k in range(9000) if k % 6], directed=True)
    gifts = dict.fromkeys(range(0, 9000, 6), 1.0)
    believed = load(network, own_value=10, link_value=40)
    campaign = Campaign.start(
        tmp_path / "ledger", believed, coupons=gifts, price=9, holdout=30, from_="2026-03-01"
    )
    assert "cannot tell yet" in campaign.status().summary() and campaign.status().gain is None
    truth = {"own_value": 10, "link_value": 5, "exponent": 1}
    status = campaign.record(orders_in(network, truth, campaign, 9, np.random.default_rng(0)))
    true_gain = 1500 * 9 * (5 * 0.9 * (0.4 - 0.1) - 0.1)
    assert status.gain_low < true_gain < status.gain_high < 0.5 * status.expected_gain
    assert (status.held_out, status.cut_links) == (pytest.approx(2700, abs=150), 0)
    weak = Campaign.start(tmp_path / "weak", believed, coupons={0: 1.0}, price=9, holdout=30)
    assert re.search(r"too small to detect.*about [\d,]+ customers", weak.notes[-1])


def test_a_forgotten_product_is_mended_by_recording_again(begun, tmp_path):
    campaign = Campaign(shutil.copy(begun.path, tmp_path))
    rows = {
        "order": [1, 1, 2],
        "email": NAMES[3:4] * 2 + NAMES[4:5],
        "item": ["Mug", "Pass", "Mug"],
        "item price": [9, 44, 9],
    }
    orders = pd.DataFrame(rows | {"date": "2026-03-03", "discount": 0})
    assert campaign.record(orders).revenue_so_far == 18
    assert (
        campaign.record(orders, product="Pass").revenue_so_far == campaign.record(orders).revenue_so_far == 44
    )


def test_wrong_amounts_get_a_note_and_are_mended_with_correct(begun, tmp_path):
    campaign = Campaign(shutil.copy(begun.path, tmp_path))
    orders = pd.DataFrame({"email": NAMES[3:5], "date": "2026-03-03", "total": 20.0, "charged": 44.99})
    wrong = campaign.record(orders)
    assert wrong.revenue_so_far == 40 and "less than the list price less their coupon" in " ".join(
        wrong.notes
    )
    kept = campaign.record(orders, column="paid=charged")
    assert kept.revenue_so_far == 40 and "keeps a lower amount for 2 orders" in " ".join(kept.notes)
    mended = campaign.record(orders, column="paid=charged", correct=True)
    assert mended.revenue_so_far == 89.98 and "correct" not in " ".join(mended.notes)
    assert not campaign.record(orders, column="paid=charged", correct=True).changed


def test_the_status_counts_the_purchases_that_the_forecast_leaves_out(tmp_path):
    campaign = Campaign.start(tmp_path / "ledger", load(NETWORK, exclude=NAMES[4:5]), **TERMS)
    status = campaign.record(pd.DataFrame({"email": NAMES[3:5], "date": "2026-03-08"}))
    assert "excluded customers, who made 1 of them" in status.summary()
    assert "The campaign ran from 2026-03-02 to 2026-03-08." in status.summary()


def test_an_export_keeps_the_refusals_that_the_campaign_began_with(tmp_path):
    network, rng = random_network(0, 4000, weighted=False, density=0.001), np.random.default_rng(0)
    values, earlier = rng.random(4000), rng.choice([8, 14, 30.0], 4000)
    past = pd.DataFrame(
        {"order": 1, "buyer": range(4000), "price": earlier, "accepted": 20 * values >= earlier}
    )
    network = load(network, link_value=1e-9, own_value=20, history=past)
    coupons = {k: rng.choice([0, 0.3, 0.6]) for k in past.buyer[~past.accepted]}
    campaign = Campaign.start(tmp_path / "ledger", network, coupons=coupons, price=16, from_="2026-03-01")
    buyers = [k for k, discount in coupons.items() if 20 * values[k] >= 16 * (1 - discount)]
    days = pd.to_timedelta(rng.exponential(2, len(buyers)), "D")
    campaign.record(pd.DataFrame({"buyer": buyers, "date": pd.Timestamp("2026-03-01") + days}))
    export = campaign.export(tmp_path / "history.csv")
    assert export.open_from.isna().sum() == 4000
    assert len(pd.read_csv(tmp_path / "history.csv")) == len(export) > 4000
    found = fit(np.zeros((4000, 1)) * np.zeros(4000), export, shape="uniform", response_rate=1)
    assert "follows an earlier history" in " ".join(found.notes)
    own = found.estimates["own_value"]
    assert own.low < 20 < own.high < 1.3 * own.low


def test_a_pilots_export_is_a_history(tmp_path):
    network, truth = (
        random_network(0, 1500, weighted=False, density=0.003),
        {"own_value": 20, "link_value": 8, "exponent": 1},
    )
    campaign = Campaign.start(
        tmp_path / "ledger", network, coupons=pilot(network, 18, max_coupons=900), from_="2026-03-01"
    )
    status = campaign.record(orders_in(network, truth, campaign, 18, np.random.default_rng(0)))
    campaign.export(tmp_path / "history.csv")
    found = fit(status.network, tmp_path / "history.csv", randomised=True)
    assert all(
        found.estimates[name].low <= truth[name] <= found.estimates[name].high
        for name in ("own_value", "link_value")
    )
    assert (
        found.influence_p_value < 0.05
        and load(network, history=tmp_path / "history.csv").market.owners.size == status.owners
    )


def test_the_rounded_prices_of_a_coupon_file_are_issued_as_they_stand(tmp_path):
    listed = pd.DataFrame({"buyer": NAMES[:3], "discount": [0.25, 0.75, 1], "price": [39.5, 13.0, 0]})
    campaign = Campaign.start(tmp_path / "ledger", NETWORK, coupons=listed, price=52.5)
    assert campaign.offers().to_frame().set_index("buyer").price[NAMES[:3]].tolist() == [39.5, 13, 0]
    other = Campaign.start(tmp_path / "other", NETWORK, coupons=listed, price=60)
    assert sorted(other.offers().to_frame().price) == [0, 15, 45]
    assert "The discounts were used" in " ".join(other.notes)


def test_codes_of_another_ledger_and_a_name_for_two_products_get_notes(begun, tmp_path):
    campaign = Campaign(shutil.copy(begun.path, tmp_path))
    orders = pd.DataFrame(
        {
            "email": NAMES[:3],
            "date": "2026-03-03",
            "amount": 30.0,
            "coupon code": [campaign.offers().offers[0].code, "ACDE-FHJK-MNPR", "WELCOME10"],
            "product": ["Club Pass", "Club Pass", "Club Bottle"],
        }
    )
    status = campaign.record(orders, product="Club")
    assert "1 order used a code that this ledger did not issue" in " ".join(status.notes)
    assert "all of 'Club Pass', 'Club Bottle' were taken" in " ".join(status.notes).replace("' and '", "', '")
    assert "paid from 'amount'" in status.table_readings[0]


@pytest.mark.parametrize("own_value", [0, 60])
def test_a_pilot_shows_a_forecast_only_if_it_has_a_market(own_value, tmp_path):
    network = load(random_network(0, 40), own_value=own_value)
    status = Campaign.start(tmp_path / "pilot", network, coupons=pilot(network, 49, max_coupons=30)).status()
    write_report(status, page := tmp_path / "status.html")
    assert bool(re.search("expected|forecast", status.summary())) == bool(own_value)
    assert ("the forecast for the end was" in page.read_text()) == bool(own_value)
