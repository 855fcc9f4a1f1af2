"""A ledger is as before or as after, whatever happens; and files that are none stay untouched."""

import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest
from support import EXAMPLES, quick

from spillover import Campaign, Plan, SpilloverError, load, write_report
from spillover.campaign.ledger import database
from spillover.runtime.sqlite_probe import address
from spillover.write.files import replacing

KILLS = int(os.environ.get("SPILLOVER_KILLS", 3))  # for each command
FRIENDS, SHOP = EXAMPLES / "friends.csv", EXAMPLES / "shop"
COMMANDS = {
    "start": (FRIENDS, "--effort", 0.01, "--no-bound"),
    "offers": (),
    "record": ("--expire",),
    "replan": ("--effort", 0.01, "--waves", 2),
    "start coupons": (
        SHOP / "customers.csv",
        "--coupons",
        "GIFTS",
        "--price",
        33,
        "--holdout",
        20,
        "--from",
        "2026-03-02",
    ),
    "record orders": (SHOP / "spring-orders.csv", "--product", "Club Pass"),
    "record in version 1": ("--expire",),
}
# Says when the ledger is first touched, so that a kill need not be wasted on the imports.
WATCHED = """
import sqlite3, sys
from spillover.cli.main import main
connect = sqlite3.connect
def watched(*given, **named):
    ledger = connect(*given, **named)
    ledger.set_trace_callback(lambda text: text.startswith("INSERT INTO steps") and print(flush=True))
    return ledger
sqlite3.connect = watched
main(sys.argv[1:])
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture(scope="module")
def begun(tmp_path_factory):
    path = tmp_path_factory.mktemp("ledger") / "begun"
    Campaign.start(path, load(FRIENDS, own_value=2), effort=0.02).offers(10)
    return path


def contents(path):
    if not path.exists():
        return None
    Campaign(path).status()
    with closing(sqlite3.connect(path)) as ledger:
        lines = [line for line in ledger.iterdump() if not line.startswith('INSERT INTO "steps"')]
        return [re.sub(r"'[A-Z\d]{12}'", "code", line) for line in lines]  # codes differ in each start


def launch(name, path, *more, **settings):
    (gifts := Path(f"{path}.csv")).write_text("buyer,discount\nc1@example.com,1\nc61@example.com,1\n")
    words = [gifts if word == "GIFTS" else word for word in more or COMMANDS[name]]
    line = [sys.executable, "-c", WATCHED, "campaign", name.split()[0], path, *words]
    return subprocess.Popen(
        list(map(str, line)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **settings
    )


def fresh(name, begun, path):
    if name == "record orders":
        terms = {"coupons": {"c1@example.com": 1}, "price": 33, "from_": "2026-03-02"}
        if not (with_coupons := begun.with_name("coupons")).exists():
            Campaign.start(with_coupons, SHOP / "customers.csv", **terms)
        return shutil.copy(with_coupons, path)
    if name == "record in version 1":
        with closing(sqlite3.connect(path)) as ledger:
            ledger.executescript((Path(__file__).parent / "version_1.sql").read_text())
        return path
    return path if name.startswith("start") else shutil.copy(begun, path)


@posix_only
@pytest.mark.parametrize("name", quick(1, ["record", *(name for name in COMMANDS if name != "record")]))
def test_a_kill_leaves_it_as_before_or_as_after(name, begun, tmp_path):
    before = contents(path := fresh(name, begun, tmp_path / "whole"))
    with launch(name, path) as whole:
        whole.communicate()
    after = contents(path)
    assert whole.returncode == 0 and after != before
    for number, delay in enumerate(10 ** np.random.default_rng(0).uniform(-5, -1.7, KILLS)):
        with launch(name, path := fresh(name, begun, tmp_path / str(number))) as process:
            process.stdout.readline()
            time.sleep(delay)
            process.send_signal(signal.SIGKILL)
        assert contents(path) in (before, after)


@posix_only
@pytest.mark.parametrize("name", quick(3, COMMANDS))
def test_a_full_disk_changes_nothing(name, begun, tmp_path):
    import resource

    before = contents(path := fresh(name, begun, tmp_path / "ledger"))
    most = 20_480  # bytes: enough for a small journal, and for a part of the change
    with launch(
        name, path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
    ) as process:
        errors = process.communicate()[1]
    assert process.returncode == 2 and "full" in errors and "Traceback" not in errors
    assert contents(path) == before


def test_two_records_at_once_lose_nothing(begun, tmp_path):
    campaign = Campaign(shutil.copy(begun, tmp_path))
    offers = campaign.offers(0).offers
    for half in (0, 1):
        (tmp_path / f"{half}.csv").write_text(
            "buyer,accepted\n" + "".join(f"{o.buyer},yes\n" for o in offers[half::2])
        )
    with closing(sqlite3.connect(campaign.path)) as holder:
        holder.execute("BEGIN IMMEDIATE")  # both must wait, and then race
        processes = [launch("record", campaign.path, tmp_path / f"{half}.csv") for half in (0, 1)]
        time.sleep(2)
    for process in processes:
        process.communicate()
    assert [process.returncode for process in processes] == [0, 0] and campaign.status().owners == 10


def test_two_exports_at_once_lose_nothing(begun, tmp_path):
    path, (titles, *rows) = (
        fresh("record orders", begun, tmp_path / "ledger"),
        (SHOP / "spring-orders.csv").read_text().splitlines(),
    )
    whole = Campaign(shutil.copy(path, tmp_path / "whole")).record(
        SHOP / "spring-orders.csv", product="Club Pass"
    )
    for name, some in (("early", rows[:900]), ("late", rows[600:])):
        (tmp_path / f"{name}.csv").write_text("\n".join([titles, *some]))
    with closing(sqlite3.connect(path)) as holder:
        holder.execute("BEGIN IMMEDIATE")
        processes = [
            launch("record", path, tmp_path / f"{name}.csv", "--product", "Club Pass")
            for name in ("early", "late")
        ]
        time.sleep(2)
    assert [(process.communicate(), process.returncode)[1] for process in processes] == [0, 0]
    assert Campaign(path).status().revenue_so_far == whole.revenue_so_far > 0


def is_locked_for_others(path):
    program = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    done = subprocess.run([sys.executable, "-S", "-c", program, path], capture_output=True, text=True)
    return "locked" in done.stderr


GLANCES = {
    "open": Campaign,
    "status": lambda path: Campaign(path).status(),
    "load": load,
    "load its folder": lambda path: load(path.parent),
    "load as a market": lambda path: load([[1]], market=path),
    "write over it": lambda path: Campaign(path).export(path),
    "write a page over it": lambda path: write_report(Campaign(path).status(), path),
    "start over it": lambda path: Campaign.start(path, [[1]]),
}


@pytest.mark.parametrize("glance", GLANCES)
def test_no_call_drops_the_lock_of_a_writer(begun, tmp_path, glance):
    path = Path(shutil.copy(begun, tmp_path))
    with database.transaction(path, writes=True):
        with suppress(SpilloverError):
            GLANCES[glance](path)
        assert is_locked_for_others(path)
    assert not is_locked_for_others(path)


RECORDER = """
import sys
from spillover import Campaign
for buyer in sys.argv[2:]:
    assert Campaign(sys.argv[1]).record({buyer: True}).changed
"""


def test_threads_and_processes_together_lose_nothing(tmp_path):
    network = load(FRIENDS, own_value=2)
    everyone_at_once = Plan(network.labels, [1] * 200, [0.5] * 200)
    campaign = Campaign.start(path := tmp_path / "ledger", network, plan=everyone_at_once)
    buyers = [offer.buyer for offer in campaign.offers(60).offers]
    processes = [subprocess.Popen([sys.executable, "-c", RECORDER, path, *buyers[k:40:2]]) for k in (0, 1)]

    def repeat(call, pause):
        count = 0
        while not count or any(process.poll() is None for process in processes):
            call(count := count + 1)
            time.sleep(pause)  # SQLite has no queue, so a writer that never paused would starve the others

    with ThreadPoolExecutor(4) as pool:
        jobs = [
            pool.submit(repeat, lambda k: campaign.replan(market={"own_value": 2 + k}, effort=0.01), 0.1),
            pool.submit(repeat, lambda _: Campaign(path).status(), 0.005),
            pool.submit(repeat, lambda _: campaign.export(tmp_path / "history.csv"), 0.005),
            pool.submit(lambda: [campaign.record({buyer: True}) for buyer in buyers[40:]]),
        ]
    assert [job.exception() for job in jobs] == [None] * 4
    assert [process.wait() for process in processes] == [0, 0]
    assert sorted(campaign.export().buyer) == sorted(buyers)
    with closing(sqlite3.connect(path)) as ledger:
        assert ledger.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("a.ledger", ("plan", FRIENDS, "-o")),
        ("a.csv", ("campaign", "export", "other", "-o")),
        ("a.xlsx", ("campaign", "offers", "other", "-o")),
        ("a", ("campaign", "start", "new", FRIENDS, "-o")),
        ("a.html", ("campaign", "status", "other", "--report")),
        ("a.toml", ("fit", FRIENDS, EXAMPLES / "history.csv", "-o")),
        ("a.csv", ("coupons", FRIENDS, "--price", 9, "-o")),
        ("a.png", ("guarantees", "--plot")),
    ],
)
def test_no_output_replaces_a_ledger(run, begun, name, line):
    for copy in (name, "other"):
        shutil.copy(begun, copy)
    status, _, errors = run(*line, name)
    assert status == 2 and "is a ledger" in errors
    assert [file.read_bytes() for file in Path().iterdir()] == [begun.read_bytes()] * 2


def test_nor_its_journal_nor_a_damaged_one_nor_one_that_appears_meanwhile(begun, tmp_path):
    campaign = Campaign(shutil.copy(begun, tmp_path))
    (tmp_path / "cut").write_bytes(begun.read_bytes()[:5000])
    for name in (f"{campaign.path}-journal", tmp_path / "cut"):
        with pytest.raises(SpilloverError, match="a ledger"):
            campaign.export(name)
    with pytest.raises(SpilloverError, match="a ledger"), replacing(tmp_path / "new"):
        shutil.copy(begun, tmp_path / "new")
    assert (tmp_path / "new").read_bytes() == begun.read_bytes()


@posix_only
def test_a_windows_share_has_an_address_that_sqlite_takes(begun):
    assert address(PureWindowsPath(r"C:\a b\c#1?.db"), "mode=rw") == "file:///C:/a%20b/c%231%3F.db?mode=rw"
    share = PureWindowsPath(f"/{begun}")  # POSIX reads two leading slashes as one
    assert share.drive.startswith("\\\\")
    with closing(sqlite3.connect(address(share, "mode=rw"), uri=True)) as ledger:
        assert ledger.execute("SELECT count(*) FROM offers").fetchone() == (10,)


def test_a_sound_ledger_is_never_called_damaged(begun, tmp_path, monkeypatch):
    campaign = Campaign(shutil.copy(begun, tmp_path / "50% off? #1 é"))
    assert campaign.status().open == 10
    monkeypatch.setattr(database, "address", lambda file, query: f"file://server{file}?{query}")
    with pytest.raises(SpilloverError, match="invalid uri authority") as refusal:
        campaign.status()
    assert "is damaged" not in str(refusal.value)


def execute(statement):
    def change(path):
        with closing(sqlite3.connect(path)) as ledger:
            ledger.executescript(statement)

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (execute("PRAGMA application_id = 5; PRAGMA journal_mode = WAL"), "another program's database"),
        (execute("PRAGMA user_version = 3"), "newer spillover"),
        (execute("DROP TABLE offers"), "damaged"),
        (execute("DELETE FROM buyers WHERE id = 5"), "damaged"),
        (execute("UPDATE offers SET price = 5"), "damaged"),
        (execute("UPDATE arrays SET data = zeroblob(length(data)) WHERE name = 'weight'"), "checksum"),
        (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: path.write_text("buyer,accepted\n"), "not a ledger"),
        (lambda path: path.write_text(""), "not a ledger"),
    ],
)
def test_other_files_are_refused_and_left_untouched(run, begun, change, message):
    change(path := Path(shutil.copy(begun, "ledger")))
    before = path.read_bytes()
    for line in (("offers",), ("record", "--expire"), ("status",), ("replan",), ("export",)):
        status, _, errors = run("campaign", *line, path)
        assert status == 2 and message in errors
    assert path.read_bytes() == before and list(Path().iterdir()) == [path]


def test_random_damage_is_an_error_or_harmless(begun, tmp_path):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(150):
        data = bytearray(begun.read_bytes())
        at = rng.choice(np.flatnonzero(np.frombuffer(data, np.uint8)))
        data[at : at + 8] = rng.bytes(8)
        (path := tmp_path / "ledger").write_bytes(data)
        try:
            Campaign(path).offers()
        except SpilloverError:
            refused += 1
            assert path.read_bytes() == data
    assert refused > 100
