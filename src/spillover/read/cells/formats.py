"""A table from whichever kind of file or frame the caller has."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any

from spillover.model.errors import SpilloverError
from spillover.read.cells.delimited import read_delimited
from spillover.read.cells.frames import read_frame
from spillover.read.cells.parquet import read_parquet
from spillover.read.cells.table import Table
from spillover.read.kinds import is_frame
from spillover.read.open.files import File
from spillover.read.open.folders import opened_whole
from spillover.read.open.text import opening_text
from spillover.read.titles import Wanted

_FOREIGN = {
    "JSON": r"""(\[\s*)?\{\s*"[^"]*"\s*:|\[\s*\[""",
    "XML or HTML": r"<(\?xml|!|(?i:html|table)\b)",
    "PDF": r"%PDF-",
}


def is_workbook(file: File) -> bool:
    return file.start().startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_table(file: File, wanted: Wanted) -> Table:
    if file.is_parquet():
        return read_parquet(file)
    if is_workbook(file):
        from spillover.read.cells.workbook import read_workbook  # few runs need its library

        return read_workbook(file, wanted)
    text = opening_text(file)
    for kind, pattern in _FOREIGN.items():
        if re.match(pattern, text):
            raise SpilloverError(f"{file.name} looks like {kind}, which cannot be read here. Save it as CSV.")
    return read_delimited(file, wanted)


@contextmanager
def open_table(source: Any, wanted: Wanted, name: str, legacy: str | None = None) -> Iterator[Table]:
    """The table of a path or a data frame.

    `name` is what messages call a frame, and `legacy` the likeliest encoding for a file that is not UTF-8.
    """
    if is_frame(source):
        yield read_frame(source, name)
    elif isinstance(source, str | PathLike):
        with opened_whole(source) as file:
            file.legacy = legacy
            table = read_table(file, wanted)
            yield table
            table.notes += file.notes
    else:
        raise SpilloverError(
            f"Cannot read {name} from a {type(source).__name__}. Give a path or a data frame."
        )
