"""A table from a sheet of an Excel or OpenDocument workbook."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from spillover.model.errors import SpilloverError
from spillover.model.names import BLANKS
from spillover.model.phrases import cause, listed, shown
from spillover.read.cells.header import MOST_TITLES, survey
from spillover.read.cells.panics import without_panic_text
from spillover.read.cells.table import SAMPLE_ROWS, Raw, Row, Table, text_frame, trimmed
from spillover.read.cells.xlsx import Errors, inspect_sheets
from spillover.read.open.files import File
from spillover.read.titles import Wanted


def read_workbook(file: File, wanted: Wanted) -> Table:
    """The chosen sheet, or the visible one whose header fits best; of equals, the first."""
    exact: set[str] = set()
    try:
        errors = inspect_sheets(file)
        with without_panic_text():
            sheets = {title: rows for title, rows in _sheets(file, wanted.sheet, errors, exact) if rows}
    except (SpilloverError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic of the Rust reader is no Exception
        raise SpilloverError(
            f"{file.name} cannot be read as a workbook: {cause(error)}. Save it again, without a password, "
            "or as CSV."
        ) from None
    if not sheets:
        raise SpilloverError(
            f"{file.name} has nothing on {'any visible' if wanted.sheet is None else 'that'} sheet. Check "
            "the step that wrote it."
        )

    def merit(title: str) -> tuple[int, bool]:
        top = list(sheets[title].values())[:MOST_TITLES]
        evidence = max(map(wanted.evidence, top))
        return evidence if evidence >= 2 else 0, sum(map(bool, top[-1])) > 1

    title = max(sheets, key=merit)
    lines, rows = list(sheets[title]), list(sheets[title].values())
    name = f"{file.name}, sheet {shown(title)}" if len(sheets) > 1 else file.name
    top = survey(name, rows[: SAMPLE_ROWS + MOST_TITLES], lines, wanted)
    start = top.titles + (top.header is not None)
    pieces = [(text_frame(rows[start:], top.width), np.array(lines[start:]))]
    table = Table(name, "a workbook", top.header, top.sample, iter(pieces), len(rows), notes=top.notes)
    table.ignored["title"], table.exact = top.titles, exact
    left = min(next(k for k, cell in enumerate(row) if cell) for row in rows)
    table.raw = Raw(
        [trimmed(row[left:]) for row in rows[:SAMPLE_ROWS]],
        top.titles,
        lambda: ((line, trimmed(row[left:])) for line, row in zip(lines, rows, strict=True)),
    )
    if others := [other for other in sheets if other != title]:
        table.notes.append(
            f"{file.name}: sheet {shown(title)} was read, and not {listed(others)}. To read another, "
            + ("save it alone." if wanted.buyers else "name it with `sheet`.")
        )
    return table


def _sheets(
    file: File, choice: Hashable, errors: Errors, exact: set[str]
) -> Iterator[tuple[str, dict[int, Row]]]:
    """Each sheet's rows that are not blank, by number. Fractions that are held as numbers go into `exact`."""
    file.stream.seek(0)
    book = CalamineWorkbook.from_filelike(file.stream)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [
        sheet.name for sheet in sheets if choice is not None or sheet.visible == SheetVisibleEnum.Visible
    ]
    for title in titles if choice is None else [_chosen(file, titles, choice)]:
        cells = book.get_sheet_by_name(title)
        top, left = cells.start or (0, 0)
        values = cells.to_python()
        exact.update(repr(cell) for row in values for cell in row if isinstance(cell, float) and cell % 1)
        rows = {number: list(map(_as_text, row)) for number, row in enumerate(values, top + 1)}
        for number, column, error in errors.get(title, ()):
            if 0 <= column - 1 - left < len(rows.get(number, ())):
                rows[number][column - 1 - left] = error
        yield title, {number: row for number, row in rows.items() if any(row)}


def _chosen(file: File, titles: list[str], choice: Hashable) -> str:
    text = str(choice).strip().casefold()
    if named := [title for title in titles if title.strip().casefold() == text]:
        return named[0]
    if text.isdecimal() and 1 <= int(text) <= len(titles):
        return titles[int(text) - 1]
    raise SpilloverError(
        f"{file.name} has no sheet {shown(choice)}. Give `sheet` one of {listed(titles, 12)}, or its number."
    )


def _as_text(cell: Any) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip(BLANKS)
