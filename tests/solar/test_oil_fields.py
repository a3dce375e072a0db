"""Troughs and panels against their papers' equations, geometry and a brute-force integration."""

import numpy as np
import pvlib
import pytest

from sapg_opt import InputError, InputWarning, load_case, read_weather
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.series.sun import Sun, sun_of
from sapg_opt.solar.design_point import collector_loss_w_m2, heat_w_m2, piping_loss_w_m2
from sapg_opt.solar.field import collector_yield, field_yield
from sapg_opt.solar.trough import trough_geometry
from tests.series.samples import site, sky, weather_of, write
from tests.solar.weathers import southern_twin

YEAR = weather_of(sky())
TRACKINGS = ("east-west", "north-south", "tilted-north-south", "two-axis")


def losses(weather=YEAR, temperatures_c=(350, 220), **keys):
    found = collector_yield(SolarField.model_validate(keys), weather, *temperatures_c)
    return found.losses_mwh(1e5, 60)


def test_ls2_follows_zhao():
    field = SolarField.model_validate({"collector": "ls-2", "trough": {"piping_loss": [0, 0, 0]}})
    above_k, dni = 250.0, 800.0
    per_cent = 73.3 - 0.007276 * above_k - 0.496 * above_k / dni - 0.0691 * above_k**2 / dni
    assert heat_w_m2(field, dni, 300, 250, 25) == pytest.approx(dni * per_cent / 100)


def test_the_default_trough_follows_kumar():
    oil_c = np.linspace(220, 350, 2001)
    per_metre = -9.463033 + 0.3029616 * oil_c - 1.386833e-3 * oil_c**2 + 6.929243e-6 * oil_c**3
    per_metre += 800 * (7.649610e-2 + 1.128818e-7 * oil_c**2)
    piping = 0.01693 * 260 - 1.683e-4 * 260**2 + 6.78e-7 * 260**3
    expected = 0.65 * 800 - per_metre.mean() / (5.76 * 0.9461) - piping
    assert heat_w_m2(SolarField(), 800, 350, 220, 25) == pytest.approx(expected, rel=1e-4)


def test_incidence_angles_follow_from_the_axis():
    sun = sun_of(YEAR)
    up = sun.zenith_deg < 88
    zenith, azimuth, tilt = (
        np.radians(sun.zenith_deg),
        np.radians(sun.azimuth_deg),
        np.radians(37.5),
    )
    east, north = np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth)
    along_axis = [east, north, north * np.cos(tilt) + np.cos(zenith) * np.sin(tilt), 0 * east]
    for tracking, along in zip(TRACKINGS, along_axis, strict=True):
        incidence_deg = trough_geometry(SolarField(tracking=tracking), sun, 37.5)[0]
        np.testing.assert_allclose(np.sin(np.radians(incidence_deg))[up], abs(along)[up], atol=1e-6)


def test_rows_shade_each_other_when_turned():
    low_in_the_east = Sun(np.array([75.0]), np.array([90.0]), "a test's sun")
    assert trough_geometry(SolarField(), low_in_the_east, 37.5)[:, 0] == pytest.approx(
        [0, 75], abs=1e-5
    )
    close, wide = (losses(trough={"row_spacing": s})["shading"] for s in ("8 m", "40 m"))
    assert close > 0 == wide


def test_more_freedom_to_track_gives_more_heat():
    heats = [losses(tracking=tracking)["field_heat"] for tracking in TRACKINGS]
    assert heats == sorted(heats)


@pytest.mark.parametrize(
    "keys", [*({"tracking": t} for t in TRACKINGS), {"collector": "evacuated-tube"}], ids=str
)
def test_the_southern_hemisphere_mirrors_the_northern(keys):
    north, south = (losses(weather, (150, 100), **keys) for weather in southern_twin())
    efficiencies = [found["field_heat"] / found["sunlight"] for found in (north, south)]
    # The northern summer is a week longer than the southern.
    assert efficiencies[1] == pytest.approx(efficiencies[0], rel=0.015)


@pytest.mark.parametrize("seed", range(8))
def test_sunlight_is_heat_plus_losses(seed):
    chance = np.random.default_rng(seed)
    collector = ("trough", "ls-2", "evacuated-tube", "flat-plate")[seed % 4]
    supply_c = chance.uniform(150, 390) if seed % 4 < 2 else chance.uniform(70, 120)
    found = losses(
        weather_of(sky("2019-02-01", 40, chance.choice([15, 60]))),
        (supply_c, 0.7 * supply_c),
        collector=collector,
        tracking=chance.choice(TRACKINGS),
        stow_wind=f"{chance.uniform(5, 12)} m/s",
        dni_threshold=f"{chance.uniform(0, 400)} W/m2",
        inertia={"enabled": seed < 6, "field": f"{chance.uniform(0, 4)} Wh/m2K"},
    )
    assert found.pop("sunlight") == pytest.approx(sum(found.values()))
    assert found["field_heat"] > 0
    # The fitted incidence modifier is a little above 1 at small angles.
    assert min(loss for name, loss in found.items() if name != "incidence") > -1e-6


def test_threshold_and_stow_stop_the_field():
    field = SolarField.model_validate({"dni_threshold": "300 W/m2", "stow_wind": "7 m/s"})
    heat = collector_yield(field, YEAR, 350, 220).heat_mw(1e5, 60)
    stopped = (sky()["dni_w_m2"] < 300) | (sky()["wind_m_s"] > 7)
    assert heat[stopped].max() == 0 < heat[~stopped].mean()


@pytest.mark.parametrize(("capacity_wh_k", "freeze_c"), [(1.75, 42.0), (0.8, 180.0)])
def test_inertia_agrees_with_a_fine_integration(capacity_wh_k, freeze_c):
    keys = {"tracking": "two-axis", "tracking_power": "0 W/m2", "trough": {"row_spacing": "900 m"}}
    keys["inertia"] = {
        "field": f"{capacity_wh_k} Wh/m2K",
        "exchanger": "0 Wh/m2K",
        "minimum_flow": 0.0,
        "freeze_protection": f"{freeze_c} °C",
    }
    field, weather = SolarField.model_validate(keys), weather_of(sky("2019-01-01", 6))
    beam = (weather.frame["dni_w_m2"] * (sun_of(weather).zenith_deg <= 80)).tolist()
    air, step_h, oil_c = weather.frame["ambient_c"].tolist(), 1 / 120, 285.0
    heat, heating = np.zeros((2, len(beam)))
    for hour in (*range(24), *range(len(beam))):
        heat[hour] = heating[hour] = 0
        for _ in range(120):
            loss = collector_loss_w_m2(field, beam[hour], oil_c, oil_c, air[hour])
            loss += piping_loss_w_m2(field, oil_c - air[hour])
            oil_c += (0.65 * beam[hour] - loss) * step_h / capacity_wh_k
            heat[hour] += max(oil_c - 285, 0) * capacity_wh_k
            heating[hour] += max(freeze_c - oil_c, 0) * capacity_wh_k
            oil_c = min(max(oil_c, freeze_c), 285)
    found = collector_yield(field, weather, 285.001, 284.999)
    np.testing.assert_allclose(found.gain_w_m2, heat, atol=2.0)
    assert found.gain_w_m2.sum() == pytest.approx(heat.sum(), rel=0.002)
    assert found.parasitic_w_m2.sum() == pytest.approx(heating.sum(), rel=0.02)
    assert (heating.sum() > 0) == (freeze_c > 100)


def test_start_up_costs_heat_whatever_the_step():
    steady, moving = losses(inertia={"enabled": False}), losses()
    assert (
        steady["overnight_cooling"] == 0 < moving["exchanger_cooling"] < moving["overnight_cooling"]
    )
    assert moving["field_heat"] < steady["field_heat"]
    hourly = sky("2019-04-01", 20)
    fine = hourly.reindex(sky("2019-04-01", 20, 5).index, method="ffill")
    by_hour, by_five_minutes = (losses(weather_of(frame))["field_heat"] for frame in (hourly, fine))
    assert by_hour == pytest.approx(by_five_minutes, rel=0.02)


def test_panels_take_the_light_on_their_plane():
    sun, frame = sun_of(YEAR), sky()
    dni = frame["dni_w_m2"] * (sun.zenith_deg < 90)
    plane = pvlib.irradiance.get_total_irradiance(
        30,
        180,
        sun.zenith_deg,
        sun.azimuth_deg,
        dni,
        frame["ghi_w_m2"],
        frame["dhi_w_m2"],
        albedo=0.2,
    )
    found = losses(YEAR, (80, 60), collector="flat-plate", tilt="30 deg")
    assert found["sunlight"] == pytest.approx(plane["poa_global"].sum() * 0.1)
    overcast = weather_of(frame.assign(dni_w_m2=0.0, dhi_w_m2=frame["dhi_w_m2"] * 3))
    assert losses(overcast, (80, 60), collector="evacuated-tube")["field_heat"] > 0
    assert losses(overcast, (80, 60))["field_heat"] == 0
    with pytest.warns(InputWarning, match="no diffuse light"):
        losses(read_weather(frame["dni_w_m2"], site()), (80, 60), collector="flat-plate")


def test_design_dni_and_rating_are_inverse():
    found = collector_yield(SolarField(), weather_of(sky(days=2)), 350, 220)
    rating_mw = found.field_rating_mw(9e4, 750)
    assert rating_mw == pytest.approx(0.09 * heat_w_m2(SolarField(), 750, 350, 220, 25))
    assert found.design_dni_w_m2(9e4, rating_mw) == pytest.approx(750)
    with pytest.raises(InputError, match="no heat at 20"):
        found.field_rating_mw(9e4, 20)


def test_land_and_a_collector_that_is_too_cold():
    assert SolarField(collector="ls-2").land_per_aperture == pytest.approx(1.2 * 15 / 5)
    with pytest.raises(InputError, match="too cold"):
        load_case("trough-330", {"field.collector": "flat-plate"})


def test_a_heat_series(tmp_path):
    path = write(tmp_path, "hour,Heat [kW]\n" + "".join(f"{h},{1000 * h}\n" for h in range(24)))
    case = load_case(
        "trough-330", {"field.collector": "heat-series", "field.heat_series.file": str(path)}
    )
    found = field_yield(case, YEAR, 350, 220)
    np.testing.assert_allclose(found.heat_mw(0, 0), sky().index.hour)
    assert (found.has_aperture, found.field_rating_mw(0, 800)) == (False, 23)


def test_panels_are_heated_only_in_severe_frost():
    def heating_w_m2(air_c):
        weather = weather_of(sky(days=5).assign(ambient_c=air_c))
        return collector_yield(SolarField(collector="flat-plate"), weather, 80, 60).parasitic_w_m2

    assert heating_w_m2(-10.0).max() == 0
    assert heating_w_m2(-40.0).max() == pytest.approx(2.6 * 10 + 0.009 * 10**2, rel=0.1)
