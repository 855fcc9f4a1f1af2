"""The shell and the Python process that we run in: their files, streams and settings stay as they were."""

import os
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from support import quick
from threadpoolctl import threadpool_info, threadpool_limits

from spillover.runtime.threads import one_blas_thread

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a shell, fork and /dev/full")

NETWORK = "source,target\na,b\nb,c\n"


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "n.csv").write_text(NETWORK)
    (tmp_path / "plan.csv").write_text("order,buyer,discount\n1,b,1\n2,a,0\n2,c,0\n")

    def run(line):
        line = line.replace("spillover", f"{shlex.quote(sys.executable)} -m spillover")
        done = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert "Traceback" not in done.stderr and "Exception" not in done.stderr
        return done

    return run


def python(code, **environment):
    line = [sys.executable, "-c", code]
    done = subprocess.run(line, capture_output=True, text=True, timeout=300, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("redirection", ["/dev/stdout >> log", "/dev/stderr 2>> log", "/dev/fd/3 3>> log"])
def test_a_log_is_added_to(redirection, shell, tmp_path):
    (tmp_path / "log").write_text("yesterday\n")
    assert shell(f"spillover next n.csv plan.csv -o {redirection}").returncode == 0
    log = (tmp_path / "log").read_text()
    assert log.startswith("yesterday\n") and "b,0.0,1.0,1.0\n" in log


@pytest.mark.parametrize(
    "line",
    [
        "spillover plan - -o n.csv < n.csv",
        "HOME=$PWD spillover plan '~/n.csv' -o n.csv",
        "ln n.csv twin.csv; spillover plan twin.csv -o n.csv",
        "spillover plan n.csv -o - >> n.csv",
    ],
)
def test_an_input_is_known_under_any_name(line, shell, tmp_path):
    done = shell(line)
    assert (done.returncode, (tmp_path / "n.csv").read_text()) == (2, NETWORK)
    assert "already used" in done.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("spillover info n.csv --json > /dev/full", "No space left"),
        ("spillover --help > /dev/full", "No space left"),
        ("spillover next n.csv plan.csv -o - > /dev/full", "No space left"),
        ("ln -s loop loop; spillover plan n.csv -o loop", "symbolic links"),
        ("spillover plan n.csv -o '~nobody-here/plan.csv'", "no folder"),
        ("NUMBA_DISABLE_JIT=1 spillover plan n.csv", "NUMBA_DISABLE_JIT"),
    ],
)
def test_trouble_around_us_gives_an_error(line, message, shell):
    done = shell(line)
    assert done.returncode == 2 and message in done.stderr


def test_a_report_needs_no_backend(shell, tmp_path):
    assert shell("MPLBACKEND=no_such_thing spillover plan n.csv --report r.html").returncode == 0
    assert "<svg" in (tmp_path / "r.html").read_text()


def test_the_hosts_backend_stays():
    code = "import os, spillover.report.matplotlib_setup, matplotlib as m;"
    code += "print(m.get_backend(), os.environ['MPLBACKEND'])"
    assert python(code, MPLBACKEND="pdf").split() == ["pdf", "pdf"]


FORK = """
import multiprocessing, spillover, polars
def child(network):
    try:
        return spillover.plan(network).revenue
    except spillover.SpilloverError as error:
        return "spawn" in str(error) and "cure"
path = {path!r}
{before}
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(*pool.map_async(child, [path, network]).get(200))
"""


@pytest.mark.parametrize(
    ("before", "expected"),
    [
        ("network = spillover.plan(path).network", "cure 0.5"),
        ("network = [(1, 2)]; polars.read_csv(path)", "cure 0.25"),
        ("network = [(1, 2)]", "0.5 0.25"),
    ],
)
def test_a_forked_child_works_or_names_the_cure(before, expected, shell, tmp_path):
    assert python(FORK.format(path=str(tmp_path / "n.csv"), before=before)).strip() == expected


def test_overlapping_calls_leave_the_blas_threads_as_they_were():
    import scipy.linalg  # noqa: F401

    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    inside, first_has_left = threading.Event(), threading.Event()

    def second():
        with one_blas_thread():
            inside.set()
            first_has_left.wait()

    with threadpool_limits(2):
        before, thread = counts(), threading.Thread(target=second)
        with one_blas_thread():
            thread.start()
            inside.wait()
            meanwhile = counts()
        first_has_left.set()
        thread.join()
        assert counts() == before and meanwhile == {1}


@pytest.mark.parametrize("ending", quick(0, ["nbi", "nbc"]))
def test_a_truncated_cache_file_is_rebuilt(ending, tmp_path):
    code = (
        "import spillover; from spillover.search.bipartite import bipartite_sides, _two_colour;"
        "print(bipartite_sides(spillover.load([(1, 2)]))[1].sum(), len(_two_colour.stats.cache_hits))"
    )
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "1 0\n"
    (file,) = Path(tmp_path).rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:50])
    assert [python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == ["1 0\n", "1 1\n"]
