"""``sapg-opt schedule``"""

from collections.abc import Callable
from typing import Any

import click

import sapg_opt
from sapg_opt.cli.options import Command
from sapg_opt.cli.year_options import MODE_NAMES, gap_option, time_limit_option, year_command
from sapg_opt.errors import InputError

_STATE = {
    "initial_storage_mwh": "storage_mwh",
    "initial_mode": "mode",
    "hours_in_mode": "hours_in_mode",
    "initial_heat_mw": "solar_heat_mw",
    "initial_unit": "unit",
    "unit_hours": "unit_hours",
    "initial_load": "unit_load",
}


def _quantity(flag: str, name: str, kind: str, text: str) -> Callable[[Command], Command]:
    """An option that takes a quantity with its unit, or a bare number in the first unit."""

    def parse(_: click.Context, __: click.Parameter, typed: str | None) -> float | None:
        if typed is None:
            return None
        from sapg_opt.case import quantities

        try:
            return float(typed)
        except ValueError:
            pass
        try:
            return getattr(quantities, kind).parse(typed)
        except InputError as error:
            raise InputError(f"{flag}: {error}.") from None

    return click.option(flag, name, metavar=kind, callback=parse, help=text)


@click.command()
@year_command
@click.option("--mode", metavar=MODE_NAMES, default="mixed", show_default=True)
@click.option(
    "--objective",
    metavar="NAME",
    default="operating-benefit",
    show_default=True,
    help="Or one of optimize's objectives.",
)
@click.option("--start", metavar="TIME", help="Schedule only from here, such as 06-21.")
@_quantity("--hours", "hours", "DURATION", "Schedule only this long, such as 24 or '7 d'.")
@_quantity("--initial-storage", "initial_storage_mwh", "ENERGY", "In the tanks, such as '80 MWh'.")
@click.option("--initial-mode", metavar="MODE", help="Before the first step; off by default.")
@_quantity("--hours-in-mode", "hours_in_mode", "DURATION", "How long that mode has run.")
@_quantity("--initial-heat", "initial_heat_mw", "POWER", "Before the first step, such as '20 MW'.")
@click.option("--initial-unit", metavar="on|off", help="The coal unit, under market dispatch.")
@_quantity("--unit-hours", "unit_hours", "DURATION", "How long the unit has been on or off.")
@click.option("--initial-load", type=float, help="The unit's firing, as a share of its rating.")
@_quantity("--look-ahead", "look_ahead_h", "DURATION", "Plan on a rolling horizon this long.")
@_quantity("--replan", "replan_h", "DURATION", "Between two plans; 24 h by default.")
@gap_option
@time_limit_option
def schedule(case: Any, **options: Any) -> Any:
    """Operate the case's design optimally, for a year or for the next days."""
    state = {key: options.pop(option) for option, key in _STATE.items() if option in options}
    return sapg_opt.schedule(case, state=sapg_opt.State(**state), **options)
