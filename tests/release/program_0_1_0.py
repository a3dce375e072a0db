"""A user's program, written against release 0.1.0. It must run unchanged.

``program-0.1.0.json`` is what that release printed.
"""

import copy
import json
import pickle
import tempfile

import pandas as pd
import pyomo.environ as pyo

import sapg_opt
from sapg_opt import Plant, State, load_case, plots
from sapg_opt.economics.closed_form import ClosedForm, heat_kwh_m2
from sapg_opt.economics.returns import annuity_factor
from sapg_opt.solar.field import field_yield
from sapg_opt.validation.zhao_costs import paper_case


def figures():
    found = {}
    place = {"site.latitude": 34.85, "site.longitude": -116.78}
    case = load_case("trough-330", place | {"design.storage": "3 h", "design.solar_multiple": 1.5})
    weather = sapg_opt.read_weather(case.site.weather)
    june = weather.frame.iloc[3624:3696]

    plant = Plant(case)
    point = plant.solve(load=0.75, solar_heat_mw=40, mode="fuel-saving")
    found["coal saved"] = point.coal_saved_t_h
    found["extraction"] = point.extractions["H1"].flow_kg_s
    rows = pd.DataFrame({"load": [0.6, 0.8], "solar_heat_mw": 30.0, "mode": "power-boosting"})
    found["extra power"] = plant.solve_many(rows)["extra_power_mw"].sum()
    plant.solve(0.75, 40)
    fs = plant.model.fs
    fs.solar_heat.unfix()
    fs.boiler.coal_flow.fix(point.coal_t_h / 3.6 - 0.5)
    pyo.assert_optimal_termination(pyo.SolverFactory("sapg_ipopt").solve(plant.model))
    found["heat for less coal"] = fs.solar_heat.value

    field = field_yield(case, weather, supply_c=350, return_c=220)
    found["field heat"] = field.losses_mwh(aperture_m2=90_000, field_rating_mw=45)["field_heat"]

    year = sapg_opt.simulate(case, "mixed")
    found["electricity"] = year.annual.solar_electricity_mwh
    found["co2"] = year.annual["co2_avoided_t"]
    found["lcoe"] = (year.annual | year.economics)["solar_lcoe_per_kwh"]
    found["benefit"] = json.loads(json.dumps(year.economics)).get("operating_benefit")
    found["aperture"] = pd.Series(copy.deepcopy(year.design))["aperture_m2"]
    found["land"] = pickle.loads(pickle.dumps(year.design)).land_m2
    with tempfile.TemporaryDirectory() as folder:
        loaded = sapg_opt.load_result(year.save(folder, report=False))
    found["stored heat"] = loaded.hourly["solar_heat_mw"].sum()
    found["panels"] = len(plots.week(loaded, start="04-10").axes)

    books = sapg_opt.finance(year)
    found["npv"] = books.npv
    found["plant's cash"] = books.accounts("plant")["cash_flow"].sum()
    found["sensitivity"] = sapg_opt.sensitivity(books, ["economics.coal_price"]).table["npv"].max()

    day = sapg_opt.schedule(case, start="06-21", hours=24, state=State(storage_mwh=40), verify=5)
    found["a day"] = day.objective.value
    best = sapg_opt.optimize(case, "lcoe", weather=june, marginal_values=False, verify=0)
    found["least lcoe"] = best.objective["value"]

    outer = sapg_opt.OuterModel(case, objective="operating-benefit", weather=june)
    mornings = outer.steps.index[outer.steps["time"].dt.hour < 10]
    outer.model.calm = pyo.Constraint(mornings, rule=lambda m, t: m.solar_heat_mw[t] <= 10)
    outer.model.no_boost = pyo.Constraint(
        mornings, rule=lambda m, t: m.running["power-boosting", t] == 0
    )
    found["calm mornings"] = outer.solve("highs", verify=0).economics.operating_benefit

    form = ClosedForm(
        heat_kwh_m2=heat_kwh_m2({350: 400, 800: 500}, lambda dni: 0.65, design_dni_w_m2=800),
        solar_efficiency=0.391,
        coal_efficiency=0.446,
        annuity_factor=annuity_factor(0.08, 25),
        capital_per_m2=2000,
        om_per_m2=55,
        coal_price_per_t=500,
        carbon_price_per_t=30,
    )
    found["closed form"] = form.abatement_cost_per_t
    found["paper's coal price"] = paper_case().economics.coal_price_per_t

    try:
        load_case("trough-330", {"design.storage": "3 kg"})
    except ValueError as error:
        found["exit status"] = error.exit_status
    return {name: float(value) for name, value in found.items()}


if __name__ == "__main__":
    print(json.dumps(figures(), indent=2))
