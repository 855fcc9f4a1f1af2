"""Plan files, and how any output takes the place of an older file."""

import csv
import os

import networkx as nx
import numpy as np
import openpyxl
import pytest

from spillover import Plan, SpilloverError, evaluate, load
from spillover.read.inputs import as_plan as read_plan
from spillover.write.files import check_writable, replacing
from spillover.write.tables import table_format

NAMES = [
    "=1+1",
    "'=1+1",
    "-3",
    "@a",
    "+b",
    "a,b",
    'say "hi"',
    "Zoë",
    "李",
    "007",
    "7",
    "NA",
    "#1",
    " x",
    "x",
    "",
    "a\nb",
]
HEADER = "order,buyer,accept_probability,discount\n"


def write_plan(path, network, plan):
    evaluate(network, plan).to_csv(path)


@pytest.fixture
def pair():
    return load(nx.path_graph(["a", "007"]))


@pytest.mark.parametrize("names", [NAMES, [-3, 0, 12], [(0, 1), (1, 0), 2.5, "b"]])
def test_a_plan_reads_back_exactly_and_runs_no_formula(names, tmp_path):
    network, rng = load(nx.path_graph(names)), np.random.default_rng(0)
    plan = Plan(network.labels, rng.integers(5, size=len(names)), rng.random(len(names)))
    write_plan(path := tmp_path / "plan.csv", network, plan)
    for source in (path, evaluate(network, plan).to_frame()):
        back = read_plan(source, network)
        assert np.array_equal(back.order, plan.order)
        assert np.array_equal(back.accept_probability, plan.accept_probability)
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [int(row["order"]) for row in rows] == sorted(plan.order)
    assert not any(row["buyer"].startswith(("=", "+", "-", "@")) for row in rows)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("p.xlsx", b"PK"),
        ("p.XLSX", b"PK"),
        ("p.parquet", b"PAR1"),
        ("p.tsv", b"order\t"),
        ("p.csv.gz", b"\x1f\x8b"),
        ("p.txt", b"order,"),
    ],
)
def test_the_name_chooses_the_format(name, start, tmp_path):
    network = load(nx.path_graph([*NAMES, "a\tb", "<r>x</r>", "http://a.example", "1e3"]))
    rng = np.random.default_rng(0)
    plan = Plan(network.labels, rng.permutation(network.buyers), rng.random(network.buyers))
    write_plan(path := tmp_path / name, network, plan)
    assert path.read_bytes().startswith(start)
    back = read_plan(path, network)
    assert np.array_equal(back.order, plan.order)
    assert back.accept_probability == pytest.approx(plan.accept_probability, abs=1e-15)


def test_names_in_a_workbook_are_text(tmp_path):
    network = load(nx.path_graph(["=1+1", "007", 7, "-3"]))
    write_plan(tmp_path / "plan.xlsx", network, Plan(network.labels, [1, 2, 3, 4], [0.55] * 4))
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [
        (str(name), "s") for name in network.labels
    ]
    assert sheet["D2"].value == 0.1


def test_a_sheet_has_a_limit():
    with pytest.raises(SpilloverError, match="1,048,575 rows"):
        table_format("plan.xlsx", 2**20)


def test_buyers_that_a_file_cannot_tell_apart(tmp_path):
    network = load(nx.path_graph([7, "7"]))
    with pytest.raises(SpilloverError, match="cannot tell"):
        write_plan(tmp_path / "plan.csv", network, Plan(network.labels, [1, 2], [1, 0.5]))


@pytest.mark.parametrize(
    "content",
    [
        "buyer,order,discount\n007,20,0.25\na,10,1\n",
        "My plan\nOrder;Buyer;Accept probability\n1;a;1\n2;007;0,625\n",
        HEADER + "1,a,100%,100%\n2,007,62.5%,25%\n",
        HEADER + "1,a,1.00,1.00\n2,007,0.63,0.25\n",
        HEADER + "1,a,1,\n2,007,,0.25\n",
    ],
)
def test_plans_that_went_through_a_spreadsheet(content, pair, write):
    plan = read_plan(write(content), pair)
    assert plan.order.tolist() == [1, 2]
    assert plan.accept_probability.tolist() == [1, 0.625]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2,b,0.5,0", "line 3.*'b' is not in the network"),
        ("2,A,0.5,0", "line 3.*It has 'a'"),
        ("2,7,0.5,0\n3,007,0.5,0", "line 3.*It has '007'"),
        ("2,a,0.5,0", "line 3.*repeated from.*line 2"),
        ("", "missing '007'"),
        ("2,007,0.625,0.3", "line 3.*disagree"),
        ("2,007,1.5,", "line 3.*from 0 to 1"),
        ("2,007,,25", "line 3.*25%"),
        ("2,007,,", "line 3.*missing"),
        (",007,0.5,0", "line 3.*order"),
    ],
)
def test_faults_are_named(rows, message, pair, write):
    with pytest.raises(SpilloverError, match=message):
        read_plan(write(f"{HEADER}1,a,1,1\n{rows}"), pair)


def test_a_plan_needs_its_columns(pair, write):
    with pytest.raises(SpilloverError, match="needs the columns order"):
        read_plan(write("order,buyer\n1,a\n"), pair)


def test_a_failure_leaves_the_old_file(write, tmp_path):
    path = write("old")
    with pytest.raises(SpilloverError, match="disk full"), replacing(path) as draft:
        draft.write_text("half")
        raise OSError("disk full")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and devices")
def test_links_permissions_and_devices_stay(write, tmp_path):
    path, link = write("old"), tmp_path / "link.csv"
    path.chmod(0o640)
    link.symlink_to(path)
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    for target in (link, pipe):
        with replacing(target) as draft:
            draft.write_text("new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "new", 0o640)
    assert (pipe.is_fifo(), os.read(reader, 10)) == (True, b"new")
    os.close(reader)


@pytest.mark.parametrize(("name", "message"), [(".", "a folder"), ("none/plan.csv", "no folder")])
def test_a_hopeless_path_is_refused_early(name, message, tmp_path):
    with pytest.raises(SpilloverError, match=message):
        check_writable(tmp_path / name)
