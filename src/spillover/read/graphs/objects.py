"""Networks that are already in memory: graphs, matrices and lists of links."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from spillover.model.errors import SpilloverError
from spillover.model.network import Network
from spillover.model.phrases import shown
from spillover.read.choices import Choices
from spillover.read.graphs.collect import Graph
from spillover.read.kinds import is_frame, is_pandas
from spillover.read.rows import NumberedRows, Origin
from spillover.runtime.memory import check_fits


def read_object(data: Any, choices: Choices) -> NumberedRows | None:
    """None if the object is a table."""
    if isinstance(data, Network):
        links = _from_matrix(data.influence, choices, data.labels, "the network")
        links.origin.notes = list(data.notes)
        return links
    if is_pandas(data) and choices.source is None and choices.target is None and _is_labelled_matrix(data):
        return _from_matrix(
            data.loc[:, data.index].fillna(0).to_numpy(), choices, data.index.tolist(), "the data frame"
        )
    if is_frame(data):
        return None
    if all(hasattr(data, method) for method in ("is_directed", "is_multigraph", "edges")):
        return _from_networkx(data, choices)
    if isinstance(data, list | tuple) and _lists_links(data):
        return _from_tuples(data, choices)
    if sparse.issparse(data) or isinstance(data, np.ndarray | list | tuple):
        links = _from_matrix(data, choices, None, "the matrix")
        is_small = not sparse.issparse(data) and len(links.labels) in (2, 3)
        if is_small and (links.sources == links.targets).any():
            links.origin.notes.append(
                "The rows were read as a square matrix, with own values on its diagonal. If they are links, "
                "give them as a list of tuples."
            )
        return links
    raise SpilloverError(
        f"Cannot read a network from a {type(data).__name__}. Give a path, a NetworkX graph, a square "
        "matrix, a data frame or a list of tuples (a, b, weight)."
    )


def _is_labelled_matrix(frame: Any) -> bool:
    """Two or three links without column names are a square too, with 0, 1, 2 along both sides."""
    rows, columns = frame.index, frame.columns
    if not (0 < len(rows) == len(columns) and rows.is_unique and set(rows) == set(columns)):
        return False
    if len(rows) > 3 or list(columns) != list(range(len(rows))):
        return True
    cells = frame.to_numpy()
    return cells.dtype.kind in "biuf" and (not cells.diagonal().any() or np.array_equal(cells, cells.T))


def _lists_links(rows: Sequence[Any]) -> bool:
    """Tuples of two or three are links. A square that is tuples throughout is a constant matrix."""
    if not rows or not all(isinstance(row, tuple) and len(row) in (2, 3) for row in rows):
        return False
    return isinstance(rows, list) or not _is_square_of_numbers(rows)


def _is_square_of_numbers(rows: Sequence[Any]) -> bool:
    return all(len(row) == len(rows) and all(isinstance(cell, Real) for cell in row) for row in rows)


def _from_tuples(rows: Sequence[tuple[Any, ...]], choices: Choices) -> NumberedRows:
    graph = Graph("the list", "a list of links", choices)
    try:
        nodes = dict.fromkeys(end for row in rows for end in row[:2])
    except TypeError as error:
        raise SpilloverError(f"the list: not every name can be a label ({error}). Use text.") from None
    if any(node is None or node != node for node in nodes):
        raise SpilloverError("the list: a link has None or NaN for a name. Fill it in or delete the link.")
    for node in nodes:
        graph.add_node(0, node)
    for source, target, *rest in rows:
        attributes = {} if not rest else rest[0] if isinstance(rest[0], Mapping) else {"weight": rest[0]}
        graph.add_edge(0, source, target, attributes)
    links = graph.rows()
    links.origin.directed = None
    if _is_square_of_numbers(rows):
        links.origin.notes.append(
            "Each tuple was read as a link. If they are the rows of a matrix, give them as lists."
        )
    return links


def _from_networkx(data: Any, choices: Choices) -> NumberedRows:
    graph = Graph("the graph", f"a NetworkX {type(data).__name__}", choices)
    for node in data:
        graph.add_node(0, node)
    for source, target, attributes in data.edges(data=True):
        graph.add_edge(0, source, target, attributes)
    links = graph.rows(data.is_directed())
    if not data.is_directed():  # which end NetworkX lists first means nothing, even if arcs are asked for
        links.mutual = np.ones(links.sources.size, bool)
    return links


def _from_matrix(data: Any, choices: Choices, labels: Sequence[Hashable] | None, name: str) -> NumberedRows:
    choices.refuse(name, "a matrix")
    advice = "For a list of links, give tuples (a, b, weight), a data frame or a NetworkX graph."
    try:
        if not sparse.issparse(data):
            data = np.ma.filled(data, 0) if isinstance(data, np.ndarray) else np.asarray(data)
            data = data.astype(float) if data.dtype.kind in "Of" else data
        if data.dtype.kind not in "biuf":
            raise TypeError
    except (TypeError, ValueError, OverflowError):
        raise SpilloverError(f"A matrix must hold real numbers, in rows of one length. {advice}") from None
    if data.ndim != 2 or data.shape[0] != data.shape[1]:
        raise SpilloverError(f"A matrix must be square, and this one has the shape {data.shape}. {advice}")
    check_fits(name, buyers=data.shape[0])
    entries, names = sparse.coo_array(data), labels or range(data.shape[0])
    stored = entries.data != 0
    sources, targets = entries.row[stored], entries.col[stored]

    def where(entry: int) -> str:
        return f"{name}, from {shown(names[sources[entry]])} to {shown(names[targets[entry]])}"

    weights = entries.data[stored].astype(float, copy=False)
    return NumberedRows(Origin(name, "a matrix", where, directed=True), names, sources, targets, weights)
