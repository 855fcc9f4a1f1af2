"""A table from a sheet of an Excel or OpenDocument workbook."""

import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from spillover.model.errors import SpilloverError
from spillover.model.names import BLANKS
from spillover.model.phrases import cause, listed, shown
from spillover.read.cells.header import MOST_TITLES, survey
from spillover.read.cells.table import SAMPLE_ROWS, Row, Table, text_frame
from spillover.read.open.files import File
from spillover.read.titles import Wanted

MOST_CELLS = 50_000_000


def read_workbook(file: File, wanted: Wanted) -> Table:
    """The visible sheet whose header fits best; of equals, the first."""
    try:
        _check_extent(file)
        sheets = {title: rows for title, rows in _sheets(file) if rows}
    except (SpilloverError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic of the Rust reader is no Exception
        raise SpilloverError(
            f"{file.name} cannot be read as a workbook: {cause(error)}. Save it again, without a password, "
            "or as CSV."
        ) from None
    if not sheets:
        raise SpilloverError(
            f"{file.name} has no visible sheet with anything on it. Check the step that wrote it."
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
    table.ignored["title"] = top.titles
    if others := [other for other in sheets if other != title]:
        table.notes.append(
            f"{file.name}: sheet {shown(title)} was read, and not {listed(others)}. To read another, save "
            "it alone."
        )
    return table


def _sheets(file: File) -> Iterator[tuple[str, dict[int, Row]]]:
    """Each visible sheet's rows that are not blank, by number."""
    file.stream.seek(0)
    book = CalamineWorkbook.from_filelike(file.stream)
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
            cells = book.get_sheet_by_name(sheet.name)
            first = cells.start[0] + 1 if cells.start else 1
            rows = (list(map(_as_text, row)) for row in cells.to_python())
            yield sheet.name, {number: row for number, row in enumerate(rows, first) if any(row)}


def _as_text(cell: Any) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip(BLANKS)


def _check_extent(file: File) -> None:
    """The reader lays a sheet out as a full rectangle, so one far-off cell could take all the memory."""
    if not file.start().startswith(b"PK"):
        return
    with zipfile.ZipFile(file.stream) as archive:
        for part in (name for name in archive.namelist() if re.search(r"sheets/[^/]*\.xml$", name)):
            rows, columns = 1, {b"A"}
            with archive.open(part) as sheet:
                while chunk := sheet.read(1 << 22) + sheet.readline(1 << 16):
                    filled = re.findall(rb"""r=["']([A-Z]{1,7})(\d{1,10})["'][^>/]*>""", chunk)
                    columns.update(column for column, _ in filled)
                    rows = max(rows, max((int(row) for _, row in filled), default=0))
            width = max(
                sum((code - 64) * 26**place for place, code in enumerate(name[::-1])) for name in columns
            )
            if rows * width > MOST_CELLS:
                raise SpilloverError(
                    f"{file.name} has a sheet of {rows:,} rows by {width:,} columns; the limit is "
                    f"{MOST_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
                )
