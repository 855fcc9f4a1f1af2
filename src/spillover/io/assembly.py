"""From rows to a network: checking weights, settling the direction, and saying what was done."""

import unicodedata
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from scipy import sparse

from spillover.io.links import Links
from spillover.io.memory import check_fits
from spillover.io.pairing import pair_up
from spillover.io.phrases import counted, shown
from spillover.io.tables.numbers import check_amounts
from spillover.model.arrays import Floats
from spillover.model.errors import SpilloverError
from spillover.model.network import Network, is_symmetric

LONGEST_NAME = 10_000


def assemble(
    links: Links, directed: bool | None, reverse: bool, link_value: float, drop_negative: bool
) -> Network:
    """The network of `links`, which are used up."""
    buyers, rows = len(links.labels), links.sources.size
    if buyers == 0:
        raise SpilloverError(f"{links.name} has no buyers. It needs at least one row such as: Ann,Bob")
    notes = [*links.notes, *_remarks_on_names(links.name, links.labels)]
    negative = _check_weights(links, drop_negative, notes)
    weights = links.weights
    is_loop = links.sources == links.targets
    own = np.bincount(links.sources[is_loop], None if weights is None else weights[is_loop], buyers).astype(
        float
    )
    zero = 0 if weights is None else rows - int(np.count_nonzero(weights))
    loops = int(np.count_nonzero(is_loop if weights is None else weights[is_loop]))
    if reverse:
        links.sources, links.targets = links.targets, links.sources
    check_fits(links.name, links=rows // 2, buyers=buyers, held=16 * rows + 64 * buyers)
    matrix, is_directed, why, distinct = _matrix(links, directed, notes)
    if link_value != 1:
        with np.errstate(over="ignore"):
            matrix.data *= link_value
        if not matrix.data.all():
            matrix.eliminate_zeros()
            is_directed = not is_symmetric(matrix)
    if reverse and not is_directed:
        notes.append(
            "--reverse changes nothing in an undirected network. If links are one-way, add --directed."
        )
    matrix.indices, matrix.indptr = (
        part.astype(np.int32, copy=False) for part in (matrix.indices, matrix.indptr)
    )
    check_fits(
        links.name, links=matrix.nnz // (2 - is_directed), buyers=buyers, held=12 * matrix.nnz + 64 * buyers
    )
    weighting = "1 for each row" if weights is None else f"from {links.weights_from}"
    ignored = links.details.pop("rows_ignored", {}) | {
        "zero weight": zero - negative,
        "negative weight": negative,
    }
    details = {
        "format": links.kind,
        **links.details,
        "weights": weighting + (f", times {link_value:g}" if link_value != 1 else ""),
        "direction": why + (", reversed" if reverse and is_directed else ""),
        "rows": rows,
        "repeats": rows - zero - loops - distinct,
        "loops": loops,
        "rows_ignored": {reason: count for reason, count in ignored.items() if count},
    }
    return Network(tuple(links.labels), matrix, own, is_directed, "", tuple(dict.fromkeys(notes)), details)


def _check_weights(links: Links, drop_negative: bool, notes: list[str]) -> int:
    """Refuse bad weights, or set negative ones to 0 and count them."""
    if links.weights is None:
        return 0
    negative = 0
    if drop_negative:
        dropped = (links.weights < 0) & np.isfinite(links.weights)
        links.weights, negative = np.where(dropped, 0.0, links.weights), int(np.count_nonzero(dropped))
    if negative:
        notes.append(f"Dropped {counted(negative, 'row')} of negative weight; the buyers in them are kept.")
    check_amounts(
        links.weights, "weight", links.where, if_missing=", or ignore all weights with --unweighted",
        if_negative=", or skip such links with --drop-negative",
    )  # fmt: skip
    check_total(links.name, links.weights)
    return negative


def check_total(name: str, *amounts: Floats) -> None:
    with np.errstate(over="ignore"):
        if not np.isfinite(
            4 * sum(part.sum() for part in amounts)
        ):  # sums over both directions need room too
            raise SpilloverError(
                f"{name}: the weights and own values are too large to add up. Use a larger unit."
            )


def _matrix(links: Links, flag: bool | None, notes: list[str]) -> tuple[sparse.csr_array, bool, str, int]:
    """The matrix, whether it is directed and why, and the number of rows that repeat no other."""
    buyers, both_ways, distinct = len(links.labels), None, 0
    columns = links.sources, links.targets, links.weights
    if links.mutual is not None:
        columns, undirected = (
            (*(None if c is None else c[rows] for c in columns),) for rows in (~links.mutual, links.mutual)
        )
        pairs = pair_up(*undirected, buyers)
        both_ways, distinct = pairs.matrix(directed=False), _arcs(pairs.tally)
    pairs = pair_up(*columns, buyers)
    del columns
    links.sources = links.targets = np.empty(0, np.int32)  # frees them before the matrix is built
    directed, why = _direction(links, flag, pairs.tally, notes)
    one_way, _, unequal = pairs.tally
    is_directed = directed and bool(one_way or unequal)
    matrix = pairs.matrix(is_directed)
    if both_ways is not None:
        matrix += both_ways
        is_directed = is_directed and not is_symmetric(matrix)
    if directed and not is_directed:
        why = "every link works both ways with equal weight"
    return matrix, is_directed, why, distinct + _arcs(pairs.tally)


def _arcs(tally: tuple[int, int, int]) -> int:
    return 2 * sum(tally) - tally[0]


def _direction(
    links: Links, flag: bool | None, tally: tuple[int, int, int], notes: list[str]
) -> tuple[bool, str]:
    one_way, equal, unequal = tally
    declared = links.directed if flag is None else flag
    if declared is False and unequal:
        notes.append(
            f"{counted(unequal, 'pair')} had different weights in the two directions; the larger was taken."
        )
    if declared is not None:
        return declared, "as the input declares" if flag is None else "as asked"
    if not (one_way or unequal):
        return False, "every pair appears both ways with equal weight" if equal else "there are no links"
    if not (equal or unequal):
        notes.append(
            "No pair appears both ways, so each link is taken to work both ways. If a row a,b means only that a "
            "influences b, add --directed."
        )
        return False, "no pair appears both ways"
    notes.append(
        f"Of {counted(sum(tally), 'linked pair')}, {one_way:,} appear one way only and {unequal:,} both ways with "
        "different weights, so a row a,b is taken to mean that a influences b. If links work both ways, add "
        "--undirected."
    )
    return True, "some pairs appear one way only" if one_way else "the two directions differ in weight"


def _remarks_on_names(name: str, labels: Sequence[Hashable]) -> Iterator[str]:
    """Point out names that may be slips. They are joined into one text, which is quick to search."""
    try:
        names: Sequence[str] = labels  # type: ignore[assignment]
        joined, mixed = "\0".join(names), False
    except TypeError:
        if not any(isinstance(label, str) for label in labels):
            return
        names = [str(label) for label in labels]
        joined, mixed = "\0".join(names), True
    if len(joined) > LONGEST_NAME and len(longest := max(names, key=len)) > LONGEST_NAME:
        raise SpilloverError(
            f"{name}: the name {shown(longest)} is longer than the limit of {LONGEST_NAME:,} characters. "
            "Check the columns and the quotes."
        )
    if "\n" in joined:
        broken = next(text for text in names if "\n" in text)
        yield f"The name {shown(broken)} runs over several lines. If it should not, look for a stray quote."
    folded = unicodedata.normalize("NFC", joined.lower())
    if (mixed or folded != joined) and len(set(keys := folded.split("\0"))) < len(keys) == len(names):
        first: dict[str, Hashable] = {}
        twins = [
            (first[key], label)
            for key, label in zip(keys, labels, strict=True)
            if first.setdefault(key, label) != label
        ]
        yield (
            f"Names that differ only in letter case or in form, such as {shown(twins[0][0])} and {shown(twins[0][1])}, "
            f"are kept as different buyers ({len(twins):,} in all). If they are one, spell them alike."
        )
