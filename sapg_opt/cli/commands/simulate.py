"""``sapg-opt simulate``"""

from typing import Any

import click

import sapg_opt
from sapg_opt.cli.year_options import MODE_NAMES, year_command


@click.command()
@year_command
@click.option("--mode", metavar=MODE_NAMES, default="fuel-saving", show_default=True)
def simulate(case: Any, **options: Any) -> Any:
    """Run the case's design through a year, by rule.

    All heat is delivered as soon as the operating rules allow, and the rest is stored.
    """
    return sapg_opt.simulate(case, **options)
