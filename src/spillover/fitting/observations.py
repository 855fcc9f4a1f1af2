"""A history as the likelihood reads it: by buyer, with those whose data are the same counted once."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.model.errors import SpilloverError
from spillover.model.network import Network
from spillover.model.refusals import NEVER
from spillover.model.types import Bools, Floats, Ints
from spillover.read.buyer_tables.histories import History

PERIODS = 64  # the most into which the time of open offers is cut


class Observations(NamedTuple):
    """Row k has the offers from `first_offer[k]` on, and the links from owners from `first_link[k]` on.

    A step is one of a buyer's single offers, or a period of open ones. Links are sorted by the first step for
    which they count. Money is in units of `unit`.

    Attributes:
        buyers: How many buyers the row stands for.
        group: Their segment, from 1, or 0.
        own: The part of their own value that is not estimated.
        refused: For open offers, the lowest price that they had refused before the history began.
        bought, last_step: Whether they bought in their last step.
        top: Their largest weight, and `log_weight` that of each link as a fraction of it.
        edges: For open offers, the ends of the periods, from 0 to 1. It is empty for single offers.
    """

    first_offer: Ints
    first_link: Ints
    buyers: Floats
    group: Ints
    own: Floats
    refused: Floats
    bought: Bools
    last_step: Ints
    top: Floats
    price: Floats
    offer_step: Ints
    link_step: Ints
    log_weight: Floats
    edges: Floats
    unit: float

    @property
    def are_open(self) -> bool:
        return self.edges.size > 0

    def rows(self, chosen: Ints, count: Floats) -> "Observations":
        first_offer, offers = _spans(self.first_offer, chosen)
        first_link, links = _spans(self.first_link, chosen)
        by_row = (
            one[chosen] for one in (self.group, self.own, self.refused, self.bought, self.last_step, self.top)
        )
        rest = (self.price[offers], self.offer_step[offers], self.link_step[links], self.log_weight[links])
        return Observations._make((first_offer, first_link, count, *by_row, *rest, self.edges, self.unit))


def _spans(first: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    sizes = np.diff(first)[chosen]
    start = np.r_[0, np.cumsum(sizes)]
    return start, np.arange(start[-1]) + np.repeat(first[chosen] - start[:-1], sizes)


def arrange_observations(
    history: History, network: Network, *, counts_gifts: bool
) -> tuple[Observations, int]:
    """Also returns the number of offers that were left aside because their buyer owned the product.

    A price of 0 may only mark an owner. So gifts count only if some were refused, and `counts_gifts`.
    """
    buyers, prices, accepted, market = history.buyers, history.prices, history.accepted, network.market
    time, done, counts_from, edges = _steps(history)
    is_earlier_owner = accepted & (time < 0)
    bought = np.full(network.buyers, NEVER, np.int32)
    is_sale = accepted & ~is_earlier_owner
    np.minimum.at(bought, buyers[is_sale], done[is_sale].astype(np.int32))
    # In joined histories, the sale counts.
    bought[np.setdiff1d(buyers[is_earlier_owner], buyers[is_sale])] = -1
    in_loaded_history = np.flatnonzero(market.refusals.bought < NEVER)
    bought[np.setdiff1d(market.owners, np.intersect1d(in_loaded_history, buyers))] = -1
    tells = ((prices > 0) | (counts_gifts and bool(np.any(~accepted & (prices == 0))))) & (time >= 0)
    rows = np.flatnonzero(tells & (time <= bought[buyers]))
    rows = rows[np.lexsort((-prices[rows], accepted[rows], time[rows], buyers[rows]))]
    if not edges.size:
        # Drop a second yes.
        rows = rows[~np.r_[False, (np.diff(buyers[rows]) == 0) & accepted[rows][:-1]][: rows.size]]
    _check_usable(history.name, accepted[rows][prices[rows] > 0], bool(np.any(accepted & (prices > 0))))

    refused = np.full(network.buyers, np.inf)
    np.minimum.at(refused, buyers[~accepted & (time < 0)], prices[~accepted & (time < 0)])
    asked, first_offer, row_of = np.unique(buyers[rows], return_index=True, return_inverse=True)
    has_bought, first_offer = np.bincount(row_of, accepted[rows]) > 0, np.r_[first_offer, rows.size]
    moment, first_step = np.where(bought < 0, -1, NEVER), np.where(bought < 0, 0, NEVER)
    np.minimum.at(moment, buyers[is_sale], history.order[is_sale])
    np.minimum.at(first_step, buyers[is_sale], counts_from[is_sale])
    owners = np.argsort(moment, kind="stable")[: np.count_nonzero(bought < NEVER)]
    links = network.influence[owners].T.tocsr()[asked]  # so a row's columns rise with time
    since, receiver = bought[owners][links.indices], np.repeat(np.arange(asked.size), np.diff(links.indptr))
    if edges.size:
        last = np.where(has_bought, bought[asked], np.maximum.reduceat(done[rows], first_offer[:-1]))
        is_earlier = moment[owners][links.indices] < moment[asked][receiver]
        offer_step, link_step = time[rows], np.where(is_earlier, first_step[owners][links.indices], PERIODS)
    else:
        last, offer_step = np.diff(first_offer) - 1, np.arange(rows.size) - first_offer[row_of]
        link_step = np.searchsorted((row_of << 32) + time[rows], (receiver << 32) + since, "right")
        link_step -= first_offer[receiver]
    counts = link_step <= last[receiver]
    links = sparse.csr_array(
        (links.data[counts], links.indices[counts], np.r_[0, np.cumsum(counts)][links.indptr]), links.shape
    )
    top = links.max(axis=1).toarray().ravel()
    unit = float(np.median(prices[rows][accepted[rows] & (prices[rows] > 0)]))
    seen = Observations(
        first_offer=first_offer,
        first_link=links.indptr.astype(np.int64),
        buyers=np.ones(asked.size),
        group=(market.segments.membership[asked] + 1 if market.segments.names else 0 * asked).astype(
            np.int32
        ),
        own=network.own[asked] / unit,
        refused=refused[asked] / unit,
        bought=has_bought,
        last_step=last.astype(np.int32),
        top=top,
        price=prices[rows] / unit,
        offer_step=offer_step.astype(np.int32),
        link_step=link_step[counts].astype(np.int32),
        log_weight=np.log(links.data / top[receiver[counts]]),
        edges=edges,
        unit=unit,
    )
    return _merged(seen), int(np.count_nonzero(tells)) - rows.size


def _steps(history: History) -> tuple[Ints, Ints, Ints, Floats]:
    """When each offer was made, ended and began to influence others; and the ends of any periods."""
    if history.periods is None:
        return history.offered, history.order, history.order, np.empty(0)
    opened, closed = history.periods
    is_early = np.isnan(opened) | (
        history.accepted & (history.prices == 0) & (closed <= np.nanmin(opened, initial=np.inf))
    )
    if not (closed > opened).any():
        return np.where(is_early, -1, history.offered), history.order, history.order, np.empty(0)
    sales = np.sort(closed[history.accepted & ~is_early])
    start, end, gaps = opened[~is_early].min(), closed[~is_early].max(), np.diff(np.unique(closed[~is_early]))
    tick = gaps.min() if gaps.size else end - start  # a day that is given as a date lasts until the next
    end += tick
    # Offers that open or end together get an edge of their own.
    times, sizes = np.unique(
        np.r_[opened[~is_early], np.nextafter(closed[~history.accepted & ~is_early], np.inf)],
        return_counts=True,
    )
    marks = times[np.argsort(-sizes, kind="stable")[: PERIODS // 4]]
    marks = np.unique(np.r_[start, marks[marks <= closed[~is_early].max()]])
    # A purchase that follows a friend's within one period passes for drift. Fewest do so if the density of
    # edges is the root of that of purchases.
    measure, count = np.cumsum(np.sqrt(np.diff(sales, prepend=start))), PERIODS + 1 - marks.size
    cuts = sales[np.searchsorted(measure, np.arange(1, count) / count * measure[-1])] if sales.size else sales
    edges = np.unique(np.r_[marks, cuts, end])
    made, done = (np.searchsorted(edges, np.nan_to_num(one), "right") - 1 for one in (opened, closed))
    nearest = np.searchsorted((edges[1:] + edges[:-1]) / 2, closed + tick, "right")
    return (
        np.where(is_early, -1, made),
        done.clip(0, edges.size - 2),
        nearest,
        (edges - start) / (end - start),
    )


def _merged(seen: Observations) -> Observations:
    """By a 64-bit hash of all that a row holds."""

    def hashed(*columns: Floats | Ints | Bools) -> np.typing.NDArray[np.uint64]:
        mixed = np.full(columns[0].size, len(columns), np.uint64)
        for column in columns:
            mixed += column.astype(float).view(np.uint64)
            for _ in range(2):
                mixed ^= mixed >> np.uint64(32)
                mixed *= np.uint64(0x9E3779B97F4A7C15)
        return mixed ^ (mixed >> np.uint64(29))

    keys = hashed(seen.group, seen.own, seen.refused, seen.bought, seen.last_step, seen.top)
    for first, terms in (
        (seen.first_offer, hashed(seen.price, seen.offer_step, seen.price)),
        (seen.first_link, hashed(seen.link_step, seen.log_weight)),
    ):
        keys += np.diff(np.r_[np.uint64(0), np.cumsum(terms)][first])
    _, chosen, count = np.unique(keys, return_index=True, return_counts=True)
    return seen.rows(chosen, count.astype(float))


def _check_usable(name: str, accepted: Bools, has_sales: bool) -> None:
    if not accepted.any() and has_sales:
        raise SpilloverError(
            f"Every buyer in {name} owned the product before they paid for it, so no purchase tells of "
            "values. `owners` must list only those who owned it before the history began."
        )
    if not accepted.any():
        raise SpilloverError(
            f"{name} has no purchases at a price above 0, so nothing shows that the product is worth "
            "anything. Add the offers that were accepted."
        )
    if accepted.all():
        raise SpilloverError(
            f"{name} has no refusals at a price above 0, so nothing shows a price that is too high, and any "
            "large value would fit. Add the offers that were turned down or ignored."
        )
