"""`spillover next`."""

from collections.abc import Callable
from typing import Any

import click

from spillover.cli import helping, options, outputs
from spillover.cli.console import JsonText, note, place, print_json
from spillover.cli.networks import NetworkFile, with_network

_JSON_KEYS = ("revenue_so_far", "profit_so_far", "answered", "owners", "waiting", "plan_matches_network")


@with_network
@click.command(cls=helping.Command, example="next friends.csv plan.csv -o offers.csv")
@click.argument("plan")
@click.argument("responses", required=False)
@outputs.table_option("offers")
@options.json_option
def command(
    network_file: NetworkFile, plan: str, responses: str | None, output: str | None, as_json: bool
) -> None:
    """List who can be approached now, and at what price.

    RESPONSES holds every answer so far, in the columns buyer and accepted (yes/no, true/false or 1/0).
    Leave it out on the first day. Read NETWORK with the same flags as when the plan was made.
    """
    from spillover.api.offering import next_offers

    say = outputs.check_outputs(network_file, table=output, inputs=(plan, responses), as_json=as_json)
    network = network_file.read()
    result = next_offers(network, plan, responses)
    show_offers(result, network, output, as_json, say)


def show_offers(
    result: Any, network: Any, output: str | None, as_json: bool, say: Callable[[str], None]
) -> None:
    if output is not None:
        result.to_csv(output)
    note(*result.notes)
    if as_json:
        import polars as pl

        names = list(map(str, result._columns["buyer"]))
        frame = pl.DataFrame(result._columns | {"buyer": names})
        offers = JsonText(frame.write_json())  # far faster than json
        fields = {key: getattr(result, key) for key in _JSON_KEYS}
        print_json(network, {"offers": offers} | fields, result.notes)
    elif output is None:
        click.echo(result._summary(len(result.offers)))
    else:
        say(f"{result._summary()}\nThe offers are {place(output)}.")
