"""What the pages share: their templates, and how numbers and names are written in them."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from spillover.model.phrases import as_flag, counted, respelled
from spillover.report import wording
from spillover.report.offers import clipped


def render(template: str, contents: dict[str, Any]) -> str:
    templates = Environment(
        loader=PackageLoader("spillover.report"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters |= {
        "amount": wording.amount,
        "rough": lambda value: f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else wording.amount(value),
        "share": wording.share,
        "number": "{:,.0f}".format,
        "counted": counted,
        "one_line": lambda text: clipped(wording.name(respelled(str(text), as_flag)), 600),
    }
    return templates.get_template(template).render(contents).lstrip()
