"""How much a stage of the search may do: an amount of work, or else a share of the time."""

from spillover.runtime.run import Run

_STAGE = "Choosing coupons"


class Allowance:
    """Work is counted in links passed, so that without a time limit no result depends on the clock."""

    def __init__(self, work: float, run: Run) -> None:
        self._work, self._run, self._stopwatch = work, run, run.deadline.stopwatch()
        self._spent = 0.0

    @property
    def used(self) -> float:
        """The fraction that is gone; 1 or more once the stage must stop."""
        return max(self._stopwatch(), 0 if self._run.deadline.is_timed else self._spent / self._work)

    def spend(self, work: float) -> None:
        self._spent += work
        self._run.progress.report(_STAGE, self.used)
