"""An adjacency list: each line names a buyer, and then that buyer's friends."""

import re
from collections.abc import Iterator
from itertools import islice

from spillover.read.cells.header import has_numbered_titles
from spillover.read.cells.table import Row, Table
from spillover.read.choices import Choices
from spillover.read.numbers import is_number, is_whole
from spillover.read.rows import NamedRows
from spillover.read.shapes.fanning import Fan, fan_out, rows_of
from spillover.read.shapes.fit import Fit, are_distinct, are_numbers, names_in
from spillover.read.titles import BUYER, SOURCE, find, key, titled_ends

WHAT = "an adjacency list, with a buyer and then that buyer's friends on each line"

_OPENING = re.compile(r"([^:]+?)\s*:(?:\s+(.*))?")  # "Ann:" or "Ann: Bob"


def fit(table: Table, choices: Choices) -> Fit:
    if table.raw is None or choices.has_ends or choices.weight is not None or titled_ends(table.header):
        return Fit.NO
    if table.has_suffix(".adjlist", ".adj") and not _has_values(_sample(table)):
        return Fit.CERTAIN
    rows = _sample(table)
    if not rows or (_has_header(table) and max(map(len, rows)) <= table.width) or _has_values(rows):
        return Fit.NO
    if _has_colons(table) and max(map(len, rows)) > 1:
        return Fit.CERTAIN
    firsts, lengths = [row[0] for row in rows], {len(row) for row in rows}
    if not are_distinct(firsts) or max(lengths) < 2 or not all(firsts):
        return Fit.NO
    if are_numbers(set(firsts)):
        return _fit_of_numbers(rows)
    known = names_in(cell for row in rows for cell in row[:2])
    later = names_in(cell for row in rows for cell in row[2:])
    if max(lengths) == 2:
        return Fit.LIKELY if 1 in lengths and _lists_everyone(rows) else Fit.NO
    seconds_are_names = not names_in(row[1] for row in rows if row[1:]).isdisjoint(later.union(firsts))
    if seconds_are_names and not later.isdisjoint(known):
        return Fit.LIKELY
    return Fit.POSSIBLE if len(lengths) > 1 or not later.isdisjoint(known) else Fit.NO


def _fit_of_numbers(rows: list[Row]) -> Fit:
    """Here a third cell could be a weight, and a first line could count the others."""
    lengths = {len(row) for row in rows[1:]}
    if (
        len(rows[0]) <= 3
        and len(lengths) > 1
        and rows[0][0] == str(len(rows) - 1)
        and not _lists_everyone(rows)
    ):
        return Fit.NO  # METIS, whose lines do not start with their buyer
    if not all(map(are_distinct, (row[1:] for row in rows))):
        return Fit.NO
    if len(lengths) > 2 or (_lists_everyone(rows) and len(lengths | {len(rows[0])}) > 1):
        is_counted = len(lengths) == 1 and len(rows[0]) == 2 and rows[0][1] == str(len(rows) - 1)
        return Fit.POSSIBLE if is_counted or lengths | {len(rows[0])} == {2, 3} else Fit.LIKELY
    if len(lengths) > 1:
        return Fit.POSSIBLE if max(lengths) > 2 else Fit.NO
    is_regular = len(rows) > 4 and min(lengths) > 3 and all(map(are_distinct, rows))
    return Fit.POSSIBLE if is_regular and max(len(cell) for row in rows for cell in row) < 8 else Fit.NO


def _has_values(rows: list[Row]) -> bool:
    """Whether some cell is of another kind than the names in the first column."""
    cells = names_in(cell for row in rows for cell in row[1:])
    if are_numbers({row[0] for row in rows}):
        return not all(map(is_whole, cells))
    return any(is_number(cell) or cell[0] == "{" for cell in cells - {row[0] for row in rows})


def _lists_everyone(rows: list[Row]) -> bool:
    return names_in(cell for row in rows for cell in row[1:]) <= {row[0] for row in rows}


def _has_header(table: Table) -> bool:
    if not (header := table.header):
        return False
    return find(header, SOURCE) == 0 or key(header[0]) in BUYER or has_numbered_titles(header, table.sample)


def _has_colons(table: Table) -> bool:
    assert table.raw is not None
    return all(_OPENING.fullmatch(row[0]) for row in table.raw.sample[_has_header(table) :])


def _skipped(table: Table) -> int:
    """Rows above the list. What looks like a title is a buyer without friends, if the rest lists everyone."""
    assert table.raw is not None
    rows, titles = table.raw.sample, table.raw.titles
    if _has_header(table):
        return titles + 1
    firsts = {row[0] for row in rows[titles:]}
    is_prose = are_numbers(firsts) and not all(is_number(row[0]) for row in rows[:titles])
    is_complete = any(len(row) == 1 for row in rows[titles:]) or _lists_everyone(rows[titles:])
    return titles if is_prose or not (is_complete or table.has_suffix(".adjlist", ".adj")) else 0


def _split(row: Row) -> Row:
    found = _OPENING.fullmatch(row[0])
    return [found[1], *filter(None, [found[2]]), *row[1:]] if found else row


def _sample(table: Table) -> list[Row]:
    assert table.raw is not None
    rows = table.raw.sample[_skipped(table) :]
    return list(map(_split, rows)) if _has_colons(table) else rows


def read(table: Table, choices: Choices) -> NamedRows:
    choices.refuse(table.name, "an adjacency list")
    return fan_out(table, "an adjacency list", _fans(table))


def _fans(table: Table) -> Iterator[Fan]:
    if table.raw is None:
        yield from (Fan(line, row[0], row[1:]) for line, row in rows_of(table, range(table.width)))
        return
    skipped, has_colons = _skipped(table), _has_colons(table)
    table.forget_top(skipped - _has_header(table))
    for line, cells in islice(table.raw.rows(), skipped, None):
        cells = _split(cells) if has_colons else cells
        yield Fan(line, cells[0], cells[1:])
