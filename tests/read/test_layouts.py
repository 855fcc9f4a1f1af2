"""What the reader concludes from a table, what it asks, and the options that answer."""

import re
from pathlib import Path

import pytest
from read import writers

from spillover import SpilloverError, evaluate, load, next_offers, plan
from spillover.read.options import LAYOUTS


def refusal(*arguments, **options):
    with pytest.raises(SpilloverError) as caught:
        load(*arguments, **options)
    return caught.value


@pytest.mark.parametrize("nobody", ["", "NULL", "\\N", "nan", "NA", "0"])
def test_influence_runs_from_the_referrer(nobody, write, weights_of):
    network = load(write(f"id,city,referred_by\n1,Rome,{nobody}\n2,Oslo,1\n3,Rome,1\n4,Bonn,{nobody}\n"))
    assert weights_of(network) == {("1", "2"): 1, ("1", "3"): 1}
    assert network.directed and sorted(network.labels) == list("1234")


@pytest.mark.parametrize(
    ("text", "labels", "remark"),
    [
        ("a,NULL\nb,NULL\nb,c\n", {"a", "b", "c"}, "nobody"),
        ("1,2\n2,3\n4,NA\n", {"1", "2", "3", "4"}, "nobody"),
        ("EU,NA\nEU,SA\n", {"EU", "NA", "SA"}, "missing='NA'"),
        ("EU,NA\nNA,SA\nAF,NA\n", {"EU", "NA", "SA", "AF"}, "missing='NA'"),
        ("1,2.0\n2,3.0\n", {"1", "2", "3.0"}, "one buyer"),
        ("007,8\n008,7\n", {"007", "008"}, "one buyer"),
        ("007,1\n7,2\n", {"007", "7", "1", "2"}, "different buyers"),
    ],
)
def test_the_rules_on_names(text, labels, remark, write, either_size):
    network = load(write(f"source,target\n{text}"))
    assert set(network.labels) == labels
    assert any(remark in note for note in network.notes)


def test_missing_overrules_the_evidence(write):
    path = write("source,target\na,NULL\nb,NULL\nb,x\n")
    assert set(load(path, missing="").labels) == {"a", "b", "x", "NULL"}
    assert set(load(path, missing=["x", "NULL"]).labels) == {"a", "b"}


def test_a_first_row_is_a_count_only_if_it_counts(write):
    assert load(write("5 3\n0 1\n1 2\n2 3\n")).buyers == 5
    assert load(write("5 3\n0 1\n1 2\n2 3\n")).links == 3
    assert load(write("5 3\n0 1\n1 2\n2 3\n"), format="edges").links == 4
    assert load(write("5 4\n0 1\n1 2\n2 3\n")).links == 4


def test_a_last_row_is_a_total_only_if_it_sums(write):
    assert load(write("source,target,weight\na,b,2\nb,c,3\nTotal,,5\n")).total_weight == 5
    assert load(write("source,target,weight\na,b,2\nb,c,3\nTotal,Shell,9\n")).total_weight == 14
    assert load(write("customer,referred_by\n11,\n12,11\n13,11\nTotal,22\n")).buyers == 3


@pytest.mark.parametrize(
    "text",
    [
        "Id,Label,modularity_class\n0,Ann,1\n1,Bob,1\n2,Cy,0\n",
        "customer,age,city\nAnn,31,Rome\nBob,45,Oslo\nCy,31,Rome\n",
        "buyer,value\nAnn,3\nBob,4\n",
        "Ann,1.5\nBob,2.25\nCy,0.75\n",
        "order,buyer,accept_probability,discount\n1,Ann,1,1\n2,Bob,0.5,0\n",
    ],
)
def test_a_table_of_buyers_gets_a_question(text, write):
    assert {"source", "target"} <= set(refusal(write(text)).options)


@pytest.mark.parametrize(
    "text", ["user,product\nAnn,tea\nBob,tea\nAnn,jam\n", "u1,p1\nu2,p1\nu1,p2\n", "1 101\n2 101\n1 102\n"]
)
def test_a_two_sided_list_needs_no_flag(text, write):
    network = load(write(text))
    assert (network.buyers, network.links) == (4, 3)


def test_an_export_of_customers_that_names_others_is_not_taken_to_have_no_links(write):
    export = "id,First Name,Last Name,{}\n71,Ann,Lee,{}\n72,Bob,Ray,{}\n73,Cy,Fox,{}\n"
    friends, referrers = ("Friends", "72;73", "73", ""), ("Referrer", "", "71", "71")
    for column, links in ((friends, 3), (referrers, 2)):
        assert load(write(export.format(*column)), customers={"71": "a"}).links == links
    unclear = write(export.format("Spouse", "72", "71", "71"))
    assert "source" in refusal(unclear, customers={"71": "a"}).options


def test_two_readings_get_a_question_and_either_answer_works(write):
    path = write("1 2 3\n2 3\n3 4 5\n4 5\n")
    assert "format='adjacency'" in str(refusal(path))
    assert load(path, format="adjacency").links == 6
    path = write("1 2 3\n2 3 4\n")
    assert (load(path).total_weight, load(path, format="adjacency").total_weight) == (7, 4)
    assert "adjacency" in str(refusal(path, format="adjacent"))


def test_an_id_that_a_spreadsheet_rounded_is_refused(write):
    assert "line 3" in str(refusal(write("source,target\n1,2\n1.23457E+15,2\n")))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "José Zoë Søren Müller"),
        ("cp1250", "Łukasz Paweł Dvořák Michał"),
        ("cp1251", "Иван Мария Ольга Дмитрий"),
        ("gbk", "张伟 王芳 李娜 刘洋"),
        ("shift_jis", "佐藤 鈴木 たなか 高橋"),
        ("cp949", "김민수 이서연 박지훈 최유진"),
    ],
)
def test_older_encodings_are_detected_and_shown(encoding, names, write):
    names = names.split()
    path = write(writers.as_text([("source", "target"), names[:2], names[2:]]).encode(encoding))
    network = load(path)
    assert list(network.labels) == names == list(load(path, encoding=encoding).labels)
    assert any(names[0] in note and "encoding" in note for note in network.notes)


def test_a_wrong_encoding_is_named(write):
    path = write("source,target\nJosé,Ann\n".encode("cp1252"))
    assert "line 2" in str(refusal(path, encoding="utf-8"))
    assert "no encoding" in str(refusal(path, encoding="zlib"))


def test_several_columns_of_numbers_ask_which_is_the_own_value(write):
    links, values = write("a,b\nb,c\n"), write("customer,age,spend\na,30,2\nb,40,3\nc,50,4\n", "values.csv")
    assert refusal(links, own_value=values).options == ("own_value_column",)
    assert load(links, own_value=values, own_value_column="spend").own.tolist() == [2, 3, 4]


def test_tables_about_buyers_follow_the_same_rules(write):
    links = write("source,target\n007,008\n008,009\n")
    values = write("buyer;value\n7;1,5\n8.0;2\n9;3\nTotal;6,5\n".encode("utf-16"), "values.csv")
    network = load(links, own_value=values)
    assert network.own.tolist() == [1.5, 2, 3]
    rows = write("order,buyer,discount\n1,8,1\n2,7,0\n3,9,0\nTotal,Total,1\n", "plan.csv")
    assert evaluate(network, rows).revenue == pytest.approx((2.5 + 4) / 4)
    answers = write("buyer,accepted\n8.0,yes\n(1 row)\n", "answers.csv")
    assert next_offers(network, rows, answers).answered == 1


def test_a_plan_with_a_buyer_called_null_opens(write, tmp_path):
    network = load(write("a,NULL\nb,NULL\nb,c\n"), missing="")
    (result := plan(network, bound=False)).to_csv(path := tmp_path / "plan.csv")
    assert evaluate(network, path).revenue == result.revenue


def test_each_example_in_the_manual_has_the_shape_that_it_stands_under(write, weights_of):
    manual = (Path(__file__).parents[2] / "docs" / "input.md").read_text("utf-8")
    examples = re.findall(r"(?ms)^\*\*[^*]+\*\* \(`([a-z4-]+)`\).*?```csv\n(.*?)```", manual)
    assert sorted(shape for shape, _ in examples) == sorted(set(LAYOUTS) - {"customers"})
    for shape, text in examples:
        assert weights_of(load(write(text))) == weights_of(load(write(text), format=shape)) != {}, shape
