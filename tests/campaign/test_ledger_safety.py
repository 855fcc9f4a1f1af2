"""A ledger is as before or as after, whatever happens; and files that are none stay untouched."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from support import EXAMPLES, quick

from spillover import Campaign, SpilloverError, load

KILLS = int(os.environ.get("SPILLOVER_KILLS", 3))  # for each command
FRIENDS = EXAMPLES / "friends.csv"
COMMANDS = {
    "start": (FRIENDS, "--effort", 0.01, "--no-bound"),
    "offers": (),
    "record": ("--expire",),
    "replan": ("--effort", 0.01, "--waves", 2),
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
        return [line for line in ledger.iterdump() if not line.startswith('INSERT INTO "steps"')]


def launch(name, path, *more, **settings):
    line = [sys.executable, "-c", WATCHED, "campaign", name, path, *(more or COMMANDS[name])]
    return subprocess.Popen(
        list(map(str, line)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **settings
    )


def fresh(name, begun, path):
    return path if name == "start" else shutil.copy(begun, path)


@posix_only
@pytest.mark.parametrize("name", quick(2, ["record", *(name for name in COMMANDS if name != "record")]))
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
@pytest.mark.parametrize("name", COMMANDS)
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


def execute(statement):
    def change(path):
        with closing(sqlite3.connect(path)) as ledger:
            ledger.executescript(statement)

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (execute("PRAGMA application_id = 5; PRAGMA journal_mode = WAL"), "another program's database"),
        (execute("PRAGMA user_version = 2"), "newer spillover"),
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
