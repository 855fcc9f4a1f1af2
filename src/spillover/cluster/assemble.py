"""What a worker does to turn shards of rows into a block of links."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spillover.cluster.ghosts import LinkBlock, localise
from spillover.model.errors import SpilloverError
from spillover.model.influence import build_influence_function
from spillover.model.market import Market
from spillover.model.types import Floats, Ints
from spillover.read.assemble.aggregate import SparsePairs, summed
from spillover.read.assemble.shards import Shard
from spillover.read.dispatch import read_shard
from spillover.read.files.folders import part_sizes
from spillover.read.options import ReadOptions
from spillover.runtime.sparse import with_data
from spillover.runtime.threads import Threads


class Rows(NamedTuple):
    sources: Ints
    targets: Ints
    weights: Floats | None

    def where(self, ends: Ints, start: int, stop: int) -> "Rows":
        at = np.flatnonzero((ends >= start) & (ends < stop))
        return Rows(self.sources[at], self.targets[at], None if self.weights is None else self.weights[at])


class Assembled(NamedTuple):
    pairs: SparsePairs
    counts: Ints
    start: int


class Terms(NamedTuple):
    directed: bool
    link_value: float
    exponent: float
    left_out: Ints  # the buyers who are no prospects
    owners: Ints


class Prospects(NamedTuple):
    links: LinkBlock
    from_owners: Floats  # what they add to each prospect's M
    totals: Floats  # the number and the weight of all the block's entries, and of those among prospects


def _check_exists(path: str) -> None:
    if not Path(path).exists():
        raise SpilloverError(
            f"{path}: a worker has no such file or folder. Check the name, and that every worker can read it "
            "at this path."
        )


def sizes_at(path: str) -> list[int]:
    _check_exists(path)
    return part_sizes(path)


def shard_at(
    path: str, index: int, count: int, options: ReadOptions, drop_negative: bool, threads: Threads
) -> Shard:
    _check_exists(path)
    shard = read_shard(path, index, count, options, drop_negative, threads)
    # The copies leave the arrays' spare room behind.
    return shard._replace(sources=shard.sources.copy(), targets=shard.targets.copy())


def renumbered(shard: Shard, numbers: Ints, reverse: bool, turn: bool) -> Rows:
    """Without loops, and the rows that name nobody. With `turn`, each runs from the lower number."""
    sources, targets = numbers[shard.sources], numbers[shard.targets]
    low = np.minimum(sources, targets)
    is_link = (low >= 0) & (sources != targets)
    ends = (
        (low, np.maximum(sources, targets)) if turn else (targets, sources) if reverse else (sources, targets)
    )
    return Rows(ends[0][is_link], ends[1][is_link], None if shard.weights is None else shard.weights[is_link])


def rows_for(start: int, stop: int, *shards: Rows) -> list[tuple[Rows, Rows]]:
    """Of each shard, the rows that leave these buyers, and those that reach them."""
    return [(rows.where(rows.sources, start, stop), rows.where(rows.targets, start, stop)) for rows in shards]


def assembled(start: int, stop: int, buyers: int, *pieces: list[tuple[Rows, Rows]]) -> Assembled:
    def matrix(side: int) -> sparse.csr_array:
        some = [both[side] for piece in pieces for both in piece]
        rows, columns = (np.concatenate([one[end] for one in some]) for end in (side, 1 - side))
        weights = np.concatenate(
            [np.ones(one.sources.size) if one.weights is None else one.weights for one in some]
        )
        return summed(rows - np.int32(start), columns, weights, (stop - start, buyers))

    pairs = SparsePairs(matrix(0), matrix(1))
    return Assembled(pairs, pairs.counts, start)


def among_prospects(pairs: SparsePairs, start: int, terms: Terms) -> Prospects:
    outgoing = _scaled(pairs.matrix(terms.directed), terms.link_value)
    incoming = _scaled(pairs.backward, terms.link_value) if terms.directed else outgoing
    totals, left_out = [outgoing.nnz, outgoing.data.sum()], terms.left_out
    from_owners: Floats = np.empty(0)
    if left_out.size:
        stay = np.flatnonzero(~np.isin(np.arange(start, start + outgoing.shape[0]), left_out))
        outgoing, incoming = outgoing[stay], incoming[stay]
        if terms.owners.size:
            alone = Market(exponent=terms.exponent)
            influence = build_influence_function(incoming[:, terms.owners], np.zeros(stay.size), alone)
            from_owners = influence.max_values(np.ones(terms.owners.size))
        outgoing, incoming = _without(outgoing, left_out), _without(incoming, left_out)
        start -= int(np.searchsorted(left_out, start))
    links = localise(outgoing, incoming.indices[: incoming.nnz * terms.directed], start)
    return Prospects(links, from_owners, np.array([*totals, outgoing.nnz, outgoing.data.sum()]))


def _scaled(matrix: sparse.csr_array, link_value: float) -> sparse.csr_array:
    if link_value != 1:
        with np.errstate(over="ignore"):
            matrix = with_data(matrix, matrix.data * link_value).copy()
        matrix.eliminate_zeros()
    return matrix


def _without(matrix: sparse.csr_array, columns: Ints) -> sparse.csr_array:
    before = np.searchsorted(columns, matrix.indices)
    stays = columns[np.minimum(before, columns.size - 1)] != matrix.indices
    start = np.r_[0, np.cumsum(stays)][matrix.indptr]
    shape = (matrix.shape[0], matrix.shape[1] - columns.size)
    return sparse.csr_array((matrix.data[stays], (matrix.indices - before)[stays], start), shape)
