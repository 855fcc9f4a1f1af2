"""The `spillover` command: its subcommands, and how failures become exit statuses."""

import gc
import sys
from importlib import import_module

import click

from spillover.model.errors import SpilloverError

_COMMANDS = ("plan", "evaluate", "bound", "compare", "simulate", "next", "info", "guarantees")


class _Commands(click.Group):
    """Each subcommand is the `command` of the module that bears its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"spillover.cli.{cmd_name}").command if cmd_name in _COMMANDS else None


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="spillover")
def spillover() -> None:
    """Plan whom to approach, in what order and at what discount, for a product that is worth more to
    people whose friends own it.

    Start with: spillover plan friends.csv -o plan.csv
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no error
    try:
        status = spillover.main(arguments, "spillover", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        status = 2
    except SpilloverError as error:
        click.echo(f"Error: {error}", err=True)
        status = 2
    except MemoryError:
        click.echo(
            "Error: this machine ran out of memory. Use a smaller network or a larger machine.", err=True
        )
        status = 2
    except click.Abort:
        click.echo("Interrupted.", err=True)
        status = 130
    sys.exit(status)


def launch() -> None:
    """`main` as a whole process, which need not search the libraries' many lasting objects for garbage."""
    gc.set_threshold(100_000)
    try:
        main()
    finally:
        gc.freeze()
