"""Tables about buyers, in the forms of shop, mailing and survey tools."""

import json

import pytest
from support import public_file, public_rows, quick

FIGURES = {
    "fit": ("estimates", "log_likelihood", "offers"),
    "coupons": ("revenue", "coupons"),
    "next": ("offers",),
}


@pytest.mark.parametrize("row", quick(10, public_rows("exports/expected.csv")))
def test_each_export_gives_its_figures_or_a_question(row, run, monkeypatch):
    monkeypatch.chdir(public_file("exports/expected.csv").parent)
    words = [*row["command"].split(), "--json"]
    status, out, err = run(*words)
    if row["must"] == "ask" or (status and "ask" in row["must"]):
        assert status == 2
        assert row["file"] in err.splitlines()[-1]
        return
    assert status == 0, err
    found = json.loads(out)
    if row["expected"].startswith("like "):
        clean = json.loads(run(*[row["expected"][5:] if word == row["file"] else word for word in words])[1])
        for key in FIGURES[words[0]]:
            assert found[key] == clean[key]
    else:
        for key, value in (pair.split("=") for pair in row["expected"].split(";")):
            assert str(found[key]) in (value, f"{value}.0", f"column '{value}'")
