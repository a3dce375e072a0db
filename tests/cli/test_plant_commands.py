import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

import sapg_opt
from sapg_opt.cli.main import main


def run(*arguments):
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)


def as_json(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_point_prints_what_python_returns():
    printed = as_json("point", "trough-330", "--load", 0.75, "--solar-heat", "30000 kW", "--exergy")
    point = sapg_opt.point(sapg_opt.load_case("trough-330"), load=0.75, solar_heat_mw=30)
    for key in (
        "net_power_mw",
        "boiler_heat_mw",
        "coal_t_h",
        "standard_coal_g_kwh",
        "main_steam_kg_s",
        "final_feedwater_c",
        "solar_heat_mw",
        "solar_heat_limit_mw",
    ):
        assert printed[key] == pytest.approx(getattr(point, key))
    assert printed["extractions"]["H2"] == pytest.approx(point.extractions.H2)
    assert printed["exergy_destruction_mw"] == pytest.approx(point.exergy_destruction_mw)
    assert len(printed["streams"]) == len(point.streams)

    table = run("point", "trough-330", "--load", 0.75, "--solar-heat", 30, "--exergy").stdout
    assert f"{point.coal_t_h:.2f}" in table
    assert "Exergy destroyed" in table


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["point", "trough-33"], 2, "Did you mean 'trough-330'"),
        (["point", "trough-330", "--set", "design.apertur=1"], 2, "Did you mean 'aperture'"),
        (["point", "trough-330", "--set", "design.aperture"], 2, "KEY=VALUE"),
        (["point", "trough-330", "--solar-heat", "5 kg/s"], 2, "--solar-heat: expected a power"),
        (["point", "trough-330", "--solar-heat", "-5 MW"], 2, "0 MW or more"),
        (["point", "trough-330", "--solar-heat", "5", "--dni", "800"], 2, "not both"),
        (["point", "trough-330", "--load", "75"], 2, "share of the design power"),
        (["point", "trough-330", "--mode", "boost"], 2, "Unknown mode"),
        (["point", "trough-330", "--solver", "gurobi"], 2, "Unknown solver"),
        (["point", "trough-330", "--solar-heat", "500 MW"], 3, "above the limit of 113"),
        (["validate", "--source", "Kumr"], 2, "Did you mean 'kumar'"),
        (["cases", "--set", "a=1"], 2, "reads no case"),
    ],
)
def test_errors_have_their_status_and_cause(arguments, status, message):
    result = run(*arguments, "--json")
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


def test_new_copies_a_case_with_its_comments_and_never_overwrites(tmp_path):
    path = tmp_path / "mine.toml"
    assert run("new", "trough-600", path, "--set", 'integration.heaters=["H2"]').exit_code == 0
    copy = sapg_opt.load_case(path)
    assert copy.integration.heaters == ("H2",)
    assert copy.assumptions == sapg_opt.load_case("trough-600").assumptions
    assert run("new", "tower-600", path).exit_code == 2
    assert run("new", "tower-600", path, "--force", "--set", "plant.x=1").exit_code == 2
    assert sapg_opt.load_case(path) == copy


def test_the_template_meets_the_rating_and_says_what_it_assumed(tmp_path):
    path = tmp_path / "mine.toml"
    steam = ("--pressure", "1450 psia", "--temperature", "1000 °F", "--reheat", "none")
    assert run("new", "template", path, "--power", "110 MW", *steam).exit_code == 0
    checked = as_json("check", path)
    assert checked["design"]["gross_power_mw"] == pytest.approx(110, rel=1e-3)
    assert checked["design"]["main_steam_mpa"] == pytest.approx(9.997, abs=1e-3)
    assert "reheat_c" not in checked["design"]
    assert any("typical heat balance" in line for line in checked["assumptions"])
    assert "plant.rated_power" in run("check", path).stdout


@pytest.mark.parametrize("argument", ["--help", "cases"])
def test_the_quick_commands_import_nothing_heavy(argument):
    command = [sys.executable, "-X", "importtime", "-m", "sapg_opt", argument]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "optimize" in result.stdout or "trough-330" in result.stdout
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert not imported & {"idaes", "pyomo", "numpy", "pandas", "pydantic"}
