"""`spillover simulate`."""

from typing import Any

import click

from spillover.cli import helping, options
from spillover.cli.console import note, print_json, working
from spillover.cli.networks import NetworkFile, with_network

_JSON_KEYS = (
    "runs",
    "mean",
    "standard_error",
    "quantiles",
    "owner_quantiles",
    "expected_revenue",
    "profit",
    "profit_standard_error",
    "profit_quantiles",
    "expected_profit",
    "expected_owners",
    "seed",
    "plan_matches_network",
)


@with_network
@click.command(cls=helping.Command, example="simulate friends.csv plan.csv --runs 10000")
@click.argument("plan")
@click.option("--runs", type=int, default=1000, metavar="N", help="Campaigns to play. [default: 1000]")
@options.seed_option
@options.json_option
def command(network_file: NetworkFile, plan: str, as_json: bool, **settings: Any) -> None:
    """Play a plan out many times, to see its risk.

    PLAN is a plan file, such as `spillover plan -o` writes.
    """
    from spillover.api.simulating import simulate

    network = network_file.read()
    with working() as progress:
        result = simulate(network, plan, threads=network_file.threads, progress=progress, **settings)
    note(*result.notes)
    if as_json:
        fields = {key: getattr(result, key) for key in _JSON_KEYS}
        if result.runs == 1:
            fields["standard_error"] = fields["profit_standard_error"] = None
        print_json(network, fields | {"mean_owners": result.owners.mean()}, result.notes)
    else:
        click.echo(result._summary())
