"""List everything that a user's program can depend on, by group.

Each ``surface-VERSION.json`` is what this printed with that release on the path. Never edit those
files: for a later release, print another beside them.
"""

import contextlib
import importlib
import inspect
import json
import tempfile
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
from click.testing import CliRunner

import sapg_opt
from sapg_opt.cli.main import main
from tests.release.program_0_2_0 import part_load_tests

PATHS_IN_THE_MANUAL = (
    "sapg_opt.economics.closed_form.ClosedForm",
    "sapg_opt.economics.closed_form.heat_kwh_m2",
    "sapg_opt.economics.returns.annuity_factor",
    "sapg_opt.files.bundled_path",
    "sapg_opt.plant.flowsheet.customizing.insert_unit",
    "sapg_opt.solar.field.field_yield",
    "sapg_opt.validation.zhao_costs.paper_case",
)
KEYS = {
    "site.latitude": 34.85,
    "site.longitude": -116.78,
    "design.storage": "3 h",
    "design.solar_multiple": 1.5,
}
COMMANDS = (
    "cases",
    "check trough-330",
    "inspect bundled:weather/daggett.csv",
    "inspect bundled:prices/california.csv",
    "new template mine.toml",
    "point trough-330 --load 0.75 --dni 500 --exergy",
    "simulate trough-330",
    "validate --source kumar",
)
OUTER_COMPONENTS = (
    "modes steps aperture_m2 field_rating_mw storage_mwh exchanger_mw running heat_mw "
    "electricity_mw solar_heat_mw level_mwh operating_benefit solar_electricity_mwh solar_heat_mwh "
    "co2_avoided_t coal_saved_t extra_generation_mwh extra_revenue capital_cost annual_cost "
    "objective running_cost capacity_revenue solar_market_value"
)
UNIT_COMPONENTS = "unit_on unit_start unit_stop unit_load coal_t_h net_power_mw start_cost"
# Attributes that lead into the program's inside, and that no page of the manual shows.
INSIDE = {"project", "project_with", "needs_new_run", "source", "layout"}
INSIDE |= {"at_design", "off_design", "limit_search"}


def arguments(function):
    """A positional argument keeps its place, and an optional one its default."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
            continue
        if one.kind != one.POSITIONAL_ONLY:
            yield one.name
        if one.kind != one.KEYWORD_ONLY:
            yield f"{place}:{one.name}"
        if isinstance(one.default, str | int | float | None):
            yield f"{one.name}={one.default}"


def required(function):
    given = inspect.signature(function).parameters.values()
    return [p.name for p in given if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]


def key_paths(content, path=""):
    if isinstance(content, list):
        for entry in content:
            yield from key_paths(entry, f"{path}[]")
    elif isinstance(content, dict):
        for key, value in content.items():
            yield f"{path}.{key}".lstrip(".")
            yield from key_paths(value, f"{path}.{key}")


def case_keys(schema, part, path=""):
    if "$ref" in part:
        part = schema["$defs"][part["$ref"].rpartition("/")[2]]
    yield from (f"{path[1:]}={choice}" for choice in part.get("enum", ()))
    for option in [*part.get("anyOf", ()), *filter(None, [part.get("items")])]:
        yield from case_keys(schema, option, path)
    for key, inner in part.get("properties", {}).items():
        yield f"{path}.{key}"[1:]
        yield from case_keys(schema, inner, f"{path}.{key}")


def components(model, names):
    found = (model.find_component(name) for name in names.split())
    return [f"{one.name}[{one.dim()}]" for one in found if one is not None]


def printed(command):
    result = CliRunner().invoke(main, [*command.split(), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def names_and_arguments():
    yield "names", sapg_opt.__all__
    yield "plots", sapg_opt.plots.__all__
    things = {name: getattr(sapg_opt, name) for name in sapg_opt.__all__}
    things |= {f"plots.{name}": getattr(sapg_opt.plots, name) for name in sapg_opt.plots.__all__}
    for path in PATHS_IN_THE_MANUAL:
        module, _, name = path.rpartition(".")
        things[path] = getattr(importlib.import_module(module), name)
    for name, thing in things.items():
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield f"bases of {name}", [base.__name__ for base in thing.__mro__]
        elif callable(thing) and name not in ("Case", "Point", "YearResult"):
            yield f"arguments of {name}", arguments(thing)
            yield f"required by {name}", required(thing)


def command_line():
    for name in main.list_commands(None):
        options = main.get_command(None, name).params
        yield f"flags of {name}", [flag for option in options for flag in option.opts]
    for command in COMMANDS:
        yield f"JSON of {command}", key_paths(printed(command))
    schema = json.loads(CliRunner().invoke(main, ["schema"]).stdout)
    yield "case keys", case_keys(schema, schema)


def results():
    weather = sapg_opt.read_weather("bundled:weather/daggett.csv")
    case, days = sapg_opt.load_case("trough-330", KEYS), weather.frame.iloc[3624:3696]
    plant, outer = sapg_opt.Plant(case), sapg_opt.OuterModel(case, weather=days)
    point, books = plant.solve(0.75, 40.0), sapg_opt.finance(case)
    held = case.updated({"operation.control_interval": "2 h"})
    limited = case.updated({"design.max_land": "30 ha"})
    market, tests = sapg_opt.load_case("market-600", KEYS), part_load_tests()
    objects = {
        "case": case,
        "weather": weather,
        "plant": plant,
        "point": point,
        "outer model": outer,
        "two runs": sapg_opt.simulate(held, weather=[case.site.weather] * 2),
        "schedule": sapg_opt.schedule(case, weather=days, look_ahead_h=36, verify=5),
        "optimum": sapg_opt.optimize(limited, weather=days, verify=5),
        "accounts": books,
        "sensitivity": sapg_opt.sensitivity(books, ["economics.coal_price"], [0.1]),
        "study": sapg_opt.study(case, sweep={"design.aperture": ["5 ha"]}, workers=1),
        "market schedule": sapg_opt.schedule(market, weather=days, verify=0),
        "comparison": sapg_opt.compare("trough-330", tests),
        "calibration": sapg_opt.calibrate("trough-330", tests),
    }
    for title, one in objects.items():
        inherited = {*dir(type(case).__mro__[-2]), *INSIDE}
        names = [name for name in dir(one) if name[0] != "_" and name not in inherited]
        yield f"attributes of {title}", names
        for name in names:
            if name == "model" and type(one) is type(objects["optimum"]):
                continue  # it is built when asked for, and a year by rule has none
            member = getattr(one, name)
            if inspect.ismethod(member):
                yield f"arguments of {title}.{name}", arguments(member)
                yield f"required by {title}.{name}", required(member)
            elif isinstance(member, pd.DataFrame):
                yield f"columns of {title}.{name}", member.columns
        if "to_dict" in names and title != "case":
            yield f"JSON of {title}", key_paths(one.to_dict())
    yield "columns of accounts()", books.accounts().columns
    rows = pd.DataFrame({"load": [0.8], "solar_heat_mw": 30.0, "mode": "fuel-saving"})
    yield "columns of solve_many", plant.solve_many(rows).columns
    yield "outer components", components(outer.model, OUTER_COMPONENTS)
    in_market = sapg_opt.OuterModel(market, "operating-benefit", weather=days)
    yield "unit components", components(in_market.model, UNIT_COMPONENTS)
    flowsheet = plant.model.fs
    inputs = flowsheet.component_objects(pyo.Var, descend_into=False)
    blocks = flowsheet.component_objects(pyo.Block, descend_into=False)
    units = [block for block in blocks if not block.local_name.endswith("_expanded")]
    yield "flowsheet", {part.local_name for part in (*inputs, *units)} - INSIDE
    folder = objects["optimum"].save("result", report=False)
    yield "result folder", [path.name for path in folder.iterdir()]
    yield "summary.json", json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def surface():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(Path(folder)):
        parts = (names_and_arguments(), command_line(), results())
        return {group: sorted(set(entries)) for part in parts for group, entries in part}


if __name__ == "__main__":
    lines = (f"{json.dumps(group)}: {json.dumps(entries)}" for group, entries in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
