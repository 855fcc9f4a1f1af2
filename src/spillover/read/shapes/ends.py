"""Which two columns of an edge list hold the names, and whether they look like two ends of links."""

import re
from itertools import combinations

from spillover.model.errors import SpilloverError
from spillover.model.phrases import listed, shown
from spillover.read.cells.table import Table
from spillover.read.choices import Choices
from spillover.read.numbers import is_date, is_number
from spillover.read.shapes.fit import are_distinct, are_numbers, names_in
from spillover.read.titles import ATTRIBUTE, BUYER, PERSON, SOURCE, TARGET, TIME, find, find_weight, key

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


def find_ends(
    table: Table,
    header: list[str] | None,
    source: int | None,
    target: int | None,
    taken: set[int | None],
    choices: Choices,
) -> tuple[int, int, str]:
    """The columns that were chosen, that have usual titles, or that could be names; and any question."""
    if source is not None and target is not None:
        return source, target, ""
    if source is None and target is None and (titled := _titled(table, header, taken)):
        return *titled, ""
    is_told = choices.has_ends or choices.format == "edges"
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
            f"{table.name} has the columns {listed(header, 8)}, and a link needs two that hold names. If it "
            f"lists buyers or nodes, give the file of links between them instead. {_CURE}"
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
                f"{shown(odd[0])}, not names. {instead}"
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
