"""Fits that must say that they failed, rows that cannot be, and where a fit puts the losses."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import sapg_opt
from sapg_opt.calibration.condenser_floor import floor_kpa
from sapg_opt.calibration.measured_rows import read_measurements
from sapg_opt.case.loading import case_from_dict
from sapg_opt.cli.main import main
from sapg_opt.plant.results.year_notes import calibration_notes
from tests.calibration.small_unit import DIAGRAM

CASE = case_from_dict(tomllib.loads(DIAGRAM))
LOSSES = {
    "plant.no_load_loss.intermediate_pressure": 0.03,
    "plant.boiler.no_load_loss": 0.0,
    "plant.boiler.friction_share": 0.5,
    "plant.boiler.pressure_ratio": 0.85,
    "plant.stages.1.heater.dca": "10 K",
    "plant.off_design.pressure_control": "constant",
    "plant.off_design.condenser": "wet",
    "plant.condenser.minimum_pressure": "5 kPa",
}
INSIDE = [
    "coal_t_h",
    "feedwater_kg_s",
    "main_steam_mpa",
    "feed_pump_mpa",
    "cold_reheat_c",
    "extractions.DEA.temperature_c",
    "extractions.DEA.outlet_c",
    "extractions.H1.outlet_c",
    "extractions.H1.drain_c",
]


@pytest.fixture(scope="module")
def truth():
    return sapg_opt.Plant(CASE.updated(LOSSES))


def rows_of(plant, meters, count=40, noise=0.001):
    rng = np.random.default_rng(1)
    given = pd.DataFrame({"gross_power_mw": rng.uniform(45, 110, count)})
    if plant.case.plant.off_design.condenser == "wet":
        given["cooling_water_c"] = rng.uniform(18, 32, count)
    return given.join(plant.solve_many(given)[meters] * rng.normal(1, noise, (count, len(meters))))


@pytest.fixture(scope="module")
def fit(truth):
    typed = {"plant.off_design.pressure_control": "constant"}
    return sapg_opt.calibrate(CASE.updated(typed), rows_of(truth, [*INSIDE, "condenser_kpa"]))


def test_temperatures_inside_the_unit_put_each_loss_where_it_is(fit):
    found = fit.parameters.set_index("key")
    assert (fit.bad_meters, fit.warnings, fit.notes) == ({}, [], [])
    for key, true in {
        "no_load_loss.intermediate_pressure": 0.03,
        "boiler.friction_share": 0.5,
        "boiler.pressure_ratio": 0.85,
        "stages.1.heater.dca": 10,
        "condenser.minimum_pressure": 0.005,
        "condenser.water_approach": 12,
    }.items():
        row = found.loc[f"plant.{key}"]
        assert abs(row["value"] - true) < 2 * row["uncertainty"], key
    assert fit.case.plant.no_load_loss.high_pressure is None
    assert set(found.index[found["at"].notna()]) == {"plant.off_design.pressure_schedule"}


def test_the_solar_saving_is_that_of_a_point_and_later_reports_repeat_it(fit, truth):
    plants = {"before": sapg_opt.Plant(fit.before.case), "after": sapg_opt.Plant(fit.case)}
    assert fit.solar_saving["load"].tolist() == [0.5, 0.75, 1.0]
    note = calibration_notes(fit.case, np.array([0.8]), 1.0)[0]
    for row in fit.to_dict()["solar_saving"]:
        load, heat_mw, spread = row["load"], row["solar_heat_mw"], row["uncertainty_kg_per_mwh"]
        saved = {
            name: 1e3 * plant.solve(load, heat_mw).coal_saved_t_h / heat_mw
            for name, plant in (plants | {"true": truth}).items()
        }
        assert [row[f"{name}_kg_per_mwh"] for name in plants] == pytest.approx(
            [saved[name] for name in plants]
        )
        assert abs(saved["after"] - saved["true"]) < 2 * spread < 0.15 * saved["true"]
        assert f"kg at {load:.0%} load" in note
    other = fit.case.updated({"integration.scheme": "series-after"})
    assert "has the scheme series-after" in calibration_notes(other, np.array([0.8]), 1.0)[0]


def test_the_floor_of_a_condenser_is_found_only_where_there_is_one(truth):
    free = sapg_opt.Plant(truth.case.updated({"plant.condenser.minimum_pressure": "1 kPa"}))
    tables = [rows_of(plant, ["condenser_kpa"], 100, 0.02) for plant in (truth, free)]
    floors = [floor_kpa(read_measurements(CASE, t), t["condenser_kpa"].to_numpy()) for t in tables]
    assert floors == [pytest.approx(5, rel=0.02), None]


def test_a_fit_that_leaves_a_meter_far_off_warns_first_and_later(tmp_path):
    """The rows have no dates and mix two coals, and no meter lies between boiler and turbine."""
    table = rows_of(sapg_opt.Plant(CASE), ["coal_t_h"])
    table["coal_t_h"] *= np.tile([0.88, 1.12], 20)
    table.to_csv(tmp_path / "rows.csv", index=False)
    (tmp_path / "unit.toml").write_text(DIAGRAM, encoding="utf-8")
    words = ["calibrate", *(str(tmp_path / name) for name in ("unit.toml", "rows.csv"))]
    printed = CliRunner().invoke(main, [*words, "--out", str(tmp_path / "fitted.toml")]).stdout
    assert printed.startswith("Warning: The fit leaves coal_t_h far off")
    assert "cannot tell the boiler's loss from the turbine's" in printed
    assert "Coal saved by a MWh of solar heat" in printed
    assert (
        "far off" in json.loads(CliRunner().invoke(main, [*words, "--json"]).stdout)["warnings"][0]
    )
    notes = calibration_notes(sapg_opt.load_case(tmp_path / "fitted.toml"), np.array([0.8]), 1.0)
    assert notes[1].startswith("The calibration warned: The fit leaves coal_t_h")


def test_a_meter_that_the_fit_made_much_worse_is_named(fit):
    from sapg_opt.calibration.misfits import misfit_warnings

    done = fit._fit
    worse = done.after.assign(condenser_kpa=0.92 * done.after["condenser_kpa"])
    (warning,) = misfit_warnings(done.compared, done.after, worse, done.estimate)
    assert warning.startswith("The fit made condenser_kpa much worse")


def test_net_power_above_gross_is_left_out_or_refused():
    table = rows_of(sapg_opt.Plant(CASE), ["net_power_mw"], 8)
    swapped = table.set_axis(["net_power_mw", "gross_power_mw"], axis=1)
    with pytest.raises(sapg_opt.InputError, match="net_power_mw is above gross_power_mw in 8 of 8"):
        sapg_opt.calibrate(CASE, swapped)
    table.loc[2, "net_power_mw"] *= 1.1
    with pytest.warns(sapg_opt.InputWarning, match=r"above gross_power_mw in row \d, left out"):
        found = sapg_opt.compare(CASE, table)
    assert found.left_out == {"net_power_mw is above gross_power_mw": 1}


@pytest.mark.parametrize(("meter", "code"), [("coal_t_h", 32767), ("reheat_c", 999.9)])
def test_a_code_of_any_historian_is_a_gap_in_its_row(meter, code, tmp_path):
    table = rows_of(sapg_opt.Plant(CASE), ["coal_t_h", "reheat_c"], 4)
    table.loc[table["gross_power_mw"].idxmax(), meter] = code
    table.to_csv(tmp_path / "rows.csv", index=False)
    row = table["gross_power_mw"].idxmax() + 2
    with pytest.warns(sapg_opt.InputWarning, match=rf"'{meter}' reads .* {code} .* in row {row}\."):
        errors = sapg_opt.compare(CASE, tmp_path / "rows.csv").errors
    assert errors["rows"][meter] == 3
    assert errors["rms"][meter] < 0.01 * errors["mean"][meter]


def test_the_shared_file_with_a_condenser_on_its_floor(shared):
    fit = sapg_opt.calibrate("market-600", shared / "failing" / "h_condenser_floor.csv")
    assert fit.case.plant.condenser.water_approach_k == pytest.approx(12, abs=0.5)
    assert (fit.warnings, fit.bad_meters) == ([], {})
