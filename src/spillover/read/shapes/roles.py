"""Which columns of an edge list hold the weight and the direction, beside the two ends."""

import re
from dataclasses import dataclass

from spillover.model.errors import SpilloverError
from spillover.model.phrases import listed
from spillover.read.cells.table import Table
from spillover.read.choices import Choices
from spillover.read.numbers import is_number
from spillover.read.shapes.ends import ROW_NUMBERS, find_ends, holds_dates
from spillover.read.titles import TIME, find_weight, key

IS_MUTUAL = {"directed": False, "undirected": True, "mutual": True}  # Gephi's column "Type"

_LONG_NUMBER = re.compile(r"[0-9]{8,19}(\.[0-9]*)?|[0-9]\.[0-9]{6,}[eE]\+?[0-9][0-9]?")
_DAY = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{6})?")


@dataclass(frozen=True)
class Roles:
    """Columns by position. `attribute` is the key of the weight, where its column holds dictionaries.

    `question` is that of `NamedRows`.
    """

    source: int
    target: int
    weight: int | None
    attribute: str | None
    direction: int | None
    question: str


def assign_roles(table: Table, choices: Choices, ends: tuple[int, int] | None = None) -> Roles:
    if table.width < 2:
        raise SpilloverError(
            f"{table.where(0)} has one column, and a link needs two names. Separate them by a comma, a "
            "semicolon, a tab, a bar or spaces."
        )
    header = _meaningful_header(table)
    dictionaries = next((k for k in range(2, table.width) if _holds_dictionaries(table.sampled(k))), None)
    by_key = dictionaries is not None and not str(choices.weight).isdecimal() and not header
    source, target, weight = (
        None if choice is None or (by_key and option == "weight") else table.chosen(choice, option)
        for option, choice in (
            ("source", choices.source),
            ("target", choices.target),
            ("weight", choices.weight),
        )
    )
    direction = next((k for k in range(table.width) if _holds_directions(table.sampled(k))), None)
    source, target = ends or (source, target)
    source, target, question = find_ends(table, header, source, target, {weight, direction}, choices)
    if source == target or weight in (source, target):
        raise SpilloverError(f"{table.name}: `source`, `target` and `weight` must be different columns.")
    rest = [k for k in range(table.width) if k not in (source, target, direction)]
    if weight is None and not choices.unweighted:
        weight = (
            _named_weight(table, rest)
            if header
            else _third_column(table, [k for k in rest if k > min(source, target) or table.sampled(k)])
        )
    attribute = None
    if weight is not None and weight == dictionaries:
        attribute = _weight_key(table, weight, choices.weight if by_key else None)
        weight = weight if attribute else None
    return Roles(
        source, target, weight, attribute, None if direction in (source, target) else direction, question
    )


def _meaningful_header(table: Table) -> list[str] | None:
    """Titles that pandas and Polars make up for columns without names count as none."""
    made_up = all(
        title in (str(k), f"column_{k}", f"column_{k + 1}") for k, title in enumerate(table.header or ())
    )
    return None if made_up else table.header


def _named_weight(table: Table, rest: list[int]) -> int | None:
    header = table.header or []
    weight = find_weight(header, set(range(table.width)).difference(rest))
    if weight is not None:
        if any(header[k].casefold() == header[weight].casefold() for k in rest if k != weight):
            raise SpilloverError(
                f"{table.name} has more than one {table.title(weight)}. Give `weight` its number."
            )
        return weight
    numeric = [k for k in rest if table.sampled(k) and all(map(is_number, table.sampled(k)))]
    if unused := [
        k for k in numeric if key(header[k]) not in TIME and not (k == 0 and ROW_NUMBERS.fullmatch(header[k]))
    ]:
        table.notes.append(
            f"{table.name}: no column is headed weight, so every row counts 1. To take the weights from "
            f"{table.title(unused[0])}, add `weight={header[unused[0]] or unused[0] + 1!r}`."
        )
    return next((k for k in rest if _holds_dictionaries(table.sampled(k))), None)


def _third_column(table: Table, rest: list[int]) -> int | None:
    if not rest:
        return None
    if _holds_times(table.sampled(rest[0])):
        table.notes.append(
            f"{table.name}: {table.title(rest[0])} looks like timestamps and is ignored. If it holds "
            f"weights, add `weight={table.header[rest[0]] if table.header else rest[0] + 1!r}`."
        )
        return None
    return rest[0]


def _weight_key(table: Table, column: int, choice: object) -> str | None:
    keys = list(dict.fromkeys(re.findall(r"""['"]([^'"]+)['"]\s*:""", " ".join(table.sampled(column)))))
    if choice is not None and str(choice) not in keys:
        raise SpilloverError(
            f"{table.name} has no attribute {choice!r}. Its links have: {listed(keys, 8) or 'none'}."
        )
    found = find_weight(keys)
    return str(choice) if choice is not None else "weight" if found is None else keys[found]


def _holds_dictionaries(cells: list[str]) -> bool:
    return bool(cells) and all(re.match(r"""\{(\}|['"].*\})$""", cell) for cell in cells)


def _holds_directions(cells: list[str]) -> bool:
    return bool(cells) and all(cell.lower() in IS_MUTUAL for cell in cells)


def _holds_times(cells: list[str]) -> bool:
    """Dates, or Unix times from 1980 to 2050 in seconds or their fractions, unless all of them are round."""
    if not cells or not all(map(_LONG_NUMBER.fullmatch, cells)):
        return holds_dates(cells)
    times = [float(cell) for cell in cells]
    return all(map(_DAY.fullmatch, cells)) or any(
        all(3.15e8 <= time / unit <= 2.53e9 for time in times) and any(time / unit % 1e6 for time in times)
        for unit in (1, 1e3, 1e6, 1e9)
    )
