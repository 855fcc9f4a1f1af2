"""When work must end: at a time limit, or at Ctrl-C."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from spillover.model.network import Network
from spillover.runtime.jit import clock

_SAMPLE_ENTRIES, _OUT_OF_CACHE = 100_000, 1.25


@dataclass(frozen=True)
class Deadline:
    """A moment of `clock`. Deadlines that are made from it share its `interrupt`."""

    at: float = math.inf
    interrupt: threading.Event = field(default_factory=threading.Event)
    _pass_seconds: dict[Network, float] = field(default_factory=dict)

    @property
    def is_timed(self) -> bool:
        return self.at < math.inf

    @property
    def seconds_left(self) -> float:
        return self.at - clock()

    @property
    def reached(self) -> bool:
        """Whether the time is up or the user has interrupted."""
        return self.interrupt.is_set() or self.seconds_left <= 0

    @property
    def outcome(self) -> str:
        """What ended the work, as results report it."""
        if self.interrupt.is_set():
            return "interrupted"
        return "time limit" if self.is_timed else "finished"

    def part(self, share: float) -> "Deadline":
        """The end of this share of the time that is left."""
        return replace(self, at=self.at - (1 - share) * self.seconds_left) if self.is_timed else self

    def seconds_per_pass(self, network: Network) -> float:
        """The time to read all links once, by which to size work that cannot be cut short; 0 if untimed."""
        if self.is_timed and network not in self._pass_seconds:
            # Timed on a part that fits the cache. On the whole, the time varies sixfold from run to run.
            links = network.influence
            part = links[: np.searchsorted(links.indptr, _SAMPLE_ENTRIES)]
            part = sparse.csr_array((part.data, part.indices % 1024, part.indptr), (part.shape[0], 1024))
            ones, taken = np.ones(1024), math.inf
            for _ in range(3):
                started = clock()
                part @ ones
                taken = min(taken, clock() - started)
            parts = (links.nnz + 12 * network.buyers) / (part.nnz + 12 * part.shape[0] + 1)
            self._pass_seconds[network] = _OUT_OF_CACHE * taken * parts * (2 if network.directed else 1)
        return self._pass_seconds.get(network, 0.0)

    def stopwatch(self) -> Callable[[], float]:
        """A function that tells how much of the time now left has been used: 1 or more once it must stop."""
        allowed = self.seconds_left
        return lambda: (
            1.0 if self.reached else 0.0 if allowed == math.inf else 1 - self.seconds_left / allowed
        )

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
