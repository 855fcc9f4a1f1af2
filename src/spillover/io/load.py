"""A network from whatever the caller has."""

import math
from collections.abc import Hashable
from dataclasses import replace
from numbers import Real
from os import PathLike
from typing import Any

from spillover.io.assembly import assemble, check_total
from spillover.io.formats.files import read_file
from spillover.io.formats.objects import read_object
from spillover.io.links import Choices
from spillover.io.own_values import with_own_values
from spillover.io.phrases import counted
from spillover.model.errors import SpilloverError
from spillover.model.network import Network


def load(
    data: Any,
    *,
    directed: bool | None = None,
    reverse: bool = False,
    source: Hashable = None,
    target: Hashable = None,
    weight: Hashable = None,
    unweighted: bool = False,
    link_value: float = 1.0,
    own_value: Any = 0.0,
    drop_negative: bool = False,
) -> Network:
    """Read a network. Its `reading` and `notes` say what was understood and what was assumed.

    A row a,b means that a influences b. Repeated rows add up, and a row a,a is an own value. Names in files
    are text; the labels of a graph or a data frame keep their types. `data` is never changed.

    Args:
        data: A path, or "-" for standard input: a table (CSV or other text, a workbook, Parquet), Matrix
            Market, GML, GraphML, GEXF, Pajek or KONECT, compressed or not. Or a NetworkX graph; a square
            matrix (SciPy, NumPy or nested lists) with own values on its diagonal; a pandas or Polars data
            frame of links, or one that is a labelled matrix; a list of tuples (a, b) or (a, b, weight); or a
            `Network`, to apply options to it.
        directed: If False, each pair gets the larger of its two weights. By default the input's own
            declaration holds. Without one, it is undirected if no pair appears both ways, or if every pair
            does with equal weight.
        reverse: A row a,b means that b influences a, as in "a follows b".
        source: The column of the influencers: its name, or its number from 1.
        target: The column of the influenced.
        weight: The column of the weights, or the attribute of a graph's edges that holds them.
        unweighted: Give every row the weight 1.
        link_value: Multiply the weight of every link by this. Own values stay as they are.
        own_value: Added to the most that a buyer might pay with no owner around: one amount for all, a
            mapping or pandas Series by buyer, or a file or data frame with the columns buyer and value.
        drop_negative: Skip rows of negative weight instead of refusing them. Their buyers are kept.

    Raises:
        SpilloverError: The input cannot be used. The message says where, why and what to do.

    >>> load([[0, 2], [2, 1]], link_value=10).total_weight
    20.0
    """
    if not (isinstance(link_value, Real) and 0 <= link_value < math.inf):
        raise SpilloverError(f"--link-value must be a finite number, 0 or more, not {link_value!r}.")
    if directed not in (None, True, False):
        raise SpilloverError(f"directed must be True, False or None, not {directed!r}.")
    for name, switch in (("reverse", reverse), ("unweighted", unweighted), ("drop_negative", drop_negative)):
        if isinstance(switch, str):
            raise SpilloverError(f"{name} must be True or False, not {switch!r}.")
    if unweighted and weight is not None:
        raise SpilloverError("Give --weight or --unweighted, not both.")
    choices = Choices(source, target, weight, unweighted)
    as_it_is = (choices, directed, reverse, link_value) == (Choices(), None, False, 1)
    if isinstance(data, Network) and as_it_is and isinstance(own_value, Real) and own_value == 0:
        return data
    links = read_file(data, choices) if isinstance(data, str | PathLike) else read_object(data, choices)
    if unweighted:
        links.weights = None
    network = assemble(
        links, None if directed is None else bool(directed), reverse, float(link_value), drop_negative
    )
    if isinstance(data, Network):
        network = replace(network, own=data.own)
    network = with_own_values(network, own_value)
    check_total(links.name, network.influence.data, network.own)
    return replace(network, reading=_reading(links.name, network))


def _reading(name: str, network: Network) -> str:
    details, kind = network.details, "directed" if network.directed else "undirected"
    ends = f" from {details['source']} to {details['target']}" if "source" in details else ""
    return (
        f"Read {name} as {details['format']}: {counted(network.buyers, 'buyer')}, "
        f"{counted(network.links, 'link')}{ends}, {kind} ({details['direction']}), weights "
        f"{details['weights']}."
    )
