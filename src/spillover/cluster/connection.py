"""Reaching or starting a Dask cluster, and checking that its workers can do the work."""

import logging
import math
import os
import signal
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from importlib import metadata
from numbers import Integral
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import psutil

from spillover.cluster.tasks import Tasks, naming_losses
from spillover.model.errors import SpilloverError
from spillover.model.messages import short_repr
from spillover.read.input_types import ClusterLike
from spillover.runtime.context import RunContext
from spillover.runtime.threads import Threads

if TYPE_CHECKING:
    from distributed import Client

ANSWER_SECONDS = 10
_MAX_LOCAL_WORKERS = 64
_LOCAL_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.work-stealing": False,  # a task's links cost more to move than it takes to run
    "distributed.scheduler.active-memory-manager.start": False,  # it would drop the copies of a checkpoint
}


@contextmanager
def connected(cluster: ClusterLike, threads: int | None, run: RunContext) -> Iterator[Tasks]:
    """To a number of local workers, an address, a cluster or a client. The last two are left open."""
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
            client = stack.enter_context(_reach(address, getattr(cluster, "security", None)))
        else:
            raise SpilloverError(
                "`cluster` is a number of local workers or the address of a Dask scheduler, not "
                f"{short_repr(cluster)}."
            )
        manager = client.cluster if cluster is client else cluster
        tasks = Tasks(client, threads, can_grow=getattr(manager, "_adaptive", None) is not None)
        with naming_losses():
            tasks.find_homes()
            if not tasks.workers:  # an adaptive cluster starts one only for a task
                tasks.wait_for(
                    [client.submit(int, pure=False)], lambda: run.progress.report("Waiting for a worker", 0.0)
                )
                tasks.find_homes()
        _check_workers(client)
        yield tasks


def _reach(address: str, security: object) -> "Client":
    from distributed import Client

    answer: Future[Client] = Future()

    def connect() -> None:
        try:
            answer.set_result(
                Client(address, security=security, timeout=ANSWER_SECONDS, set_as_default=False)
            )
        except Exception as error:
            answer.set_exception(error)

    # Dask would wait for ever on a port that accepts and then says nothing.
    threading.Thread(target=connect, daemon=True).start()
    try:
        return answer.result(ANSWER_SECONDS * 1.2)
    except Exception:  # whatever else listens there can cause nearly any error
        raise SpilloverError(
            f"No Dask scheduler answers at {short_repr(address)}. Start one with 'dask scheduler' and give "
            "its address, such as tcp://host:8786, or give `cluster` a number of local workers."
        ) from None


@contextmanager
def _local(workers: int, threads: int | None) -> Iterator["Client"]:
    import dask
    from distributed import Client, LocalCluster

    if not 1 <= workers <= _MAX_LOCAL_WORKERS:
        raise SpilloverError(f"`cluster` starts from 1 to {_MAX_LOCAL_WORKERS} local workers, not {workers}.")
    each = Threads.at_most(threads).count if threads else max(Threads().count // workers, 1)
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        stack.enter_context(_without_main_module())
        stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
        with _ignoring_interrupt():
            local = LocalCluster(
                n_workers=workers,
                threads_per_worker=each,
                host="127.0.0.1",
                memory_limit=0,
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL + 1,
                env={"POLARS_MAX_THREADS": str(each)},
            )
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


def _check_workers(client: "Client") -> None:
    cure = "Install the same on every worker as here, and start the workers again."
    for package in (["distributed"], ["spillover"], ["polars"], []):
        function: Callable[..., object] = metadata.version if package else source_mark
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


def memory_limit(tasks: Tasks) -> float:
    """The least that a worker may use, in bytes. It also tells Polars there to give memory back."""
    with naming_losses():
        return min(tasks.client.run(_prepare).values(), default=math.inf)


def _prepare(dask_worker: Any) -> float:
    # Otherwise Polars keeps what it frees.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:0,muzzy_decay_ms:0")
    return float(dask_worker.memory_manager.memory_limit or psutil.virtual_memory().total)
