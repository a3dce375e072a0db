"""The fields against measurements, and the parts of a panel's light against pvlib."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from sapg_opt import read_weather
from sapg_opt.series.sun import sun_of
from sapg_opt.validation import almeria, graz, hybrids
from sapg_opt.validation.fields import yield_of
from sapg_opt.validation.row import reference_figures

FIGURES = reference_figures("solar-heat")


def test_the_trough_matches_each_point_of_the_loop(shared):
    points = pd.read_csv(shared / "solar" / "psa_steady_points.csv")
    model = almeria.loop_heat_w_m2(points)
    assert model.sum() / points["heat_w_m2"].sum() == pytest.approx(0.994, abs=1e-3)
    assert np.sqrt(np.mean((model / points["heat_w_m2"] - 1) ** 2)) < 0.02
    assert almeria.rows()[0].reference == pytest.approx(points["heat_w_m2"].mean(), abs=0.05)


@pytest.mark.filterwarnings("ignore::sapg_opt.InputWarning")
def test_scaled_weather_stands_in_well_for_a_real_year(shared):
    weather = read_weather(next(shared.glob("weather/queensland*")))
    stand_in = next(row.model for row in hybrids.rows() if row.source == "Liddell")
    assert hybrids.annual_heat_gwh(FIGURES["liddell"], weather) == pytest.approx(stand_in, rel=0.03)


def light_wh_m2(**panel):
    field = FIGURES["graz"]["field"]
    return yield_of(field | {"panel": field["panel"] | panel}, graz.measured_year()).cascade_wh_m2


def test_only_the_rows_behind_the_first_are_shaded():
    one, four, all_inner = (light_wh_m2(rows=rows)["shading"] for rows in (1, 4, None))
    assert (one, four) == pytest.approx((0, 0.75 * all_inner))
    assert all_inner > 0


def test_the_perez_sky_adds_up_to_pvlibs():
    weather = graz.measured_year()
    sun, frame = sun_of(weather), weather.frame
    plane = pvlib.irradiance.get_total_irradiance(
        30,
        180,
        sun.zenith_deg,
        sun.azimuth_deg,
        frame["dni_w_m2"] * (sun.zenith_deg < 90),
        frame["ghi_w_m2"],
        frame["dhi_w_m2"],
        dni_extra=pvlib.irradiance.get_extra_radiation(frame.index),
        albedo=0.2,
        model="perez",
    )
    assert light_wh_m2()["sunlight"] == pytest.approx(plane["poa_global"].sum(), rel=1e-3)
    assert light_wh_m2(sky="isotropic")["sunlight"] < 0.96 * plane["poa_global"].sum()
