"""A user's program, written against release 0.2.0. It must run unchanged.

``program-0.2.0.json`` is what that release printed. An optimum is flat, so the program keeps its
value and not its sizes.
"""

import json
import tempfile
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo

import sapg_opt
from sapg_opt import OuterModel, Plant, State, load_case

PLACE = {"site.latitude": 34.85, "site.longitude": -116.78}
WORN = {"plant.boiler.efficiency": 0.86, "plant.reheat.part_load_temperature": [[0.3, "500 °C"]]}


def part_load_tests():
    """Five tests of a unit that has worn since its diagram was drawn."""
    loads = pd.DataFrame({"load": [0.5, 0.6, 0.75, 0.9, 1.0], "solar_heat_mw": 0.0})
    solved = Plant(load_case("trough-330", WORN)).solve_many(loads)
    return solved[["gross_power_mw", "coal_t_h", "main_steam_kg_s", "reheat_c"]]


def fouled(fs):
    law = fs.heater_1.off_design.ttd
    ttd, clean_ttd = law.expr.args
    law.set_value(ttd == clean_ttd + 8 * pyo.units.K)
    fs.at_most_30_mw = pyo.Constraint(expr=fs.solar_heat <= 30e6 * pyo.units.W)


def calibration():
    tests = part_load_tests()
    yield "coal's bias", sapg_opt.compare("trough-330", tests).errors.loc["coal_t_h", "bias"]
    fit = sapg_opt.calibrate("trough-330", tests)
    with tempfile.TemporaryDirectory() as folder:
        fitted = load_case(fit.save(Path(folder, "fitted.toml")))
    point = sapg_opt.point(fitted, load=0.7, solar_heat_mw=30)
    yield "fitted rows", fit.rows
    yield "fitted coal", point.coal_t_h
    yield "fitted reheat", point.reheat_c
    yield "fitted saving", point.coal_saved_t_h


def customizing(week):
    plant = Plant("trough-330", customize=fouled)
    yield "fouled feedwater", plant.solve(load=0.8).final_feedwater_c
    yield "own heat limit", plant.solar_heat_limit_mw(0.8)
    year = sapg_opt.simulate(load_case("trough-330", PLACE), weather=week, customize=fouled)
    yield "fouled saving", year.annual.coal_saved_t
    yield "is customized", year.provenance.customized


def market(week):
    case = load_case("market-600", PLACE | {"economics.capacity_payment": "0 USD/kW/year"})
    state = State(storage_mwh=100, unit="off", unit_hours=2)
    days = sapg_opt.schedule(case, start="04-10", hours=48, state=state, gap=0.001, verify=0)
    yield "baseline's profit", days.economics.baseline_operating_profit
    yield "baseline's hours", (days.hourly["baseline_load"] > 0).sum()
    yield "two days' benefit", days.objective.value
    cheap = case.updated({"economics.capital.factor": 0.15, "operation.unit.must_run": True})
    best = sapg_opt.optimize(cheap, "npv", weather=week, gap=0.001, marginal_values=False, verify=0)
    yield "highest npv", best.objective.value


def outer_model(week):
    case = load_case("trough-330", PLACE)
    outer = OuterModel(case, "lcoe", weather=week)
    outer.model.budget = pyo.Constraint(expr=outer.model.capital_cost <= 15e6)
    yield "lcoe on a budget", outer.solve(gap=0.001, verify=0).objective.value

    stored = case.updated({"design.storage": "3 h", "design.solar_multiple": 1.5})
    outer = OuterModel(stored, "operating-benefit", weather=week)
    model = outer.model
    model.least_coal_saved = pyo.Constraint(expr=model.coal_saved_t >= 20_000)
    yield "benefit with coal saved", outer.solve(gap=0.001, verify=0).objective.value
    model.least_coal_saved.deactivate()
    model.objective.deactivate()
    model.most_heat = pyo.Objective(expr=model.solar_heat_mwh, sense=pyo.maximize)
    outer.solve(gap=0.001, verify=0)
    yield "most heat", pyo.value(model.solar_heat_mwh)


def figures():
    week = sapg_opt.read_weather("bundled:weather/daggett.csv").frame.iloc[3624:3792]
    parts = (calibration(), customizing(week), market(week), outer_model(week))
    return {name: float(value) for part in parts for name, value in part}


if __name__ == "__main__":
    print(json.dumps(figures(), indent=2))
