"""Files as their sources publish them, against their stated figures and pvlib's readers."""

import json

import numpy as np
import pvlib
import pytest
from click.testing import CliRunner

from sapg_opt import inspect, load_case, read_weather, schedule, simulate
from sapg_opt.case.tables.site_table import Site
from sapg_opt.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::sapg_opt.InputWarning")


def find(shared, part):
    (path,) = shared.glob(f"[wm]*/*{part}*")
    return path


@pytest.mark.parametrize(
    ("part", "dni_kwh_m2", "latitude", "shift_minutes"),
    [
        ("Hohhot", 1550, 40.82, 29),
        ("Jinan", 1055, 36.60, 29),
        ("Golmud", 1596, 36.42, 86),
        ("Bailing", 1804, 41.70, None),
        ("psmv3", 2799, 34.85, None),
        ("psm4", 2268, 40.53, None),
        ("himawari", 2335, -27.35, None),
        ("723170", 1477, 36.10, None),
        ("Phoenix", 2519, 33.43, None),
        ("pvgis", 1592, 45.0, None),
        ("daggett_tmy2", 2791, 34.87, None),
    ],
)
def test_weather(shared, part, dni_kwh_m2, latitude, shift_minutes):
    found = inspect(find(shared, part))
    assert found["annual_dni_kwh_m2"] == pytest.approx(dni_kwh_m2, abs=0.5)
    assert found["latitude"] == pytest.approx(latitude, abs=0.005)
    assert found["steps"] * found["step_minutes"] == 8760 * 60
    shifts = [int(n.split("centred ")[1].split()[0]) for n in found["notes"] if "shifted" in n]
    assert shifts == ([pytest.approx(shift_minutes, abs=3)] if shift_minutes else [])


@pytest.mark.parametrize(
    ("part", "reader"),
    [("Hohhot", "read_epw"), ("723170", "read_tmy3"), ("psm4", "read_nsrdb_psm4")],
)
def test_against_pvlib_and_from_its_frames(shared, part, reader):
    ours = read_weather(find(shared, part))
    theirs, facts = getattr(pvlib.iotools, reader)(find(shared, part))
    np.testing.assert_allclose(ours.frame, theirs[["dni", "dhi", "ghi", "temp_air", "wind_speed"]])
    again = read_weather(
        theirs, Site.model_validate({k: float(facts[k]) for k in ("latitude", "longitude")})
    )
    np.testing.assert_allclose(again.frame, ours.frame)
    if part != "Hohhot":  # whose stamps are half an hour off the sun
        assert again.centre_h == ours.centre_h


def test_tmy2_against_pvlib(shared):
    theirs, _ = pvlib.iotools.read_tmy2(find(shared, "Phoenix"))
    expected = theirs[["DNI", "DHI", "GHI", "DryBulb", "Wspd"]] / [1, 1, 1, 10, 10]
    np.testing.assert_allclose(read_weather(find(shared, "Phoenix")).frame, expected)


@pytest.mark.parametrize(
    ("part", "figures"),
    [
        ("price_2023", {"mean": 95.18, "minimum": -500, "maximum": 524.27, "negative_steps": 301}),
        ("load_2022", {"sum": 484.2e6, "minimum": 34607, "maximum": 78681}),
        ("IronMtn", {"mean": 1.0, "minimum": -0.316, "maximum": 3.447}),
    ],
)
def test_market(shared, part, figures):
    found = inspect(find(shared, part))
    assert (found["steps"], found["step_minutes"]) == (8760, 60)
    assert {key: found[key] for key in figures} == pytest.approx(figures, rel=1e-4, abs=5e-4)


def test_the_command():
    def run(*arguments):
        return CliRunner().invoke(main, ["inspect", *arguments])

    assert "2798.6" in run("bundled:weather/daggett.csv").stdout
    assert json.loads(run("bundled:prices/california.csv", "--json").stdout)["steps"] == 8760
    mistyped = run("bundled:weather/daggett.csv", "--set", "site.lattitude=3")
    assert (mistyped.exit_code, "site.latitude" in mistyped.stderr) == (2, True)


def test_every_weather_file_runs_through_a_year(shared):
    case, paths = (
        load_case("trough-330"),
        sorted(set(shared.glob("weather/*")) - set(shared.glob("*/*.md"))),
    )
    for path in paths:
        heat_mwh = simulate(case, weather=path).annual["field_heat_mwh"]
        sunlight_mwh = inspect(path)["annual_dni_kwh_m2"] * case.design.aperture_m2 / 1e3
        assert 0.25 < heat_mwh / sunlight_mwh < 0.5, path.name
    assert len(paths) >= 11


@pytest.mark.parametrize(("part", "negative_hours"), [("price_2023", 301), ("IronMtn", 5)])
def test_market_files_run_through_a_schedule(shared, part, negative_hours):
    files = {"prices": find(shared, part), "load_profile": find(shared, "load_2022")}
    hourly = schedule(load_case("trough-330"), **files).hourly
    assert (hourly["price"] < 0).sum() == negative_hours
    assert hourly["load"].min() == pytest.approx(34607 / 78681, abs=1e-4)
    assert hourly["solar_heat_mw"].sum() > 0
