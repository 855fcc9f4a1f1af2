"""`spillover evaluate`."""

import click

from spillover.cli.console import print_json
from spillover.cli.options import NetworkFile, json_option, network_argument


@click.command()
@network_argument
@click.argument("plan")
@json_option
def command(network_file: NetworkFile, plan: str, as_json: bool) -> None:
    """Compute what a plan file earns.

    PLAN needs the columns order, buyer, and accept_probability or discount.
    """
    from spillover.api.evaluating import evaluate

    result = evaluate(network_file.read(), plan)
    if as_json:
        print_json(
            result.network, {"revenue": result.revenue, "full_price_revenue": result.full_price_revenue}
        )
    else:
        click.echo(result)
