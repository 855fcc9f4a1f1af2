"""A network from whatever the caller has."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Literal

import numpy as np

from spillover.model.errors import NoLinksError
from spillover.model.market import BASE_MARKET
from spillover.model.market_parameters import validate_given
from spillover.model.messages import pluralise
from spillover.model.network import Network, NetworkOrSummary, NetworkSummary, with_links
from spillover.model.segments import Segments
from spillover.model.types import Floats
from spillover.read.assemble.assembly import assemble, check_total
from spillover.read.buyer_tables.column_choices import ColumnChoices, ColumnLike, column_choices
from spillover.read.buyer_tables.own_values import with_own_values
from spillover.read.dates import validate_date_order
from spillover.read.dispatch import read_rows
from spillover.read.graphs.objects import node_attribute
from spillover.read.input_types import (
    BuyersLike,
    ByBuyer,
    DateOrder,
    MarketLike,
    NetworkLike,
    OwnValueLike,
    TableLike,
)
from spillover.read.market_files import MarketFile, read_market
from spillover.read.markets import PastSales, make_way_for, updated_market, with_market, with_segments
from spillover.read.options import ReadOptions, check_switches, validate_options
from spillover.runtime.memory import check_market_fits
from spillover.runtime.threads import Threads


def load(
    data: NetworkLike,
    *,
    directed: bool | None = None,
    reverse: bool = False,
    source: Hashable = None,
    target: Hashable = None,
    weight: Hashable = None,
    unweighted: bool = False,
    link_value: float | None = None,
    own_value: OwnValueLike | None = None,
    own_value_column: Hashable = None,
    drop_negative: bool = False,
    format: str | None = None,
    missing: str | Sequence[str] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    cost: float | None = None,
    exponent: float | None = None,
    response_rate: float | None = None,
    shape: float | Literal["uniform"] | None = None,
    customers: TableLike | ByBuyer | None = None,
    segment: Hashable = None,
    owners: BuyersLike | None = None,
    exclude: BuyersLike | None = None,
    history: TableLike | None = None,
    dates: DateOrder | None = None,
    market: MarketLike | None = None,
    threads: int | None = None,
    column: ColumnLike | None = None,
) -> Network:
    """Read a network. Its `reading` and `notes` say what was understood and what was assumed.

    A row a,b means that a influences b. Repeated rows add up, and a row a,a is an own value. Names in files
    are text; the labels of a graph or a data frame keep their types. `data` is never changed.

    Args:
        data: A path, or "-" for standard input: a table (CSV or other text, a workbook, Parquet, or a
            folder of parts) or a file of a graph format, compressed or not. Or a NetworkX or igraph graph; a
            square matrix (SciPy, NumPy or nested lists) with own values on its diagonal; a pandas or Polars
            data frame; tuples (a, b) or (a, b, weight), such as a graph's `edges`; or a `Network`, to apply
            options to it.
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
            mapping or pandas Series by buyer, a file or data frame with the columns buyer and value, an
            array in the order of the buyers, or the name of a graph's node attribute.
        own_value_column: The column of that file or data frame that holds the values.
        drop_negative: Skip rows of negative weight instead of refusing them. Their buyers are kept.
        format: Overrules the choice of layout or format: edges, referrals, adjacency, survey, lists, matrix,
            pivot, customers, edge-index, sif, neo4j, gml, graphml, gexf, pajek, mtx, json, lgl, dl or dot.
        missing: The word, or words, that mean nobody in a table. By default, NULL, NA and their like do where
            the table shows it. Give "" to make every word a name.
        encoding: That of a text file, such as "gbk". By default it is detected.
        sheet: The sheet of a workbook: its name, or its number from 1.
        cost: What each unit costs the seller, gifts included. By default 0.
        exponent: From 0.1 to 1: k equal friends add k to this power times what one adds. By default 1.
        response_rate: The share of buyers who respond at all; the others refuse even a gift. By default 1.
        shape: The demand curve: "uniform", the default, or the shape of a Weibull curve, from 0.5 to 8.
        customers: A file or a data frame of all customers. Those without links join the network.
        segment: The column of that table, or the attribute of a graph's nodes, that puts each buyer into
            one of up to 50 segments. `market` can give each its own value and its response rate.
        owners: The buyers who own the product already: a list, a data frame, or a file with a column buyer
            or with one name a line. They influence from the start, and neither pay nor cost.
        exclude: The buyers who must not be approached, in the same forms.
        history: Past offers, as `fit` takes them. Those who bought are owners. Those who refused get no
            offer in a plan, and `coupons` allows for what their refusals show.
        dates: "dmy", "mdy" or "ymd", for dates such as 01/02/2024 in that history.
        market: A TOML file or a mapping with any of own_value, link_value, exponent, cost, response_rate,
            shape, segment and segments. An argument of the same name overrides it. The numbers of a `Fit`
            replace those that a `Network` has already.
        threads: By default, one for each core. Polars has threads of its own, set by POLARS_MAX_THREADS.
        column: Which column of a table about buyers has which role, such as `{"buyer": "Email"}`. By default
            that is decided from the cells and the titles.

    Returns:
        The network, with its market.

    Raises:
        SpilloverError: The input cannot be used. The message says where, why and what to do.

    >>> load([[0, 2], [2, 1]], link_value=10).total_weight
    20.0
    """
    if isinstance(data, NetworkSummary):
        with_links(data)  # refuses it
    choices = column_choices(column)

    def finished(network: Network) -> Network:
        # The command has further tables to read with the same choices.
        readings = choices.take_readings() if choices is column else choices.finish()
        earlier = data.table_readings if isinstance(data, Network) else ()
        return replace(network, table_readings=(*earlier, *readings))

    file = read_market(market)
    if file.sets("own_value") and "own_value" not in file.values:
        file = replace(file, values=file.values | {"own_value": 0.0})
    if isinstance(data, Network):
        data = make_way_for(data, market, file.values)
    flags = validate_given(
        link_value=link_value, cost=cost, exponent=exponent, response_rate=response_rate, shape=shape
    )
    values, past = file.values | flags, PastSales(owners, exclude, history, validate_date_order(dates))
    link_value = values.get("link_value", 1.0)
    if own_value is None:
        own_value = values.get("own_value", 0.0)
    else:
        values["own_value"] = flags["own_value"] = 0.0  # it is known only once the buyers are
    check_switches(directed, reverse=reverse, drop_negative=drop_negative)
    options = validate_options(
        ReadOptions(
            source=source,
            target=target,
            weight=weight,
            unweighted=unweighted,
            format=format,
            encoding=encoding,
            sheet=sheet,
        ),
        missing,
    )
    if isinstance(data, Network) and (options, directed, reverse, link_value) == (
        ReadOptions(),
        None,
        False,
        1,
    ):
        others = (market, customers, segment, own_value_column, column, *past[:3])
        if not values and all(option is None for option in others):
            return data
        network, name = data, "the network"
    else:
        workers = Threads.at_most(threads)
        try:
            links = read_rows(data, options, workers)
        except NoLinksError:
            # With one of these, customers without links are worth planning for.
            if all(source is None for source in (market, customers, history)):
                raise
            links = read_rows(data, replace(options, format="customers"), workers)
        if unweighted:
            links.weights = None
        one_way, name = None if directed is None else bool(directed), links.origin.name
        network = assemble(links, one_way, reverse, float(link_value), drop_negative, workers)
        network = replace(network, own=data.own) if isinstance(data, Network) else network
    is_read_afresh, before = network is not data, data.market if isinstance(data, Network) else BASE_MARKET
    if customers is None and (title := file.segment if segment is None else segment) is not None:
        customers = node_attribute(data, str(title), "segment")
    network, segments = with_segments(network, before.segments, customers, segment, file, choices)
    if isinstance(own_value, str):
        own_value = node_attribute(data, own_value, "own_value") or own_value
    network, added, segments = _with_own_values(network, own_value, own_value_column, segments, file, choices)
    check_total(name, network.influence.data, network.own)
    notes = file.notes_on_links(network) + tuple(
        f"The segments of {file.name} keep their {key}, so `{key}` holds only for the other buyers."
        for key in flags
        if segments.vary(key) and any(key in one for one in file.segments.values())
    )
    changed = replace(
        updated_market(before, values, added, network.buyers),
        segments=segments,
        uncertainty=file.uncertainty or before.uncertainty,
    )
    network = with_market(replace(network, notes=network.notes + notes), changed, past, choices)
    check_market_fits(name, network)
    return finished(replace(network, reading=reading_line(name, network)) if is_read_afresh else network)


def _with_own_values(
    network: Network,
    source: object,
    column: Hashable,
    segments: Segments,
    file: MarketFile,
    choices: ColumnChoices,
) -> tuple[Network, float | Floats, Segments]:
    """Also returns what was added, and the segments less any own values that a table has overruled."""
    is_by_segment = any("own_value" in values for values in file.segments.values())
    bare, network = network.own, with_own_values(network, source, column, choices)
    if not isinstance(source, Real):
        notes = (
            f"The own values of the segments in {file.name} were not used, as `own_value` gives one for "
            "each buyer.",
        )
        added = network.own - np.pad(bare, (0, network.buyers - bare.size))
        return (
            replace(network, notes=network.notes + notes * is_by_segment),
            added,
            segments.without(["own_value"]),
        )
    if not is_by_segment:
        return network, float(source), segments
    by_buyer = segments.spread("own_value", float(source))
    return replace(network, own=bare + by_buyer), by_buyer, segments


def reading_line(name: str, network: NetworkOrSummary) -> str:
    details, kind = network.details, "directed" if network.directed else "undirected"
    ends = f" from {details['source']} to {details['target']}" if "source" in details else ""
    return (
        f"Read {name} as {details['format']}: {pluralise(network.buyers, 'buyer')}, "
        f"{pluralise(network.links, 'link')}{ends}, {kind} ({details['direction']}), weights "
        f"{details['weights']}."
    )
