"""The bundled plants through real weather, checked from the hourly table alone."""

import itertools

import numpy as np
import pandas as pd
import pytest

import sapg_opt
from sapg_opt.optimization import optimum

STORING = {"design.storage": "3 h", "design.solar_multiple": 1.5}


@pytest.mark.parametrize(
    ("name", "keys", "objective"),
    [
        ("trough-330", {}, "abatement-cost"),
        ("trough-600", {}, "lcoe"),
        ("tower-600", {}, "lcoe"),
        ("tower-1000", {"design.fixed": ["storage"]}, "lcoe"),  # with free storage, see below
    ],
)
def test_the_bundled_optima_are_proven_and_checked(name, keys, objective):
    best = sapg_opt.optimize(sapg_opt.load_case(name, keys), objective, marginal_values=False)
    figure = {"lcoe": "solar_lcoe_per_kwh", "abatement-cost": "abatement_cost_per_t"}[objective]
    assert best.objective.value == pytest.approx(best.economics[figure])
    assert best.objective.gap <= 0.005
    assert best.verification.steps >= 100
    assert best.verification.relative_error <= 0.005
    assert best.objective.value < sapg_opt.simulate(name, "mixed").economics[figure]


def test_free_storage_beats_the_papers_and_a_gap_that_stays_open_is_reported(at_daggett, daggett):
    given = {"weather": daggett.iloc[2400:2640], "marginal_values": False, "verify": 0}
    free, held = (
        sapg_opt.optimize(at_daggett("tower-1000", keys), "lcoe", gap=0.02, **given)
        for keys in ({}, {"design.fixed": ["storage"]})
    )
    assert free.design.storage_hours < held.design.storage_hours == 15
    assert free.objective.bound < free.objective.value < held.objective.value
    hurried = sapg_opt.optimize(at_daggett("tower-1000"), "lcoe", time_limit_s=1e-3, **given)
    assert hurried.objective.bound <= free.objective.value
    assert any(f"gap of {hurried.objective.gap:.2%}" in note for note in hurried.notes)


def test_the_most_co2_buys_no_idle_equipment(at_daggett, daggett):
    case = at_daggett("trough-330", {"design.max_land": "30 ha"})
    given = {"weather": daggett.iloc[2400:2640], "marginal_values": False, "verify": 0}
    best = sapg_opt.optimize(case, "co2", **given)
    lavish = {"design.dni": "1100 W/m2", "design.storage": "20 h", "design.solar_multiple": 1.0}
    most = sapg_opt.schedule(
        best.as_built().updated(lavish), objective="co2", weather=given["weather"], verify=0
    )
    assert best.objective.gap <= 0.005
    assert best.annual.co2_avoided_t * 1.005 >= best.objective.bound
    assert best.objective.bound >= most.annual.co2_avoided_t * (1 - 1e-9)  # equal but for rounding
    assert best.economics.capital_cost < 0.5 * most.economics.capital_cost
    assert best.design.exchanger_mw <= 1.01 * best.hourly["solar_heat_mw"].max()


def test_the_most_co2_without_limits_builds_no_more_exchanger_than_the_plant_takes(
    at_daggett, daggett
):
    case, days = at_daggett("trough-330"), daggett.iloc[2400:2640]
    best = sapg_opt.optimize(case, "co2", weather=days, marginal_values=False, verify=0)
    assert best.design.exchanger_mw <= sapg_opt.Plant(case).solar_heat_limit_mw()
    assert best.objective.gap <= 0.005


def test_a_schedule_that_ignores_prices_is_shown_beside_the_one_for_profit(at_daggett, daggett):
    given = {"weather": daggett.iloc[2400:2640], "verify": 0}
    best = sapg_opt.optimize(at_daggett("trough-330"), "lcoe", marginal_values=False, **given)
    run = sapg_opt.schedule(best.as_built(), **given)
    assert best.at_best_benefit == pytest.approx(
        {key: run.economics[key] for key in ("operating_benefit", "solar_lcoe_per_kwh", "npv")},
        rel=1e-3,
    )
    assert best.at_best_benefit.operating_benefit > 1.01 * best.economics.operating_benefit
    assert any("ignores prices" in note for note in best.notes)
    assert run.at_best_benefit is None


def test_a_year_under_every_rule_obeys_them_and_mixing_pays():
    rng = np.random.default_rng(0)
    prices = np.repeat(rng.normal(40, 35, 2920), 3)
    load = np.repeat(rng.choice([0.0, 0.6, 0.8, 1.0], 365, p=[0.1, 0.3, 0.3, 0.3]), 24)
    rules = {
        "minimum_flow": 0.2,
        "start_up_heat": "6 min",
        "minimum_time_in_mode": "3 h",
        "switch_cost": "150 USD",
        "export_limit": "330 MW",
    }
    case = sapg_opt.load_case("trough-330", STORING | {"operation": rules})
    result = sapg_opt.schedule(case, prices=prices, load_profile=load, verify=100)
    hours, design = result.hourly, result.design
    heat_mw, running = hours["solar_heat_mw"], hours["mode"] != "off"

    assert result.objective.gap <= 0.01
    assert result.verification.relative_error <= 0.005
    assert not running[load == 0].any()
    assert (heat_mw[~running] == 0).all()
    assert heat_mw[running].between(0.2 * design.exchanger_mw - 1e-6, design.exchanger_mw).all()
    assert hours["net_power_mw"].max() <= 330 + 1e-6
    runs = [(mode, len(list(run))) for mode, run in itertools.groupby(hours["mode"])]
    assert min(length for mode, length in runs[:-1] if mode != "off") == 3

    assert hours["storage_mwh"].between(0, design.storage_mwh).all()
    starts = running & ~running.shift(fill_value=False)
    assert np.allclose(hours["start_up_mw"], starts * 0.1 * design.exchanger_mw)
    lost = ["defocused_mw", "dumped_mw", "start_up_mw", "charging_loss_mw", "tank_loss_mw"]
    assert (hours[lost] >= 0).all(axis=None)
    stored_mwh = hours["field_heat_mw"] - heat_mw - hours[lost].sum(axis=1)
    assert np.allclose(stored_mwh.cumsum(), hours["storage_mwh"], atol=1e-3)

    switches = sum("off" not in (a, b) for (a, _), (b, _) in itertools.pairwise(runs))
    saved_t = (hours["baseline_coal_t_h"] - hours["coal_t_h"]).sum()
    sold_mw = hours["net_power_mw"] - hours["baseline_net_power_mw"] - hours["bought_power_mw"]
    per_t = 29.5 + 20 * result.totals.co2_per_coal
    earned = saved_t * per_t + sold_mw @ prices - 150 * switches
    assert result.economics.operating_benefit == pytest.approx(earned)
    assert len(result.analysis.mixing) == 2
    assert all(alone["gain"] > 0 for alone in result.analysis.mixing.values())


@pytest.mark.parametrize("strategy", ["high-to-low", "low-to-high"])
def test_the_map_holds_in_each_step_where_the_saving_is_not_concave(at_daggett, daggett, strategy):
    keys = {"integration.scheme": "parallel-each", "integration.strategy": strategy}
    case = at_daggett("trough-330", keys | {"design.aperture": "18 ha"})
    load = np.random.default_rng(1).uniform(0.5, 1.0, 240)
    hours = sapg_opt.simulate(case, weather=daggett.iloc[2400:2640], load_profile=load).hourly
    hours = hours.query("solar_heat_mw > 1")
    true = sapg_opt.Plant(case).solve_many(hours[["load", "solar_heat_mw", "mode"]])
    true_t_h = true["baseline_coal_t_h"] - true["coal_t_h"]
    gross_mw = hours[["solar_electricity_mw", "pumping_mw", "standby_mw"]].sum(axis=1)
    mapped_t_h = gross_mw * hours["baseline_coal_t_h"] / hours["baseline_net_power_mw"]
    assert len(hours) > 60
    assert np.allclose(mapped_t_h, true_t_h, rtol=0.005, atol=0)


def test_an_air_cooled_unit_at_changing_load_runs_up_to_its_limit_in_every_step(
    at_daggett, daggett
):
    case = at_daggett(
        "trough-330", {"plant.off_design.condenser": "air-cooled", "design.aperture": "40 ha"}
    )
    load = np.random.default_rng(3).choice([0.9, 0.94, 0.96, 0.98, 1.0], 96)
    given = {"weather": daggett.iloc[4000:4096], "load_profile": load, "verify": "all"}
    with pytest.warns(sapg_opt.InputWarning, match="passes a limit"):
        result = sapg_opt.simulate(case, "power-boosting", **given)
    assert result.annual.dumped_heat_mwh > 0.2 * result.annual.field_heat_mwh
    assert result.verification.steps > 30
    assert result.verification.relative_error <= 0.005


def test_a_buffer_holds_each_interval_at_one_level(at_daggett, daggett):
    sky = daggett.iloc[2400:2496].resample("10min").ffill()[:-1]
    sky = sky[["dni_w_m2", "ambient_c"]].copy()
    sky["dni_w_m2"] *= np.random.default_rng(2).uniform(0.5, 1.0, len(sky))
    bare = at_daggett("trough-330", {"operation.control_interval": "1 h"})
    without = sapg_opt.schedule(bare, weather=sky, verify=0)
    needed_h = without.analysis.buffer["needed_hours"]
    held = sapg_opt.schedule(
        bare.updated({"design.storage": f"{needed_h} h"}), weather=sky, verify=0
    )
    assert np.ptp(held.hourly["solar_heat_mw"].to_numpy().reshape(-1, 6), axis=1).max() < 1e-6
    assert held.analysis.buffer["valve_moves_saved"] > 2 * held.analysis.buffer["valve_moves"]
    assert without.annual.dumped_heat_mwh > 0.1 * without.annual.field_heat_mwh
    assert held.annual.dumped_heat_mwh < 0.5 * without.annual.dumped_heat_mwh


def test_a_longer_look_ahead_nears_perfect_foresight(at_daggett, daggett):
    case = at_daggett("trough-330", {"design.storage": "8 h", "design.solar_multiple": 1.2})
    given = {"weather": daggett.iloc[2400:2736], "verify": 0, "replan_h": 3}
    short, long = (
        sapg_opt.schedule(case, look_ahead_h=hours, **given).analysis.foresight for hours in (3, 72)
    )
    assert short["rolling_benefit"] < long["rolling_benefit"] <= long["perfect_benefit"]
    assert long["needs_perfect_foresight"] < 0.01 < short["needs_perfect_foresight"]


def test_a_night_runs_on_what_the_tanks_hold():
    case = sapg_opt.load_case("trough-330", STORING | {"storage.loss_per_day": 0.0})
    state = sapg_opt.State(storage_mwh=50)
    night = sapg_opt.schedule(case, start="01-10 20:00", hours=6, state=state)
    assert night.hourly["time"][0].strftime("%m-%d %H") == "01-10 20"
    assert night.annual.solar_heat_mwh == pytest.approx(50)
    assert night.economics.npv is None


def test_one_design_over_two_years_lies_between_theirs(at_daggett, daggett):
    bright = daggett[["dni_w_m2", "ambient_c"]]
    years = [bright, bright.assign(dni_w_m2=0.7 * bright["dni_w_m2"])]
    first, second, both = (
        sapg_opt.optimize(at_daggett("trough-330"), weather=one, verify=0, marginal_values=False)
        for one in (*years, years)
    )
    assert first.objective.value < both.objective.value < second.objective.value
    by_year = pd.DataFrame(both.analysis.years)
    assert by_year["co2_avoided_t"].mean() == pytest.approx(both.annual.co2_avoided_t)


def test_building_nothing_is_called_best_only_when_that_is_proven(at_daggett, daggett, monkeypatch):
    given = {"weather": daggett.iloc[2400:2496], "verify": 0}
    case = at_daggett("trough-330", {"economics.coal_price": "20 USD/t"})
    proven = sapg_opt.optimize(case, "npv", prices=[10.0] * 96, **given)
    assert proven.notes[0].startswith("Building nothing is best")
    monkeypatch.setattr(optimum, "lower_bound", lambda *given: -5e6)
    doubted = sapg_opt.optimize(case, "npv", prices=[10.0] * 96, **given)
    assert "not proven: the bound allows up to 5,000,000 USD" in doubted.notes[0]
