"""Who influences whom, and by how much."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from spillover.model.arrays import Bools, Floats, Ints, with_narrow_indices
from spillover.model.earlier import sum_over_earlier
from spillover.model.errors import SpilloverError
from spillover.model.inflow import Inflow, inflow_of
from spillover.model.market import IDEAL, Market
from spillover.model.objective import best_alone


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Buyers and the influence between them. Get one from `spillover.load`.

    Attributes:
        labels: The buyers' names. Arrays are in this order.
        influence: `influence[j, i]` is what j's owning the product adds to the most that i might pay.
            A float64 CSR array with sorted indices and positive entries, none on the diagonal.
        own: The most that each buyer might pay with no owner around.
        directed: False exactly when `influence` is symmetric.
        reading: One line on how the input was read.
        notes: What the reader assumed or left out.
        details: What the reader understood, by topic, for `spillover info`.
        market: Its `cost` and `exponent`, and the positions of its `owners` and `excluded` buyers.
    """

    labels: tuple[Hashable, ...]
    influence: sparse.csr_array
    own: Floats
    directed: bool
    reading: str = ""
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    market: Market = IDEAL
    _holds_links: ClassVar[bool] = True  # not so if they are on a cluster

    def __post_init__(self) -> None:
        for array in (self.own, self.influence.data, self.influence.indices, self.influence.indptr):
            array.setflags(write=False)

    @property
    def buyers(self) -> int:
        return len(self.labels)

    @property
    def links(self) -> int:
        """The number of links, an undirected one counted once."""
        return self.influence.nnz // (1 if self.directed else 2)

    @cached_property
    def total_weight(self) -> float:
        """W: the weight of all links, an undirected one counted once."""
        return float(self.influence.data.sum()) / (1 if self.directed else 2)

    @cached_property
    def own_value(self) -> float:
        """N: the sum of the own values."""
        return float(self.own.sum())

    @cached_property
    def trivial_bound(self) -> float:
        """(W + N) / 4, which no plan can pass; or if less, the profit with every friend an owner for free."""
        if self.market.leaves_out:
            return self._prospects.trivial_bound
        quarter = (self.total_weight + self.own_value + float(np.sum(self.market.head_start))) / 4
        return quarter if self.market.is_ideal else min(quarter, self._with_all_as_owners())

    def _with_all_as_owners(self) -> float:
        return float(best_alone(self._inflow().ceilings(np.ones(self.buyers)), self.market.cost).sum())

    def _inflow(self, order: Ints | None = None, among: Bools | None = None) -> Inflow:
        """What reaches each buyer: from everyone, or only from those earlier in `order` and `among` these."""
        incoming = self.influence.T.tocsr() if self.directed else self.influence
        if order is not None:
            turns = order.astype(np.int32)
            counts = turns[incoming.indices] < np.repeat(turns, np.diff(incoming.indptr))
            incoming = _kept(incoming, counts if among is None else counts & among[incoming.indices])
        return inflow_of(incoming, self.own, self.market)

    def _from_earlier(self, order: Ints, values: Floats, *, weighted: bool = True) -> Floats:
        return sum_over_earlier(self.influence, order, values, weighted=weighted)

    @property
    def _prospects(self) -> "Network":
        """The network of the buyers who can be approached, with what the owners add built in."""
        return self._without_left_out if self.market.leaves_out else self

    @cached_property
    def _prospect_positions(self) -> Ints:
        """For each buyer, the position in `_prospects`, or -1."""
        stays = np.ones(self.buyers, bool)
        stays[self.market.owners] = stays[self.market.excluded] = False
        return np.where(stays, np.cumsum(stays) - 1, -1)

    @cached_property
    def _without_left_out(self) -> "Network":
        owners = self.market.owners
        return among(self, np.flatnonzero(self._prospect_positions >= 0), owners, np.ones(owners.size))

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        size = f"<Network: {self.buyers:,} buyers, {self.links:,} {kind} links>"
        return "\n".join([size, *(f"Note: {note}" for note in self.notes)])


def added_by(network: Network, owners: Ints, chance: Floats, buyers: Ints) -> Floats:
    """What some owners add to the M of these buyers, if each counts with their `chance`."""
    if not (owners.size and buyers.size):
        return np.zeros(buyers.size)
    if not network.market.fades:
        return (np.bincount(owners, chance, network.buyers) @ network.influence)[buyers]
    from_owners = network.influence[owners][:, buyers].T.tocsr()
    return inflow_of(from_owners, np.zeros(buyers.size), network.market).ceilings(chance)


def among(network: Network, stay: Ints, owners: Ints, chance: Floats) -> Network:
    """The network of the buyers who `stay`, with what the owners add built in."""
    market, head = network.market, added_by(network, owners, chance, stay)
    links = network.influence[stay][:, stay].sorted_indices()
    return Network(
        tuple(network.labels[k] for k in stay.tolist()),
        links,
        network.own[stay] + (0 if market.fades else head),
        network.directed and not is_symmetric(links),
        market=Market(market.cost, market.exponent, head_start=head if market.fades else 0.0),
    )


def _kept(matrix: sparse.csr_array, keep: Bools) -> sparse.csr_array:
    start = np.r_[0, np.cumsum(keep, dtype=np.int32)][matrix.indptr].astype(np.int32)
    return sparse.csr_array((matrix.data[keep], matrix.indices[keep], start), matrix.shape)


def is_symmetric(matrix: sparse.csr_array) -> bool:
    """Whether a CSR array with sorted indices and no stored zeros equals its transpose."""
    flipped = matrix.T.tocsr()
    return all(
        np.array_equal(getattr(matrix, part), getattr(flipped, part))
        for part in ("indptr", "indices", "data")
    )


def network_from_matrix(weights: Any, labels: Iterable[Hashable] | None = None) -> Network:
    """Check and copy a square matrix whose diagonal holds the own values."""
    matrix = sparse.csr_array(weights, dtype=np.float64, copy=True)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise SpilloverError(f"A matrix of weights must be square; this one has shape {matrix.shape}.")
    names = tuple(range(matrix.shape[0]) if labels is None else labels)
    if not len(names) == len(set(names)) == matrix.shape[0]:
        raise SpilloverError(f"A matrix of {matrix.shape[0]} rows needs as many labels, all different.")
    matrix.sum_duplicates()
    bad = np.flatnonzero(~(np.isfinite(matrix.data) & (matrix.data >= 0)))
    if bad.size:
        row, column = np.searchsorted(matrix.indptr, bad[0], side="right") - 1, matrix.indices[bad[0]]
        raise SpilloverError(
            f"The weight from {names[row]!r} to {names[column]!r} is {matrix.data[bad[0]]}. "
            "Weights must be finite and not negative."
        )
    own = matrix.diagonal()
    matrix = with_narrow_indices(sparse.csr_array(matrix - sparse.diags_array(own, format="csr")))
    return Network(names, matrix, own, directed=not is_symmetric(matrix))
