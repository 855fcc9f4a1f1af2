"""`spillover evaluate`."""

import click

from spillover.cli.console import note, print_json
from spillover.cli.options import NetworkFile, cluster_option, json_option, with_network

_JSON_KEYS = (
    "profit",
    "revenue",
    "expected_owners",
    "baseline_profit",
    "full_price_revenue",
    "free_copies",
    "plan_matches_network",
)


@with_network
@click.command()
@click.argument("plan")
@cluster_option
@json_option
def command(network_file: NetworkFile, plan: str, cluster: str | None, as_json: bool) -> None:
    """Compute what a plan file earns.

    PLAN needs the columns order, buyer, and accept_probability or discount.
    """
    from spillover.api.evaluating import evaluate

    with network_file.opened(cluster) as network:
        result = evaluate(network, plan)
    note(*result.notes)
    if as_json:
        print_json(result.network, {key: getattr(result, key) for key in _JSON_KEYS}, result.notes)
    else:
        click.echo(result._summary())
