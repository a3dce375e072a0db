"""Write a case file to edit: a copy of a bundled case, or a template with a typical plant."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from string import Template
from typing import Any

import tomlkit

from sapg_opt.case.bundled import bundled_case_files
from sapg_opt.case.checking import set_key
from sapg_opt.case.loading import case_from_dict
from sapg_opt.errors import InputError, suggestion
from sapg_opt.files import bundled_path, write_atomically
from sapg_opt.plant.heat_balance.typical import typical_stages, usual_steam
from sapg_opt.progress import task

TEMPLATE = "template"
_TRIAL_T_H_PER_MW = 3.0
# Assumed, as typical: shares of the rating and of the main steam pressure.
_FIXED_USE, _FIRING_USE, _LOWEST_PRESSURE = 0.013, 0.027, 0.45
_REHEAT_DROOP_K = 20.0


def new(
    name: str,
    path: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    power_mw: float | None = None,
    pressure_mpa: float | None = None,
    temperature_c: float | None = None,
    reheat_c: float | None = None,
    condenser_mpa: float | None = None,
    reheat: bool = True,
    overwrite: bool = False,
) -> Path:
    """Write a case file to edit: a copy of a bundled case, or a typical unit of a given rating.

    Parameters
    ----------
    name : str
        A bundled case to copy, or ``"template"``.
    path : str or path
        The file to write.
    overrides : dict, optional
        Values by dotted key, as ``--set`` takes them.
    power_mw : float, optional
        The template's generator output, in MW. By default 300.
    pressure_mpa, temperature_c, reheat_c, condenser_mpa : float, optional
        Its main steam, reheat and condenser, in MPa and °C. What is not given is typical of the
        rating, and is marked as assumed.
    reheat : bool
        False gives a unit without reheat.
    overwrite : bool
        Replace the file if it exists.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    InputError
        If the file exists already, or a value is out of range.
    """
    path, bundled = Path(path).expanduser(), bundled_case_files()
    steam = (pressure_mpa, temperature_c, reheat_c, condenser_mpa)
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or replace it with --force.")
    if name == TEMPLATE:
        text = _template(300.0 if power_mw is None else power_mw, *steam, reheat)
    elif name not in bundled:
        raise InputError(f"There is no case '{name}'. {suggestion(name, [*bundled, TEMPLATE])}")
    elif not reheat or any(value is not None for value in (power_mw, *steam)):
        raise InputError(f"A rating and steam conditions fill '{TEMPLATE}', not '{name}'.")
    else:
        text = bundled[name].read_text(encoding="utf-8")
    if overrides:
        case_from_dict(tomllib.loads(text), overrides, origin=name, folder=path.parent)
        document = tomlkit.parse(text)
        for key, value in overrides.items():
            set_key(document, key, value)
        text = tomlkit.dumps(document)
    write_atomically(path, text)
    return path


def _template(
    power_mw: float,
    pressure_mpa: float | None,
    temperature_c: float | None,
    reheat_c: float | None,
    condenser_mpa: float | None,
    reheat: bool,
) -> str:
    from sapg_opt.plant.plant import Plant

    if not 10 <= power_mw <= 2000:
        raise InputError(f"Expected a rating of 10 to 2000 MW, got {power_mw:g} MW.")
    usual_mpa, usual_c = usual_steam(power_mw)
    assumed = ["the flow that gives the rating"]
    assumed += ["the usual pressure"] * (pressure_mpa is None)
    assumed += ["the usual temperature"] * (temperature_c is None)
    pressure_mpa = usual_mpa if pressure_mpa is None else pressure_mpa
    temperature_c = usual_c if temperature_c is None else temperature_c
    stages = typical_stages(pressure_mpa, 0.006 if condenser_mpa is None else condenser_mpa)
    reheat_c = temperature_c if reheat_c is None else reheat_c
    reheater = {
        "after_stage": 2,
        "temperature": f"{reheat_c:.5g} °C",
        "pressure_ratio": 0.9,
        "part_load_temperature": [[0.3, f"{reheat_c - _REHEAT_DROOP_K:.5g} °C"]],
    }
    page = Template(bundled_path("data", "template.toml").read_text(encoding="utf-8"))

    def filled(flow_t_h: float) -> str:
        main = {
            "pressure": f"{pressure_mpa:.5g} MPa",
            "temperature": f"{temperature_c:.5g} °C",
            "flow": f"{flow_t_h:.5g} t/h",
        }
        steam = f"main_steam = {_toml(main)}  # assumed: {', '.join(assumed)}\n"
        steam += f"reheat = {_toml(reheater)}  # assumed: typical" if reheat else "# no reheat"
        return page.substitute(
            name=f"{power_mw:g} MW unit",
            power=f"{power_mw:g} MW",
            fixed_use=f"{_FIXED_USE * power_mw:.3g} MW",
            firing_use=f"{_FIRING_USE * power_mw:.3g} MW",
            lowest_pressure=f"{_LOWEST_PRESSURE * pressure_mpa:.3g} MPa",
            steam=steam,
            stages="\n".join(
                "[[plant.stages]]  # assumed: a typical heat balance\n"
                + "".join(f"{key} = {_toml(value)}\n" for key, value in stage.items())
                for stage in stages
            ),
        )

    # At design, power is proportional to the steam flow.
    trial_t_h = round(_TRIAL_T_H_PER_MW * power_mw)
    trial = tomllib.loads(filled(trial_t_h))
    del trial["plant"]["rated_power"]
    with task("Finding the steam flow of that rating"):
        trial_mw = Plant(case_from_dict(trial, origin=TEMPLATE)).solve().gross_power_mw
    return filled(trial_t_h * power_mw / trial_mw)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
