"""Reaching a Dask cluster, or starting one, and making sure that its workers can do the job."""

import logging
import signal
import sys
import threading
import zlib
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from importlib import metadata
from numbers import Integral
from pathlib import Path
from types import ModuleType
from typing import Any

from spillover.model.errors import SpilloverError
from spillover.model.phrases import shown
from spillover.runtime.threads import Threads

ANSWER_SECONDS = 10
_MOST_LOCAL_WORKERS = 64
_LOCAL_SETTINGS = {"distributed.worker.profile.enabled": False}


@contextmanager
def connected(cluster: Any, threads: int | None) -> Iterator[Any]:
    """A Dask client for a number of local workers, an address or a cluster. A given client is left open."""
    try:
        import distributed
    except ImportError:
        raise SpilloverError(
            "`cluster` needs Dask. Install the extra spillover[cluster], or run: pip install "
            "'dask[distributed]'"
        ) from None
    with ExitStack() as stack:
        if isinstance(cluster, str) and cluster.strip().lstrip("+-").isdecimal():
            cluster = int(cluster)
        if isinstance(cluster, distributed.Client):
            client = cluster
        elif isinstance(cluster, Integral) and not isinstance(cluster, bool):
            client = stack.enter_context(_local(int(cluster), threads))
        elif isinstance(address := getattr(cluster, "scheduler_address", cluster), str) and address.strip():
            stack.enter_context(_quiet())
            client = stack.enter_context(_reach(address))
        else:
            raise SpilloverError(
                "`cluster` is a number of local workers or the address of a Dask scheduler, not "
                f"{shown(cluster)}."
            )
        _check_workers(client)
        yield client


def _reach(address: str) -> Any:
    from distributed import Client

    answer: Future[Any] = Future()

    def connect() -> None:
        try:
            answer.set_result(Client(address, timeout=ANSWER_SECONDS, set_as_default=False))
        except Exception as error:
            answer.set_exception(error)

    # Dask would wait for ever on a port that accepts and then says nothing.
    threading.Thread(target=connect, daemon=True).start()
    try:
        return answer.result(ANSWER_SECONDS * 1.2)
    except Exception:  # whatever else listens there can cause nearly any error
        raise SpilloverError(
            f"No Dask scheduler answers at {shown(address)}. Start one with 'dask scheduler' and give its "
            "address, such as tcp://host:8786, or give `cluster` a number of local workers."
        ) from None


@contextmanager
def _local(workers: int, threads: int | None) -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    if not 1 <= workers <= _MOST_LOCAL_WORKERS:
        raise SpilloverError(
            f"`cluster` starts from 1 to {_MOST_LOCAL_WORKERS} local workers, not {workers}."
        )
    each = Threads.at_most(threads).count if threads else max(Threads().count // workers, 1)
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        stack.enter_context(_without_main_module())
        stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
        with _ignoring_interrupt():
            local = LocalCluster(
                n_workers=workers, threads_per_worker=each, host="127.0.0.1", memory_limit=0,
                dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL + 1, env={"POLARS_MAX_THREADS": str(each)},
            )  # fmt: skip
            stack.enter_context(local)
        yield stack.enter_context(Client(local, set_as_default=False, direct_to_workers=True))


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for what we report in a sentence."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _without_main_module() -> Iterator[None]:
    """A new worker would run the caller's script again, unless that has a main guard."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _ignoring_interrupt() -> Iterator[None]:
    """Workers inherit this. A terminal sends Ctrl-C to them too, and they must live to give their results."""
    usual = signal.getsignal(signal.SIGINT)
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread() and usual is not None:
            stack.callback(signal.signal, signal.SIGINT, usual)
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        yield


def source_mark() -> int:
    """Tells apart two builds that bear one version number."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    return zlib.crc32("".join(source.read_text(encoding="utf-8") for source in sources).encode())


def _check_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=ANSWER_SECONDS)
    except Exception:
        raise SpilloverError(
            "The Dask cluster has no workers, or does not answer. Start some with 'dask worker ADDRESS'."
        ) from None
    cure = "Install the same on every worker as here, and start the workers again."
    for package in (["distributed"], ["spillover"], ["polars"], []):
        function: Any = metadata.version if package else source_mark
        here = function(*package)
        try:
            found = client.run(function, *package, on_error="return", callback_timeout=ANSWER_SECONDS)
        except Exception:
            raise SpilloverError(
                f"The workers do not answer, or run another version of Python or Dask. {cure}"
            ) from None
        for worker, theirs in found.items():
            if theirs != here and package:
                has = f"{package[0]} {theirs}" if isinstance(theirs, str) else f"no {package[0]}"
                raise SpilloverError(f"The worker {worker} has {has}, and this is version {here}. {cure}")
            if theirs != here:
                raise SpilloverError(
                    f"The worker {worker} has another build of this version of spillover. {cure}"
                )
