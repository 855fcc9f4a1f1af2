"""What limits cost on the public networks: `python -m benchmarks.limits`.

Beside each limited search stands the unlimited plan, rounded or cut to fit the same limits.
"""

import numpy as np

import spillover
from benchmarks.measuring import header, row
from benchmarks.networks import references

TIERS, WAVES, GIFT_SHARE = (0, 25, 50, 75, 100), 3, 0.01


def rounded_to_tiers(free: spillover.PlanResult) -> spillover.Plan:
    accept = 0.5 + np.array(TIERS) / 200
    nearest = np.abs(free.plan.accept_probability[:, None] - accept).argmin(axis=1)
    return spillover.Plan(free.plan.labels, free.plan.order, accept[nearest])


def cut_into_waves(free: spillover.PlanResult) -> spillover.Plan:
    """The best of many ways to cut the order in three."""
    plan, cuts = free.plan, np.linspace(0, 1, 21)[1:-1] * free.plan.waves
    options = (
        spillover.Plan(plan.labels, np.searchsorted([first, second], plan.order), plan.accept_probability)
        for first in cuts
        for second in cuts[cuts > first]
    )
    return max(options, key=lambda option: spillover.evaluate(free.network, option).revenue)


def cut_to_few_gifts(free: spillover.PlanResult, gifts: int) -> spillover.Plan:
    """The most influential keep their gifts, and everyone else is capped at half price."""
    plan = free.plan
    keep = np.argsort(-free.network.influence.sum(axis=1) * (plan.accept_probability == 1))[:gifts]
    accept = np.minimum(plan.accept_probability, 0.75)
    accept[keep] = plan.accept_probability[keep]
    return spillover.Plan(plan.labels, plan.order, accept)


def main() -> None:
    print("Revenue as a share of the unlimited plan's.")
    header("network", "5 tiers", "rounded to fit", "3 waves", "cut to fit", "1% gifts", "cut to fit")
    for reference in references():
        network = reference.load()
        free, gifts = spillover.plan(network, bound=False), int(GIFT_SHARE * network.buyers)
        plans = (
            spillover.plan(network, bound=False, tiers=TIERS),
            rounded_to_tiers(free),
            spillover.plan(network, bound=False, waves=WAVES),
            cut_into_waves(free),
            spillover.plan(network, bound=False, max_free=gifts),
            cut_to_few_gifts(free, gifts),
        )
        row(
            reference.name,
            *(f"{spillover.evaluate(network, plan).revenue / free.revenue:.2%}" for plan in plans),
        )


if __name__ == "__main__":
    main()
