"""`spillover info`."""

import click

from spillover.cli import helping
from spillover.cli.console import print_json
from spillover.cli.networks import NetworkFile, with_network
from spillover.cli.options import json_option


@with_network
@click.command(cls=helping.Command, example="info friends.csv")
@json_option
def command(network_file: NetworkFile, as_json: bool) -> None:
    """Show how a network file was understood.

    Gives its format, columns and direction, what was added up or ignored, and the most influential buyers.
    """
    from spillover.api.describing import info

    result = info(network_file.read())
    if as_json:
        shape = {key: getattr(result, key) for key in ("components", "largest_component", "isolated")}
        leaders = [{"buyer": buyer, "influence": influence} for buyer, influence in result.most_influential]
        print_json(result.network, {**result.network.details, **shape, "most_influential": leaders})
    else:
        click.echo(result._summary())
