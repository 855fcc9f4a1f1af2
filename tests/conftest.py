import signal

import pytest
from hypothesis import HealthCheck, settings

from spillover.cli.main import main

# A background job inherits an ignored SIGINT, which the tests of Ctrl-C would then never receive.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Seeded, and without deadlines: the first example of a test may have to compile a kernel.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder. Returns its status, its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
