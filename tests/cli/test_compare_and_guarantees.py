"""`compare` and `guarantees`, as calls and as commands."""

import json
import signal

import numpy as np
import pytest
from pytest import approx
from support import EXAMPLES, public_file, random_network

import spillover
from spillover.api import compare
from spillover.paper.guarantees import curves
from spillover.paper.strategies import STRATEGIES
from spillover.report import guarantee_curves

ADDITIVE = [name for name in STRATEGIES if name != "local-search"]


@pytest.fixture
def square(tmp_path):
    (tmp_path / "square.csv").write_text("source,target\na,b\nb,c\nc,d\nd,a\n")
    return tmp_path / "square.csv"


def check_promises(comparison):
    search, *others = comparison.strategies
    assert [row.strategy for row in others] == [name for name in ADDITIVE if name != "bipartite"]
    assert (search.strategy, search.revenue) == ("search", comparison.best.revenue)
    for row in others:
        assert row.revenue <= search.revenue * (1 + 1e-9) <= comparison.upper_bound * (1 + 1e-9)
        assert row.share_of_bound == approx(row.revenue / comparison.upper_bound)
        yardstick = comparison.best.network.trivial_bound if row.against == "(W + N) / 4" else search.revenue
        assert row.revenue * (1 + 1e-12) >= (row.guarantee or 0) * yardstick
        assert row.revenue >= 0.9064 * (row.ie_upper_bound or 0)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("buyers", [8, 40])
def test_the_search_leads_and_every_guarantee_holds(buyers, directed):
    check_promises(spillover.compare(random_network(1, buyers, directed=directed, own=True, density=0.4)))


@pytest.mark.parametrize("name", ["asoiaf-all-edges.csv", "email-Eu-core.txt"])
@pytest.mark.long
def test_the_same_on_real_networks(name):
    check_promises(spillover.compare(public_file(f"networks/{name}"), effort=0.1))


def test_rows_are_what_plan_gives():
    network = random_network(3, 12, directed=True)
    frame = spillover.compare(network, seed=4).to_frame()
    for name, earned in zip(frame.strategy, frame.revenue, strict=True):
        assert spillover.plan(network, strategy=name, seed=4, bound=False).revenue == earned


def test_a_slow_strategy_is_skipped_with_a_reason(monkeypatch, run, square):
    monkeypatch.setitem(compare._MAX_LINKS, "sdp-ie", 3)
    status, out, _ = run("compare", square)
    assert status == 0 and "Skipped sdp-ie: it is slow above 3 links" in out


def test_compare_as_json(run, square):
    status, out, _ = run("compare", square, "--json")
    result = json.loads(out)
    assert (status, result["buyers"], result["upper_bound"], result["skipped"]) == (0, 4, 1, {})
    rows = {row["strategy"]: row for row in result["strategies"]}
    assert list(rows) == ["search", *ADDITIVE]
    assert rows["bipartite"]["revenue"] == rows["bipartite"]["guarantee"] == 1
    assert rows["myopic"]["revenue"] == rows["myopic"]["guarantee"] == 0.5


def test_an_interrupt_keeps_the_rows_so_far(monkeypatch, run, square):
    def interrupted(*given):
        signal.raise_signal(signal.SIGINT)
        return STRATEGIES["myopic"](*given)

    monkeypatch.setitem(STRATEGIES, "hartline", interrupted)
    status, out, _ = run("compare", square, "--json")
    assert status == 130
    assert [row["strategy"] for row in json.loads(out)["strategies"]] == ["search", "myopic", "uniform"]


def test_a_plan_file_can_be_rounded(run, square, tmp_path):
    run("plan", square, "-o", tmp_path / "plan.csv")
    settings = ("--set", f"plan={tmp_path / 'plan.csv'}", "--set", "p=0.5")
    assert json.loads(run("plan", square, "--strategy", "rounded-ie", *settings, "--json")[1])["revenue"] == 1


def test_guarantees_as_text_json_and_plot(monkeypatch, run, tmp_path):
    monkeypatch.setattr(guarantee_curves, "_PRICES", np.array([0.5, 0.6]))
    assert "0.686292 of (W + N) / 4" in run("guarantees")[1]
    status, out, _ = run("guarantees", "--json", "--plot", tmp_path / "figure.png")
    assert status == 0 and (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(out)["guarantees"] == spillover.guarantees().to_frame().to_dict("records")
    assert run("guarantees", "--plot", tmp_path / "figure.doc")[0] == 2


def test_the_figure_passes_through_the_papers_points():
    directed, undirected = curves(np.array([2 / 3]), True), curves(np.array([0.586]), False)
    panels = guarantee_curves.draw_figure2(directed, undirected).axes
    drawn = [[line.get_ydata()[0] for line in panel.lines] for panel in panels]
    assert drawn[0] == approx([0.722, 0.209], abs=5e-3)
    assert drawn[1] == approx([0.5011, 0.8229], abs=1e-3)
    assert drawn[2] == approx([0.9064, 0.55289, 0.5011], abs=1e-3)
    assert drawn[3] == approx([0.9032, 0.9111, 0.8229], abs=1e-3)


def test_compare_runs_only_the_named_strategies(run):
    network = EXAMPLES / "friends.csv"
    rows = json.loads(
        run("compare", network, "--strategies", "uniform, myopic,uniform", "--effort", 0.1, "--json")[1]
    )
    assert [row["strategy"] for row in rows["strategies"]] == ["search", "uniform", "myopic"]
    assert (
        "no strategy 'unifrom'. Give --strategies some of: myopic"
        in run("compare", network, "--strategies", "unifrom")[2]
    )
