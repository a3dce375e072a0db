"""The series of a run agree on their weekdays, and a local day may have 23 or 25 hours."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sapg_opt import InputWarning, load_case
from sapg_opt.series.inputs import read_inputs
from tests.series.samples import sky, weather_of, write

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error::RuntimeWarning", "ignore:.*was repeated"
)
CASE = load_case("trough-330")
TARIFF = "days,from,to,price (USD/MWh)\nall,00:00,24:00,20\nweekdays,00:00,24:00,120\n"


def weekly(start, end, name, weekday, weekend):
    times = pd.date_range(start, end, freq="h", inclusive="left", name="time")
    return pd.Series(np.where(times.day_of_week < 5, weekday, weekend), times, name=name)


def weather_in(year):
    typical = year is None
    return replace(weather_of(sky(f"{year or 2001}-01-01")), typical=typical)


@pytest.mark.parametrize("weather_year", [None, 2019, 2022])
@pytest.mark.parametrize("prices", ["tariff", ("2023", "2024"), ("2021-03-01", "2021-03-11")])
@pytest.mark.parametrize("load", [("2022", "2023"), ("2024", "2025"), ("2020-07", "2021-07")])
def test_weekends_fall_together_whatever_the_years(tmp_path, weather_year, prices, load):
    if prices == "tariff":
        prices = write(tmp_path, TARIFF)
    else:
        prices = weekly(*prices, "price (USD/MWh)", 120, 20)
    weather, load = weather_in(weather_year), weekly(*load, "load (MW)", 300, 0)
    found = read_inputs(CASE, weather, prices, load, rated_power_mw=300)
    is_weekday = found.weather.frame.index.day_of_week < 5
    np.testing.assert_array_equal(found.load, is_weekday)
    np.testing.assert_array_equal(found.price_per_mwh, np.where(is_weekday, 120, 20))
    np.testing.assert_array_equal(found.weather.frame, weather.frame)


def test_the_prices_lend_their_year_and_keep_their_dates_and_the_load_moves_by_days():
    prices = pd.Series(np.linspace(20, 90, 8760), pd.date_range("2022", periods=8760, freq="h"))
    times = pd.date_range("2019", periods=8760, freq="h")
    load = pd.Series(times.day_of_year, times, name="load (MW)")
    found = read_inputs(CASE, weather_in(None), prices, load, rated_power_mw=400)
    assert list(found.weather.frame.index) == list(prices.index)
    np.testing.assert_allclose(found.price_per_mwh, prices)
    days_off = np.round(found.load * 400) - times.day_of_year
    assert set(days_off[3 * 24 :]) == {-3}  # 2019 began on a Tuesday, and 2022 on a Saturday
    assert any("dated 2022" in note for note in found.notes)


def test_series_of_one_year_stay_on_their_dates():
    prices = weekly("2022", "2023", "price (USD/MWh)", 120, 20)
    load = weekly("2022", "2023", "load (MW)", 300, 0)
    found = read_inputs(CASE, weather_in(2019), prices, load, rated_power_mw=300)
    np.testing.assert_array_equal(found.price_per_mwh, prices)


@pytest.mark.parametrize(
    ("start", "end"), [("03-06", "03-13"), ("10-30", "11-06"), ("03-09", "03-10")]
)
def test_local_days_around_a_change_of_the_clock_are_repeated(start, end):
    times = pd.date_range(f"2025-{start}", f"2025-{end}", freq="h", tz="America/Denver")[:-1]
    assert len(times) % 24
    standard_hour = times.tz_convert("Etc/GMT+7").hour
    prices = pd.Series(30.0 + standard_hour, times.tz_convert("UTC"), name="price (USD/MWh)")
    with pytest.warns(InputWarning, match="was repeated"):
        found = read_inputs(CASE, weather_in(None), prices, rated_power_mw=300)
    by_day = found.price_per_mwh.reshape(-1, 24)
    hours = 24 if len(times) > 24 else 23
    assert (by_day[:, :hours] == 30 + np.arange(hours)).all()
