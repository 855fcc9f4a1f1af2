"""Names that look alike on a screen and differ in their letters."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import cast

from spillover.model.names import plain
from spillover.model.phrases import shown

_FAILED_FORMULA = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!)")


def remarks_on_names(labels: Sequence[Hashable]) -> Iterator[str]:
    """Point out names that may be slips. They are joined into one text, which is quick to search."""
    try:
        joined, mixed = "\0".join(cast(Sequence[str], labels)), False
    except TypeError:
        if not any(isinstance(label, str) for label in labels):
            return
        joined, mixed = "\0".join(map(str, labels)), True
    if "\n" in joined:
        broken = next(label for label in labels if "\n" in str(label))
        yield f"The name {shown(broken)} runs over several lines. If it should not, look for a stray quote."
    if "#" in joined and (failed := _FAILED_FORMULA.search(joined)):
        yield f"{failed[0]} is taken as a buyer's name. If a formula failed, correct or delete those rows."
    folded = plain(joined).lower()
    if (mixed or folded != joined) and len(set(keys := folded.split("\0"))) < len(keys) == len(labels):
        first = dict(zip(reversed(keys), reversed(labels), strict=True))
        one, other = next((first[k], name) for k, name in zip(keys, labels, strict=True) if first[k] != name)
        yield (
            f"Names that differ only in letter case or in form, such as {shown(one)} and {shown(other)}, "
            f"are kept as different buyers ({len(keys) - len(first):,} in all). If they are one, spell them "
            "alike."
        )
