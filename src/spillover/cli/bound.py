"""`spillover bound`."""

from dataclasses import asdict
from typing import Any

import click

from spillover.cli import options
from spillover.cli.console import exit_status, print_json, working


@click.command()
@options.network_argument
@options.seed_option
@options.effort_option
@options.time_limit_option
@options.threads_option
@options.json_option
def command(
    network_file: options.NetworkFile, as_json: bool, time_limit: float | None, **settings: Any
) -> int:
    """Prove a limit on what any plan can earn."""
    from spillover.api.bounding import bound

    network = network_file.read()
    time_limit = options.time_left(time_limit, network_file)
    with working() as progress:
        result = bound(network, time_limit=time_limit, progress=progress, **settings)
    if as_json:
        print_json(network, asdict(result))
    else:
        click.echo(result)
    return exit_status(result.stopped)
