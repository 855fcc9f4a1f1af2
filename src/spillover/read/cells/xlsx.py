"""What the workbook reader does not tell of an .xlsx file: the reach of its sheets, and error cells."""

import html
import re
import zipfile
from pathlib import PurePosixPath
from typing import TypeAlias

from spillover.model.errors import SpilloverError
from spillover.read.open.files import File

MOST_CELLS = 50_000_000

Errors: TypeAlias = dict[str, list[tuple[int, int, str]]]  # by sheet: row and column from 1, and the text

_FILLED = re.compile(rb"""r=["']([A-Z]{1,7})(\d{1,10})["'][^>/]*>""")
_ERROR = re.compile(rb"""(?s)<(?:\w+:)?c ([^>]*\bt=["']e["'][^>/]*)>.{0,10000}?v>(#[^<]*)<""")


def inspect_sheets(file: File) -> Errors:
    """The reader lays a sheet out as a full rectangle, so one far-off cell could take all the memory."""
    errors: Errors = {}
    if not file.start().startswith(b"PK"):
        return errors
    with zipfile.ZipFile(file.stream) as archive:
        for part in (name for name in archive.namelist() if re.search(r"sheets/[^/]*\.xml$", name)):
            rows, columns, found = 1, {b"A"}, []
            with archive.open(part) as sheet:
                while chunk := sheet.read(1 << 22) + sheet.readline(1 << 16):
                    filled = _FILLED.findall(chunk)
                    columns.update(column for column, _ in filled)
                    rows = max(rows, max((int(row) for _, row in filled), default=0))
                    found += _ERROR.findall(chunk) if b"v>#" in chunk else []
            if rows * (width := max(map(_column_number, columns))) > MOST_CELLS:
                raise SpilloverError(
                    f"{file.name} has a sheet of {rows:,} rows by {width:,} columns; the limit is "
                    f"{MOST_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
                )
            if found:
                errors[_title(archive, part)] = [
                    (int(row), _column_number(column), text.decode())
                    for tag, text in found
                    for column, row in _FILLED.findall(tag + b">")
                ]
    return errors


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters[::-1]))


def _title(archive: zipfile.ZipFile, part: str) -> str:
    def elements(member: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf"<(?:\w+:)?{tag} ([^>]*)>", archive.read(member).decode())
        return [dict(re.findall(r'(\w+)="([^"]*)"', attributes)) for attributes in found]

    links = elements("xl/_rels/workbook.xml.rels", "Relationship")
    ids = {link["Id"] for link in links if PurePosixPath(link["Target"]).name == PurePosixPath(part).name}
    titles = (sheet["name"] for sheet in elements("xl/workbook.xml", "sheet") if sheet["id"] in ids)
    return html.unescape(next(titles, ""))
