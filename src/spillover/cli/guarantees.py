"""`spillover guarantees`."""

from dataclasses import asdict

import click

from spillover.cli.console import print_json
from spillover.cli.options import json_option


@click.command()
@click.option("--plot", metavar="FILE", help="Draw the paper's Figure 2 as a .png, .pdf or .svg file.")
@json_option
def command(plot: str | None, as_json: bool) -> None:
    """Compute what each strategy is sure to earn.

    These are the paper's approximation ratios, each found by minimising its formula.
    """
    from spillover.paper.guarantees import guarantees

    if plot is not None:
        from spillover.report.figure2 import write_figure2

        write_figure2(plot)
    if as_json:
        print_json(None, asdict(guarantees()))
    else:
        click.echo(guarantees())
        if plot is not None:
            click.echo(f"\nThe figure is in {plot}.")
