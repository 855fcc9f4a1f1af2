"""`spillover plan`."""

from typing import Any

import click

from spillover.cli import helping, options, outputs
from spillover.cli.console import exit_status, note, place, print_json, working
from spillover.cli.networks import NetworkFile, with_network

_JSON_KEYS = (
    "profit", "revenue", "expected_owners", "upper_bound", "share_of_bound", "check", "baseline_profit",
    "full_price_revenue", "free_copies", "strategy", "seed", "seconds", "stopped",
)  # fmt: skip


def _settings(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    """NAME=VALUE pairs. A value is a number, a list of numbers, or else text such as a path."""
    settings: dict[str, Any] = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"write NAME=VALUE, such as p=0.6, not {pair!r}.")
        try:
            numbers = [int(part) if part.isdecimal() else float(part) for part in text.split(",")]
            settings[name] = numbers if len(numbers) > 1 else numbers[0]
        except ValueError:
            settings[name] = text
    return settings


limit_options = options.together(
    click.option("--tiers", metavar="0,25,50,100", help="The only discounts allowed, in percent."),
    click.option("--max-free", type=int, metavar="N", help="Give at most N gifts."),
    click.option(
        "--max-discount",
        type=options.Number("%"),
        metavar="PERCENT",
        help="Cap every discount but those gifts.",
    ),
    click.option("--waves", type=int, metavar="K", help="Approach the buyers in at most K rounds."),
)
plan_options = options.together(
    outputs.table_option("plan"),
    outputs.report_option,
    limit_options,
    click.option(
        "--strategy",
        default="search",
        metavar="NAME",
        help="search (the default), myopic, uniform, hartline, random-ie, bipartite, classes, rounded-ie, "
        "sdp-ie, best-ie or local-search.",
    ),
    click.option(
        "--set",
        "parameters",
        multiple=True,
        callback=_settings,
        metavar="NAME=VALUE",
        help="Set a strategy's parameter.",
    ),
    options.seed_option,
    options.effort_option,
    options.time_limit_option,
    click.option("--no-bound", is_flag=True, help="Skip the proof of how close to the best the plan is."),
)


@with_network
@click.command(
    cls=helping.Command,
    example="plan friends.csv --tiers 0,25,50,100 --waves 3 -o plan.csv --report plan.html",
)
@plan_options
@options.cluster_option
@options.json_option
def command(
    network_file: NetworkFile,
    output: str | None,
    report: str | None,
    time_limit: float | None,
    no_bound: bool,
    cluster: str | None,
    as_json: bool,
    **settings: Any,
) -> int:
    """Find a plan, and prove how close to the best it is.

    NETWORK is a file of who influences whom, such as a CSV with the columns source, target and weight.
    Ctrl-C stops the work and keeps the best plan so far.
    """
    from spillover.api.planning import check_request, plan
    from spillover.cluster.refusing import refuse_on_cluster
    from spillover.write.tables import table_format

    given = (settings["parameters"].get("plan"),)
    say = outputs.check_outputs(network_file, table=output, page=report, inputs=given, as_json=as_json)
    check_request(time_limit=time_limit, cluster=cluster, **settings)
    if cluster is not None:
        refuse_on_cluster(report=report)
    with network_file.opened(cluster) as network:
        if output is not None:
            table_format(output, network._prospects.buyers)
        time_limit = network_file.time_left(time_limit, writes=output is not None)
        with working(with_bound=not no_bound and network_file.has_spare_core) as progress:
            result = plan(
                network,
                time_limit=time_limit,
                bound=not no_bound,
                threads=network_file.threads,
                progress=progress,
                **settings,
            )
            outputs.write_outputs(result, output, report)
    note(*result.notes)
    if as_json:
        fields = {key: getattr(result, key) for key in _JSON_KEYS} | {"reading_seconds": network_file.seconds}
        if result.ie_upper_bound is not None:
            fields["ie_upper_bound"] = result.ie_upper_bound
        print_json(network, fields, result.notes)
    else:
        say(f"{result._summary()}\n")
        say(f"The plan is {place(output)}." if output else "To save the plan, add -o plan.csv.")
        if report is not None:
            say(f"The report is {place(report)}.")
    return exit_status(result.stopped)
