"""What a worker does to get its piece of a network."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spillover.cluster.dealing import number_names, send_rows
from spillover.cluster.member import Member
from spillover.cluster.piece import Piece, Totals
from spillover.cluster.split import Split
from spillover.model.arrays import Floats, with_narrow_indices
from spillover.model.errors import SpilloverError
from spillover.model.market import Market
from spillover.model.objective import best_alone
from spillover.read.build import account, assembly
from spillover.read.build.direction import settle_direction
from spillover.read.build.pairing import SparsePairs
from spillover.read.build.spelling import remarks_on_names
from spillover.read.choices import Choices
from spillover.read.routing import read_rows, read_share
from spillover.read.rows import NumberedRows, Origin
from spillover.runtime.allocator import return_freed
from spillover.runtime.memory import check_fits
from spillover.runtime.threads import Threads


class Reading(NamedTuple):
    """The options of `load` that a cluster takes, already checked."""

    choices: Choices
    directed: bool | None
    reverse: bool
    drop_negative: bool
    link_value: float
    own_value: float
    market: Market


class Described(NamedTuple):
    totals: Totals
    directed: bool
    notes: tuple[str, ...]
    details: dict[str, Any]


def read_piece(member: Member, source: str | NumberedRows | None, how: Reading) -> Described:
    """`source` is a path, or rows for member 0."""
    member.report("Reading", 0.0)
    team = Split(member)
    rows = _own_rows(source, how.choices, Threads.at_most(member.threads), team)
    if how.choices.unweighted:
        rows.weights = None
    origin, notes = rows.origin, rows.origin.notes
    weighting = account.weights_detail(origin, any(team.gather(rows.weights is not None)), how.link_value)
    notes += account.dropped_note(team.total(assembly.check_weights(rows, how.drop_negative)))
    member.report("Reading", 0.5)

    numbers = number_names(rows, team)
    team.divide(np.maximum(numbers.counts, 1))  # a member without buyers gets one who is worth nothing
    if how.reverse:
        rows.sources, rows.targets = rows.targets, rows.sources
    if origin.parallel and not (origin.directed or how.directed):
        assembly.turn_alike(rows)
    send_rows(rows, numbers.counts, team)
    check_fits(
        f"A worker's part of {origin.name}",
        links=rows.sources.size // 2,
        buyers=team.everyone // 2,
        cure="Use more machines, or larger ones.",
    )
    own = assembly.own_values(rows)[0] + how.own_value * (numbers.counts[team.rank] > 0)
    links, directed, why = _matrix(rows, how, team)
    notes += account.reverse_note(how.reverse, directed)

    totals = _totals(origin.name, links, own, directed, how.market.cost, team)
    return_freed(2 * totals.links)
    member.held = Piece(
        (), links, own, directed, market=how.market, totals=totals, team=team, names=numbers.names,
        numbers=numbers.of_names,
    )  # fmt: skip
    details = {key: origin.details[key] for key in ("source", "target") if key in origin.details} | {
        "format": origin.kind,
        "weights": weighting,
        "direction": account.direction_detail(why, how.reverse, directed),
    }
    return Described(totals._replace(buyers=int(numbers.counts.sum())), directed, tuple(notes), details)


def _matrix(rows: NumberedRows, how: Reading, team: Split) -> tuple[sparse.csr_array, bool, str]:
    """The links of the member's own buyers, whether they are directed, and why. The rows are used up."""
    return_freed(team.size * rows.sources.size)
    pairs = SparsePairs(rows.sources, rows.targets, rows.weights, (team.own, team.everyone), team)
    rows.sources = rows.targets = np.empty(0, np.int32)
    rows.weights = None
    directed, why = settle_direction(rows.origin, how.directed, pairs.tally, rows.origin.notes)
    links = pairs.matrix(directed)
    assembly.scale(links, how.link_value)
    return with_narrow_indices(links), directed and how.link_value > 0, why


def _totals(
    name: str, links: sparse.csr_array, own: Floats, directed: bool, cost: float, team: Split
) -> Totals:
    with np.errstate(over="ignore"):
        entries, weight, own_value = team.total(np.array([links.nnz, links.data.sum(), own.sum()])).tolist()
    assembly.check_total(name, np.array([weight, own_value]))
    most = own + team.collect(links.sum(axis=0)) if cost else own[:0]
    with_all_as_owners = team.total(float(best_alone(most, cost).sum()))
    directions = 1 if directed else 2
    return Totals(
        team.everyone, int(entries) // directions, weight / directions, own_value, with_all_as_owners
    )


def _own_rows(
    source: str | NumberedRows | None, choices: Choices, threads: Threads, team: Split
) -> NumberedRows:
    rows = source if isinstance(source, NumberedRows) else None
    is_folder = False
    if isinstance(source, str):
        found = team.gather((Path(source).exists(), Path(source).is_dir()))
        if not found[0][0] or (found[0][1] and not all(is_folder for _, is_folder in found)):
            raise SpilloverError(
                f"{source}: a worker has no such file or folder. Check the name, and that every worker can "
                "read it at this path."
            )
        if is_folder := found[0][1]:
            rows = read_share(source, choices, threads, team)
        if rows is None and team.rank == 0:
            rows = read_rows(source, choices, threads)
            rows.origin.notes += () if is_folder else remarks_on_names(rows.labels)
    told = (
        None
        if rows is None or not rows.labels
        else (replace(rows.origin, where=str), rows.mutual is not None)
    )
    origins: list[tuple[Origin, bool]] = list(filter(None, team.gather(told)))
    if not origins:
        raise SpilloverError(f"{source} has no buyers. It needs at least one link, such as: Ann,Bob")
    if any(is_mixed or origin.directed != origins[0][0].directed for origin, is_mixed in origins):
        raise SpilloverError(
            f"{source} has both directed and undirected links, which `cluster` does not take. Write each "
            "undirected one both ways, as directed."
        )
    if rows is None or not rows.labels:
        return NumberedRows(origins[0][0], [], np.empty(0, np.int32), np.empty(0, np.int32))
    return rows
