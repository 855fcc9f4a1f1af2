"""Keeping BLAS to one thread while our own threads share out the work."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_in_charge = threading.Lock()
_libraries = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Overlapping callers leave it to the first, as they would take its 1 for the host's own count."""
    with ExitStack() as stack:
        if _in_charge.acquire(blocking=False):
            stack.callback(_in_charge.release)
            stack.enter_context(_libraries().limit(limits=1, user_api="blas"))
        yield
