"""Whether links work both ways: as the caller or the input says, or else as the pairs show."""

from spillover.model.phrases import counted
from spillover.read.rows import Origin

SYMMETRIC = "every link works both ways with equal weight"


def settle_direction(
    origin: Origin, flag: bool | None, tally: tuple[int, int, int], notes: list[str]
) -> tuple[bool, str]:
    """Whether some pair's two directions are to differ, and why. `tally` is that of `Pairs`."""
    directed, why = _as_declared_or_seen(origin, flag, tally, notes)
    one_way, _, unequal = tally
    return (False, SYMMETRIC) if directed and not (one_way or unequal) else (directed, why)


def _as_declared_or_seen(
    origin: Origin, flag: bool | None, tally: tuple[int, int, int], notes: list[str]
) -> tuple[bool, str]:
    one_way, equal, unequal = tally
    declared = origin.directed if flag is None else flag
    if declared is False and unequal:
        notes.append(
            f"{counted(unequal, 'pair')} had different weights in the two directions; the larger was taken."
        )
    if declared is not None:
        return declared, origin.why_directed if flag is None else "as asked"
    if not (one_way or unequal):
        return False, "every pair appears both ways with equal weight" if equal else "there are no links"
    if not (equal or unequal):
        notes.append(
            "No pair appears both ways, so each link is taken to work both ways. If a row a,b means only "
            "that a influences b, add `directed=True`."
        )
        return False, "no pair appears both ways"
    notes.append(
        f"Of {counted(sum(tally), 'linked pair')}, {one_way:,} appear one way only and {unequal:,} both "
        "ways with different weights, so a row a,b is taken to mean that a influences b. If links work "
        "both ways, add `directed=False`."
    )
    return True, "some pairs appear one way only" if one_way else "the two directions differ in weight"
