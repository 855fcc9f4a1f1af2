"""`spillover coupons`: its files, its errors and its page."""

import json
from pathlib import Path

import pandas as pd
import pytest
from support import EXAMPLES

SHOP = ("coupons", EXAMPLES / "friends.csv", "--own-value", 20, "--cost", 5, "--effort", 0.05)


@pytest.mark.parametrize("name", ["coupons.csv", "coupons.xlsx"])
def test_the_file_earns_what_was_reported(run, name):
    Path("owners.txt").write_text("C001\nC002\n")
    flags = (*SHOP, "--price", 28, "--exponent", 0.7, "--owners", "owners.txt", "--json")
    found = json.loads(run(*flags, "--max-coupons", 25, "--tiers", "30,100", "-o", name)[1])
    again = json.loads(run(*flags, "--given", name, "--seed", 1)[1])
    assert 0 < abs(found["profit"] - again["profit"]) < 4 * 2**0.5 * found["standard_error"]
    assert found["profit"] == pytest.approx(found["revenue"] - 5 * found["expected_owners"])
    assert [set(row) >= {"name", "profit", "standard_error"} for row in found["baselines"]] == [True] * 3
    table = pd.read_csv(name) if name.endswith("csv") else pd.read_excel(name, engine="openpyxl")
    assert (
        list(table) == ["buyer", "discount", "price"] and len(table) == found["coupons"] == again["coupons"]
    )
    assert set(zip(table.discount, table.price, strict=True)) == {(1, 0), (0.3, 19.6)}
    assert not {"C001", "C002"} & set(table.buyer)


@pytest.mark.parametrize(
    "text",
    [
        "Customer;Discount\nC001;100%\nC039;25%\n",
        "buyer,discount\nC001,100\nC039,25\n",
        "buyer,price\nC001,$0.00\nC039,$15.00\nC002,20\n",
        "buyer,discount\nC001,1\nC039,0.25\nC001,1\n",
    ],
)
def test_given_coupons_as_people_write_them(run, text):
    Path("mine.csv").write_text(text)
    assert run(*SHOP, "--price", 20, "--given", "mine.csv", "-o", "out.csv")[0] == 0
    assert Path("out.csv").read_text() == "buyer,discount,price\nC001,1.0,0.0\nC039,0.25,15.0\n"


@pytest.mark.parametrize(
    ("flags", "text", "message"),
    [
        (("--price", 0), "", "--price must be an amount above 0"),
        (("--price", -3), "", "--price must be an amount above 0"),
        (("--price", "nan"), "", "--price must be an amount above 0"),
        (("--price", 9, "--budget", -1), "", "--budget must be an amount of 0 or more"),
        (("--price", 9, "--max-coupons", -1), "", "--max-coupons must be a whole number"),
        (("--price", 9, "--tiers", "-10,20"), "", "percentages from 0 to 100"),
        (("--price", 9), "buyer,discount\nC001,1\nZed,1\n", "mine.csv, line 3: buyer 'Zed' is not in"),
        (("--price", 9), "buyer,discount\nC001,0.5\nC002,7\n", "line 3: a discount must be a fraction"),
        (("--price", 9), "buyer,discount\nC001,0.5\nC001,1\n", "line 3: buyer 'C001' has another coupon"),
        (("--price", 9, "--max-coupons", 0), "buyer,discount\nC001,1\n", "--given has 1 coupons"),
        (("--price", "best"), "buyer,price\nC001,1\n", "gives prices only"),
    ],
)
def test_bad_input(run, flags, text, message):
    Path("mine.csv").write_text(text)
    status, _, errors = run(*SHOP, *flags, *(("--given", "mine.csv") if text else ()))
    assert status == 2 and message in errors


def test_nobody_buys(run):
    flags = ("coupons", EXAMPLES / "friends.csv", "--price", 10, "--effort", 0.01, "--report", "page.html")
    for more in (("--tiers", 50, "-o", "none.csv"), ("--given", "none.csv")):
        status, _, errors = run(*flags, *more)
        assert status == 0 and "Nobody would buy at all" in errors
        assert "Nobody would buy at all" in Path("page.html").read_text(encoding="utf-8")


def test_a_baseline_that_breaks_the_limits_is_marked(run):
    _, output, _ = run(*SHOP, "--price", 28, "--tiers", 10, "--report", "page.html")
    assert "outside the limits" in output and "outside the limits" in Path("page.html").read_text("utf-8")


def test_the_page_leads_with_a_better_price_and_says_whom_it_leaves_out(run):
    Path("out.txt").write_text("C001\nC002\n")
    errors = run(*SHOP, "--price", 400, "--max-coupons", 1, "--exclude", "out.txt", "--report", "page.html")[
        2
    ]
    assert "no purchase by the 2 excluded customers" in errors
    assert "earns more, with no coupons at all" in Path("page.html").read_text("utf-8").partition("<dl")[0]


def test_the_page(run):
    assert run(*SHOP, "--price", "best", "--report", "page.html")[0] == 0
    page = Path("page.html").read_text(encoding="utf-8")
    for title in ("How the coupons compare", "against the list price", "How purchases spread", "Who holds"):
        assert title in page


@pytest.mark.parametrize(
    ("flags", "prices"),
    [
        ((), [0, 12.5, 25, 37.49, 49.98]),
        (("--round-to", 1), [0, 12, 25, 37, 49]),
        (("--round-to", 30), [0, *[30] * 4]),
    ],
)
def test_coupon_prices_are_rounded_and_measured_as_written(run, flags, prices):
    Path("rich.csv").write_text("source,target,weight\n" + "".join(f"{k},{k},1e15\n" for k in "abcde"))
    Path("mine.csv").write_text("buyer,discount\na,1\nb,0.75\nc,0.5\nd,0.25\ne,0.00001\n")
    line = ("coupons", "rich.csv", "--price", 49.99, "--effort", 0.001, "--json", *flags)
    _, output, errors = run(*line, "--given", "mine.csv", "-o", "out.csv")
    found = json.loads(output)
    assert pd.read_csv("out.csv").price.tolist() == prices
    assert (found["revenue"], found["spend"]) == pytest.approx((sum(prices), 5 * 49.99 - sum(prices)))
    assert ("cannot give the discount listed" in errors) == (30 in flags)
    assert "are not the list price" not in run(*line, "--given", "out.csv")[2]


def test_the_page_states_the_gain_the_market_and_who_influences_nobody(run):
    Path("star.csv").write_text("a,b\na,c\na,d\n")
    Path("given.csv").write_text("buyer,discount\na,100%\nb,50%\nc,50%\n")
    flags = "--directed --own-value 10 --link-value 30 --cost 1 --price 20 --given given.csv --effort 0.05"
    result = json.loads(run("coupons", "star.csv", *flags.split(), "--report", "page.html", "--json")[1])
    page = Path("page.html").read_text("utf-8")
    assert f"Expected gain</dt><dd><b>{result['profit'] - result['baselines'][1]['profit']:.2f}" in page
    assert "might pay up to 10.00. One owning friend raises that maximum by 30.00 on average." in page
    assert "Of the 3 holders, 2 influence nobody" in page


@pytest.mark.parametrize("command", ["plan", "bound", "coupons --price 9", "pilot --price 9"])
def test_tiers_that_look_like_fractions_get_a_note(run, command):
    Path("pair.csv").write_text("a,b\n")
    brief = ["--effort", 0.05] * (not command.startswith("pilot"))
    assert "0.2 means 0.2% off" in run(*command.split(), "pair.csv", "--tiers", "0.1,0.2,100", *brief)[2]
