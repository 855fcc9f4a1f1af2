"""A table with one link in each row, including the conventions of Gephi, NetworkX, SNAP and KONECT."""

import re
from collections.abc import Callable, Iterator

import polars as pl

from spillover.model.arrays import Bools
from spillover.model.errors import SpilloverError
from spillover.model.phrases import shown
from spillover.read.cells.table import Table
from spillover.read.choices import Choices
from spillover.read.numbers import Numbers
from spillover.read.rows import Batch, NamedRows
from spillover.read.shapes.fit import Fit
from spillover.read.shapes.roles import IS_MUTUAL, Roles, assign_roles


def fit(table: Table, choices: Choices) -> Fit:
    return Fit.POSSIBLE


def read(table: Table, choices: Choices) -> NamedRows:
    roles, origin = assign_roles(table, choices), table.origin(table.kind, table.where)
    origin.details = {
        "source": table.title(roles.source),
        "target": table.title(roles.target),
    } | origin.details
    rows = NamedRows(origin, _batches(table, roles), table.expected_rows)
    if roles.attribute:
        origin.weights_from, rows.optional_weights = f"the attribute {shown(roles.attribute)}", True
    elif roles.weight is not None:
        origin.weights_from = table.title(roles.weight)
        rows.optional_weights = not (
            table.header or table.sampled(roles.weight)
        )  # made by trailing delimiters
    _heed_comments(rows, "\n".join(table.comments))
    return rows


def _batches(table: Table, roles: Roles) -> Iterator[Batch]:
    advice = ", choose another column with `weight`, or ignore all weights with `unweighted=True`"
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
        yield Batch(batch.to_series(roles.source), batch.to_series(roles.target), weights, mutual)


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


def _heed_comments(rows: NamedRows, comments: str) -> None:
    if konect := re.match(r"(?m)% *(sym|asym|bip)\b.*(?:\n% *\d+ +(\d{1,18}) +(\d{1,18}) *$)?", comments):
        rows.origin.kind, rows.origin.directed = "KONECT", konect[1] == "asym"
        rows.two_sided, rows.numbered_to = konect[1] == "bip", int(konect[2] or 0)
    elif snap := re.search(r"(?im)^[#%] *(un)?directed *(graph\b|network\b|$)", comments):
        rows.origin.directed = not snap[1]
