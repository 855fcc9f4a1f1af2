"""What a shape says about a table, and the evidence that shapes share."""

from collections.abc import Iterable
from enum import IntEnum

from spillover.read.numbers import is_number
from spillover.read.words import is_total, means_nobody


class Fit(IntEnum):
    NO = 0
    POSSIBLE = 1  # nothing speaks against it
    LIKELY = 2  # the cells or the titles speak for it
    CERTAIN = 3  # they speak for it and against a plain list of links


def names_in(cells: Iterable[str]) -> set[str]:
    """The different names among these cells, with 7.0 as 7."""
    named = (cell for cell in cells if cell and not (means_nobody(cell) or is_total(cell)))
    return {cell.removesuffix(".0") or cell for cell in named}


def are_numbers(names: set[str]) -> bool:
    """Whether most are."""
    return 2 * sum(map(is_number, names)) > len(names)


def are_distinct(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells)
