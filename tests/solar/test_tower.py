import random

import numpy as np
import pandas as pd
import pytest

from sapg_opt import InputError, load_case
from sapg_opt.case.tables.collector_tables import Tower
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.series.sun import sun_of
from sapg_opt.solar import heliostats
from sapg_opt.solar.design_point import heat_w_m2
from sapg_opt.solar.efficiency_table import read_efficiency_table
from sapg_opt.solar.field import collector_yield
from sapg_opt.solar.tower_optics import design_efficiency, efficiency_by_step, size_effect
from tests.series.samples import sky, weather_of, write
from tests.series.test_saved_files import mangled
from tests.solar.weathers import southern_twin

YEAR = weather_of(sky())
SAM_TABLE = "bundled:reference/sam-heliostats.csv"


def tower_yield(weather=YEAR, **tower):
    field = SolarField.model_validate({"collector": "tower", "tower": tower})
    return collector_yield(field, weather, 565, 290)


def test_lis_field_gives_his_heat():
    field = load_case("tower-600").field
    assert 1.45e5 * heat_w_m2(field, 700, 580, 300, 25) / 1e6 == pytest.approx(53.13, abs=0.005)
    found = collector_yield(field, weather_of(sky(days=2)), 580, 300)
    assert found.field_rating_mw(1.45e5, 700) == pytest.approx(53.13, abs=0.005)


def test_fixed_efficiencies_turndown_and_start_up():
    keys = {"optics": "fixed", "field_efficiency": 0.6, "receiver_efficiency": 0.9}
    frame = sky("2019-06-01", 2).assign(dni_w_m2=0.0)
    frame.iloc[8:14, 0] = 100.0, 900.0, 900.0, 0.0, 900.0, 450.0
    heat = tower_yield(weather_of(frame), **keys).heat_mw(1e6, 486)
    # 486 MW is 900 W/m². The first hour is below the turndown; each start takes a quarter hour.
    assert heat[8:14] == pytest.approx([0, 364.5, 486, 0, 364.5, 243])
    assert heat.sum() == pytest.approx(1458)


@pytest.mark.parametrize(("aperture_m2", "rating_mw"), [(1e6, 500), (2e5, 150), (3e6, 900)])
def test_sunlight_is_heat_plus_losses(aperture_m2, rating_mw):
    losses = tower_yield().losses_mwh(aperture_m2, rating_mw)
    assert losses.pop("sunlight") == pytest.approx(sum(losses.values()))
    assert np.sign(round(losses.pop("field_size"), 6)) == np.sign(aperture_m2 - 1e6)
    assert min(losses.values()) >= 0


def test_wind_and_cold_air_cost_heat():
    def loss(**air):
        return tower_yield(weather_of(sky(days=2).assign(**air))).rating_losses["receiver"].mean()

    assert loss(wind_m_s=0.0) < loss(wind_m_s=10.0) < loss(wind_m_s=10.0, ambient_c=-30.0)


@pytest.mark.parametrize("reference_m2", [5e4, 1.45e5, 1.5e6])
def test_a_larger_field_does_worse_as_its_own_layout_would(reference_m2):
    tower = Tower.model_validate({"reference_aperture": f"{reference_m2} m2"})
    effective_m2 = size_effect(tower)(np.linspace(0, 5 * reference_m2, 51))
    assert effective_m2[10] == pytest.approx(reference_m2)
    assert np.all(np.diff(effective_m2) > 0)
    assert np.all(np.diff(effective_m2, 2) < 0)
    laid_out = heliostats.field_efficiency(tower, 3 * reference_m2, np.zeros(1), np.full(1, 35.0))
    scaled = design_efficiency(tower) * effective_m2[30] / (3 * reference_m2)
    assert scaled == pytest.approx(laid_out[0], rel=0.02)


@pytest.mark.parametrize(
    "keys", [{}, {"optics": "table", "efficiency_table": SAM_TABLE, "table_azimuth": "pole"}]
)
def test_the_southern_hemisphere_mirrors_the_northern(keys):
    keys = keys | {"reference_aperture": "1e5 m2"}  # a small field lies on one side of its tower
    north, south = (
        tower_yield(w, **keys).gain_w_m2.sum() / w.frame["dni_w_m2"].sum() for w in southern_twin()
    )
    assert south == pytest.approx(north, rel=0.01)


def test_a_table_from_the_other_hemisphere_is_refused():
    with pytest.raises(InputError, match="table_azimuth"):
        tower_yield(southern_twin()[1], optics="table", efficiency_table=SAM_TABLE)


def lopsided(azimuth_deg, zenith_deg):
    """Better to the south and in the morning."""
    azimuth, lean = np.radians(azimuth_deg), np.sin(np.radians(zenith_deg))
    return 0.6 - 0.25 * lean**2 - 0.08 * lean * np.cos(azimuth) + 0.04 * lean * np.sin(azimuth)


def table_texts():
    azimuth, zenith = np.meshgrid(np.arange(0, 361, 20), np.arange(0, 91, 10))
    grid = lopsided(azimuth, zenith)
    rows = pd.DataFrame({"Azimuth": azimuth.ravel(), "Zenith": zenith.ravel(), "eta": grid.ravel()})
    other = {"Efficiency %": 100 * rows["eta"], "Sun elevation": 90 - rows["Zenith"]}
    matrix = pd.DataFrame(grid, zenith[:, 0], azimuth[0] - 180)
    return [
        rows.to_csv(index=False),
        rows.to_csv(index=False, header=False, sep="\t"),
        pd.DataFrame(other | {"az": rows["Azimuth"] - 180}).to_csv(
            index=False, sep=";", decimal=","
        ),
        matrix.to_csv(),
        matrix.set_axis(90 - matrix.index).to_csv(index_label="elevation / azimuth"),
    ]


@pytest.mark.parametrize("text", table_texts(), ids=range(5))
def test_a_table_in_any_layout(tmp_path, text):
    tower = Tower(optics="table", efficiency_table=str(write(tmp_path, text)))
    sun = sun_of(YEAR)
    up = sun.zenith_deg < 88
    found = efficiency_by_step(tower, sun, 37.5, sky()["dni_w_m2"].to_numpy())
    np.testing.assert_allclose(found[up], lopsided(sun.azimuth_deg, sun.zenith_deg)[up], atol=0.003)
    assert design_efficiency(tower) == pytest.approx(lopsided(180, 35), abs=0.001)


def test_a_mangled_table_gives_an_efficiency_or_a_clean_error(tmp_path):
    chance, refused = random.Random(4), 0
    for number, text in enumerate(table_texts() * 10):
        path = write(tmp_path, mangled(text.encode(), chance), f"{number}.csv")
        try:
            table = read_efficiency_table(Tower(optics="table", efficiency_table=str(path)))
        except InputError:
            refused += 1
        else:
            assert 0 <= table.at_noon(35) <= 1
    assert refused > 10
