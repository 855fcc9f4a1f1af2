"""A list price with coupons."""

from collections.abc import Callable, Iterator

import numpy as np

from spillover.coupon.out_of_sample import BEST_PLAIN, GIFTS, OutOfSampleResult
from spillover.coupon.simulate import Outcomes
from spillover.model.business_limits import OFF_TIER, Limits
from spillover.model.coupons import BUDGET_LEEWAY, DEFAULT_TIERS, CouponAssignment, CouponLimits, price_step
from spillover.model.messages import pluralise
from spillover.model.network import Network
from spillover.model.statistics import quantiles
from spillover.report import formatting
from spillover.report.formatting import amount
from spillover.report.summaries import markets

_MAX_SIZES = 6


def summary(measured: OutOfSampleResult, network: Network, proved: str) -> str:
    assignment, got = measured.assignment, measured.outcomes
    low, *_, high = map(amount, quantiles(got.profits).values())
    rows = [
        (
            name + " (outside the limits)" * (name == GIFTS and name not in measured.allowed),
            amount(rival.price),
            f"{rival.coupons:,}",
            amount(theirs.profit),
            amount(theirs.standard_error),
        )
        for name, (rival, theirs) in ({"these coupons": (assignment, got)} | measured.baselines).items()
    ]
    lines = [
        f"Expected profit: {amount(got.profit)} at a list price of {amount(assignment.price)}, with "
        f"{pluralise(assignment.coupons, 'coupon')}{_sizes(assignment)}.",
        f"Expected revenue: {amount(float(got.revenues.mean()))}, from {got.owners.mean():,.1f} new owners. "
        f"The coupons used are worth {amount(got.spend)}.",
        f"Of {got.runs:,} simulated campaigns, nine in ten earned {low} to {high}.",
        proved,
        *markets.lines(network.market),
    ]
    return "\n".join(
        [*lines, "", formatting.table(("", "price", "coupons", "profit", "standard error"), rows)]
    )


def proof(got: Outcomes, upper_bound: float, share: float, *, is_simple: bool) -> str:
    bound = amount(upper_bound, round_up=True)
    words = f"At this list price, no coupons within the limits can earn more than {bound} on average"
    if not upper_bound:
        return f"{words}."
    error = 200 * got.standard_error / upper_bound
    return (
        f"{words}; these earn {formatting.share(share)} of that"
        + f", give or take {error:.1f} points" * (error >= 0.05)
        + "."
        + " (This is the simple bound: as if every friend were an owner.)" * is_simple
    )


def _sizes(assignment: CouponAssignment) -> str:
    sizes, counts = np.unique(assignment.discount[assignment.discount > 0], return_counts=True)
    parts = [
        f"{count:,} {'at ' * bool(size < 1)}{formatting.discount(size)}"
        for size, count in zip(sizes, counts, strict=True)
    ]
    return f" ({', '.join(parts[::-1])})" if 0 < len(parts) <= _MAX_SIZES else ""


def limits_kept(limits: CouponLimits, money: Callable[[float], str] = amount) -> str:
    parts = [] if limits.tiers == DEFAULT_TIERS else [str(Limits(limits.tiers))]
    parts += [] if limits.max_coupons is None else [f"at most {pluralise(limits.max_coupons, 'coupon')}"]
    return "; ".join(parts + ([] if limits.budget is None else [f"a budget of {money(limits.budget)}"]))


def a_fifth(most: int) -> str:
    return (
        f"Coupons were allowed for a fifth of the buyers ({most:,}); with no limit, the best list price is "
        "one that nobody pays. Set your own limit with `max_coupons` or `budget`."
    )


def on_excluded(network: Network) -> tuple[str, ...]:
    if not (count := network.market.excluded.size):
        return ()
    return (
        f"The figures count no purchase by the {pluralise(count, 'excluded customer')}. Any who buy at the "
        "list price all the same will add to the profit, and may sway their friends.",
    )


def on_result(measured: OutOfSampleResult, network: Network, limits: CouponLimits) -> Iterator[str]:
    assignment, got, cost = measured.assignment, measured.outcomes, network.market.cost
    if not got.owners.any():
        alone = float((network.own + network.market.head_start).max())
        reason = (
            f"the most that anyone might pay with no new owner around is {amount(alone)}"
            if alone
            else "nobody values the product until a friend owns it"
        )
        if network.market.ruled_out.any():
            reason = "their refusals show that this price is too high for them"
        yield (
            f"Nobody would buy at all: {reason}, and no coupon here changes that at a profit. Check `price`, "
            f"{'`round_to`, ' * bool(limits.round_to)}`own_value` and `link_value`, and that the limits "
            "allow gifts."
        )
    if assignment.price <= cost:
        yield f"The list price does not pass the cost of {amount(cost)}, so no sale earns anything."
    if moved := np.count_nonzero(
        np.abs(1 - assignment.prices / assignment.price - assignment.discount) > OFF_TIER
    ):
        yield (
            f"Rounded to {price_step(assignment.price, limits.round_to):f}, "
            f"{pluralise(int(moved), 'coupon')} cannot give the discount listed. The figures are for the "
            "rounded prices. Set a smaller `round_to`."
        )
    if not limits.affords(got.spend, BUDGET_LEEWAY):
        yield f"These coupons spend {amount(got.spend)} on average, which is more than `budget`."
    if better := better_without(measured):
        yield f"{better} Try `price=best`."


def better_without(measured: OutOfSampleResult, money: Callable[[float], str] = amount) -> str:
    got, (plain, theirs) = measured.outcomes, measured.baselines[BEST_PLAIN]
    is_better = theirs.profit > got.profit + 2 * (got.standard_error + theirs.standard_error)
    return f"A list price of {money(plain.price)} earns more, with no coupons at all." * is_better
