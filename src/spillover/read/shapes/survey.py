"""A survey: a row for each person asked, and a column for each friend that they could name."""

import re
from collections import defaultdict

from spillover.model.errors import SpilloverError
from spillover.read.cells.table import Table
from spillover.read.choices import Choices
from spillover.read.rows import NamedRows
from spillover.read.shapes.fanning import Fan, fan_out, rows_of
from spillover.read.shapes.fit import Fit, are_distinct, are_numbers, names_in
from spillover.read.titles import BUYER, REFERRER, find, key, titled_ends

WHAT = "a survey, with a column for each friend named"

_COUNTING = re.compile(r"(?i)\d+(st|nd|rd|th)?|first|second|third|fourth|fifth|[\W_][a-e]$")
_FRIEND = re.compile(
    "(?i)friend|nomin|contact|alter|peer|colleague|neighbo|advis|confidant|referral|target|freund|ami"
)


def fit(table: Table, choices: Choices) -> Fit:
    header = table.header
    if not header or choices.target is not None or choices.weight is not None or titled_ends(header):
        return Fit.NO
    if (found := _columns(table, choices)) is None or find(header, REFERRER) is not None:
        return Fit.NO
    asked, named = found
    has_gaps = any(len(table.sampled(k)) < len(table.sample) for k in named)
    if len(named) > 2 or has_gaps or not are_numbers(names_in(table.sampled(asked))):
        return Fit.LIKELY
    return Fit.POSSIBLE  # or numbered links between a friend 1 and a friend 2


def _columns(table: Table, choices: Choices) -> tuple[int, list[int]] | None:
    """The column of those asked, and the columns of those named."""
    header, names = table.header or [], [names_in(table.sampled(k)) for k in range(min(table.width, 500))]
    series = defaultdict(list)
    for k, title in enumerate(header[: len(names)]):
        series[_COUNTING.sub("", title).strip(" _.").casefold()].append(k)
    candidates = [k for k in range(len(names)) if names[k] and are_distinct(table.sampled(k))]
    if choices.source is not None:
        candidates = [table.chosen(choices.source, "source")]
    options = []
    for asked in candidates[:20]:
        numeric = are_numbers(names[asked])
        groups = [(bool(_FRIEND.search(stem)), group) for stem, group in series.items() if len(group) > 1]
        if not numeric:  # then the cells show which columns hold people, whatever the titles
            groups.append((False, [k for k in range(len(names)) if k != asked and names[k] & names[asked]]))
        for titled, group in groups:
            named = set().union(*(names[k] for k in group))
            shared = len(named & names[asked])
            if len(group) > 1 and asked not in group and are_numbers(named) == numeric:
                is_person = key(header[asked]) in (*BUYER, "respondent", "ego", "student", "participant")
                if (titled and (shared or is_person)) or (not numeric and 2 * shared > len(named)):
                    options.append((titled, is_person, shared, len(group), -asked, group))
    return (-max(options)[4], max(options)[5]) if options else None


def read(table: Table, choices: Choices) -> NamedRows:
    if choices.target is not None or choices.weight is not None:
        raise SpilloverError(f"{table.name} is read as a survey, which has no `target` or `weight` column.")
    first = 0 if choices.source is None else table.chosen(choices.source, "source")
    asked, named = _columns(table, choices) or (first, list(range(first + 1, table.width)))
    table.needed = [asked, *named]
    table.notes.append(
        f"{table.name} was read as a survey: the buyer in {table.title(asked)} influences those named in "
        f"{', '.join(map(table.title, named[:3]))}{' and so on' * (len(named) > 3)}. If people name "
        "those who influence them, add `directed=True` and `reverse=True`."
    )
    return fan_out(
        table, "a survey", (Fan(line, row[0], row[1:]) for line, row in rows_of(table, table.needed))
    )
