"""Whether a plan was made for the network that it is now used on, and if not, what differs."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from spillover.api import wording
from spillover.io.inputs import as_priced_plan
from spillover.io.phrases import shown
from spillover.io.plans import StatedPrices
from spillover.model.arrays import Bools, Floats
from spillover.model.network import Network
from spillover.model.plan import Plan
from spillover.model.revenue import sum_over_earlier

_SAME_PRICE = 1e-5  # relatively; many programs save six digits


class CheckedPlan(NamedTuple):
    plan: Plan
    matches: bool | None
    notes: tuple[str, ...]


def checked_plan(source: Any, network: Network) -> CheckedPlan:
    plan, stated = as_priced_plan(source, network)
    if stated is None:
        return CheckedPlan(plan, None, ())
    prices = _Prices(network, plan, stated)
    ours = network.own + prices.from_links
    differ = prices.differ(ours)
    if not differ.any():
        return CheckedPlan(plan, True, ())
    buyer = int(np.argmax(differ))
    cause = next(
        (cause for cause, ceiling in prices.explanations() if not prices.differ(ceiling).any()),
        "The plan was edited, or made with other weights or own values: compare the network file, "
        "--own-value, --link-value, --weight and --unweighted.",
    )
    note = (
        f"The plan does not match this network: the expected price of {np.count_nonzero(differ):,} of "
        f"{network.buyers:,} buyers differs, such as {shown(network.labels[buyer])}, with "
        f"{wording.amount(stated.values[buyer])} in the plan and "
        f"{wording.amount(prices.asked[buyer] * ours[buyer])} here. {cause} All figures are for the network "
        "as it was read now."
    )
    return CheckedPlan(plan, False, (note,))


class _Prices:
    """Sets a plan's stated prices beside those that some mean of M for each buyer would give."""

    def __init__(self, network: Network, plan: Plan, stated: StatedPrices) -> None:
        self._network, self._plan, self._stated = network, plan, stated
        self.asked = 1 - plan.accept_probability
        self.from_links = sum_over_earlier(network.influence, plan, plan.accept_probability)
        self._slack = stated.rounding + _SAME_PRICE * np.abs(stated.values)
        if stated.accept_rounding:
            if_all_bought = sum_over_earlier(network.influence, plan, np.ones(network.buyers))
            self._slack += stated.accept_rounding * (
                network.own + self.from_links + self.asked * if_all_bought
            )

    def differ(self, ceiling: Floats) -> Bools:
        return np.abs(self.asked * ceiling - self._stated.values) > self._slack

    def explanations(self) -> Iterator[tuple[str, Floats]]:
        """The usual slips, each with the mean of M that the plan would then have been made for."""
        own, links, accept = self._network.own, self._network.influence, self._plan.accept_probability
        made, ones = "It seems to have been made with", np.ones(own.size)
        (more,) = self._fit(ones)
        own_values = "own values {:.4g} {} than here: give the same --own-value"
        yield (
            f"{made} {own_values.format(abs(more), 'higher' if more > 0 else 'lower')}.",
            own + more + self.from_links,
        )
        (extra,) = self._fit(self.from_links)
        weights = "links worth {:.4g} times as much as here: give the same --link-value"
        yield f"{made} {weights.format(1 + extra)}.", own + (1 + extra) * self.from_links
        more, extra = self._fit(ones, self.from_links)
        both = f"{made} other own values and links: give the same --own-value and --link-value."
        yield both, own + more + (1 + extra) * self.from_links
        if self._network.directed:
            for how, flag, matrix in (
                ("the links turned round", "--reverse", links.T.tocsr()),
                ("links that work both ways", "--directed or --undirected", links.maximum(links.T)),
            ):
                yield f"{made} {how}: check {flag}.", own + sum_over_earlier(matrix, self._plan, accept)
        else:
            # One-way links give some prices less and none more.
            with np.errstate(all="ignore"):
                capped = np.clip(self._stated.values / self.asked, own, own + self.from_links)
            cause = "less influence, as if links were one-way: check --directed and --reverse, and any edits"
            yield f"{made} {cause}.", capped

    def _fit(self, *terms: Floats) -> Floats:
        """The multiples of these terms that, added to M, come nearest to the stated prices."""
        gap = self._stated.values - self.asked * (self._network.own + self.from_links)
        known = np.isfinite(gap)
        return np.linalg.lstsq(np.column_stack([self.asked * term for term in terms])[known], gap[known])[0]
