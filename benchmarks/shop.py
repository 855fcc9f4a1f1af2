"""A shop's job in hidden markets: `python -m benchmarks.shop [pilots] [holdout] [scale]`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from scipy import sparse

import spillover
from benchmarks.measuring import command, header, row
from benchmarks.networks import DATA, write_heavy_tailed
from tests import hidden_markets as hidden

TRUTH = {"own_value": 30, "link_value": 12, "exponent": 0.6, "response_rate": 0.6, "shape": 2}
START = np.datetime64("2026-03-01T00:00:00")


def orders_from(labels: tuple, days: np.ndarray, prices: np.ndarray) -> pl.DataFrame:
    buyers = np.flatnonzero(days < np.inf)
    times = START + (days[buyers] * 86_400).astype("timedelta64[s]")
    return pl.DataFrame(
        {
            "buyer": [labels[k] for k in buyers],
            "date": times.astype("datetime64[ms]"),
            "amount": prices[buyers],
        }
    )


def pilots(markets: int = 12) -> None:
    """What a plan from each experiment's fit earns, as a share of what one for the true market earns."""
    header("list price / own value", "buy in the experiment", "`pilot`", "scattered", "difference")
    network = spillover.load(DATA / "lastfm_asia_edges.csv")
    position = {name: k for k, name in enumerate(network.labels)}

    def earned(believed: dict, truth: dict) -> float:
        plan = spillover.plan(spillover.load(network, market=believed, cost=2), effort=0.01, bound=False).plan
        return hidden.earned_by_plan(
            network, plan, believed, truth | {"cost": 2}, np.random.default_rng(0), runs=20
        )

    for ratio in (2, 1):
        shares, bought = [], []
        for seed in range(markets):
            truth = hidden.random_truth(rng := np.random.default_rng(seed))
            price, best = ratio * truth["own_value"], earned(truth, truth)
            drawn = spillover.pilot(network, price, max_coupons=300, seed=seed).to_frame()
            for members in (drawn.buyer.map(position), rng.choice(network.buyers, len(drawn), replace=False)):
                prices = np.full(network.buyers, price)
                prices[members] = drawn.price
                history = hidden.open_offers(network, truth, np.random.default_rng(seed), prices)
                shares.append(earned(spillover.fit(network, history).market, truth) / best)
                bought.append(history.accepted.mean())
        ours, scattered = np.reshape(shares, (-1, 2)).T
        error = (ours - scattered).std(ddof=1) / np.sqrt(markets)
        row(
            ratio,
            f"{np.mean(bought):.0%}",
            *(f"{one.mean():.1%} (least {one.min():.1%})" for one in (ours, scattered)),
            f"{(ours - scattered).mean():+.1%} ± {error:.1%}",
        )


def holdout(count: int = 200) -> None:
    """The market promises twice the true influence."""
    header(
        "network",
        "cut links",
        "true gain",
        "forecast",
        "mean measured",
        "mean half-width",
        "interval holds the true gain",
    )
    rng, size = np.random.default_rng(0), 10_000
    referred = np.flatnonzero(rng.random(size) < 0.8)[1:]
    tree = sparse.csr_array(
        (np.ones(referred.size), ((referred * rng.random(referred.size)).astype(int), referred)), (size, size)
    )
    for name, network, link in (
        ("a referral tree", spillover.load(tree), 40),
        ("lastfm_asia_edges", spillover.load(DATA / "lastfm_asia_edges.csv"), 12),
    ):
        truth = TRUTH | {"link_value": link}
        real, believed = (
            spillover.load(network, market=truth, link_value=one, cost=10) for one in (link, 2 * link)
        )
        coupons = spillover.coupons(believed, 35, max_coupons=1500, effort=0.1, bound=False)
        measured = spillover.coupons(real, 35, given=coupons, effort=0.001, bound=False)
        true_gain, found = measured.profit - measured.baselines[0].profit, []
        position = {label: k for k, label in enumerate(network.labels)}
        for seed in range(count):
            with tempfile.TemporaryDirectory() as folder:
                campaign = spillover.Campaign.start(
                    f"{folder}/ledger", believed, coupons=coupons, holdout=20, from_="2026-03-01", seed=seed
                )
                prices = np.full(network.buyers, 35.0)
                for offer in campaign.offers().offers:
                    prices[position[offer.buyer]] = offer.price
                days = hidden.purchase_days(network, truth, np.random.default_rng(seed), prices, wait=1)
                status = campaign.record(orders_from(network.labels, days, prices))
            found.append(
                (
                    status.gain,
                    status.gain_high - status.gain,
                    status.gain_low <= true_gain <= status.gain_high,
                )
            )
        gain, width, holds = np.mean(found, axis=0)
        row(
            name,
            f"{status.cut_links:.1%}",
            *(f"{one:,.0f}" for one in (true_gain, status.expected_gain, gain, width)),
            f"{holds:.1%}",
        )


def large_shop(folder: Path) -> tuple[Path, Path, pl.DataFrame]:
    """A million customers with ten million links, a pilot among them, and a million orders."""
    write_heavy_tailed(links := folder / "links.csv", 10**7, directed=False)
    network, rng = spillover.load(links), np.random.default_rng(0)
    (pilot := spillover.pilot(network, 49)).to_csv(coupons := folder / "pilot.csv")
    prices = (
        pl.Series(network.labels)
        .replace_strict(dict(pilot.to_frame()[["buyer", "price"]].values), default=49.0)
        .to_numpy()
    )
    # Day by day, as a queue of a million buyers is slow in Python.
    values, days = hidden.draw_values(rng, network.buyers, **TRUTH), np.full(network.buyers, np.inf)
    for step in np.arange(0, 30, 0.25):
        most = (
            TRUTH["own_value"]
            + TRUTH["link_value"] * (network.influence @ (1.0 * (days < step))) ** TRUTH["exponent"]
        )
        buys = (days == np.inf) & (values >= 0) & (values * most >= prices) & (rng.random(days.size) < 0.08)
        days[buys] = step + 0.25 * rng.random(np.count_nonzero(buys))
    sales = orders_from(network.labels, days, prices).with_columns(product=pl.lit("Club Pass"))
    others = sales.sample(10**6 - sales.height, with_replacement=True, seed=0).with_columns(
        product=pl.lit("Bottle")
    )
    orders = pl.concat([sales, others]).sort("date").select(
        pl.format("#{}", pl.int_range(1001, 1001 + 10**6)).alias("Name"),
        pl.col("buyer").alias("Customer"),
        pl.lit("paid").alias("Financial Status"),
        pl.col("amount").alias("Total"),
        pl.col("date").dt.strftime("%Y-%m-%d %H:%M:%S +0100").alias("Created at"),
        pl.col("product").alias("Lineitem name"),
    )  # fmt: skip
    return links, coupons, orders


def scale() -> None:
    header("a million customers, ten million links", "seconds", "GB", "result")
    with tempfile.TemporaryDirectory() as name:
        links, coupons, orders = large_shop(folder := Path(name))
        orders.write_csv(every := folder / "orders.csv")
        orders.filter(pl.col("Lineitem name") == "Club Pass").head(100_000).write_csv(
            some := folder / "some.csv"
        )
        history, market, ledger, ours = (
            folder / "history.csv",
            folder / "market.toml",
            folder / "ledger",
            ("--product", "Club Pass"),
        )
        terms = ("--coupons", coupons, "--price", 49, "--from", "2026-03-01")
        for title, arguments, key in (
            (
                "`history` of a million orders",
                ("history", links, every, *terms, *ours, "-o", history),
                "purchases",
            ),
            ("`fit`", ("fit", links, history, "--randomised", "-o", market), "estimates"),
            (
                "`campaign start`",
                ("campaign", "start", ledger, links, *terms, "--market", market, "--holdout", 20),
                "cut_links",
            ),
            ("`campaign record` of 100,000 orders", ("campaign", "record", ledger, some, *ours), "purchases"),
            ("`campaign status`", ("campaign", "status", ledger), "purchases"),
        ):
            result, seconds, gigabytes = command(*arguments, again=ledger not in arguments)
            figure = result[key] if key != "estimates" else [one["value"] for one in result[key].values()]
            row(title, f"{seconds:.1f}", f"{gigabytes:.2f}", f"{key}: {figure}")


if __name__ == "__main__":
    for part in (pilots, holdout, scale):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
