"""The network of a call that can run on a cluster."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from spillover.model.earnings import Earnings
from spillover.model.network import Network
from spillover.read.inputs import as_network
from spillover.read.load import load
from spillover.runtime.progress import Listener


@contextmanager
def opened_network(
    data: Any,
    cluster: Any,
    load_options: Mapping[str, Any] | None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Iterator[Network]:
    options = {"threads": threads, **(load_options or {})}
    if cluster is None:
        yield load(data, **options) if load_options else as_network(data, threads)
        return
    from spillover.cluster.remote import on_cluster

    with on_cluster(data, cluster, options, progress) as network:
        yield network


def settle_figures(earnings: Earnings) -> None:
    """On a cluster, work out now what a result would otherwise ask for once the workers are gone."""
    if not earnings.network._holds_links:
        _ = earnings.revenue, earnings.free_copies, earnings.baseline_profit
