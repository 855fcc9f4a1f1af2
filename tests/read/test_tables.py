"""One small network, saved in the ways that people save tables."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import openpyxl
import pytest

from spillover import SpilloverError, load

pytestmark = pytest.mark.usefixtures("either_size")

CLEAN = "source,target,weight\nAnn,Bob,1.5\nBob,Zoë,1234.5\nZoë,Ann,2\n"
BODY = CLEAN.partition("\n")[2]
LINKS = {("Ann", "Bob"): 1.5, ("Bob", "Zoë"): 1234.5, ("Zoë", "Ann"): 2}


def zipped(**files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


SAVED = {
    "clean": CLEAN,
    "no header": BODY,
    "no last line end": CLEAN.strip(),
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", "   ", " , ", ", ")},
    **{f"no header, {mark!r}": BODY.replace(",", mark) for mark in (";", "\t", "|", " ")},
    **{
        f"line end {end!r}": CLEAN.replace("\n", end)
        for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n", " \n")
    },
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"decimal comma, {mark!r}": CLEAN.replace(",", mark).replace(".", ",") for mark in ";\t| "},
    "decimal comma, no header": BODY.replace(",", ";").replace(".", ","),
    "decimal comma, spaces, no header": BODY.replace(",", " ").replace(".", ","),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "German thousands": "sep=;\nvon;nach;Gewicht\nAnn;Bob;1,50 €\nBob;Zoë;1.234,50 €\nZoë;Ann;2,00 €\n",
    "French thousands": "from;to;value\nAnn;Bob;1,5\nBob;Zoë;1\u202f234,5\nZoë;Ann;2\n",
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "spaces around quotes": CLEAN.replace("Bob,", ' "Bob" ,'),
    "comments": "# links, of May\n% more\n" + CLEAN.replace("\nBob", "\n# it's \"odd\nBob"),
    "comment after a row": BODY.replace(",", " ").replace("1.5", "1.5 # old friends"),
    "commented header": "# weight target source\n1.5 Bob Ann\n1234.5 Zoë Bob\n2 Ann Zoë\n",
    "title": "Referrals, May 2024\n\n" + CLEAN,
    "padded title": "Referrals,,\nExported:,2024-05-01,\n,,\n" + CLEAN,
    "title without header": "Referrals\n" + BODY,
    "title above spaces": "Links from Ann to all her friends\n" + CLEAN.replace(",", " "),
    "other order": "Edge Weight,To_ID,note,FROM ID\n1.5,Bob,,Ann\n1234.5,Zoë,x,Bob\n2,Ann,,Zoë\n",
    "unusual names": "giver,taker,strength\n" + BODY,
    "row numbers": ",u,v,weight\n" + "".join(f"{k},{row}\n" for k, row in enumerate(BODY.split())),
    "R's row names": '"a" "b" "weight"\n"1" "Ann" "Bob" 1.5\n"2" "Bob" "Zoë" 1234.5\n"3" "Zoë" "Ann" 2\n',
    "Markdown": "from|to|weight\n---|---|---:\n" + BODY.replace(",", "|"),
    "joined files": CLEAN.replace("\nZoë", "\nsource,target,weight\nZoë"),
    "repeats": CLEAN.replace("Zoë,Ann,2", "Zoë,Ann,1\nZoë,Ann,1"),
    "aligned by tabs": "Ann\t\tBob\t1.5\nBob\tZoë\t1234.5\nZoë\tAnn\t\t2\n",
    "dictionaries": "Ann Bob {'weight': 1.5}\nBob Zoë {'a': \"b'c\", 'weight': np.float64(1234.5)}\n"
    "Zoë Ann {'weight': 2, 'd': 7}\n",
    "matrix": ",Ann,Bob,Zoë\nAnn,0,1.5,\nZoë,2,0,0\nBob,0,0,1234.5\n",
    "matrix with a corner": "name;Ann;Bob;Zoë\nAnn;0;1,5;0\nBob;0;0;1234,5\nZoë;2;0;0\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"links.csv": CLEAN, "__MACOSX/._links.csv": "x"}),
    "workbook": workbook(
        About=[["Read me", "first"]],
        Links=[
            ["Referrals"],
            [],
            [None, "Source", "Target", "Weight"],
            *([None, *k, w] for k, w in LINKS.items()),
        ],
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_network(way, write, weights_of):
    network = load(write(SAVED[way]), directed=True)
    assert weights_of(network) == LINKS
    assert network.labels == ("Ann", "Bob", "Zoë")


def test_standard_input(monkeypatch, weights_of):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED["gzip"])))
    assert weights_of(load("-", directed=True)) == LINKS


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("007,7\nNA,1e3\n7,NA\n0,00\n", ("007", "7", "NA", "1e3", "0", "00")),
        ("Ann Lee,Bob Ray\nCy Fox,Di Poe\n", ("Ann Lee", "Bob Ray", "Cy Fox", "Di Poe")),
        ("Lee, Ann;Ray, Bob\nFox, Cy;Lee, Ann\n", ("Lee, Ann", "Ray, Bob", "Fox, Cy")),
        ("Ida,Bob\nCy,Di\n", ("Ida", "Bob", "Cy", "Di")),
        ("user1,user2\nuser3,user4\n", ("user1", "user2", "user3", "user4")),
        ("Person A,Person B\nAnn,Bob\n", ("Ann", "Bob")),
        ("id,date,customer,friend\n1,2024-01-02,Ann,Bob\n", ("Ann", "Bob")),
        ("giver,taker\n1,2\n", ("1", "2")),
        ("#red,#blue\n#blue,green\n", ("#red", "#blue", "green")),
        ('from,to\n5" disk,"say ""hi"""\n"a\nb",c\n', ('5" disk', 'say "hi"', "a\nb", "c")),
        ("a,b,weight\na,b,2\n", ("a", "b")),
        ("My network\n5 2 3\n2 3 4\n", ("5", "2", "3")),
        ("a,b,\nb,c,\n", ("a", "b", "c")),
        ("a,b,0\nc,c,0\n", ("a", "b", "c")),
        (workbook(Links=[[1, 2.0], [2, "007"]]), ("1", "2", "007")),
    ],
    ids=range(15),
)
def test_names_are_text_and_headers_are_not_names(content, labels, write):
    assert load(write(content)).labels == labels


@pytest.mark.parametrize(
    ("content", "total", "note"),
    [
        ("ann,Ann\nAnn,Bob\n", 2, "letter case"),
        ("Ann Lee,Bob\nAnn\u00a0Lee,Bob\n", 2, "in form"),
        ("from,to\n#N/A,Bob\n", 1, "formula"),
        ("from,to\n#Ann,Bob\nBob,Cy\n", 1, "as a comment"),
        ("giver,taker\nAnn,Bob\n", 2, "If it is a header"),
        ("1 2 1082040961\n2 3 1082155839\n", 2, "timestamps"),
        ("1,2,2024-01-02 10:00\n2,3,2024-01-03 11:00\n", 2, "timestamps"),
        ("1 2 1000000000\n2 3 2000000000\n", 3e9, "`directed=True`"),
        ("from,to,calls\na,b,5\n", 1, "`weight='calls'`"),
        ('a,b,"1,200"\nb,c,5\n', 1205, "could be 1200 or 1.200"),
        ("follower,followee\na,b\n", 1, "`reverse=True`"),
        ("0 1 0\n1 0 2\n0 2 0\n", 3, "read as a matrix"),
        ("a b {}\nb c {'weight': 3}\n", 4, "got the weight 1"),
        ("Zoë,Bob\n".encode("cp1252"), 1, "Windows-1252"),
    ],
)
def test_what_is_assumed_is_noted(content, total, note, write):
    network = load(write(content))
    assert network.total_weight == total
    assert note in " ".join(network.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("# nothing\n\n", "no rows"),
        ("source,target\n", "header and no rows"),
        ("Ann\nBob\n", "one column"),
        ("target,weight\nBob,1.5\n", "needs two"),
        (CLEAN + "\n# x\nCy,Di,-1\n", "line 7.*negative.*`drop_negative=True`"),
        (CLEAN + "Cy,Di,-1\n", "line 5.*negative"),
        (CLEAN + "Cy,Di,inf\n", "line 5.*infinite"),
        (CLEAN + "Cy,Di,\n", "line 5.*missing"),
        (CLEAN + "Cy,Di,.\n", "line 5.*not a number"),
        ("Cy,Di\n" + BODY, "line 1.*missing"),
        ("Cy,Di,nan\n" + BODY, "line 1.*not a number"),
        (CLEAN + "Cy,Di,much\n", "line 5.*'much' is not a number"),
        (CLEAN + "Cy,,1\n", "line 5.*no name"),
        (CLEAN + "Cy,Di,1,5\n", "line 5.*4 cells"),
        (CLEAN + 'Cy,Di,"1,5"\n', "line 5.*another decimal mark"),
        (CLEAN + '"Cy,Di,1\nDi,Ed,1\n', "line 5.*never closed"),
        ("a;b;1.200\nb;c;5\n", "line 1.*1200 or 1.200"),
        ("a,b,1e308\nb,c,1e308\n", "too large"),
        (",a,b,c\na,0,1,1\nb,1,0,1\nd,1,1,0\n", "line 4.*'d'"),
        ('{"nodes": []}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (SAVED["gzip"][:-9], "cannot be unpacked"),
        (zipped(a=CLEAN, b=CLEAN), "several files"),
    ],
    ids=range(24),
)
def test_faults_are_named(content, message, write):
    with pytest.raises(SpilloverError, match=rf"links\.csv.*{message}"):
        load(write(content))


def test_columns_are_chosen_by_name_or_number(write, weights_of):
    path = write("calls,Giver,minutes,Taker\n1,a,30,b\n")
    for columns in (
        {"source": "giver", "target": "Taker", "weight": "MINUTES"},
        {"source": 2, "target": "4", "weight": 3},
    ):
        assert weights_of(load(path, directed=True, **columns)) == {("a", "b"): 30}
    with pytest.raises(SpilloverError, match=r"no column 'hours'.*'calls'"):
        load(path, weight="hours")
    with pytest.raises(SpilloverError, match="different columns"):
        load(path, source=2, target=2)
