"""What one computation may use: a seed, threads, effort and time, and who hears of its progress."""

import math
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeVar

import numpy as np

from spillover.model.errors import SpilloverError
from spillover.model.network import Network
from spillover.runtime.jit import clock

Progress: TypeAlias = Callable[[str, float], None]
Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_EFFORT = 10**9  # decades of work; far more would overflow the counts of sweeps


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Threads do not survive a fork, so each process has pools of its own."""
    return ThreadPoolExecutor(threads, thread_name_prefix=f"spillover-{process}")


@dataclass(frozen=True)
class Run:
    """The means of one computation. Its result may depend on `seed` and `effort`, never on `threads`."""

    seed: int = 0
    threads: int = field(default_factory=available_cores)
    effort: float = 1.0
    deadline: float = math.inf
    progress: Progress | None = None
    interrupt: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def start(
        cls,
        *,
        seed: int = 0,
        threads: int | None = None,
        effort: float | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> "Run":
        """Check a caller's settings and start the clock."""
        if not isinstance(seed, Integral) or seed < 0:
            raise SpilloverError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
        if threads is not None and (not isinstance(threads, Integral) or threads < 1):
            raise SpilloverError(f"The number of threads must be a whole number, 1 or more, not {threads!r}.")
        for name, value in (("effort", effort), ("time limit", time_limit)):
            if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
                raise SpilloverError(f"The {name} must be a positive number, not {value!r}.")
        if effort is not None and effort > MOST_EFFORT:
            raise SpilloverError(f"The effort can be at most {MOST_EFFORT:,}. The usual one is 1.")
        if effort is not None and time_limit is not None:
            raise SpilloverError("Give an effort or a time limit, not both.")
        cores = available_cores()
        deadline = clock() + (time_limit or math.inf)
        return cls(int(seed), min(threads or cores, cores), effort or 1.0, deadline, progress)

    @property
    def seconds_left(self) -> float:
        return self.deadline - clock()

    @property
    def must_stop(self) -> bool:
        """Whether the time is up or the user has interrupted."""
        return self.interrupt.is_set() or self.seconds_left <= 0

    @property
    def stopped(self) -> str:
        """What ended the work, as results report it."""
        if self.interrupt.is_set():
            return "interrupted"
        return "finished" if self.deadline == math.inf else "time limit"

    def part(self, share: float) -> "Run":
        """The same run with only a share of the time that is left."""
        return (
            self if self.deadline == math.inf else replace(self, deadline=clock() + share * self.seconds_left)
        )

    def sparing(self, seconds: float) -> "Run":
        """The same run, ending this much earlier."""
        return replace(self, deadline=self.deadline - seconds)

    def yardstick(self, network: Network) -> float:
        """The seconds of a pass over the links, to size work that cannot be cut short; 0 if none must be."""
        if self.deadline == math.inf:
            return 0.0
        started = clock()
        network.influence @ np.ones(network.buyers)
        return (clock() - started) * (2 if network.directed else 1)

    def stopwatch(self) -> Callable[[], float]:
        """A function that tells how much of the time now left has been used: 1 or more once it must stop."""
        allowed = self.seconds_left
        return lambda: (
            1.0 if self.must_stop else 0.0 if allowed == math.inf else 1 - self.seconds_left / allowed
        )

    def stage(self, start: float, end: float) -> "Run":
        """The same run, with its progress reported as the stretch from `start` to `end` of the whole."""
        return replace(
            self, progress=lambda name, fraction: self.report(name, start + (end - start) * fraction)
        )

    def rng(self, *stream: int) -> np.random.Generator:
        """A generator that depends on the seed and on `stream` alone."""
        return np.random.default_rng([self.seed, *stream])

    def report(self, stage: str, fraction: float) -> None:
        if self.progress is not None:
            self.progress(stage, min(fraction, 1.0))

    def map(self, job: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Run independent jobs on the threads. A job must not itself use this run's threads."""
        waiting = deque(enumerate(items))
        results: list[Any] = [None] * len(waiting)

        def work() -> None:
            try:
                while True:
                    try:
                        position, item = waiting.popleft()
                    except IndexError:
                        return
                    results[position] = job(item)
            finally:
                waiting.clear()  # after an error or Ctrl-C, the other threads start nothing new

        if len(results) > 1:
            self.together(work)
        else:
            work()
        return results

    def together(self, kernel: Callable[..., object], *arguments: Any) -> None:
        """Call one kernel on every thread, this one too. The calls share out the work: see `schedule`."""
        pool = _pool(self.threads, os.getpid())
        others = [pool.submit(kernel, *arguments) for _ in range(self.threads - 1)]
        kernel(*arguments)
        for other in others:
            other.result()

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Turn the first Ctrl-C into a request to stop. A second one interrupts as usual."""
        usual = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(usual):
            yield
            return

        def request_stop(*_: object) -> None:
            self.interrupt.set()
            signal.signal(signal.SIGINT, usual)

        signal.signal(signal.SIGINT, request_stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)
