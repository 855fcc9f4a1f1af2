import gc
import os
import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from spillover.cli.main import main

# Tests run side by side, so idle threads of BLAS would only spin on the others' cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A background job inherits an ignored SIGINT, which the tests of Ctrl-C would then never receive.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Seeded, and without deadlines: the first example of a test may have to compile a kernel.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk all the imported libraries


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder. Returns its status, its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def one_thread_unless_asked():
    """For the same reason. The tests of threads give their number."""
    from spillover.runtime.threads import Threads

    at_most = Threads.at_most
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Threads, "at_most", lambda wanted: at_most(1 if wanted is None else wanted))
        yield


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes as a file, and gives its path."""

    def save(content, name="links.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
