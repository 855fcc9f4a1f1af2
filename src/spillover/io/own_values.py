"""Adding what buyers would pay with no owner around."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from spillover.io.buyers import advice_on, buyer_and_value, first_rows, locate, wanted_beside
from spillover.io.numbering import hashable
from spillover.io.phrases import counted, listed, shown
from spillover.io.tables.numbers import Numbers, check_amounts, is_number, typed_amount
from spillover.io.tables.sources import open_table
from spillover.io.tables.typed import frame_of_pairs, is_pandas
from spillover.model.arrays import Floats
from spillover.model.errors import SpilloverError
from spillover.model.network import Network

_VALUE = ("ownvalue", "own", "value", "basevalue", "willingnesstopay", "wtp", "valuation", "amount", "price")
_TOTAL = ("total", "totals", "grand total", "sum")


def with_own_values(network: Network, source: Any) -> Network:
    """Add one amount for everyone, or those of a file, a data frame, a mapping or a pandas Series."""
    if isinstance(source, str) and is_number(source.strip()) and not Path(source).exists():
        if source.strip().endswith("%"):
            raise SpilloverError(f"--own-value is an amount of money, not a percentage such as {source}.")
        source = typed_amount(source, "own value", "--own-value")
    if isinstance(source, Real):
        check_amounts(np.array([source], float), "own value", lambda _: "--own-value")
        return replace(network, own=network.own + float(source))
    if isinstance(source, Mapping) or is_pandas(source, "Series"):
        source = frame_of_pairs(source, "value")
    with open_table(source, wanted_beside(network.labels, _VALUE), "the own values") as table:
        buyer, value = buyer_and_value(table, _VALUE, "buyer and value")
        columns = table.whole()
    names, where = hashable(columns[buyer]), table.where
    values = Numbers("own value", table.delimiter, notes=table.notes).read(columns[value], where)
    check_amounts(values, "own value", where)
    buyers = locate(names, network.labels, table)
    if names and buyers[-1] < 0 and str(names[-1]).casefold().rstrip(":") in _TOTAL:
        table.notes.append(f"{where(len(names) - 1)}: skipped as a row of totals.")
        names, values, buyers = names[:-1], values[:-1], buyers[:-1]
    unknown = np.flatnonzero(buyers < 0)
    if unknown.size == len(names):
        advice = (
            f"The first is {shown(names[0])}. {advice_on(names[0], network.labels)}" if names else "Add rows."
        )
        raise SpilloverError(f"{table.name} names no buyer of the network. {advice}")
    newcomers: dict[Hashable, int] = {}
    buyers[unknown] = [network.buyers + newcomers.setdefault(names[row], len(newcomers)) for row in unknown]
    if (clash := values != values[first_rows(buyers)]).any():
        row = int(np.argmax(clash))
        raise SpilloverError(f"{where(row)}: buyer {shown(names[row])} already has another value. Keep one.")
    added = np.zeros(network.buyers + len(newcomers))
    added[buyers] = values
    if left_out := added.size - np.unique(buyers).size:
        table.notes.append(f"{table.name}: no value for {counted(left_out, 'buyer')}, so 0 was taken.")
    if newcomers:
        table.notes.append(
            f"{table.name}: {counted(len(newcomers), 'buyer')} not in the network "
            f"({listed(list(newcomers))}) added without links. If they should have links, check the "
            "spelling."
        )
    return _extended(network, tuple(newcomers), added, table.notes)


def _extended(network: Network, newcomers: tuple[Hashable, ...], added: Floats, notes: list[str]) -> Network:
    links, extra = network.influence, (0, len(newcomers))
    matrix = sparse.csr_array(
        (links.data, links.indices, np.pad(links.indptr, extra, "edge")), (added.size,) * 2
    )
    with np.errstate(over="ignore"):
        own = np.pad(network.own, extra) + added
    return replace(
        network, labels=network.labels + newcomers, influence=matrix, own=own, notes=(*network.notes, *notes)
    )
