import json
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import sapg_opt
from sapg_opt.cli.main import main

KEPT = Path(__file__).parent / "format-1"
CONTRACT = {
    "design": "aperture_m2 design_dni_w_m2 storage_hours solar_multiple",
    "annual": "field_heat_mwh solar_heat_mwh solar_electricity_mwh coal_saved_t extra_power_mwh "
    "co2_avoided_t hours_fuel_saving hours_power_boosting",
    "economics": "currency operating_benefit solar_lcoe_per_kwh plant_lcoe_per_kwh "
    "abatement_cost_per_t npv",
    "objective": "name value bound gap",
    "verification": "steps relative_error",
}
HOURLY = "time mode load price solar_heat_mw storage_mwh net_power_mw coal_t_h"


def test_the_command_writes_the_promised_keys_and_they_load_back(tmp_path):
    arguments = ["schedule", "trough-330", "--verify", "20", "--json", "--out", str(tmp_path)]
    printed = json.loads(CliRunner().invoke(main, arguments, catch_exceptions=False).stdout)
    for table, keys in CONTRACT.items():
        assert set(keys.split()) <= set(printed[table])
    assert list(pd.read_csv(tmp_path / "hourly.csv").columns[:8]) == HOURLY.split()
    loaded = sapg_opt.load_result(tmp_path)
    assert loaded.to_dict() == printed
    again = sapg_opt.schedule(tmp_path / "case.toml", verify=0)
    pd.testing.assert_frame_equal(loaded.hourly, again.hourly, check_dtype=False, check_exact=True)


def test_a_folder_of_format_1_opens_whole():
    stored, result = json.loads((KEPT / "summary.json").read_text()), sapg_opt.load_result(KEPT)
    assert all(getattr(result, table) == stored[table] for table in CONTRACT)
    assert result.hourly["solar_heat_mw"].sum() == pytest.approx(result.annual.solar_heat_mwh)
    assert sapg_opt.load_case(KEPT / "case.toml").to_dict() == result.case.to_dict()


@pytest.mark.parametrize(
    ("name", "message"), [("summary.json", "as sapg-opt"), ("hourly.csv", "24")]
)
def test_a_cut_file_is_a_clear_error(tmp_path, name, message):
    sapg_opt.load_result(KEPT).save(tmp_path, report=False)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:2000])
    with pytest.raises(sapg_opt.InputError, match=message):
        sapg_opt.load_result(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("optimize --objective lcos", 2, "lcoe"),
        ("optimize --objective plant-lcoe", 2, "needs a target"),
        ("optimize --gap 5", 2, "gap: expected"),
        ("optimize --set design.min_solar_share=0.9", 3, "design.min_solar_share"),
        ("schedule --start 02-31", 2, "start: expected"),
        ("schedule --initial-storage 10", 2, "initial storage"),
        ("schedule --look-ahead 2 --replan 24", 2, "look-ahead"),
        ("simulate --weather nowhere.epw", 2, "nowhere.epw"),
        ("simulate --verify some", 2, "verify: expected"),
    ],
)
def test_errors_have_their_status_and_cause(arguments, status, message):
    command, *options = arguments.split()
    result = CliRunner().invoke(main, [command, "trough-330", *options], catch_exceptions=False)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr
