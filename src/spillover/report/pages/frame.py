"""What the pages share: their templates, and how numbers, names and notes are written in them."""

import re
from collections.abc import Iterable
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from spillover.model.network import Network
from spillover.model.phrases import counted, options_in
from spillover.report import wording
from spillover.report.look import Look
from spillover.report.offers import clipped
from spillover.report.summaries import markets

_MOST_NOTES = 20


def render(template: str, look: Look, result: Any, contents: dict[str, Any]) -> str:
    """The template reads the public attributes of the `result`."""
    templates = Environment(
        loader=PackageLoader("spillover.report"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters |= {
        "amount": look.amount,
        "rough": look.rough,
        "share": wording.share,
        "number": "{:,.0f}".format,
        "counted": counted,
    }
    network = result.network
    shared = {
        "result": result,
        "network": network,
        "market": network.market,
        "in_market": markets.description(network.market, look.amount),
        "heading": wording.name((look.title or "").strip()),
        "has_currency": look.axis("") != "",
        "source": clipped(wording.name(_file_name(_source(network))), 200),
        "notes": plain_notes(network, result.notes),
    }
    return templates.get_template(template).render(shared | contents).lstrip()


def _source(network: Network) -> str:
    """A ledger keeps only the line on reading, so the name is taken from that."""
    found = re.match(r"(?s)Read (.*) as .*?: [\d,]+ buyers?, ", network.reading)
    return found[1] if found else ""


def _file_name(path: str) -> str:
    return re.split(r"[/\\]", path.rstrip("/\\"))[-1]


def plain_notes(network: Network, notes: Iterable[str]) -> list[str]:
    """For a reader with no terminal: without folders, and without the sentences that name an option."""
    kept, source = [], _source(network)
    for note in (*network.notes, *notes):
        note = note.replace(source, _file_name(source)) if source else note
        note = re.sub(r"^[^'\"]{0,300}?[/\\](?=[^/\\]*(: |, (line|row) \d))", "", note)
        sentences = re.split(r"(?<=\.) (?=[A-Z`])", note)
        if not options_in(sentences[0]):
            plain = (text for text in sentences if not options_in(text) and not text.startswith("If "))
            kept.append(clipped(wording.name(" ".join(plain)), 600))
    return list(filter(None, kept))[:_MOST_NOTES]
