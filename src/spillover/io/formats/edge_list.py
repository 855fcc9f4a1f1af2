"""A table with one link in each row, including the conventions of Gephi, NetworkX, SNAP and KONECT."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from spillover.io import numbering
from spillover.io.batching import Growing, one_ahead
from spillover.io.formats import adjacency
from spillover.io.formats.roles import IS_MUTUAL, Roles, assign_roles
from spillover.io.links import Choices, Links
from spillover.io.memory import check_fits, check_rows_fit
from spillover.io.phrases import counted, shown
from spillover.io.tables.columns import SOURCE, TARGET, WEIGHT, Wanted
from spillover.io.tables.numbers import Numbers
from spillover.io.tables.table import Table
from spillover.model.arrays import Bools, Floats
from spillover.model.errors import SpilloverError


class _Batch(NamedTuple):
    sources: pl.Series
    targets: pl.Series
    weights: Floats | None
    mutual: Bools | None


def wanted(choices: Choices) -> Wanted:
    return Wanted((*SOURCE, *TARGET, *WEIGHT), (choices.source, choices.target, choices.weight))


def read(table: Table, choices: Choices) -> Links:
    """The links of a table, be it an edge list or a matrix."""
    if choices.source is None and choices.target is None and adjacency.is_matrix(table):
        return adjacency.read(table, choices)
    check_rows_fit(table.name, table.expected_rows)
    roles = assign_roles(table, choices)
    labels, sources, targets, weights, mutual = _scan_plain(table, roles) or _gather(table, roles)
    if not labels:
        raise SpilloverError(f"{table.name} has a header and no rows. Add links, one in each row.")
    links = Links(table.name, table.kind, labels, sources, targets, weights, table.where, notes=table.notes)
    if roles.weight is not None and weights is not None:
        _settle_gaps(links, weights, table, roles.weight, roles.attribute)
    if mutual is not None:
        links.declare(mutual)
    _heed_comments(links, table)
    links.details = {
        "source": table.title(roles.source),
        "target": table.title(roles.target),
        "rows_ignored": dict(table.ignored),
    }
    return links


def _scan_plain(table: Table, roles: Roles) -> tuple[Any, ...] | None:
    if table.expected_rows < numbering.MANY_ROWS or roles.direction is not None:
        return None
    from spillover.io.bulk.scanning import scan

    found = scan(table, roles.source, roles.target, roles.weight)
    return found and (*found, None)


def _gather(table: Table, roles: Roles) -> tuple[Any, ...]:
    """The labels, and then an array or None for each field of a batch."""
    names = None
    columns = [Growing(kind, table.expected_rows) for kind in (np.int32, np.int32, np.float64, np.bool_)]
    for batch in one_ahead(_batches(table, roles)):
        names = names or numbering.numbering_for(table.expected_rows, batch.sources, batch.targets)
        try:
            ends = names.add(batch.sources, batch.targets)
        except TypeError as error:
            raise SpilloverError(
                f"{table.name}: not every name can be a label ({error}). Use text."
            ) from None
        for column, values in zip(columns, (*ends, batch.weights, batch.mutual), strict=True):
            column.extend(values)
    return names and names.labels, *(column.values() for column in columns)


def _batches(table: Table, roles: Roles) -> Iterator[_Batch]:
    advice = ", choose another column with --weight, or ignore all weights with --unweighted"
    numbers = Numbers("weight", table.delimiter, advice, table.notes)
    for before, batch in table.batches():

        def where(row: int, before: int = before) -> str:
            return table.where(before + row)

        for column in (roles.source, roles.target):
            if (names := batch.to_series(column)).has_nulls():
                raise SpilloverError(
                    f"{where(names.is_null().arg_true()[0])}: there is no name in {table.title(column)}, "
                    "and a link needs two. Fill it in or delete the row. For a buyer without links, write "
                    "a row such as: a,a,0"
                )
        weights = mutual = None
        if roles.weight is not None:
            cells = batch.to_series(roles.weight)
            weights = numbers.read(_attribute(cells, roles.attribute) if roles.attribute else cells, where)
        if roles.direction is not None:
            mutual = _mutual(batch.to_series(roles.direction), table.sampled(roles.direction)[0], where)
        yield _Batch(batch.to_series(roles.source), batch.to_series(roles.target), weights, mutual)


def _attribute(cells: pl.Series, key: str) -> pl.Series:
    """The value under `key` in each dictionary, found by a pattern and never by evaluating it."""
    if cells.dtype != pl.String:
        cells = pl.Series([str(cell) for cell in cells.to_list()])
    return cells.str.extract(rf"""['"]{pl.escape_regex(key)}['"]\s*:\s*(?:[\w.]+\()?['"]?([^,}})'"]*)""")


def _mutual(cells: pl.Series, default: str, where: Callable[[int], str]) -> Bools:
    words = cells.fill_null(default).str.to_lowercase()
    if (odd := ~words.is_in(list(IS_MUTUAL))).any():
        row = odd.arg_true()[0]
        raise SpilloverError(f"{where(row)}: the type is {shown(cells[row])}. Write Directed or Undirected.")
    return (words != "directed").to_numpy()


def _settle_gaps(links: Links, weights: Floats, table: Table, column: int, attribute: str | None) -> None:
    """Weights may be absent from dictionaries, and from a column that trailing delimiters have made."""
    links.weights_from = f"the attribute {shown(attribute)}" if attribute else table.title(column)
    if attribute or not (table.header or table.sampled(column)):
        absent = np.isnan(weights)
        if absent.all():
            links.weights = None
        elif attribute and absent.any():
            weights[absent] = 1
            links.notes.append(
                f"{counted(int(absent.sum()), 'link')} without {links.weights_from} got the weight 1."
            )


def _heed_comments(links: Links, table: Table) -> None:
    comments = "\n".join(table.comments)
    if konect := re.match(
        r"% *(sym|asym|bip)\b.*(?:\n% *\d+ +(\d{1,18}) +(\d{1,18}) *$)?", comments, re.MULTILINE
    ):
        links.kind, links.directed = "KONECT", konect[1] == "asym"
        if konect[1] == "bip":
            _split_sides(links)
        elif konect[2]:
            _add_unlinked(links, int(konect[2]))
    elif snap := re.search(r"(?im)^[#%] *(un)?directed *(graph\b|network\b|$)", comments):
        links.directed = not snap[1]


def _split_sides(links: Links) -> None:
    """KONECT numbers each side of a bipartite network from 1."""
    (left, sources), (right, targets) = (
        np.unique(e, return_inverse=True) for e in (links.sources, links.targets)
    )
    links.labels = [
        f"{side} {links.labels[k]}" for side, used in (("left", left), ("right", right)) for k in used
    ]
    links.sources, links.targets = sources, targets + left.size
    links.notes.append(
        "The network is bipartite, so 1 in the first column is 'left 1' and in the second 'right 1'."
    )


def _add_unlinked(links: Links, buyers: int) -> None:
    """KONECT states how many buyers there are, and numbers them from 1."""
    if buyers > len(links.labels):
        check_fits(links.name, buyers=buyers)
        linked = set(links.labels)
        unlinked = [name for name in map(str, range(1, buyers + 1)) if name not in linked]
        if len(linked) + len(unlinked) == buyers:
            links.labels = [*links.labels, *unlinked]
