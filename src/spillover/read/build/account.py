"""What a reader is told about the weights and the direction, on one machine as on a cluster."""

from spillover.model.phrases import counted
from spillover.read.rows import Origin


def dropped_note(rows: int) -> list[str]:
    return [f"Dropped {counted(rows, 'row')} of negative weight; the buyers in them are kept."] * (rows > 0)


def reverse_note(reverse: bool, directed: bool) -> list[str]:
    text = (
        "`reverse=True` changes nothing in an undirected network. If links are one-way, add `directed=True`."
    )
    return [text] if reverse and not directed else []


def weights_detail(origin: Origin, has_weights: bool, link_value: float) -> str:
    weighting = f"from {origin.weights_from}" if has_weights else "1 for each row"
    return weighting + (f", times {link_value:g}" if link_value != 1 else "")


def direction_detail(why: str, reverse: bool, directed: bool) -> str:
    return why + (", reversed" if reverse and directed else "")
