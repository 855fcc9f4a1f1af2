"""A strategy's result on one network, beside its guarantee."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """How one strategy did.

    Attributes:
        strategy: Its name.
        revenue: The expected revenue of its plan.
        share_of_bound: Its profit over the upper bound on all plans.
        guarantee: The share of a reference figure that the paper promises on any network, or None.
            It is proved for the paper's market only.
        against: That figure, or None.
        seconds: The time that its plan took, without reading and compiling.
        ie_upper_bound: For "sdp-ie", a limit on every Influence-and-Exploit strategy with its price.
        profit: The revenue less the cost of the copies.
        expected_owners: The mean number of copies taken.
    """

    strategy: str
    revenue: float
    share_of_bound: float
    guarantee: float | None
    against: str | None
    seconds: float
    ie_upper_bound: float | None
    profit: float
    expected_owners: float
