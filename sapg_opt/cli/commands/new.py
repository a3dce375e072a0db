"""``sapg-opt new``."""

from pathlib import Path

import click

from sapg_opt.cli.options import json_option, parse_quantity, parse_settings, set_option
from sapg_opt.cli.printing import echo, print_json


@click.command()
@click.argument("name")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--power", help='The template\'s rating, such as "350 MW".')
@click.option("--pressure", help='Its main steam pressure, such as "170 bar".')
@click.option("--temperature", help='Its main steam temperature, such as "540 °C".')
@click.option("--reheat", help='Its reheat temperature, or "none".')
@click.option("--condenser", help='Its condenser pressure, such as "6 kPa".')
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
@set_option
@json_option
def new(
    name: str,
    file: Path,
    power: str | None,
    pressure: str | None,
    temperature: str | None,
    reheat: str | None,
    condenser: str | None,
    force: bool,
    settings: tuple[str, ...],
    as_json: bool,
) -> None:
    """Copy a bundled case to FILE, or start from a template.

    The NAME "template" gives a commented case, with a typical heat balance for your rating.
    """
    from sapg_opt.case.quantities import POWER, PRESSURE, TEMPERATURE
    from sapg_opt.plant import new_case
    from sapg_opt.progress import showing_progress

    has_reheat = (reheat or "").lower() != "none"
    with showing_progress():
        path = new_case.new(
            name,
            file,
            parse_settings(settings),
            power_mw=parse_quantity("--power", power, POWER),
            pressure_mpa=parse_quantity("--pressure", pressure, PRESSURE),
            temperature_c=parse_quantity("--temperature", temperature, TEMPERATURE),
            reheat_c=parse_quantity("--reheat", reheat if has_reheat else None, TEMPERATURE),
            condenser_mpa=parse_quantity("--condenser", condenser, PRESSURE),
            reheat=has_reheat,
            overwrite=force,
        )
    if as_json:
        print_json({"name": name, "file": str(path)})
    else:
        echo(f"Wrote {path}. Edit it, then run: sapg-opt check {path}")
