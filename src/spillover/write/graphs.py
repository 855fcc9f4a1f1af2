"""A table about buyers, onto the nodes of a NetworkX graph."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from spillover.model.arrays import Ints
from spillover.model.errors import SpilloverError
from spillover.model.phrases import listed


def set_attributes(
    graph: Any,
    columns: dict[str, Any],
    prefix: str,
    locate: Callable[[Sequence[Hashable], Sequence[Hashable]], Ints],
) -> None:
    """`locate` finds the buyers among the nodes. Values are plain numbers, which any format can hold."""
    if not hasattr(graph, "add_nodes_from"):
        raise SpilloverError(f"Node attributes need a NetworkX graph, not a {type(graph).__name__}.")
    nodes, buyers = list(graph), columns["buyer"]
    places = locate(buyers, nodes).tolist()
    if missing := [buyer for buyer, place in zip(buyers, places, strict=True) if place < 0]:
        raise SpilloverError(
            f"The graph has no node {listed(missing)}. Give the graph that the plan was made for."
        )
    for name in (name for name in columns if name != "buyer"):
        for place, value in zip(places, columns[name].tolist(), strict=True):
            graph.nodes[nodes[place]][prefix + name] = value
