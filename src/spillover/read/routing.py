"""From a path or an object to numbered rows, through the stages that suit it."""

from os import PathLike
from typing import Any

from spillover.model.errors import SpilloverError
from spillover.read.build.gathering import gather
from spillover.read.cells.formats import is_workbook, read_table
from spillover.read.cells.frames import read_frame
from spillover.read.cells.table import Table
from spillover.read.choices import GRAPH_FORMATS, Choices
from spillover.read.graphs.formats import read_graph
from spillover.read.graphs.objects import read_object
from spillover.read.kinds import is_frame
from spillover.read.open.files import File
from spillover.read.open.folders import opened_share, opened_whole
from spillover.read.rows import NamedRows, NumberedRows
from spillover.read.shapes import edge_list
from spillover.read.shapes.choose import read_shape, shape_of, wanted
from spillover.runtime.team import Team
from spillover.runtime.threads import Threads


def read_rows(data: Any, choices: Choices, threads: Threads) -> NumberedRows:
    def from_table(table: Table) -> NumberedRows:
        rows = read_shape(table, choices)
        return gather(rows, choices, threads) if isinstance(rows, NamedRows) else rows

    if not isinstance(data, str | PathLike):
        if (
            choices.sheet is not None
            or choices.format in GRAPH_FORMATS
            or (choices.format and not is_frame(data))
        ):
            raise SpilloverError(
                f"`format` and `sheet` do not apply to a {type(data).__name__}. Leave them out."
            )
        return read_object(data, choices) or from_table(read_frame(data, "the data frame"))
    with opened_whole(data) as file:
        if choices.sheet is not None and not is_workbook(file):
            raise SpilloverError(f"`sheet` chooses a sheet, but {file.name} is no workbook. Leave it out.")
        file.encoding = choices.encoding
        rows = read_graph(file, choices) or from_table(read_table(file, wanted(choices)))
    return _with_packing(rows, file)


def read_share(path: str, choices: Choices, threads: Threads, team: Team) -> NumberedRows | None:
    """One member's rows of a folder, or None if it holds no plain list of links and must be read whole."""
    with opened_share(path, team.rank, team.size) as file:
        file.encoding = choices.encoding
        if choices.sheet is not None or choices.format in GRAPH_FORMATS:
            return None
        table = read_table(file, wanted(choices))
        if shape_of(table, choices) is not edge_list:
            return None
        named = edge_list.read(table, choices)
        return None if named.two_sided else _with_packing(gather(named, choices, threads, team), file)


def _with_packing(rows: NumberedRows, file: File) -> NumberedRows:
    rows.origin.notes += file.notes
    if encoding := file.encoding or file.legacy:
        rows.origin.details["encoding"] = encoding
    if file.packing:
        rows.origin.kind += f" ({', '.join(file.packing)})"
    return rows
