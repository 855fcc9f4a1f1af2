"""Telling a graph format by its content."""

import re
from importlib import import_module

from spillover.read.choices import Choices
from spillover.read.open.files import File
from spillover.read.open.text import opening_text
from spillover.read.rows import NumberedRows

_COMMENTS = r"(?:[#%][^\r\n]*+\s*+)*+"
_OPENINGS = {  # by the module that reads each
    "matrix_market": r"(?i)%+\s*MatrixMarket",
    "pajek": rf"(?i){_COMMENTS}\*(network|vertices)\s",
    "gml": rf'{_COMMENTS}(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++{_COMMENTS}){{0,9}}(?i:graph)\s*\[',
    "xml": r"(?s)<.*?(?<=[<:])(graphml|gexf)[\s>]|<\?xml.*<!ENTITY",
}


def read_graph(file: File, choices: Choices) -> NumberedRows | None:
    """None if the file is in none of these formats."""
    text = opening_text(file)
    module = next((module for module, opening in _OPENINGS.items() if re.match(opening, text)), None)
    return import_module(f"spillover.read.graphs.{module}").read(file, choices) if module else None
