"""The rules that make a network of rows."""

import pytest

from spillover import SpilloverError, load

pytestmark = pytest.mark.usefixtures("either_size")

BOTH = {("a", "b"): 2, ("b", "a"): 2}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a,b,2", {}, BOTH),
        ("a,b,2\nb,a,2", {}, BOTH),
        ("a,b,1\na,b,1\nb,a,0", {}, BOTH),
        ("a,b,2\nb,a,2", {"directed": True}, BOTH),
        ("a,b,2\nb,a,1", {}, {("a", "b"): 2, ("b", "a"): 1}),
        ("a,b,2\nb,a,1", {"directed": False}, BOTH),
        ("a,b,2\nb,a,2\nb,c,1", {}, BOTH | {("b", "c"): 1}),
        ("a,b,2", {"directed": True, "reverse": True}, {("b", "a"): 2}),
        ("a,b,7\na,b,-1", {"unweighted": True}, BOTH),
        ("a,b,2\na,b,-1\nc,a,-3", {"drop_negative": True}, BOTH),
        ("a,b,4\na,a,3", {"link_value": 0.5, "own_value": 1}, BOTH | {("a", "a"): 4, ("b", "b"): 1}),
        ("a,b,2\nb,a,1", {"link_value": 0}, {}),
        ("# Directed graph\na b 2", {}, {("a", "b"): 2}),
        ("# Directed graph\na b 2", {"directed": False}, BOTH),
        ("# Undirected graph\na b 2\nb a 1", {}, BOTH),
        ("% asym posweighted\na b 2", {}, {("a", "b"): 2}),
        ("% bip unweighted\n1 1", {}, {("left 1", "right 1"): 1, ("right 1", "left 1"): 1}),
        ("Source,Target,Type,Weight\na,b,Directed,2", {}, {("a", "b"): 2}),
        ("Source,Target,Type,Weight\na,b,Undirected,2\nb,c,Directed,1", {}, BOTH | {("b", "c"): 1}),
    ],
)
def test_rows_become_weights(content, options, expected, write, weights_of):
    network = load(write(content), **options)
    assert weights_of(network) == expected
    assert network.directed == any(expected.get((b, a)) != weight for (a, b), weight in expected.items())
    assert network.influence.indices.dtype == network.influence.indptr.dtype == "int32"


def test_the_order_of_a_sum_does_not_make_a_direction(write):
    network = load(write("a,b,0.1\na,b,0.2\na,b,0.3\nb,a,0.3\nb,a,0.2\nb,a,0.1\n"))
    assert not network.directed
    assert network.influence[0, 1] == network.influence[1, 0]


def test_konect_keeps_the_buyers_that_it_declares(write):
    assert load(write("% sym unweighted\n% 1 4 4\n1 3\n")).labels == ("1", "3", "2", "4")


@pytest.mark.parametrize(
    "options",
    [
        {"link_value": -1},
        {"link_value": 1e308},
        {"own_value": float("nan")},
        {"weight": 3, "unweighted": True},
    ],
)
def test_bad_options_are_refused(options, write):
    with pytest.raises(SpilloverError):
        load(write("a,b,2"), **options)
