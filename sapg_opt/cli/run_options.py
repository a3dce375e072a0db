"""The options with which ``finance`` and ``study`` say how a year is run."""

import click

from sapg_opt.cli.options import Command
from sapg_opt.cli.year_options import MODE_NAMES, choose_option

_OPTIONS = (
    click.option(
        "--run",
        metavar="simulate|schedule|optimize",
        help="How a year is run. By default an optimum.toml runs as it was optimised, and any "
        "other case by simulate; an objective asks for optimize.",
    ),
    click.option("--mode", metavar=MODE_NAMES, help="By default that of the run."),
    click.option("--objective", metavar="NAME", help="One of optimize's objectives."),
    choose_option,
    click.option(
        "--weather",
        metavar="FILE",
        multiple=True,
        callback=lambda _context, _option, files: list(files) or None,
        help="A weather file in place of the case's. Repeat it for several years in turn.",
    ),
    click.option("--prices", metavar="FILE", help="Prices or price factors, or 'flat'."),
    click.option("--load-profile", metavar="FILE", help="The unit's load without sun."),
)
change_option = click.option(
    "--change",
    "changes",
    type=float,
    multiple=True,
    metavar="SHARE",
    help="A share by which to move each key of the sensitivity, both ways. Repeatable.",
)


def run_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def both_ways(changes: tuple[float, ...]) -> dict[str, list[float]]:
    """Return ``changes`` as a keyword argument, or none to leave the default."""
    return {"changes": [*(max(-c, -1.0) for c in changes), *changes]} if changes else {}
