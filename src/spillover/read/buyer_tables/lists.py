"""Lists of buyers, such as the owners: a table with a column of buyers, or names alone."""

import re
from collections.abc import Hashable, Iterable, Mapping
from itertools import compress
from os import PathLike
from typing import Any

import numpy as np

from spillover.label_escaping import BLANKS
from spillover.model.errors import SpilloverError
from spillover.model.network import Network
from spillover.model.types import Ints
from spillover.read.buyer_tables.amounts import price_evidence
from spillover.read.buyer_tables.answer_words import BOUGHT, EXCLUDED
from spillover.read.buyer_tables.answers import rows_that_count
from spillover.read.buyer_tables.column_choices import ColumnChoices
from spillover.read.buyer_tables.lookup import locate_with_notes, note_strangers, resemble
from spillover.read.buyer_tables.products import has_several_products
from spillover.read.buyer_tables.table import BuyerTable, header_hints
from spillover.read.column_names import BUYER, key
from spillover.read.files import text
from spillover.read.files.folders import open_file_or_folder
from spillover.read.files.unpack import File
from spillover.read.frame_types import is_frame, is_pandas
from spillover.read.tables.formats import is_workbook, read_table
from spillover.read.tables.frames import read_frame
from spillover.read.tables.table import Table

# "s" is what remains of "buyers".
_TITLES = (*BUYER, "owner", "owners", "exclude", "excluded", "s", "address", "mail")
_SAMPLE = 1000
_SEPARATOR = r"\s*[,;|\t]\s*"


def read_buyers(
    source: object, network: Network, option: str, choices: ColumnChoices
) -> tuple[Ints, list[str]]:
    """The positions of the buyers that a file, a data frame or a collection names, and notes."""
    name, notes = f"`{option}`", list[str]()
    if isinstance(source, str | PathLike):
        with open_file_or_folder(source) as file:
            file.legacy, name = network.details.get("encoding"), file.name
            found = _from_file(file, network, choices)
            if isinstance(found, Table):
                return _from_table(found, network, option, choices, file.notes)
        notes += file.notes
        choices.record(f"Read {name} as a list of names.")
    elif is_frame(source):
        return _from_table(read_frame(source, name), network, option, choices, notes)
    else:
        found = _from_collection(source, name)
    buyers = locate_with_notes(
        name, found, network.labels, notes, typed=not isinstance(source, str | PathLike)
    )
    note_strangers(name, found, buyers, network.labels, notes)
    return np.unique(buyers[buyers >= 0]), notes


def _from_table(
    source: Table, network: Network, option: str, choices: ColumnChoices, notes: list[str]
) -> tuple[Ints, list[str]]:
    table = BuyerTable(source, network.labels, choices)
    table.drop_guests()
    note_strangers(table.name, table.names, table.buyers, network.labels, table.notes)
    table.keep(table.buyers >= 0)
    counts = rows_that_count(table, BOUGHT if option == "owners" else EXCLUDED)
    has_prices = any(price_evidence(column) >= 4 for column in table.columns)
    if option == "owners" and has_several_products(table):
        table.notes.append(
            f"{table.name} has several products, and whoever bought any of them was taken as an owner. For "
            "one product, run `spillover history` on it, and give the result as `history`."
        )
    elif option == "owners" and has_prices and np.setdiff1d(table.buyers, table.buyers[counts]).size:
        table.notes.append(
            f"{table.name} seems to hold refusals, which `owners` ignores, so a forecast would be too high. "
            "Give it as `history` instead."
        )
    return np.unique(table.buyers[counts]), [*table.finish(), *notes]


def _from_collection(source: Any, name: str) -> list[Hashable]:
    if isinstance(source, Mapping) or (is_pandas(source, "Series") and source.dtype == bool):
        return [buyer for buyer, is_one in source.items() if is_one]
    names = (
        (source.tolist() if hasattr(source, "tolist") else list(source))
        if isinstance(source, Iterable)
        else None
    )
    if names is None or not all(
        isinstance(buyer, Hashable) and not isinstance(buyer, bool) for buyer in names
    ):
        raise SpilloverError(f"{name} must be the path of a file, a data frame or a list of buyers' names.")
    return names


def _from_file(file: File, network: Network, choices: ColumnChoices) -> list[Hashable] | Table:
    """A line is one name, spaces and commas included, unless the file is a table or a row of names."""
    hints = header_hints(network.labels, choices)
    if file.is_parquet() or is_workbook(file):
        return _from_sheet(read_table(file, hints), network)
    raw = [line.strip(BLANKS) for _, line in text.lines(file) if line.strip(BLANKS + ",;")]
    lines = list(map(_unquoted, raw))
    known = resemble(lines, network.labels)
    whole = list(compress(lines, known))
    others = [line for line in compress(lines, ~known) if not line.startswith("# ")]
    rows = [list(map(_unquoted, re.split(_SEPARATOR, line))) for line in others[:_SAMPLE]]
    if len(lines) == len(rows) == 1 and resemble(words := lines[0].split(), network.labels).all():
        rows = [words]
    inner = resemble([cell for row in rows if len(row) > 1 for cell in row], network.labels)
    # Names that run on from line to line form no columns.
    is_ragged = len(others) <= _SAMPLE and (bool(whole) or len(set(map(len, rows))) > 1)
    if inner.any() and (len(lines) == 1 or (is_ragged and inner.mean() > 0.9)):
        return [*whole, *(cell for row in rows for cell in row if cell)]
    has_header = bool(rows) and not known[0] and all(re.search(_SEPARATOR, line) for line in raw)
    if not lines or (whole and not inner.any() and not has_header):
        return _without_title(lines, network)
    table = read_table(file, hints)
    is_list = table.width == 1 or (table.delimiter == " " and not table.header)
    return _without_title(lines, network) if is_list else table


def _from_sheet(table: Table, network: Network) -> list[Hashable] | Table:
    """A lone column or a lone row is a list."""
    if table.raw is None:
        return table
    rows = table.raw.sample
    if max(map(len, rows)) == 1:
        return _without_title([row[0] for _, row in table.raw.rows()], network)
    return [*filter(None, rows[0])] if len(rows) == 1 and resemble(rows[0], network.labels).any() else table


def _unquoted(line: str) -> str:
    line = line.strip(BLANKS).rstrip(",;")
    is_quoted = len(line) > 1 and line[0] == line[-1] == '"' and '"' not in line[1:-1].replace('""', "")
    return line[1:-1].replace('""', '"').strip(BLANKS) if is_quoted else line


def _without_title(lines: list[str], network: Network) -> list[Hashable]:
    known = resemble(lines, network.labels)
    rows = [row for row, line in enumerate(lines) if known[row] or not line.startswith("#")]
    has_title = bool(rows) and not known[rows[0]] and key(lines[rows[0]]) in _TITLES
    return [lines[row] for row in rows[has_title:]]
