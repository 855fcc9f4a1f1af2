"""Simulated campaigns, and where a real one stands."""

from collections.abc import Hashable, Sequence

from spillover.campaign.spread import LEVELS, mean_and_error, quantiles
from spillover.model.arrays import Floats, Ints
from spillover.report import wording


def simulation(revenues: Floats, owners: Ints, expected_revenue: float) -> str:
    mean, error = mean_and_error(revenues)
    amount = wording.amount
    expected = f"The exact expected revenue is {amount(expected_revenue)}."
    if revenues.size == 1:
        return f"One campaign took in {amount(mean)}; owners: {owners[0]:,}.\n{expected}"
    taken, owned = quantiles(revenues), quantiles(owners)
    table = wording.table(
        ("", "mean", *(f"{level:.0%}" for level in LEVELS)),
        [
            ("revenue", amount(mean), *map(amount, taken.values())),
            ("owners", f"{owners.mean():,.1f}", *(f"{count:,}" for count in owned.values())),
        ],
    )
    return (
        f"Mean revenue of {revenues.size:,} campaigns: {amount(mean)} "
        f"(standard error {amount(error)}). {expected}\n"
        f"Nine campaigns in ten took in between {amount(taken[0.05])} and {amount(taken[0.95])}.\n"
        f"\n{table}"
    )


def standing(
    shown: Sequence[tuple[Hashable, float, float, float]],
    ready: int,
    waiting: int,
    answered: int,
    owners: int,
    revenue: float,
) -> str:
    """Of those who are `ready`, `shown` gives some with their price, discount and chance of a yes."""
    taken = wording.amount(revenue)
    answers = f"{answered:,} of {answered + ready + waiting:,} buyers have answered and {owners:,} accepted"
    if not ready:
        return f"The campaign is over: {answers}. Revenue: {taken}."
    rows = [
        (wording.name(buyer), wording.amount(price), wording.discount(discount), f"{100 * accept:.3g}%")
        for buyer, price, discount, accept in shown
    ]
    table = wording.table(("buyer", "price", "offer", "chance of a yes"), rows, left=(0, 2))
    if ready > len(shown):
        table += f"\n... and {ready - len(shown):,} more."
    later = f"; {waiting:,} must wait for others to answer" if waiting else ""
    return f"{table}\n\n{answers}. Revenue so far: {taken}.\n{ready:,} can be approached now{later}."
