"""`spillover guarantees`."""

from dataclasses import asdict

import click

from spillover.cli import helping
from spillover.cli.console import place, print_json, printer_beside
from spillover.cli.options import json_option


@click.command(cls=helping.Command, example="guarantees --json")
@click.option("--plot", metavar="FILE", help="Draw the paper's Figure 2 as a .png, .pdf or .svg file.")
@json_option
def command(plot: str | None, as_json: bool) -> None:
    """Compute what each strategy is sure to earn.

    These are the paper's approximation ratios, each found by minimising its formula.
    """
    from spillover.api.guaranteeing import guarantees

    say = printer_beside([] if plot is None else [plot], as_json)
    if plot is not None:
        from spillover.report.figure2 import write_figure2

        write_figure2(plot)
    if as_json:
        print_json(None, {"guarantees": list(map(asdict, guarantees().guarantees))})
    else:
        say(str(guarantees()))
        if plot is not None:
            say(f"\nThe figure is {place(plot)}.")
