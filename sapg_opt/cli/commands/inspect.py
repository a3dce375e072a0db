"""``sapg-opt inspect``."""

from pathlib import Path
from typing import Literal

import click

from sapg_opt.cli.options import json_option, parse_settings
from sapg_opt.cli.printing import echo, print_json, print_table

_LABELS = {
    "step_minutes": "step, minutes",
    "elevation_m": "elevation, m",
    "utc_offset_h": "hours from UTC",
    "annual_dni_kwh_m2": "annual DNI, kWh/m²",
    "highest_dni_w_m2": "highest DNI, W/m²",
    "dni_weighted_cos_zenith": "cos zenith, weighted by DNI",
    "mean_ambient_c": "mean air temperature, °C",
    "mean_wind_m_s": "mean wind, m/s",
}


@click.command()
@click.argument("file")
@click.option(
    "--kind",
    type=click.Choice(["weather", "prices", "load"]),
    help="What the file holds. By default its headings tell.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Give a key of [site], such as site.price_file.date_order=day-first. Repeatable.",
)
@json_option
def inspect(
    file: str,
    kind: Literal["weather", "prices", "load"] | None,
    settings: tuple[str, ...],
    as_json: bool,
) -> None:
    """Show what was understood of a weather, price or load file."""
    from sapg_opt.series import inspection

    figures = inspection.inspect(file, parse_settings(settings), kind)
    if as_json:
        print_json(figures)
        return
    notes = figures.pop("notes")
    rows = [
        (_LABELS.get(key, key.replace("_", " ")), _shown(value))
        for key, value in figures.items()
        if value not in (None, "", [])
    ]
    print_table(Path(file).name, ("", ""), rows)
    for note in notes if isinstance(notes, list) else ():
        echo(f"  {note[0].upper()}{note[1:]}")


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"
    return ", ".join(value) if isinstance(value, list) else str(value)
