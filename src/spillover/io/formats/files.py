"""Telling a network file's format by its content."""

import re
from importlib import import_module
from os import PathLike

from spillover.io.formats import edge_list
from spillover.io.links import Choices, Links
from spillover.io.opening import opened
from spillover.io.tables.sources import read_table
from spillover.io.text import opening_text

_COMMENTS = r"(?:[#%][^\r\n]*+\s*+)*+"
_OPENINGS = {  # by the module that reads each
    "matrix_market": r"(?i)%+\s*MatrixMarket",
    "pajek": rf"(?i){_COMMENTS}\*(network|vertices)\s",
    "gml": rf'{_COMMENTS}(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++{_COMMENTS}){{0,9}}(?i:graph)\s*\[',
    "graph_xml": r"(?s)<.*?(?<=[<:])(graphml|gexf)[\s>]|<\?xml.*<!ENTITY",
}


def read_file(path: str | PathLike[str], choices: Choices) -> Links:
    with opened(path) as file:
        text = opening_text(file)
        module = next((module for module, opening in _OPENINGS.items() if re.match(opening, text)), None)
        if module is None:
            links = edge_list.read(read_table(file, edge_list.wanted(choices)), choices)
        else:
            links = import_module(f"spillover.io.formats.{module}").read(file, choices)
    links.notes += file.notes
    if file.packing:
        links.kind += f" ({', '.join(file.packing)})"
    return links
