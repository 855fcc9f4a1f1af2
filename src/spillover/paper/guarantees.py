"""Every guarantee of the paper, the curves of its Figure 2, and a strategy's result beside its guarantee."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

from spillover.model.types import Floats
from spillover.paper import approximation_ratios
from spillover.paper.parameters import HARTLINE_P, RANDOM_IE_P, UNIFORM_P, paper_rounding
from spillover.paper.pricing_classes import PAPER_FRACTIONS, best_fractions

TRIVIAL_BOUND = "(W + N) / 4"
_ROUNDED_PLAN = "the plan that is rounded"
_BEST_PLAN = "the best plan"
BEST_IE = "the best IE with the same p"

# The pairs (p, gamma) of the remark that ends Section 6, for undirected and for directed networks.
_REMARK = {
    False: ((0.5, 0.176), (0.52, 0.183), (2 / 3, 0.425)),
    True: ((0.5, 0.653), (0.52, 0.685), (0.52, 0.704), (0.586, 0.704)),
}


@dataclass(frozen=True)
class Guarantee:
    """The share of a reference figure that a strategy earns on every network of one kind.

    Attributes:
        name: The strategy, followed by any parameters that are not its defaults.
        directed: The kind of network.
        value: The share.
        against: That figure.
        source: Where the paper states it.
    """

    name: str
    directed: bool
    value: float
    against: str
    source: str


@cache
def default_guarantees(directed: bool) -> tuple[Guarantee, ...]:
    """The guarantee of each strategy with its default parameters."""
    p, alpha, gamma = paper_rounding(directed)
    rounding = approximation_ratios.rounding_ratio(p, alpha, directed)
    proposition = "Proposition 2" if directed else "Proposition 1"
    simple = [
        ("myopic", approximation_ratios.random_ie_ratio(0.5, directed, q=0), "Section 2"),
        ("uniform", approximation_ratios.random_ie_ratio(UNIFORM_P, directed, q=0), "Section 3"),
        ("hartline", approximation_ratios.random_ie_ratio(HARTLINE_P, directed), proposition),
        ("random-ie", approximation_ratios.random_ie_ratio(RANDOM_IE_P, directed), proposition),
        *([] if directed else [("bipartite", approximation_ratios.cut_ratio(0.5), "Proposition 3")]),
        (
            "classes",
            approximation_ratios.classes_ratio(np.array(PAPER_FRACTIONS), directed),
            "Corollary 1" if directed else "Theorem 3",
        ),
    ]
    overall = rounding * approximation_ratios.sdp_ratio(p, gamma, directed)
    return (
        *(Guarantee(name, directed, value, TRIVIAL_BOUND, source) for name, value, source in simple),
        Guarantee("rounded-ie", directed, rounding, _ROUNDED_PLAN, "Theorem 2" if directed else "Theorem 1"),
        Guarantee("sdp-ie", directed, overall, _BEST_PLAN, "Theorem 5" if directed else "Theorem 7"),
    )


def other_guarantees(directed: bool) -> list[Guarantee]:
    p, _, gamma = paper_rounding(directed)
    rows = []

    def add(name: str, value: float, against: str, source: str) -> None:
        rows.append(Guarantee(name, directed, value, against, source))

    def best_rounding(p: float) -> float:
        return approximation_ratios.rounding_ratio(p, approximation_ratios.best_slopes(p, directed), directed)

    for count in (6, 200):
        add(
            f"classes K={count}",
            approximation_ratios.classes_ratio(best_fractions(count), directed),
            TRIVIAL_BOUND,
            "Section 5",
        )
    if directed:
        best = minimize_scalar(lambda p: -best_rounding(p), bounds=(0.5, 1))
        add(f"rounded-ie p={best.x:.4f}, best alpha", float(-best.fun), _ROUNDED_PLAN, "not in the paper")
    else:
        add(
            "rounded-ie alpha=1.43",
            approximation_ratios.rounding_ratio(p, (1.43,), directed),
            _ROUNDED_PLAN,
            "Theorem 1",
        )
    add("rounded-ie p=0.5, best alpha", best_rounding(0.5), _ROUNDED_PLAN, "Section 4")
    theorem = "Theorem 4" if directed else "Theorem 6"
    add("sdp-ie against IE", approximation_ratios.sdp_ratio(p, gamma, directed), BEST_IE, theorem)
    if not directed:
        add("sdp-ie on own values", approximation_ratios.sdp_own_ratio(gamma), BEST_IE, theorem)
    for p, gamma in _REMARK[directed]:
        add(
            f"sdp-ie p={p:.3g} gamma={gamma}",
            approximation_ratios.sdp_ratio(p, gamma, directed),
            BEST_IE,
            "Section 6",
        )
    return rows


@dataclass(frozen=True, eq=False)
class Curves:
    """For each `p`: the best rotation, SDP-IE against the best IE, and the best IE against the best plan."""

    p: Floats
    gamma: Floats
    sdp_of_ie: Floats
    ie_of_best: Floats

    @property
    def sdp_of_best(self) -> Floats:
        return self.sdp_of_ie * self.ie_of_best


def curves(prices: Floats, directed: bool) -> Curves:
    gamma = [approximation_ratios.best_gamma(p, directed) for p in prices]
    return Curves(
        prices,
        np.array(gamma),
        np.array(
            [approximation_ratios.sdp_ratio(p, best, directed) for p, best in zip(prices, gamma, strict=True)]
        ),
        np.array(
            [
                approximation_ratios.rounding_ratio(
                    p, approximation_ratios.best_slopes(p, directed), directed
                )
                for p in prices
            ]
        ),
    )


@dataclass(frozen=True)
class StrategyResult:
    """How one strategy did.

    Attributes:
        strategy: Its name.
        revenue: The expected revenue of its plan.
        share_of_bound: Its profit over the upper bound on all plans.
        guarantee: The share of a reference figure that the paper promises on any network, or None.
            It is proved for the paper's market only.
        against: That figure, or None.
        seconds: The time that its plan took, without reading and compiling.
        ie_upper_bound: For "sdp-ie", an upper bound on every Influence-and-Exploit strategy with its price.
        profit: The revenue less the cost of the units.
        expected_owners: The mean number of units taken.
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
