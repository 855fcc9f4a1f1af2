"""Every approximation ratio of the paper, computed from its formula."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

from spillover.paper import ratios
from spillover.paper.classes import PAPER_SHARES, best_shares
from spillover.paper.settings import HARTLINE_P, RANDOM_IE_P, UNIFORM_P, paper_rounding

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
    rounding = ratios.rounding_ratio(p, alpha, directed)
    proposition = "Proposition 2" if directed else "Proposition 1"
    simple = [
        ("myopic", ratios.random_ie_ratio(0.5, directed, q=0), "Section 2"),
        ("uniform", ratios.random_ie_ratio(UNIFORM_P, directed, q=0), "Section 3"),
        ("hartline", ratios.random_ie_ratio(HARTLINE_P, directed), proposition),
        ("random-ie", ratios.random_ie_ratio(RANDOM_IE_P, directed), proposition),
        *([] if directed else [("bipartite", ratios.cut_ratio(0.5), "Proposition 3")]),
        (
            "classes",
            ratios.classes_ratio(np.array(PAPER_SHARES), directed),
            "Corollary 1" if directed else "Theorem 3",
        ),
    ]
    overall = rounding * ratios.sdp_ratio(p, gamma, directed)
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
        return ratios.rounding_ratio(p, ratios.best_slopes(p, directed), directed)

    for count in (6, 200):
        add(
            f"classes K={count}",
            ratios.classes_ratio(best_shares(count), directed),
            TRIVIAL_BOUND,
            "Section 5",
        )
    if directed:
        best = minimize_scalar(lambda p: -best_rounding(p), bounds=(0.5, 1))
        add(f"rounded-ie p={best.x:.4f}, best alpha", float(-best.fun), _ROUNDED_PLAN, "not in the paper")
    else:
        add("rounded-ie alpha=1.43", ratios.rounding_ratio(p, (1.43,), directed), _ROUNDED_PLAN, "Theorem 1")
    add("rounded-ie p=0.5, best alpha", best_rounding(0.5), _ROUNDED_PLAN, "Section 4")
    theorem = "Theorem 4" if directed else "Theorem 6"
    add("sdp-ie against IE", ratios.sdp_ratio(p, gamma, directed), BEST_IE, theorem)
    if not directed:
        add("sdp-ie on own values", ratios.sdp_own_ratio(gamma), BEST_IE, theorem)
    for p, gamma in _REMARK[directed]:
        add(f"sdp-ie p={p:.3g} gamma={gamma}", ratios.sdp_ratio(p, gamma, directed), BEST_IE, "Section 6")
    return rows
