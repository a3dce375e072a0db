"""The unit's extremes, its binding limits and its setpoints, against every step solved alone."""

import numpy as np
import pandas as pd
import pytest

import sapg_opt
from sapg_opt.report.pages.page import report_page

AIR_COOLED = {"plant.off_design.condenser": "air-cooled", "design.aperture": "25 ha"}
STORING = {"design.storage": "3 h", "design.solar_multiple": 1.5}


@pytest.fixture(scope="module")
def run(at_daggett, daggett):
    weather = daggett.iloc[2400:2568]
    load = np.random.default_rng(1).uniform(0.5, 0.97, len(weather))

    def run(keys, mode="power-boosting"):
        case = at_daggett("trough-330", AIR_COOLED | keys)
        return sapg_opt.simulate(case, mode, weather=weather, load_profile=load)

    return run


def by_name(result):
    return {row.name: row for row in result.equipment_limits}


def every_step(result, heat_mw):
    steps = result.hourly[["load", "ambient_c"]].assign(
        mode="power-boosting", solar_heat_mw=heat_mw
    )
    return sapg_opt.Plant(result.case).solve_many(steps)


def test_the_extremes_are_those_of_all_the_steps(run):
    result = run({})
    rows, last = by_name(result), len(result.case.plant.stages)
    heats = {"with_retrofit": 0.999 * result.hourly["solar_heat_mw"], "without_retrofit": 0.0}
    for which, heat_mw in heats.items():
        solved = every_step(result, heat_mw)
        for name, extreme in {
            "generator": solved["net_power_mw"].max(),
            "back pressure": solved["condenser_kpa"].max(),
            "last stage flow": 100 * solved[f"stages.{last}.flow_share"].max(),
            "lowest feedwater temperature": solved["final_feedwater_c"].min(),
        }.items():
            assert rows[name][which] == pytest.approx(extreme, rel=0.003), (name, which)
    assert any(
        "sets no limit" in warning and "stage_flow" in warning for warning in result.warnings
    )


def test_a_stage_limit_binds_in_the_steps_that_reach_it(run):
    result = run({"plant.limits.stage_flow": 1.02})
    hours = result.hourly
    solved = every_step(result, 0.999 * hours["solar_heat_mw"])
    reaches = (solved.filter(like=".flow_share").max(axis=1) > 1.017) & (hours["solar_heat_mw"] > 0)
    named = hours["binding_limit"].str.contains("stage")
    assert reaches.sum() > 10
    assert (named != reaches).sum() <= 2
    stages = [row for row in result.equipment_limits if "stage" in row.name]
    assert sum(row.binding_hours for row in stages) == pytest.approx(named.mean() * 8760)
    assert max(row.with_retrofit for row in stages) == pytest.approx(102, abs=0.05)
    assert not any("stage_flow" in warning for warning in result.warnings)
    extra_mw = hours["net_power_mw"] - hours["baseline_net_power_mw"]
    assert hours["extra_power_mw"].to_numpy() == pytest.approx(extra_mw)


def test_the_export_limit_and_the_exchanger_are_named_too(run):
    hours = run({"operation.export_limit": "300 MW", "design.solar_multiple": 4.0}).hourly
    exported = hours[hours["binding_limit"] == "export limit"]
    assert exported["net_power_mw"].min() == pytest.approx(300, abs=0.4)
    rated = hours.loc[hours["binding_limit"] == "solar exchanger", "solar_heat_mw"]
    assert rated.min() == pytest.approx(hours["solar_heat_mw"].max())
    assert (hours.loc[hours["solar_heat_mw"] == 0, "binding_limit"] == "none").all()


@pytest.fixture(scope="module")
def day():
    return sapg_opt.schedule(sapg_opt.load_case("trough-330", STORING), start="06-21", verify=0)


def test_the_setpoints_flows_carry_the_steps_heat(day):
    step = day.setpoints.loc[day.setpoints["solar_heat_mw"].idxmax()]
    point = sapg_opt.point(day.case, solar_heat_mw=step["solar_heat_mw"], mode=step["mode"])
    (exchanger,) = point.exchangers.values()
    assert step["bypass_t_h"] == pytest.approx(3.6 * exchanger.water_kg_s, rel=1e-3)
    assert step["firing_pct"] == pytest.approx(
        100 * point.coal_t_h / sapg_opt.point(day.case).coal_t_h, abs=0.2
    )
    # Oil holds about 2.3 kJ/kg K, and cools by 100 to 170 K.
    assert 230 < 3.6e3 * step["solar_heat_mw"] / step["fluid_t_h"] < 400
    assert 0 < day.setpoints["tank_level_pct"].max() <= 100


def test_a_window_writes_its_sheet_and_a_year_removes_it(day, run, tmp_path):
    loaded = sapg_opt.load_result(day.save(tmp_path, report=False))
    pd.testing.assert_frame_equal(loaded.setpoints, day.setpoints, check_dtype=False)
    assert loaded.equipment_limits == day.equipment_limits
    run({}).save(tmp_path, report=False)
    assert not (tmp_path / "setpoints.csv").exists()


def test_a_windows_report_opens_with_the_sheet_and_has_no_capital_or_exergy(day):
    body = report_page(day).partition("<body>")[2]
    assert body.index("Setpoints for 24 hours") < body.index("<table") < body.index('"tiles"')
    assert body.partition("</table>")[0].count("<tr>") == 25
    assert not any(word in body for word in ("Capital", "to build", "Exergy"))
