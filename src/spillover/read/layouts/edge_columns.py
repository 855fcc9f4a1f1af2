"""Which columns of an edge list hold the two names, the weight and the direction."""

import re
from dataclasses import dataclass
from itertools import combinations

from spillover.model.errors import SpilloverError
from spillover.model.messages import format_list, short_repr
from spillover.read.column_names import (
    ATTRIBUTE,
    BUYER,
    PERSON,
    SOURCE,
    TARGET,
    TIME,
    find,
    find_weight,
    key,
    simplified,
)
from spillover.read.layouts.base import are_distinct, are_numbers, names_in
from spillover.read.numbers import is_date, is_number
from spillover.read.options import ReadOptions
from spillover.read.tables.table import Table

ROW_NUMBERS = re.compile(
    r"(?i)|#|(edge|link|row)?[ _]?(id|index|no\.?|nr|number)|row|unnamed: 0|__index_level_0__"
)

_PAIRS = (
    (["source"], ["target"]),
    (["from"], ["to"]),
    (SOURCE, TARGET),
    *(([a], [b]) for a, b in ("12", "ab", "uv")),
)
_FRACTION = re.compile(r"[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*")
_CURE = "If two of its columns are the ends of links, name them with `source` and `target`."
IS_MUTUAL = {"directed": False, "undirected": True, "mutual": True}  # Gephi's column "Type"

_LONG_NUMBER = re.compile(r"[0-9]{8,19}(\.[0-9]*)?|[0-9]\.[0-9]{6,}[eE]\+?[0-9][0-9]?")
_DAY = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{6})?")


def find_ends(
    table: Table,
    header: list[str] | None,
    source: int | None,
    target: int | None,
    taken: set[int | None],
    options: ReadOptions,
) -> tuple[int, int, str]:
    """The columns that were chosen, that have usual titles, or that could be names; and any question."""
    if source is not None and target is not None:
        return source, target, ""
    if source is None and target is None and (titled := _titled(table, header, taken)):
        return *titled, ""
    is_told = options.has_ends or options.format == "edges"
    free = [k for k in range(table.width) if k not in (source, target, *taken)]
    needed, doubtful = (source is None) + (target is None), False
    if header:
        free = _likely_names(
            table, header, [k for k in free if header[k] or table.sampled(k)], needed, is_told
        )
        people = [k for k in free if key(header[k]) in PERSON]
        doubtful = len(people) != needed < len(free)
        if len(people) < 2:
            others = set(range(table.width)).difference(free)
            source = find(header, SOURCE, others) if source is None else source
            target = find(header, TARGET, others) if target is None else target
        if len(free) > needed:
            free = (_sharing(table, free) if source is None and target is None else []) + people + free
    else:
        free = [k for k in free if table.sampled(k)]
    spare = (k for k in dict.fromkeys([*free, *range(table.width)]) if k not in (source, target))
    ends = next(spare) if source is None else source, next(spare) if target is None else target
    if doubtful:
        table.notes.append(
            f"{table.name}: the header does not say who influences whom, so {table.title(ends[0])} and "
            f"{table.title(ends[1])} were taken. Choose others with `source` and `target`."
        )
    if header and key(header[ends[0]]) == "follower":
        table.notes.append(
            "A row a,b is read as a influencing b. If it says that a follows b, add `reverse=True`."
        )
    return *ends, "" if is_told else _question(table, header, ends)


def holds_dates(cells: list[str]) -> bool:
    return bool(cells) and all(map(is_date, cells))


def _titled(table: Table, header: list[str] | None, taken: set[int | None]) -> tuple[int, int] | None:
    """From and to may be a span of time, unless there are no other columns or they say source and target."""
    for sources, targets in _PAIRS:
        first, second = find(header, sources, taken), find(header, targets, taken)
        if first is not None and second is not None:
            stands = table.width < 4 or key((header or [])[first]) in ("source", "src")
            if stands or not holds_dates(table.sampled(first)):
                return first, second
    return None


def _likely_names(
    table: Table, header: list[str], columns: list[int], needed: int, is_told: bool
) -> list[int]:
    """The columns without those of weights, dates, attributes and row numbers."""
    weight, sharing = find_weight(header), _sharing(table, columns)
    likely = [
        k
        for k in columns
        if k != weight
        and key(header[k]) not in TIME
        and not holds_dates(table.sampled(k))
        and (is_told or k in sharing or key(header[k]) not in ATTRIBUTE)
    ]
    if len(likely) < needed:
        raise SpilloverError(
            f"{table.name} has the columns {format_list(header, 8)}, and a link needs two that hold names. "
            f"If it lists buyers or nodes, give the file of links between them instead. {_CURE}"
        )
    counters = [k for k in likely if ROW_NUMBERS.fullmatch(header[k]) and are_distinct(table.sampled(k))]
    counters = [k for k in counters if k not in sharing]
    return [k for k in likely if k not in counters] if len(likely) - len(counters) >= needed else likely


def _sharing(table: Table, columns: list[int]) -> list[int]:
    """The first two columns that have names in common. Numbers do not count, since any may meet by chance."""
    names = {k: names_in(table.sampled(k)) for k in columns[:30]}
    texts = [k for k in names if not are_numbers(names[k]) and len(names[k]) > 2]
    pairs = (pair for pair in combinations(texts, 2) if table.sampled(pair[0]) != table.sampled(pair[1]))
    return next(([a, b] for a, b in pairs if names[a] & names[b]), [])


def _question(table: Table, header: list[str] | None, ends: tuple[int, int]) -> str:
    """Ask now if the sample settles it. Otherwise, what to ask if the whole columns share no name."""
    first, second = (table.sampled(k) for k in ends)
    seen = (
        f"{table.name} does not look like a list of links: {table.title(ends[0])} and {table.title(ends[1])}"
    )
    instead = f"If it lists buyers or nodes, give the file of links between them instead. {_CURE}"
    for k, cells in zip(ends, (first, second), strict=True):
        amounts = [
            cell
            for cell in cells
            if _FRACTION.fullmatch(cell) or (is_number(cell) and re.search("[$€£%]", cell))
        ]
        is_measured = 3 * len(amounts) > len(cells) and 3 * len(set(first) & set(second)) < len(set(cells))
        if odd := (amounts if is_measured else [cell for cell in cells if re.match(r"\{(\}|['\"])", cell)]):
            raise SpilloverError(
                f"{table.name} does not look like a list of links: {table.title(k)} holds values such as "
                f"{short_repr(odd[0])}, not names. {instead}"
            )
    titles = [header[k].casefold() for k in ends] if header else []
    if titles == ["id", "label"] or (
        header and len(first) > 1 and first == second and find_weight(header) is None
    ):
        raise SpilloverError(f"{seen} name the same buyer in each row, as in a table of nodes. {instead}")
    keys = [key(title) for title in titles]
    kinds_differ = are_numbers(names_in(first)) != are_numbers(names_in(second))
    unexplained = sum(
        key(title) not in TIME and not ROW_NUMBERS.fullmatch(title) and k != find_weight(header)
        for k, title in enumerate(header or ())
    )
    if header and not kinds_differ and set(keys) <= set(PERSON) and not set(keys) <= set(BUYER):
        return ""
    if kinds_differ or unexplained > 2 or (header and set(keys) <= set(BUYER) and titles[0] != titles[1]):
        return f"{seen} have no name in common, and one of them repeats none. {instead}"
    return ""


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


def assign_roles(table: Table, options: ReadOptions, ends: tuple[int, int] | None = None) -> Roles:
    if table.width < 2:
        raise SpilloverError(
            f"{table.where(0)} has one column, and a link needs two names. Separate them by a comma, a "
            "semicolon, a tab, a bar or spaces."
        )
    header = _meaningful_header(table)
    dictionaries = next((k for k in range(2, table.width) if _holds_dictionaries(table.sampled(k))), None)
    by_key = dictionaries is not None and not str(options.weight).isdecimal() and not header
    source, target, weight = (
        None if choice is None or (by_key and option == "weight") else table.chosen(choice, option)
        for option, choice in (
            ("source", options.source),
            ("target", options.target),
            ("weight", options.weight),
        )
    )
    direction = next((k for k in range(table.width) if _holds_directions(table.sampled(k))), None)
    source, target = ends or (source, target)
    source, target, question = find_ends(table, header, source, target, {weight, direction}, options)
    if source == target or weight in (source, target):
        raise SpilloverError(f"{table.name}: `source`, `target` and `weight` must be different columns.")
    rest = [k for k in range(table.width) if k not in (source, target, direction)]
    if weight is None and not options.unweighted:
        weight = (
            _named_weight(table, rest, lists_buyers=ends is not None)
            if header
            else _third_column(table, [k for k in rest if k > min(source, target) or table.sampled(k)])
        )
    attribute = None
    if weight is not None and weight == dictionaries:
        attribute = _weight_key(table, weight, options.weight if by_key else None)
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


def _named_weight(table: Table, rest: list[int], *, lists_buyers: bool) -> int | None:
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
        k
        for k in numeric
        if key(header[k]) not in TIME
        and not (lists_buyers and set(ATTRIBUTE).intersection(simplified(header[k]).split()))
        and not (lists_buyers and len(set(table.sampled(k))) == 1)
        and not (k == 0 and ROW_NUMBERS.fullmatch(header[k]))
        and not re.search(r"(?i)[ _]id$", header[k])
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
            f"{table.name} has no attribute {choice!r}. Its links have: {format_list(keys, 8) or 'none'}."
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
