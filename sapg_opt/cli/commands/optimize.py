"""``sapg-opt optimize``"""

from typing import Any

import click

import sapg_opt
from sapg_opt.cli.year_options import (
    MODE_NAMES,
    choose_option,
    gap_option,
    time_limit_option,
    year_command,
)


@click.command()
@year_command
@click.option(
    "--objective",
    metavar="abatement-cost|lcoe|npv|project-npv|equity-npv|plant-lcoe|co2",
    default="abatement-cost",
    show_default=True,
)
@click.option("--mode", metavar=MODE_NAMES, default="mixed", show_default=True)
@choose_option
@gap_option
@time_limit_option
def optimize(case: Any, **options: Any) -> Any:
    """Choose the sizes and the schedule together.

    The sizes are aperture, design DNI, storage and the exchanger's rating. The case's [design]
    table holds their bounds, the limits on land and budget, and any target. With --choose, also
    choose where the heat goes, how hot, and from which collector.
    """
    return sapg_opt.optimize(case, **options)
