"""Workbooks, archives and folders of parts."""

import gzip
import io
import subprocess
import sys
import tarfile

import openpyxl
import polars as pl
import pytest
from read import writers

from spillover import SpilloverError, load

ROWS = [["source", "target", "weight"], ["Zoë", "007", 1.5], ["007", "Cy", 2]]
LINKS = {("Zoë", "007"): 1.5, ("007", "Cy"): 2}


def as_tar(rows, mode="w"):
    text, content = writers.as_text(rows).encode(), io.BytesIO()
    with tarfile.open(fileobj=content, mode=mode) as archive:
        (member := tarfile.TarInfo("export/links.csv")).size = len(text)
        archive.addfile(member, io.BytesIO(text))
    return content.getvalue()


@pytest.mark.parametrize(
    "save", [writers.as_xls, writers.as_xlsb, writers.as_ods, as_tar, lambda rows: as_tar(rows, "w:gz")]
)
def test_each_container_opens_whatever_its_name(save, write, weights_of):
    content = save(ROWS)
    assert weights_of(load(write(content, "export"), directed=True)) == LINKS
    with pytest.raises(SpilloverError, match="export"):
        load(write(content[: min(len(content) // 2, 520)], "export"))


def test_a_sheet_is_chosen_by_name_or_number(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in (("May", ROWS), ("June", ROWS[:2])):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "links.xlsx")
    assert [load(path, sheet=sheet).links for sheet in (None, "June", "june", 3)] == [2, 1, 1, 1]
    with pytest.raises(SpilloverError, match=r"May.*June"):
        load(path, sheet="July")


@pytest.mark.parametrize("kind", ["csv", "csv.gz", "parquet"])
def test_a_folder_of_parts_is_one_table(kind, tmp_path, weights_of):
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / ".part-0.crc").write_bytes(b"\0\1")
    for k, row in enumerate(ROWS[1:]):
        path, text = tmp_path / f"part-{k}.{kind}", writers.as_text([ROWS[0], row]).strip().encode()
        if kind == "parquet":
            pl.DataFrame([row], ROWS[0], orient="row").write_parquet(path)
        else:
            path.write_bytes(gzip.compress(text) if kind.endswith("gz") else text)
    assert weights_of(load(tmp_path, directed=True)) == LINKS


def test_a_fault_in_a_part_names_that_part(tmp_path):
    (tmp_path / "part-0.csv").write_text("source,target,weight\na,b,1\nb,c,2\n")
    (tmp_path / "part-1.csv").write_text("source,target,weight\nc,d,-1\n")
    with pytest.raises(SpilloverError, match=r"part-1.csv, line 2"):
        load(tmp_path)


def test_a_folder_of_different_tables_is_refused(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\na,b\n")
    (tmp_path / "nodes.csv").write_text("id,label\na,Ann\n")
    with pytest.raises(SpilloverError, match="Name the file"):
        load(tmp_path)


def test_damaged_parquet_prints_nothing_but_our_error(tmp_path):
    frame = pl.DataFrame({"source": list("abcdefgh"), "target": list("bcdefgha"), "weight": range(1, 9)})
    frame.write_parquet(tmp_path / "whole", compression="uncompressed")
    script = """
import pathlib, spillover
whole, refused = pathlib.Path("whole").read_bytes(), 0
for k in range(4, len(whole) - 8, 3):
    pathlib.Path("damaged").write_bytes(whole[:k] + bytes([whole[k] ^ 0x15]) + whole[k + 1:])
    try:
        spillover.load("damaged")
    except spillover.SpilloverError:
        refused += 1
print(refused)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert not done.stderr and int(done.stdout) > 20
