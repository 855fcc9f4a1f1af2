"""Tables that are written: their formats, and names kept as text."""

import networkx as nx
import numpy as np
import openpyxl
import pytest
from read.test_plans import NAMES, write_plan

from spillover import Plan, SpilloverError, load
from spillover.read.coerce import as_plan as read_plan
from spillover.write.tables import table_format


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
