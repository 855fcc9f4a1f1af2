"""Notes on a result: what its reader should know and might not look for."""

from collections.abc import Hashable, Sequence

from spillover.campaign.plan_mismatch import Cause, Mismatch
from spillover.model.messages import format_list, short_repr
from spillover.model.network import NetworkOrSummary
from spillover.report.formatting import amount

INTERRUPTED = "the run was interrupted"
FOR_ITS_MARKET = (
    "The paper's strategies are made for its market, where the product costs nothing, influence adds up, "
    "everyone responds and values are uniform."
)

_MADE_WITH = {
    Cause.OWN_VALUE: "own values {size:.4g} {way} than here: give the same `own_value`",
    Cause.LINK_VALUE: "links worth {size:.4g} times as much as here: give the same `link_value`",
    Cause.BOTH_VALUES: "other own values and links: give the same `own_value` and `link_value`",
    Cause.REVERSED: "the links turned round: check `reverse=True`",
    Cause.UNDIRECTED: "links that work both ways: check `directed=True` or `directed=False`",
    Cause.DIRECTED: "less influence, as with one-way links or diminishing returns: check `directed=True`, "
    "`reverse=True` and `exponent`, and any edits",
    Cause.NOT_CONCAVE: "influence without diminishing returns: check `exponent`",
}


def mismatch(found: Mismatch, network: NetworkOrSummary) -> str:
    cause = (
        "The plan was edited, or made with other weights or own values: compare the network file, "
        "`own_value`, `link_value`, `exponent`, `response_rate`, `shape`, `owners`, `weight` and "
        "`unweighted=True`"
    )
    if found.cause in _MADE_WITH:
        how = _MADE_WITH[found.cause].format(
            size=abs(found.size), way="higher" if found.size > 0 else "lower"
        )
        cause = f"It seems to have been made with {how}"
    return (
        f"The plan does not match this network: the expected price of {found.differing:,} of "
        f"{network.buyers:,} buyers differs, such as {short_repr(network.labels[found.buyer])}, with "
        f"{amount(found.stated)} in the plan and {amount(found.found)} here. {cause}. All figures are for "
        "the network as it was read now."
    )


def more_free_copies(free: float, max_free: int) -> str:
    return (
        f"On average {free:,.2f} units go at the price 0, more than the {max_free:,} of `max_free`, which "
        "limits gifts only: a buyer with no own value and no owning friend has nothing to pay. If the "
        "product is worth something alone, say so with `own_value`."
    )


def accepted_unasked(buyers: Sequence[Hashable]) -> str:
    return (
        f"The plan has no offer for {format_list(buyers)}, who accepted all the same. They count as owners "
        "who paid the most that they might."
    )


def too_slow(strategy: str, most_links: int) -> str:
    return f"it is slow above {most_links:,} links; run plan with `strategy={strategy!r}`"


def no_offers(upper_bound: float) -> str:
    sure = "No plan can cover" if upper_bound <= 0 else "No plan was found that covers"
    return f"{sure} the cost, so nobody gets an offer. Check that `cost` and the values are in one currency."


def gap_not_proved(share: float) -> str:
    gap = 100 * (1 - share)
    return f"A gap of {gap:.4g}% was not proved. More `effort` may help, but the bound is never exact."
