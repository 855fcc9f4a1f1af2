"""`spillover bound`."""

from typing import Any

import click

from spillover.cli import helping, options
from spillover.cli.console import exit_status, print_json, working
from spillover.cli.networks import NetworkFile, with_network

_JSON_KEYS = ("upper_bound", "trivial_bound", "check", "seconds", "stopped")


@with_network
@click.command(cls=helping.Command, example="bound friends.csv --effort 3")
@options.seed_option
@options.effort_option
@options.time_limit_option
@options.cluster_option
@options.json_option
def command(
    network_file: NetworkFile,
    as_json: bool,
    time_limit: float | None,
    cluster: str | None,
    **settings: Any,
) -> int:
    """Prove a limit on what any plan can earn."""
    from spillover.api.bounding import bound
    from spillover.runtime.run import Run

    Run.start(time_limit=time_limit, **settings)  # refuses before reading
    with network_file.opened(cluster) as network, working() as progress:
        time_limit = network_file.time_left(time_limit)
        result = bound(
            network, time_limit=time_limit, threads=network_file.threads, progress=progress, **settings
        )
    if as_json:
        print_json(network, {key: getattr(result, key) for key in _JSON_KEYS})
    else:
        click.echo(result._summary())
    return exit_status(result.stopped)
