"""Giving each name a number and a worker, and each row to the worker of its source."""

import heapq
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from spillover.cluster.split import Split
from spillover.model.arrays import Ints
from spillover.model.errors import SpilloverError
from spillover.read.build.fingerprints import BulkNumbering
from spillover.read.rows import NumberedRows
from spillover.runtime.schedule import VISIT_COST

_HUBS_PER_MEMBER = 200
_MOST_BUYERS = 2**30


class Numbers(NamedTuple):
    """`counts` are each member's buyers. The `names` that were numbered here got the numbers `of_names`."""

    counts: Ints
    names: pl.Series
    of_names: Ints


def deal(work: Ints, members: int) -> Ints:
    """A member for each buyer, with about the same work for all: hubs one by one, and the rest in runs."""
    hubs = np.argpartition(-work, count := min(_HUBS_PER_MEMBER * members, work.size - 1))[: count + 1]
    hubs = hubs[np.argsort(-work[hubs], kind="stable")]
    loads, chosen = [(0, member) for member in range(members)], []
    for amount in work[hubs].tolist():
        chosen.append(loads[0][1])
        heapq.heapreplace(loads, (loads[0][0] + amount, loads[0][1]))
    rest = work.copy()
    rest[hubs] = 0
    room = np.maximum(work.sum() / members - np.bincount(chosen, work[hubs], members), 1e-9)
    ends = np.cumsum(room)[:-1] / room.sum() * rest.sum()
    owners = np.searchsorted(ends, np.cumsum(rest, out=rest)).astype(np.int16)
    owners[hubs] = chosen
    return owners


def number_names(rows: NumberedRows, team: Split) -> Numbers:
    """Give the rows the whole network's numbers. A name is numbered by the member that its hash picks."""
    names, uses = pl.Series(rows.labels, dtype=pl.String), np.add(*rows.uses(), dtype=np.float32)
    rows.labels = ()
    home = (names.hash().to_numpy() % team.size).astype(np.int16)
    numbering, asked, counts = BulkNumbering(), {}, []
    for member, (some, count) in team.swap(
        lambda member: (names.filter(home == member), uses[home == member])
    ):
        asked[member] = numbering.add(some, some)[0].copy() if len(some) else np.empty(0, np.int32)
        counts.append(count)
    work = np.bincount(np.concatenate(list(asked.values())), np.concatenate(counts)).astype(np.int64)
    names = pl.Series(numbering.labels, dtype=pl.String)
    del numbering, counts

    works = team.gather(work + VISIT_COST)
    if sum(map(len, works)) > _MOST_BUYERS:
        raise SpilloverError(
            f"{rows.origin.name} has more than a billion buyers, the limit. Use a part of it."
        )
    owners, before = deal(np.concatenate(works), team.size), sum(map(len, works[: team.rank]))
    numbers = np.empty(owners.size, np.int32)
    numbers[np.argsort(owners, kind="stable")] = np.arange(owners.size, dtype=np.int32)
    numbers = numbers[before : before + work.size].copy()

    of_labels = np.empty(len(home), np.int32)
    for member, answer in team.swap(lambda member: numbers[asked[member]]):
        of_labels[home == member] = answer
    rows.sources, rows.targets = of_labels[rows.sources], of_labels[rows.targets]
    return Numbers(np.bincount(owners, minlength=team.size), names, numbers)


def send_rows(rows: NumberedRows, counts: Ints, team: Split) -> None:
    """Leave each member with the rows that start at its own buyers, in its own numbering."""
    firsts, is_weighted = np.r_[0, np.cumsum(counts)], any(team.gather(rows.weights is not None))
    columns: list[Any] = [rows.sources, rows.targets]
    if is_weighted:
        columns.append(np.ones(rows.sources.size) if rows.weights is None else rows.weights)

    def rows_for(member: int) -> list[Ints]:
        theirs = (rows.sources >= firsts[member]) & (rows.sources < firsts[member + 1])
        return [column[theirs] for column in columns]

    sources, targets, *weights = map(
        np.concatenate, zip(*(part for _, part in team.swap(rows_for)), strict=True)
    )
    rows.sources, rows.targets = sources - team.first_buyer, (targets - team.first_buyer) % team.everyone
    rows.labels, rows.weights = range(team.own), weights[0] if is_weighted else None
