"""Polars' threads do not survive a fork, and a child that needs them would wait for ever."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from spillover.model.errors import SpilloverError

_started_in: int | None = None  # the process that has those threads


def need_polars() -> None:
    """Call this before any work with Polars."""
    global _started_in
    _started_in = _started_in or os.getpid()
    if _started_in != os.getpid():
        raise SpilloverError(
            "Files and tables cannot be read or written in this process: it was forked from one that had "
            "used Polars, whose threads do not survive a fork. Start it with "
            "multiprocessing.get_context('spawn'), or load the network before the fork and pass it in."
        )


def _look_for_threads() -> None:
    """The host may have used Polars itself. Linux, where forks are usual, lists the threads by name."""
    global _started_in
    if _started_in is None and "polars" in sys.modules:
        for name in Path("/proc/self/task").glob("*/comm"):
            with suppress(OSError):
                if re.match(rb"polars-\d", name.read_bytes()):
                    _started_in = os.getpid()


def watch_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_look_for_threads)
