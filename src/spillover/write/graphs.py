"""A table about buyers, onto the nodes of a NetworkX graph."""

from collections.abc import Hashable, Sequence
from typing import Any


def set_attributes(graph: Any, nodes: Sequence[Hashable], columns: dict[str, Any], prefix: str) -> None:
    """`nodes` are those of the rows. Values are plain numbers, which any format can hold."""
    for name in (name for name in columns if name != "buyer"):
        for node, value in zip(nodes, columns[name].tolist(), strict=True):
            graph.nodes[node][prefix + name] = value
