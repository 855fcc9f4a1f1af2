"""The settings of one computation, checked once and handed down."""

import math
from dataclasses import dataclass, field, replace
from numbers import Integral, Real

import numpy as np

from spillover.model.errors import SpilloverError
from spillover.runtime.deadline import Deadline
from spillover.runtime.jit import clock
from spillover.runtime.progress import Listener, Progress
from spillover.runtime.team import ALONE, Team
from spillover.runtime.threads import Threads

MOST_EFFORT = 10**9  # decades of work; far more would overflow the counts of sweeps


@dataclass(frozen=True)
class Run:
    """A result may depend on `seed`, `effort` and `deadline`, never on `threads`."""

    seed: int = 0
    threads: Threads = field(default_factory=Threads)
    effort: float = 1.0
    deadline: Deadline = field(default_factory=Deadline)
    progress: Progress = field(default_factory=Progress)
    team: Team = ALONE

    @classmethod
    def start(
        cls,
        *,
        seed: int = 0,
        threads: int | None = None,
        effort: float | None = None,
        time_limit: float | None = None,
        progress: Listener | None = None,
    ) -> "Run":
        """Check a caller's settings and start the clock."""
        if not isinstance(seed, Integral) or seed < 0:
            raise SpilloverError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
        for name, value in (("effort", effort), ("time limit", time_limit)):
            if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
                raise SpilloverError(f"The {name} must be a positive number, not {value!r}.")
        if effort is not None and effort > MOST_EFFORT:
            raise SpilloverError(f"The effort can be at most {MOST_EFFORT:,}. The usual one is 1.")
        if effort is not None and time_limit is not None:
            raise SpilloverError("Give an effort or a time limit, not both.")
        deadline = Deadline(clock() + (time_limit or math.inf))
        return cls(int(seed), Threads.at_most(threads), effort or 1.0, deadline, Progress(progress))

    def rng(self, *stream: int) -> np.random.Generator:
        """A generator that depends on the seed, on `stream` and on the member of the team alone."""
        return np.random.default_rng([self.seed, *stream, *[self.team.rank] * (self.team.size > 1)])

    def part(self, share: float) -> "Run":
        """The same run with only a share of the time that is left."""
        return replace(self, deadline=self.deadline.part(share))

    def ending_earlier(self, seconds: float) -> "Run":
        return replace(self, deadline=replace(self.deadline, at=self.deadline.at - seconds))

    def stretch(self, start: float, end: float) -> "Run":
        """The same run, with its progress reported as this stretch of the whole."""
        return replace(self, progress=self.progress.stretch(start, end))
