"""`spillover evaluate`."""

import click

from spillover.cli import helping, outputs
from spillover.cli.console import note, place, print_json, working
from spillover.cli.networks import NetworkFile, with_network
from spillover.cli.options import cluster_option, json_option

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
@click.command(cls=helping.Command, example="evaluate friends.csv plan.csv --report plan.html --currency EUR")
@click.argument("plan")
@outputs.report_option
@cluster_option
@json_option
def command(
    network_file: NetworkFile, plan: str, report: str | None, cluster: str | None, as_json: bool
) -> None:
    """Compute what a plan file earns.

    PLAN needs the columns order, buyer, and accept_probability or discount.
    """
    from spillover.api.evaluating import evaluate
    from spillover.cluster.refusing import refuse_on_cluster

    say = outputs.check_outputs(network_file, page=report, inputs=(plan,), as_json=as_json)
    if cluster is not None:
        refuse_on_cluster(report=report)
    with network_file.opened(cluster) as network:
        result = evaluate(network, plan)
    if report is not None:
        with working():
            outputs.write_outputs(result, None, report)
    note(*result.notes)
    if as_json:
        print_json(result.network, {key: getattr(result, key) for key in _JSON_KEYS}, result.notes)
    else:
        say(result._summary() + (f"\n\nThe report is {place(report)}." if report else ""))
