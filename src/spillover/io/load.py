"""A network from whatever the caller has."""

import gzip
import re
from os import PathLike
from pathlib import Path
from typing import Any

from scipy import sparse

from spillover.model.network import Network, network_from_matrix


def load(
    data: Any, *, directed: bool | None = None, reverse: bool = False, source: Any = None, target: Any = None,
    weight: Any = None, unweighted: bool = False, link_value: float = 1.0, own_value: Any = 0.0,
    drop_negative: bool = False,
) -> Network:  # fmt: skip
    """Read a network from an edge list, a graph or a matrix."""
    if isinstance(data, Network):
        return data
    if isinstance(data, str | PathLike):
        raw = Path(data).read_bytes()
        lines = (gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode().splitlines()
        rows = [re.split(r"[,\s]+", line.strip()) for line in lines if line.strip() and line[0] not in "#%"]
        column = (
            2 if len(rows[0]) > 2 and rows[0][2].strip("-.").isdigit() and float(rows[0][2]) < 1e8 else None
        )
        if rows[0][0].lower() in ("source", "node_1", "id_1", "from"):
            header = [name.lower() for name in rows.pop(0)]
            column = header.index("weight") if "weight" in header else None
        edges = [(row[0], row[1], float(row[column]) if column else 1.0) for row in rows]
        labels = list(dict.fromkeys(name for edge in edges for name in edge[:2]))
    elif hasattr(data, "is_directed"):
        labels, edges, directed = list(data), list(data.edges(data="weight", default=1.0)), data.is_directed()
    else:
        return network_from_matrix(data)
    index = {label: number for number, label in enumerate(labels)}
    ends = [index[edge[0]] for edge in edges], [index[edge[1]] for edge in edges]
    values = [max(edge[2], 0) if drop_negative else edge[2] for edge in edges]
    matrix = sparse.csr_array((values, ends), shape=(len(labels),) * 2)
    own = sparse.diags_array(matrix.diagonal())
    matrix = matrix - own
    if directed is False or (directed is None and matrix.multiply(matrix.T).nnz == 0):
        matrix = matrix.maximum(matrix.T)
    own += own_value * sparse.eye_array(len(labels))
    return network_from_matrix((matrix.T if reverse else matrix) * link_value + own, labels)
