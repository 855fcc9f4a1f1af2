"""The one place that decides which shape a table has.

A shape is a module with `WHAT`, its name in a question; `fit(table, choices)`, which looks at the header and
the sample only; and `read(table, choices)`, which gives the rows.
"""

from types import ModuleType

from spillover.model.errors import SpilloverError
from spillover.model.phrases import shown
from spillover.read.cells.table import Table
from spillover.read.choices import Choices
from spillover.read.rows import NamedRows, NumberedRows
from spillover.read.shapes import (
    adjacency,
    cell_lists,
    edge_index,
    edge_list,
    events,
    matrix,
    neo4j,
    referrals,
    sif,
    survey,
)  # fmt: skip
from spillover.read.titles import SOURCE, TARGET, WEIGHT, Wanted

_SHAPES = {  # by the value of `format`
    "edges": edge_list,
    "referrals": referrals,
    "adjacency": adjacency,
    "survey": survey,
    "lists": cell_lists,
    "matrix": matrix,
    "edge-index": edge_index,
    "sif": sif,
    "neo4j": neo4j,
    "konect": events,
}


def wanted(choices: Choices) -> Wanted:
    """What tells a header from a row."""
    chosen = (choices.source, choices.target, choices.weight)
    return Wanted((*SOURCE, *TARGET, *WEIGHT), chosen, sheet=choices.sheet)


def read_shape(table: Table, choices: Choices) -> NamedRows | NumberedRows:
    return shape_of(table, choices).read(table, choices)


def shape_of(table: Table, choices: Choices) -> ModuleType:
    if chosen := (_SHAPES | {"pivot": matrix}).get(choices.format or ""):
        return chosen
    fits = {name: shape.fit(table, choices) for name, shape in _SHAPES.items()}
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1:
        top = table.header or table.sample[0]
        cures = " ".join(f"If it is {_SHAPES[name].WHAT}, add `format={name!r}`." for name in best)
        raise SpilloverError(
            f"{table.name}, which starts with {shown(', '.join(top))}, can be read in more than one way. "
            f"{cures}"
        )
    return _SHAPES[best[0]]
