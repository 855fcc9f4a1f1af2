"""A limit on what any plan can earn."""

import sys
from dataclasses import dataclass
from typing import Any

from spillover.api.result import Result
from spillover.model.earnings import ROUNDING_ERROR
from spillover.model.errors import InternalError
from spillover.proof.prove import prove_bound
from spillover.read.inputs import as_network
from spillover.report.summaries import plans
from spillover.runtime.jit import clock
from spillover.runtime.progress import Listener
from spillover.runtime.run import Run


def bound_beside(earned: float, ceiling: float) -> float:
    """The bound to report with a plan. An optimal plan's sum may pass the bound's by a rounding error."""
    if not earned <= ceiling * (1 + ROUNDING_ERROR) + sys.float_info.min:
        raise InternalError(f"a plan earns {earned!r}, which is above its bound of {ceiling!r}.")
    return max(earned, ceiling)


@dataclass(frozen=True, repr=False)
class Bound(Result):
    """A limit on the expected revenue of every plan.

    Attributes:
        upper_bound: No plan earns more.
        trivial_bound: (W + N) / 4, which holds without any computation.
        check: How the bound was proved: "factorisation", "probabilistic" or "trivial".
        seconds: The time taken, without reading and compiling.
        stopped: "finished", "time limit" or "interrupted". Stopping early only loosens the bound.
    """

    upper_bound: float
    trivial_bound: float
    check: str
    seconds: float
    stopped: str

    def _summary(self) -> str:
        return plans.bound(self.upper_bound, self.trivial_bound, self.check)


def bound(
    network: Any,
    *,
    seed: int = 0,
    effort: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Bound:
    """Prove a limit on the expected revenue of every plan. The arguments are those of `plan`."""
    network = as_network(network, threads)
    run = Run.start(seed=seed, threads=threads, effort=effort, time_limit=time_limit, progress=progress)
    started = clock()
    with run.deadline.catching_interrupt():
        ceiling, check = prove_bound(network, run)
    return Bound(
        ceiling,
        network.trivial_bound,
        check,
        clock() - started,
        run.deadline.outcome,
        reading_notes=network.notes,
    )
