"""Fits to rows that a known plant made, to a real unit's, and to tables that cannot be fitted."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import sapg_opt
from sapg_opt.calibration.case_editing import edited, edited_text
from sapg_opt.calibration.fit_seal import is_unedited_fit
from sapg_opt.calibration.measured_rows import read_measurements
from sapg_opt.calibration.predictions import Predictor
from sapg_opt.calibration.steady_groups import grouped, steady_rows
from sapg_opt.cli.main import main
from sapg_opt.plant.building import PlantBuilder
from sapg_opt.plant.results.year_notes import calibration_notes
from tests.calibration.small_unit import DIAGRAM

TRUTH = {
    "plant.main_steam.pressure": "12.7 MPa",
    "plant.main_steam.temperature": "530 °C",
    "plant.reheat.part_load_temperature": [[0.2, "475 °C"]],
    "plant.off_design.pressure_control": "scheduled",
    "plant.off_design.pressure_schedule": [[0.15, "7 MPa"]],
    "plant.off_design.condenser": "wet",
    "plant.condenser.water_approach": "15 K",
    "plant.condenser.minimum_pressure": "1.5 kPa",
    "plant.valves": {"governing": "nozzle", "spare_capacity": 0.1},
    "plant.own_use": {"fixed": "1.5 MW", "with_firing": "4 MW"},
    "plant.boiler.efficiency": 0.89,
    "plant.stages.1.pressure": "3.15 MPa",
    "plant.stages.2.pressure": "0.57 MPa",
    "plant.limits.minimum_load": 0.1,
}
NOISE = {
    "net_power_mw": 0.002,
    "coal_t_h": 0.02,
    "main_steam_kg_s": 0.01,
    "feedwater_kg_s": 0.01,
    "main_steam_mpa": 0.003,
    "main_steam_c": 0.004,
    "reheat_c": 0.005,
    "final_feedwater_c": 0.002,
    "condenser_kpa": 0.03,
    "extractions.H1.pressure_mpa": 0.005,
    "extractions.DEA.pressure_mpa": 0.005,
}


@pytest.fixture(scope="module")
def diagram(tmp_path_factory):
    path = tmp_path_factory.mktemp("unit") / "unit.toml"
    path.write_text(DIAGRAM, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def truth(diagram):
    return sapg_opt.Plant(sapg_opt.load_case(diagram, TRUTH))


@pytest.fixture(scope="module")
def historian(truth):
    """Six days of loads held for two hours each. The feedwater meter reads 8 % high."""
    rng, count = np.random.default_rng(7), 6 * 48
    given = pd.DataFrame(
        {
            "gross_power_mw": np.repeat(rng.uniform(0.45, 1, count // 4), 4),
            "cooling_water_c": rng.uniform(12, 28, count),
        }
    )
    given["gross_power_mw"] *= truth.solve().gross_power_mw
    rows = truth.solve_many(given)[list(NOISE)] * rng.normal(1, list(NOISE.values()), (count, 11))
    rows["feedwater_kg_s"] *= 1.08
    rows = given.join(rows).assign(time=pd.date_range("2024-05-01", periods=count, freq="30min"))
    rows.loc[5, "gross_power_mw"], rows.loc[9, "coal_t_h"] = 0.0, -9999.0
    return rows


@pytest.fixture(scope="module")
def result(diagram, historian):
    return sapg_opt.calibrate(diagram, historian)


def test_known_numbers_are_recovered_within_their_uncertainties(result, truth):
    true = PlantBuilder(truth.case).numbers
    found = result.parameters[result.parameters["at"].isna()].set_index("key")
    found = found[found.index.isin(true)]
    misses = (found["value"] - found.index.map(true)) / found["uncertainty"]
    assert misses.abs().max() < 2
    moved = ["main_steam.pressure", "stages.1.pressure", "stages.2.pressure", "own_use.fixed"]
    for key in (f"plant.{key}" for key in moved):  # the diagram is further off than that
        assert abs(found["prior"][key] - true[key]) > 2 * found["uncertainty"][key]
    assert "plant.stages.2.pressure" in result.moved_far
    assert "plant.main_steam.flow" not in result.moved_far
    ours, theirs = (plant.solve(0.7, 8.0) for plant in (sapg_opt.Plant(result.case), truth))
    assert ours.coal_saved_t_h == pytest.approx(theirs.coal_saved_t_h, rel=0.03)


def test_the_biased_meter_is_named_and_not_fitted(result):
    assert list(result.bad_meters) == ["feedwater_kg_s"]
    assert "main_steam_kg_s" in result.bad_meters["feedwater_kg_s"]
    bias = result.after.errors["bias_share"]
    assert bias["feedwater_kg_s"] == pytest.approx(-0.08 / 1.08, abs=0.01)
    assert abs(bias["main_steam_kg_s"]) < 0.01


def test_rows_are_accounted_for_and_days_are_held_out(result, historian):
    assert result.left_out["the unit was off, or below 10 % load"] == 1
    assert result.left_out["the load was changing"] > 100
    assert result.rows + sum(result.left_out.values()) == len(historian)
    assert result.held_out_days == ["2024-05-02", "2024-05-05"]
    assert result.held_out["rms_share"]["coal_t_h"] < 1.2 * NOISE["coal_t_h"]


def test_what_the_data_cannot_identify_stays(result):
    assert {"plant.generator_efficiency", "plant.stages.2.efficiency"} <= set(result.not_identified)
    assert result.case.plant.stages[1].efficiency == 0.89


def test_the_file_keeps_comments_units_and_paths(result, diagram, tmp_path):
    path = result.save(tmp_path / "fitted.toml")
    text, saved = path.read_text(encoding="utf-8"), sapg_opt.load_case(path)
    assert "# my own remark" in text
    assert 'bar"  # cold reheat  # calibrated: ± ' in text
    assert saved.plant == result.case.plant
    assert (tmp_path / tomllib.loads(text)["site"]["weather"]).resolve().parent == diagram.parent
    with pytest.raises(sapg_opt.InputError, match="is an input"):
        result.save(diagram, overwrite=True)
    (tmp_path / "other.toml").write_text("mine")
    with pytest.raises(sapg_opt.InputError, match="exists already"):
        result.save(tmp_path / "other.toml")
    refit = result.save(result.save(tmp_path / "refit.toml"))
    assert not is_unedited_fit(refit.read_bytes(), sapg_opt.load_case("trough-330"))
    refit.write_bytes(refit.read_bytes().replace(b"sheet 3", b"sheet 4"))
    with pytest.raises(sapg_opt.InputError, match="not an unedited fit"):
        result.save(refit)

    basis, warning = calibration_notes(saved, np.array([0.0, 0.3, 0.3, 0.8]), 0.5)
    assert "2024-05-01 to 2024-05-06" in basis
    assert warning.startswith("For 1 hours (67%")
    assert calibration_notes(saved, np.array([0.6, 0.8]), 1.0) == [basis]


def test_compare_reports_on_the_command_line(result, historian, tmp_path):
    historian[["gross_power_mw", "cooling_water_c", "coal_t_h"]].to_csv(
        tmp_path / "rows.csv", index=False
    )
    words = [result.save(tmp_path / "fitted.toml"), tmp_path / "rows.csv", "--out", tmp_path]
    answer = json.loads(CliRunner().invoke(main, ["compare", *map(str, words), "--json"]).stdout)
    rows = historian[historian["gross_power_mw"].gt(0) & historian["coal_t_h"].gt(0)]
    error = sapg_opt.Plant(result.case).solve_many(rows.iloc[:, :2])["coal_t_h"] - rows["coal_t_h"]
    assert answer["errors"]["coal_t_h"]["bias"] == pytest.approx(error.mean(), abs=1e-6)
    assert answer["errors"]["coal_t_h"]["rms"] == pytest.approx(np.sqrt((error**2).mean()))
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<svg") == 2


def test_three_test_points_carry_the_loads_between_them(diagram, truth, tmp_path):
    load = np.array([0.17, 0.25, 0.35, 0.5, 0.65, 0.8, 1.0])
    tests = truth.solve_many(pd.DataFrame({"gross_power_mw": load * truth.solve().gross_power_mw}))
    columns = [
        "gross_power_mw",
        "net_power_mw",
        "main_steam_kg_s",
        "main_steam_mpa",
        "final_feedwater_c",
    ]
    tests[columns].iloc[[0, 3, 6]].to_csv(tmp_path / "tests.csv", index=False)
    words = [diagram, tmp_path / "tests.csv", "--out", tmp_path / "fitted.toml"]
    printed = CliRunner().invoke(main, ["calibrate", *map(str, words)]).stdout
    assert "Fitted to 3 rows" in printed
    fitted = sapg_opt.Plant(tmp_path / "fitted.toml").solve_many(tests[["gross_power_mw"]])
    assert (fitted["main_steam_kg_s"] / tests["main_steam_kg_s"] - 1).abs().max() < 0.03
    assert (fitted["final_feedwater_c"] - tests["final_feedwater_c"]).abs().max() < 3


def test_a_guessed_point_between_two_tests_makes_no_dip(diagram):
    """The case slides to a floor, and the unit turns out to hold its pressure."""
    laws = {"pressure_control": "scheduled", "pressure_schedule": [[0.4, "60 bar"]]}
    case = sapg_opt.load_case(diagram, {"plant.off_design": laws})
    power_mw = sapg_opt.Plant(case).solve().gross_power_mw * np.array([0.25, 0.4, 0.6, 1.0])
    tests = pd.DataFrame({"gross_power_mw": power_mw[[0, 2, 3]], "main_steam_mpa": 13.0})
    fitted = sapg_opt.Plant(sapg_opt.calibrate(case, tests).case)
    assert fitted.solve(gross_power_mw=power_mw[1]).main_steam_mpa == pytest.approx(13, rel=0.01)


def test_the_derivatives_equal_differences(truth):
    keys = ["plant.main_steam.flow", "plant.stages.1.pressure", "plant.own_use.fixed"]
    plant = PlantBuilder(truth.case)
    predict = Predictor(plant, keys, ["coal_t_h", "final_feedwater_c", "gross_heat_rate_kj_kwh"])
    predict.aim_at("net_power_mw", pd.DataFrame({"net_power_mw": [60.0], "cooling_water_c": 20.0}))
    values = np.array([plant.numbers[key] for key in keys])
    slopes = predict(values).slopes[0]
    for n, step in enumerate(np.diag(1e-3 * values)):
        change = predict(values + step).figures[0] - predict(values - step).figures[0]
        assert slopes[:, n] == pytest.approx(change / (2 * step[n]), rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*are not in measurements.tags")
def test_tags_are_read_in_their_units_above_the_barometer(diagram):
    tags = {
        "MW.1": {"quantity": "gross_power_mw", "unit": "kW"},
        "P": {"quantity": "main_steam_mpa", "unit": "psig", "uncertainty": "10 psig"},
        "T": {"quantity": "reheat_c", "unit": "°F", "uncertainty": "9 °F"},
        "B": {"quantity": "barometer_kpa", "unit": "inHg"},
    }
    table = pd.DataFrame({"MW.1": 9e4, "P": 1000.0, "T": 932.0, "B": [23.62, np.nan], "spare": 1.0})
    rows = read_measurements(sapg_opt.load_case(diagram, {"measurements": {"tags": tags}}), table)
    assert rows.power_mw == pytest.approx(90)
    assert rows.values.to_numpy() == pytest.approx(np.array([[6.9747, 500]] * 2), abs=1e-4)
    assert [meter.uncertainty for meter in rows.meters] == pytest.approx(
        [0.06895 / 6.9747, 5], 1e-3
    )


def test_spikes_and_gaps_do_not_move_the_groups(diagram):
    power = np.linspace(50, 110, 240)
    coal = np.where(np.arange(240) % 20 < 8, np.nan, 0.3 * power)
    coal[[10, 130]] *= 3
    table = pd.DataFrame({"gross_power_mw": power, "coal_t_h": coal, "reheat_c": 530.0})
    groups = grouped(steady_rows(read_measurements(sapg_opt.load_case(diagram), table), 110))
    assert np.exp(groups.values[:, 0]) == pytest.approx(
        0.3 * groups.given["gross_power_mw"].to_numpy()
    )


def test_an_edit_reaches_the_file_in_any_style_of_table():
    edits = {
        "plant.boiler.efficiency": 0.86,
        "plant.valves.spare_capacity": 0.1,
        "plant.coal.ash": None,
    }
    for name in ("trough-330", "tower-600"):
        case = sapg_opt.load_case(name, {"plant.stages.2.heater.ttd": "1 K", "site.load": 0.7})
        marks = dict.fromkeys(list(edits)[:2], "calibrated: ± 1")
        text = edited_text(case, edits, marks, case._source.path.parent)
        assert text.count("# calibrated: ") == 2
        assert sapg_opt.Case.model_validate(tomllib.loads(text)) == edited(case, edits)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[["gross_power_mw", "cooling_water_c"]], "too few columns"),
        (lambda rows: rows[["coal_t_h", "reheat_c"]], "expected a column gross_power_mw or net"),
        (lambda rows: rows.assign(main_steam_kg_s=3.6 * rows.main_steam_kg_s), r"is it in t/h\?"),
        (lambda rows: rows.assign(reheat_c=1.8 * rows.reheat_c + 32), r"is it in °F\?"),
        (lambda rows: rows.assign(cooling_water_c=68.0), "cooling_water_c is about 68"),
        (lambda rows: rows.assign(gross_power_mw=3 * rows.gross_power_mw), "of this plant"),
        (lambda rows: rows.assign(main_steam_mpa=24.0), "of this plant"),
        (lambda rows: rows.assign(**{"extractions.H7.pressure_mpa": 0.1}), "another plant"),
    ],
)
def test_a_table_that_cannot_be_fitted_is_refused(change, message, diagram, historian):
    with pytest.raises(sapg_opt.InputError, match=message):
        sapg_opt.calibrate(diagram, change(historian))


@pytest.mark.filterwarnings("ignore:.*are not in measurements.tags")
def test_the_measured_unit_on_days_left_out(shared):
    folder = shared / "plants" / "measured-223"
    result = sapg_opt.calibrate(folder / "unit.toml", folder / "points.csv")
    errors = result.held_out["rms_share"].fillna(result.held_out["rms"])
    allowed = {
        "coal_t_h": 0.032,
        "final_feedwater_c": 1.0,
        "reheat_c": 7.0,
        "main_steam_mpa": 0.01,
        "extractions.FWH6.pressure_mpa": 0.015,
        "extractions.DEA.pressure_mpa": 0.02,
    }
    assert [key for key, most in allowed.items() if not errors[key] <= most] == []
    assert "main_steam_kg_s" in result.bad_meters
    from_tags = sapg_opt.compare("measured-223", folder / "historian.csv").errors.set_index(
        "quantity"
    )
    from_keys = sapg_opt.compare("measured-223", folder / "points.csv").errors
    assert from_tags["rms"].to_dict() == pytest.approx(from_keys["rms"].to_dict(), rel=0.01)
    plant = result.case.plant
    assert max(stage.efficiency for stage in plant.stages) < 0.94
    assert plant.boiler.part_load_efficiency == plant.off_design.part_load_turbine_efficiency == ()
    for steam in plant.steam_lines.values():
        celsius = [*dict(steam.part_load_temperature).values(), steam.temperature_c]
        assert celsius == sorted(celsius)
    assert (result.warnings, len(result.periods)) == ([], 0)
