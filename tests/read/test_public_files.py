"""Real files, as their tools wrote them."""

import pytest
from support import public_file, public_rows

from spillover import SpilloverError, load


def assert_figures(network, row):
    assert (network.buyers, network.links) == (int(row["buyers"]), int(row["links"]))
    assert network.directed == (row["directed"] == "true")
    assert network.total_weight == pytest.approx(float(row["total_weight"]))
    assert network.own_value == pytest.approx(float(row["own_value"]))


@pytest.mark.parametrize("row", public_rows("formats/expected.csv"))
def test_each_format_gives_its_figures(row):
    assert_figures(load(public_file(f"formats/{row['file']}")), row)


@pytest.mark.parametrize("row", public_rows("networks/reference.csv"))
def test_each_network_gives_its_figures(row):
    path = public_file(f"networks/{row['file']}")
    assert_figures(load(path, drop_negative="--drop-negative" in row["flags"]), row)


def test_repeated_arcs_and_loops_are_counted():
    network = load(public_file("networks/polblogs.gml.gz"))
    assert (network.buyers, network.links) == (1490, 19022)
    assert (network.details["loops"], network.details["repeats"]) == (3, 65)


def test_negative_entries_are_refused():
    with pytest.raises(SpilloverError, match=r"line \d+.*negative.*`drop_negative=True`"):
        load(public_file("formats/west0067.mtx"))


@pytest.mark.parametrize("row", public_rows("everyday/expected.csv"))
def test_each_everyday_file_gives_its_figures_or_a_question(row):
    path = public_file(f"everyday/{row['file']}")
    if row["must"] == "ask":
        with pytest.raises(SpilloverError, match=r"rounded|nodes|#DIV/0!"):
            load(path)
    else:
        assert_figures(load(path), row)
