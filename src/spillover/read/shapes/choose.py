"""The one place that decides which shape a table has.

A shape is a module with `fit(table, choices)`, which looks at the header and the sample only, and
`read(table, choices)`, which gives the rows.
"""

from spillover.read.cells.table import Table
from spillover.read.choices import Choices
from spillover.read.rows import NamedRows, NumberedRows
from spillover.read.shapes import edge_list, matrix
from spillover.read.titles import SOURCE, TARGET, WEIGHT, Wanted

_SHAPES = (edge_list, matrix)


def wanted(choices: Choices) -> Wanted:
    """What tells a header from a row."""
    return Wanted((*SOURCE, *TARGET, *WEIGHT), (choices.source, choices.target, choices.weight))


def read_shape(table: Table, choices: Choices) -> NamedRows | NumberedRows:
    return max(_SHAPES, key=lambda shape: shape.fit(table, choices)).read(table, choices)
