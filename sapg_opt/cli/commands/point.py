"""``sapg-opt point``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sapg_opt.cli.options import case_command, parse_quantity, solver_option
from sapg_opt.cli.printing import echo, print_json, print_table, saved
from sapg_opt.modes import FUEL_SAVING

if TYPE_CHECKING:
    from sapg_opt.case.case_file import Case
    from sapg_opt.plant.results.steady_state import Point

# By key: the label, the factor and format, and the unit.
_STATE = {
    "gross_power_mw": ("Generator output", 1, ".2f", "MW"),
    "net_power_mw": ("Net power", 1, ".2f", "MW"),
    "extra_power_mw": ("  more than without sun", 1, ".2f", "MW"),
    "derated_mw": ("  lost to the unit's limits", 1, ".2f", "MW"),
    "coal_t_h": ("Coal", 1, ".2f", "t/h"),
    "coal_saved_t_h": ("  less than without sun", 1, ".2f", "t/h"),
    "standard_coal_g_kwh": ("Standard coal rate", 1, ".2f", "g/kWh"),
    "turbine_heat_rate_kj_kwh": ("Turbine heat rate", 1, ".0f", "kJ/kWh"),
    "gross_heat_rate_kj_kwh": ("Gross heat rate", 1, ".0f", "kJ/kWh"),
    "net_heat_rate_kj_kwh": ("Net heat rate", 1, ".0f", "kJ/kWh"),
    "co2_t_h": ("CO2", 1, ".1f", "t/h"),
    "boiler_heat_mw": ("Boiler heat", 1, ".2f", "MW"),
    "process_heat_mw": ("Process heat", 1, ".2f", "MW"),
    "solar_heat_mw": ("Solar heat", 1, ".2f", "MW"),
    "solar_heat_limit_mw": ("  its limit", 1, ".2f", "MW"),
    "dumped_heat_mw": ("  dumped", 1, ".2f", "MW"),
    "main_steam_kg_s": ("Main steam", 1, ".1f", "kg/s"),
    "main_steam_mpa": ("  pressure", 1, ".2f", "MPa"),
    "main_steam_c": ("  temperature", 1, ".1f", "°C"),
    "reheat_c": ("Reheat steam", 1, ".1f", "°C"),
    "feedwater_kg_s": ("Final feedwater", 1, ".1f", "kg/s"),
    "final_feedwater_c": ("  temperature", 1, ".1f", "°C"),
    "condenser_kpa": ("Condenser", 1, ".2f", "kPa"),
    "cooling_water_c": ("  cooling water", 1, ".1f", "°C"),
    "exit_gas_c": ("Exit gas", 1, ".1f", "°C"),
}
_INDICATORS = {
    "boiler_efficiency": ("Boiler efficiency", 100, ".2f", "%"),
    "efficiency_on_coal": ("Plant efficiency on coal", 100, ".2f", "%"),
    "efficiency_on_coal_and_solar_heat": ("  on coal and solar heat", 100, ".2f", "%"),
    "solar_share_of_boiler_heat": ("Solar heat over boiler heat (Qin 2)", 100, ".2f", "%"),
    "solar_share_of_total_heat": ("Solar heat over all heat (Qin 3)", 100, ".2f", "%"),
    "solar_efficiency_by_extra_power": ("Solar efficiency, extra power (Qin 1)", 100, ".2f", "%"),
    "solar_efficiency_by_boiler_heat": ("Solar efficiency, boiler heat (Qin 8)", 100, ".2f", "%"),
    "solar_efficiency_by_same_coal": ("Solar efficiency, same coal (Hou)", 100, ".2f", "%"),
    "solar_efficiency_on_land": ("Solar efficiency on land", 100, ".2f", "%"),
    "solar_power_by_heat_mw": ("Solar power by heat share (Kumar 9)", 1, ".2f", "MW"),
    "solar_power_by_coal_mw": ("Solar power by coal saved", 1, ".2f", "MW"),
    "solar_power_by_exergy_mw": ("Solar power by exergy", 1, ".2f", "MW"),
    "exergy_coal_mw": ("Exergy of the coal", 1, ".2f", "MW"),
    "exergy_solar_mw": ("Exergy of the sunlight", 1, ".2f", "MW"),
    "exergy_efficiency": ("Exergy efficiency", 100, ".2f", "%"),
    "boiler_exergy_efficiency": ("  of the boiler", 100, ".2f", "%"),
    "field_exergy_efficiency": ("  of the field", 100, ".2f", "%"),
}


@click.command()
@click.option("--load", type=float, help="Net power without sun, as a share of design (1).")
@click.option("--gross-power", metavar="POWER", help='In place of --load, such as "180 MW".')
@click.option("--mode", default=FUEL_SAVING, help="fuel-saving (the default) or power-boosting.")
@click.option("--solar-heat", metavar="HEAT", help='Into the plant, such as "50 MW".')
@click.option("--dni", metavar="DNI", help='On the case\'s field, such as "800 W/m2".')
@click.option("--ambient", metavar="AIR", help='Air temperature, such as "30 °C".')
@click.option("--cooling-water", metavar="WATER", help='At the condenser, such as "18 °C".')
@click.option("--exergy", is_flag=True, help="Add the exergy balance and every stream.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write the figures, the stream table and the diagrams here.",
)
@solver_option
@case_command
def point(
    case: "Case",
    as_json: bool,
    load: float | None,
    gross_power: str | None,
    mode: str,
    solar_heat: str | None,
    dni: str | None,
    ambient: str | None,
    cooling_water: str | None,
    exergy: bool,
    out: Path | None,
    solver: str,
) -> None:
    """Solve one steady state."""
    from sapg_opt.case import quantities
    from sapg_opt.case.key_use import warn_of_idle_keys
    from sapg_opt.plant.plant import Plant
    from sapg_opt.progress import showing_progress, task

    conditions = {
        "solar_heat_mw": parse_quantity("--solar-heat", solar_heat, quantities.POWER),
        "dni_w_m2": parse_quantity("--dni", dni, quantities.IRRADIANCE),
        "ambient_c": parse_quantity("--ambient", ambient, quantities.TEMPERATURE),
        "gross_power_mw": parse_quantity("--gross-power", gross_power, quantities.POWER),
        "cooling_water_c": parse_quantity("--cooling-water", cooling_water, quantities.TEMPERATURE),
    }
    warn_of_idle_keys(case)
    with showing_progress(), task("Solving the flowsheet"):
        state = Plant(case, solver).solve(load=load, mode=mode, **conditions)
    with saved(out, partial(_save, state)):
        if as_json:
            print_json(state.to_dict(exergy))
        else:
            _print_tables(state, exergy)


def _save(state: "Point", folder: Path) -> Path:
    from sapg_opt.folders import write_folder
    from sapg_opt.report.pages.point_folder import point_files

    return write_folder(folder, point_files(state))


def _print_tables(state: "Point", exergy: bool) -> None:
    figures = state.to_dict(exergy)
    title = f"{state.case.name}\nLoad {state.load:.0%}, {state.mode}"
    for heading, table in ((title, _STATE), ("Indicators", _INDICATORS)):
        rows = [
            (label, format(figures[key] * factor, "z" + style), unit)
            for key, (label, factor, style, unit) in table.items()
            if figures.get(key) is not None and (figures[key] or key != "derated_mw")
        ]
        print_table(heading, ("", "", ""), rows, numeric=[1])
    echo(f"The solar heat limit is set by the {state.solar_heat_limit_cause}.\n")
    extractions = [
        (name, f"{steam.flow_kg_s:.2f}", f"{steam.pressure_mpa:.4f}", f"{steam.enthalpy_kj_kg:.1f}")
        for name, steam in figures.get("extractions", {}).items()
    ]
    print_table("Extractions", ("heater", "kg/s", "MPa", "kJ/kg"), extractions, numeric=[1, 2, 3])
    if exergy:
        _print_exergy(state)


def _print_exergy(state: "Point") -> None:
    supplied_mw = state.exergy_coal_mw + state.exergy_solar_mw
    uses = sorted(state.exergy_destruction_mw.items(), key=lambda pair: -pair[1])
    uses += [("net power", state.net_power_mw), ("total", supplied_mw)]
    rows = [(name, f"{mw:z.2f}", f"{mw / supplied_mw:z.1%}") for name, mw in uses]
    print_table("Exergy destroyed", ("component", "MW", "share"), rows, numeric=[1, 2])
    lines = [
        (
            line.name,
            f"{line.flow_kg_s:.1f}",
            f"{line.pressure_mpa:.4f}",
            f"{line.temperature_c:.1f}",
            f"{line.exergy_mw:z.2f}",
        )
        for line in state.streams.itertuples()
    ]
    print_table("Streams", ("stream", "kg/s", "MPa", "°C", "exergy MW"), lines, range(1, 5))
