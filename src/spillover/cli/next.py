"""`spillover next`."""

from dataclasses import asdict

import click

from spillover.cli import options
from spillover.cli.console import print_json


@click.command()
@options.network_argument
@click.argument("plan")
@click.argument("responses", required=False)
@click.option("-o", "--output", metavar="OFFERS.csv", help="Write the offers to this file.")
@options.json_option
def command(
    network_file: options.NetworkFile, plan: str, responses: str | None, output: str | None, as_json: bool
) -> None:
    """List who can be approached now, and at what price.

    RESPONSES holds every answer so far, in the columns buyer and accepted (yes/no, true/false or 1/0).
    Leave it out on the first day. Read NETWORK with the same flags as when the plan was made.
    """
    from spillover.api.campaigning import listing, next_offers

    options.check_outputs(network_file, output, inputs=(plan, responses))
    network = network_file.read()
    result = next_offers(network, plan, responses)
    if output is not None:
        result.to_csv(output)
    if as_json:
        print_json(network, asdict(result))
    elif output is None:
        click.echo(listing(result, len(result.offers)))
    else:
        click.echo(f"{result}\nThe offers are in {output}.")
