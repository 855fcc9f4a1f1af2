"""From any market to one that is worth at least as much, where influence adds up and all respond."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.model.influence import InfluenceFunction
from spillover.model.network import Network
from spillover.model.types import Floats
from spillover.proof.checker.menu import Menu
from spillover.runtime.blocks import Blocks
from spillover.runtime.context import RunContext
from spillover.runtime.link_sums import BlockInfluence, scaled
from spillover.runtime.sparse import row_slices, with_data
from spillover.runtime.threads import Threads

_ROUNDING = 1 + 1e-12
_MAX_TANGENT_POINT = 1e12  # far above any sum of powered weights, which are at most 1 each


class Cover(NamedTuple):
    """Each buyer's M is at most `own` plus the sum of their `incoming` weights from owners."""

    incoming: sparse.csr_array
    own: Floats


class Additive(NamedTuple):
    """The links are held in blocks, and are one object if undirected. The cost is in the menu's unit."""

    outgoing: sparse.csr_array
    incoming: sparse.csr_array
    own: Floats
    cost: Floats


class Sides(NamedTuple):
    """S, the weight that both directions of a link have; R, the rest; and R'."""

    mutual: sparse.csr_array
    outward: sparse.csr_array
    inward: sparse.csr_array


def additive(network: Network, cover: Cover, menu: Menu, blocks: Blocks) -> Additive:
    """With the response rates built into the weights."""
    market, (incoming, own) = network.market, cover
    outgoing, rate = network.influence, market.demand.rate
    if market.is_concave and network.directed:
        outgoing = blocks.transposed(incoming)
    elif market.is_concave:  # the transpose has the same pattern, which is then held once
        outgoing = blocks.map(with_data, incoming, blocks.mirrored(incoming, incoming.data))
    if not market.demand.everyone_responds:
        is_directed, outgoing, own = (
            outgoing is not incoming,
            scaled(outgoing, rate, rate, blocks),
            own * rate,
        )
        incoming = scaled(incoming, rate, rate, blocks) if is_directed else outgoing
    return Additive(outgoing, incoming, own, np.broadcast_to(market.cost / menu.scale * rate, own.shape))


def split_links(outgoing: sparse.csr_array, incoming: sparse.csr_array) -> Sides:
    if outgoing is incoming:
        return Sides(outgoing, none := sparse.csr_array(outgoing.shape), none)
    if np.array_equal(outgoing.indptr, incoming.indptr) and np.array_equal(
        outgoing.indices, incoming.indices
    ):
        least = np.minimum(outgoing.data, incoming.data)
        return Sides(with_data(outgoing, least), _excess(outgoing, least), _excess(incoming, least))
    mutual = outgoing.minimum(incoming)
    return Sides(mutual, outgoing - mutual, incoming - mutual)


def _excess(links: sparse.csr_array, least: Floats) -> sparse.csr_array:
    """`links` less a matrix of the same pattern, in half the memory that SciPy's subtraction takes."""
    is_more = links.data > least
    start = np.r_[np.int32(0), np.cumsum(is_more, dtype=np.int32)][links.indptr]
    excess = links.data[is_more]
    excess -= least[is_more]
    return sparse.csr_array((excess, links.indices[is_more], start), links.shape)


def cover_at(influence: BlockInfluence, tangent_points: Floats, run: RunContext) -> Cover:
    cover = run.blocks.map(additive_cover, influence.parts, run.blocks.split(tangent_points), run.threads)
    return Cover(cover.incoming, run.blocks.join(cover.own))


def additive_cover(influence: InfluenceFunction, tangent_points: Floats, threads: Threads) -> Cover:
    """Lay a line above each buyer's (head + s)^a, near their tangent point. Any point gives a valid line."""
    a, head, powered_weights = influence.exponent, influence.head, influence.powered_weights
    count = np.diff(powered_weights.indptr)
    least, most = np.ones((2, count.size))
    least[count > 0] = np.minimum.reduceat(powered_weights.data, powered_weights.indptr[:-1][count > 0])
    most[count > 0] = np.maximum.reduceat(powered_weights.data, powered_weights.indptr[:-1][count > 0])

    # No sum lies strictly between 0 and the least powered weight, or between two multiples of equal ones.
    tangent_points = np.where(count > 0, tangent_points.clip(0, _MAX_TANGENT_POINT), 0)
    is_chord = (least == most) | (tangent_points < least)
    left = np.where(is_chord, np.floor(tangent_points / least) * least, tangent_points)
    slope = np.where(
        is_chord, _rise(head + left, least, a) / least, a * (head + np.maximum(left, least)) ** (a - 1)
    )
    base = (head + left) ** a * _ROUNDING - slope * left
    weights = np.empty(powered_weights.nnz)

    def weigh(part: tuple[slice, sparse.csr_array]) -> None:
        rows, some = part
        heads, slopes, units = (np.repeat(one[rows], count[rows]) for one in (head, slope, influence.unit))
        # By concavity, a friend adds no more than they would as the first.
        added = np.minimum(slopes * some.data, _rise(heads, some.data, a)) * (units * _ROUNDING)
        weights[powered_weights.indptr[rows.start] :][: added.size] = np.maximum(added, 1e-300)

    threads.map(weigh, row_slices(powered_weights))
    return Cover(with_data(powered_weights, weights), influence.own + influence.unit * base)


def _rise(start: Floats, step: Floats, a: float) -> Floats:
    """(start + step)^a - start^a, without cancellation."""
    if not start.any():
        return step**a
    with np.errstate(divide="ignore", over="ignore"):
        return (start + step) ** a * -np.expm1(-a * np.log1p(step / start))
