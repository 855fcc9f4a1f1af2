"""Cytoscape's SIF: a buyer, a kind of relation, and any number of others."""

from collections.abc import Iterator

from spillover.model.errors import SpilloverError
from spillover.read.cells.table import Row, Table
from spillover.read.choices import Choices
from spillover.read.numbers import is_number
from spillover.read.rows import NamedRows
from spillover.read.shapes.fanning import Fan, fan_out
from spillover.read.shapes.fit import Fit, are_numbers
from spillover.read.titles import titled_ends

WHAT = "SIF, with a kind of relation in its second column"


def fit(table: Table, choices: Choices) -> Fit:
    if table.raw is None or choices.has_ends or choices.weight is not None or titled_ends(table.header):
        return Fit.NO
    if table.has_suffix(".sif"):
        return Fit.CERTAIN
    rows = [row for row in table.raw.sample if len(row) > 1]
    relations, firsts = {row[1] for row in rows}, {row[0] for row in rows}
    others = {cell for row in rows for cell in row[2:]}
    if table.header or len(rows) < 2 or any(len(row) == 2 for row in rows) or any(map(is_number, relations)):
        return Fit.NO
    if not relations.isdisjoint(firsts | others) or are_numbers(firsts) != are_numbers(others):
        return Fit.NO
    if are_numbers(firsts):  # or buyers, products and ratings
        is_ragged = len({len(row) for row in rows}) > 1
        return Fit.LIKELY if is_ragged or (len(relations) == 1 and len(firsts & others) > 1) else Fit.NO
    return (
        Fit.LIKELY
        if len(relations) <= max(1, len(rows) // 2) and (firsts & others or len(relations) == 1)
        else Fit.NO
    )


def read(table: Table, choices: Choices) -> NamedRows:
    choices.refuse(table.name, "SIF")
    if table.raw is None:
        raise SpilloverError(f"{table.name} is {table.kind}, and SIF is text. Leave `format` out.")
    table.forget_top()
    return fan_out(table, "SIF", _fans(table, table.raw.rows()))


def _fans(table: Table, rows: Iterator[tuple[int, Row]]) -> Iterator[Fan]:
    for line, cells in rows:
        if len(cells) == 2:
            raise SpilloverError(
                f"{table.place(line)}: SIF needs a buyer, a relation and another buyer. Add the third, or if "
                "the file is a plain list of links, add `format='edges'`."
            )
        yield Fan(line, cells[0], cells[2:])
