import errno
import json
import os
from dataclasses import replace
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


def test_hours_of_another_run_are_refused(tmp_path):
    sapg_opt.load_result(KEPT).save(tmp_path, report=False)
    hours = tmp_path / "hourly.csv"
    hours.write_bytes(b"\xef\xbb\xbf" + hours.read_bytes().replace(b"\n", b"\r\n"))
    table = sapg_opt.load_result(tmp_path).hourly
    table.assign(price=table["price"] + 1).to_csv(hours, index=False)
    with pytest.raises(sapg_opt.InputError, match="of another run"):
        sapg_opt.load_result(tmp_path)


def test_an_earlier_optimum_goes_unless_it_is_the_input(tmp_path):
    result = sapg_opt.load_result(KEPT)
    result.save(tmp_path, report=False)
    optimum = tmp_path / "optimum.toml"
    optimum.write_bytes((KEPT / "case.toml").read_bytes())
    replace(result, case=sapg_opt.load_case(optimum)).save(tmp_path, report=False)
    assert optimum.exists()
    result.save(tmp_path, report=False)
    assert not optimum.exists()


@pytest.mark.parametrize(("fault", "status"), [(errno.EACCES, 0), (errno.ENOSPC, 2)])
def test_the_figures_are_printed_when_the_folder_cannot_be_replaced(
    tmp_path, monkeypatch, fault, status
):
    def refusing(source, target, rename=os.rename):
        if Path(source).name == "hourly.csv":
            raise OSError(fault, os.strerror(fault))
        rename(source, target)

    kept = sapg_opt.load_result(KEPT)
    folder = kept.save(tmp_path / "results", report=False)
    monkeypatch.setattr(os, "rename", refusing)
    monkeypatch.setattr("sapg_opt.report.pages.page.report_page", lambda result: "a report")
    arguments = ["simulate", "trough-330", "--verify", "0", "--json", "--out", str(folder)]
    run = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert run.exit_code == status
    printed = json.loads(run.stdout)
    assert sapg_opt.load_result(folder).to_dict() == kept.to_dict()
    if status == 0:
        assert f"Wrote the result to {folder}-2" in run.stderr
        assert sapg_opt.load_result(f"{folder}-2").to_dict() == printed
