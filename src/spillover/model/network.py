"""Who influences whom, and by how much."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spillover.model.arrays import Floats
from spillover.model.errors import SpilloverError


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
    """

    labels: tuple[Hashable, ...]
    influence: sparse.csr_array
    own: Floats
    directed: bool
    reading: str = ""
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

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

    @property
    def trivial_bound(self) -> float:
        """(W + N) / 4, which no plan can pass."""
        return (self.total_weight + self.own_value) / 4

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        size = f"<Network: {self.buyers:,} buyers, {self.links:,} {kind} links>"
        return "\n".join([size, *(f"Note: {note}" for note in self.notes)])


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
    matrix = sparse.csr_array(matrix - sparse.diags_array(own, format="csr"))
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return Network(names, matrix, own, directed=not is_symmetric(matrix))
