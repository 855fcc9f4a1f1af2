"""`spillover compare`."""

from dataclasses import asdict
from typing import Any

import click

from spillover.cli import helping, options, outputs
from spillover.cli.console import exit_status, place, print_json, spelled, working
from spillover.cli.networks import NetworkFile, with_network


@with_network
@click.command(cls=helping.Command, example="compare friends.csv --strategies uniform,best-ie")
@click.option("--strategies", metavar="NAME,NAME", help="Run only these beside the search, however slow.")
@outputs.report_option
@options.seed_option
@options.effort_option
@options.json_option
def command(network_file: NetworkFile, report: str | None, as_json: bool, **settings: Any) -> int:
    """Compare the search with the paper's strategies.

    Each strategy that applies runs with its default parameters. On a large network the slow ones are
    skipped. To get a strategy's plan, run: spillover plan NETWORK --strategy NAME
    """
    from spillover.api.comparing import compare

    say = outputs.check_outputs(network_file, page=report, as_json=as_json)
    network = network_file.read()
    with working() as progress:
        result = compare(network, threads=network_file.threads, progress=progress, **settings)
        outputs.write_outputs(result, None, report)
    if as_json:
        fields = {
            "upper_bound": result.upper_bound,
            "check": result.best.check,
            "full_price_revenue": result.best.full_price_revenue,
            "baseline_profit": result.best.baseline_profit,
            "strategies": [asdict(row) for row in result.strategies],
            "skipped": {name: spelled(reason) for name, reason in result.skipped.items()},
            "seed": result.best.seed,
            "stopped": result.stopped,
        }
        print_json(network, fields)
    else:
        say(spelled(result._summary()))
        if report is not None:
            say(f"\nThe report is {place(report)}.")
    return exit_status(result.stopped)
