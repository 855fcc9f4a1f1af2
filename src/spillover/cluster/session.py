"""The client's side: one actor on each worker, and calls that run on all of them at once."""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from spillover.cluster.connecting import connected
from spillover.cluster.member import PATIENCE, Member
from spillover.model.errors import SpilloverError
from spillover.runtime.run import Run

_LOST = (
    "A worker of the cluster was lost or cannot be reached, and with it a part of the network. Nothing was "
    "written. If it ran out of memory, use more machines; otherwise run the command again."
)


class Session:
    def __init__(self, client: Any, threads: int | None) -> None:
        workers = sorted(client.nthreads().items())
        self.size, self.is_open = len(workers), True
        self._client, self._addresses = client, [address for address, _ in workers]
        self._members: list[Any] = []
        self._futures = [
            client.submit(
                Member, rank, self.size, threads or count, actor=True, workers=[address], pure=False
            )
            for rank, (address, count) in enumerate(workers)
        ]

    def join(self) -> None:
        from distributed import Actor, wait

        # A future's own result would be bound to the default client, which may be another or none.
        with _naming_losses(), self._client.as_current():
            wait(self._futures, timeout=PATIENCE)
            places = zip(self._addresses, self._futures, strict=True)
            self._members = [Actor(Member, address, future.key) for address, future in places]
            self._answers([member.join(self._members) for member in self._members])

    def call(self, function: Callable[..., Any], *arguments: Any, run: Run | None = None) -> list[Any]:
        """`function(member, *arguments)` on each member. `run` hears of progress, and may stop it."""
        return self.call_each([pickle.dumps((function, arguments))] * self.size, run)

    def call_each(self, calls: Sequence[bytes], run: Run | None = None) -> list[Any]:
        results: dict[int, Any] = {}
        with _naming_losses():
            self._answers([member.start(call) for member, call in zip(self._members, calls, strict=True)])
            while busy := [rank for rank in range(self.size) if rank not in results]:
                stops = run is not None and run.deadline.interrupt.is_set()
                statuses = self._answers([self._members[rank].poll(stops) for rank in busy])
                for rank, (outcome, stage, fraction) in zip(busy, statuses, strict=True):
                    if run is not None and stage and rank == 0:
                        run.progress.report(stage, fraction)
                    if outcome is not None:
                        results[rank] = pickle.loads(outcome)
                        if isinstance(results[rank], Exception):
                            raise results[rank]
        return [results[rank] for rank in range(self.size)]

    def _answers(self, pending: list[Any]) -> list[Any]:
        answers, started = list[Any](), time.monotonic()
        while len(answers) < len(pending):
            with suppress(TimeoutError):
                answers.append(pending[len(answers)].result(0.5))
                continue
            if time.monotonic() - started > PATIENCE or any(f.status != "finished" for f in self._futures):
                raise ConnectionError
        return answers

    def close(self) -> None:
        """Free the workers' memory, also in a cluster that stays."""
        closing = []
        for member in self._members:
            with suppress(Exception):  # it may be the one that was lost
                closing.append(member.close())
        until = time.monotonic() + 2
        for answer in closing:
            with suppress(Exception):
                answer.result(max(until - time.monotonic(), 0.01))
        for future in self._futures:
            future.release()
        self._client, self._members, self._futures, self.is_open = None, [], [], False


@contextmanager
def _naming_losses() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise SpilloverError(_LOST) from None
    except Exception as error:
        if "Actor was lost" in str(error) or type(error).__module__.startswith("distributed"):
            raise SpilloverError(_LOST) from None
        raise


@contextmanager
def session_on(cluster: Any, threads: int | None) -> Iterator[Session]:
    with connected(cluster, threads) as client:
        with _naming_losses():
            session = Session(client, threads)
        try:
            session.join()
            yield session
        finally:
            session.close()
