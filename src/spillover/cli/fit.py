"""`spillover fit`."""

import math
from dataclasses import asdict

import click

from spillover.cli import helping, options, outputs
from spillover.cli.console import note, place, print_json, working
from spillover.cli.networks import NetworkFile, with_network


@with_network
@click.command(cls=helping.Command, example="fit friends.csv history.csv -o market.toml")
@click.argument("history")
@click.option("-o", "--output", metavar="MARKET.toml", help="Write the estimates as a file for --market.")
@outputs.report_option
@click.option(
    "--dates", metavar="dmy|mdy|ymd", help="The order of day, month and year in dates like 01/02/24."
)
@options.json_option
def command(
    network_file: NetworkFile,
    history: str,
    output: str | None,
    report: str | None,
    dates: str | None,
    as_json: bool,
) -> None:
    """Estimate the market from past sales.

    HISTORY has the columns order (a number or a date), buyer, price and accepted, with refusals as well as
    purchases. --own-value, --link-value and --exponent each fix their number; the others are estimated.
    """
    from spillover.api.fitting import fit

    say = outputs.check_outputs(network_file, market=output, page=report, inputs=(history,), as_json=as_json)
    network = network_file.read()
    with working() as progress:
        result = fit(network, history, dates=dates, threads=network_file.threads, progress=progress)
        if output is not None:
            result.to_toml(output)
        outputs.write_outputs(result, None, report)
    note(*result.notes)
    if as_json:
        estimates = {
            name: asdict(found) | ({"high": None} if math.isinf(found.high) else {})
            for name, found in result.estimates.items()
        }
        fields = {
            key: getattr(result, key)
            for key in ("offers", "log_likelihood", "likeliest_exponent", "fits_well")
        }
        print_json(network, fields | {"estimates": estimates}, result.notes)
    else:
        say(f"{result._summary()}\n")
        say(f"The market is {place(output)}." if output else "To save the market, add -o market.toml.")
        if report is not None:
            say(f"The report is {place(report)}.")
