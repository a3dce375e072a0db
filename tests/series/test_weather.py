import json
import warnings

import numpy as np
import pandas as pd
import pvlib
import pytest

from sapg_opt import InputError, InputWarning, read_weather
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.case.tables.site_table import Site
from sapg_opt.series.sun import sun_of, true_cos_zenith
from sapg_opt.solar.field import collector_yield
from tests.series import samples
from tests.series.samples import FORMATS, site, sky, table, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
HOUR = pd.Timedelta(hours=1)


def assert_same(weather, frame):
    assert list(weather.frame.index) == list(frame.index)
    np.testing.assert_allclose(weather.frame, frame, atol=1e-9)


def heat_mw(weather):
    return collector_yield(SolarField(), weather, 350, 220).heat_mw(1e5, 60)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_weather_and_yield(tmp_path, name):
    path = write(tmp_path, FORMATS[name](sky()), "no-hint.dat")
    weather = read_weather(path, site() if name == "table" else None)
    assert (weather.format, weather.utc_offset_h) == (name, samples.ZONE)
    assert_same(weather, sky())
    np.testing.assert_allclose(heat_mw(weather), heat_mw(samples.weather_of(sky())), atol=1e-6)


@pytest.mark.parametrize("after_h", [0, 0.5, 1])
@pytest.mark.parametrize("start", ["2019-03-01 00:00", "2019-03-01 05:00"])
def test_a_plain_table_is_timed_by_the_sun(tmp_path, start, after_h):
    warnings.filterwarnings("ignore", ".*going by the sun")
    frame = sky(start, 30)
    weather = read_weather(write(tmp_path, table(frame.shift(freq=after_h * HOUR))), site())
    assert_same(weather, frame)
    assert weather.centre_h == 0.5


def test_the_stamps_option_overrules_the_guess(tmp_path):
    frame = sky("2019-03-01 05:00", 2)
    path = write(tmp_path, table(frame.shift(freq=HOUR)))
    assert_same(read_weather(path, site(weather_file={"stamps": "end"})), frame)


@pytest.mark.parametrize("as_text", [False, True])
def test_daylight_saving_is_taken_out(tmp_path, as_text):
    clock = sky().shift(freq=7 * HOUR).tz_localize("UTC").tz_convert("America/Denver")
    source = write(tmp_path, table(clock)) if as_text else clock
    assert_same(read_weather(source, site()), sky())


def test_a_year_in_utc_begins_at_local_new_year(tmp_path):
    frame = sky("2018-12-31 17:00")
    text = table(frame.shift(freq=7 * HOUR), "%Y-%m-%dT%H:%MZ")
    weather = read_weather(write(tmp_path, text), site(utc_offset=None))
    assert list(weather.frame.index) == list(sky().index)  # pandas 2.2 compares their units too
    np.testing.assert_array_equal(weather.frame[:-7], frame[7:])
    np.testing.assert_array_equal(weather.frame[-7:], frame[:7])


@pytest.mark.parametrize("after_h", [0, 1])
def test_months_of_several_years_make_one_typical_year(tmp_path, after_h):
    frame = sky("2001-01-01")
    years = [1988, 1996, 1990, 1980, 1986, 1989, 1981, 2001, 2003, 1980, 1994, 1980]
    mixed = frame.set_axis(
        [t.replace(year=years[t.month - 1]) + after_h * HOUR for t in frame.index]
    )
    weather = read_weather(write(tmp_path, table(mixed)), site())
    assert weather.typical
    assert_same(weather, frame)


@pytest.mark.parametrize("with_leap_day", [True, False])
def test_several_years_with_or_without_the_leap_day(with_leap_day):
    frame = sky("2019-01-01", 731)
    frame = frame if with_leap_day else frame[frame.index.strftime("%m%d") != "0229"]
    weather = read_weather(frame, site())
    assert_same(weather, frame)
    assert weather.years == 2
    assert [len(year.frame) for year in weather.split_years()] == [8760, 8760 + 24 * with_leap_day]


@pytest.mark.parametrize("minutes", [5, 15, 30])
def test_sub_hourly_steps(tmp_path, minutes):
    frame = sky("2019-06-01", 3, minutes)
    assert_same(read_weather(write(tmp_path, table(frame)), site()), frame)


def test_sub_hourly_epw(tmp_path):
    frame = sky("2019-06-01", 2, 15)
    lines = samples.epw(frame).splitlines()
    lines[8:] = [x.replace(",60,?", f",{n % 4 * 15 + 15},?") for n, x in enumerate(lines[8:])]
    assert_same(read_weather(write(tmp_path, "\n".join(lines))), frame)


def test_units_in_headings():
    frame = sky("2019-06-01", 3, 30)
    given = {
        "DNI (Wh/m²)": frame["dni_w_m2"] / 2,
        "DHI [kW/m2]": frame["dhi_w_m2"] / 1e3,
        "GHI MJ/m^2": frame["ghi_w_m2"] * 1800 / 1e6,
        "Air temp (°F)": frame["ambient_c"] * 1.8 + 32,
        "Wind speed (km/h)": frame["wind_m_s"] * 3.6,
    }
    assert_same(read_weather(pd.DataFrame(given), site()), frame)


def test_dni_without_a_unit_that_is_too_small():
    in_kw = (sky(days=3)["dni_w_m2"] / 1e3).rename("DNI")
    with pytest.raises(InputError, match=r"weather_file\.unit"):
        read_weather(in_kw, site())
    weather = read_weather(in_kw, site(weather_file={"unit": "kW/m2"}))
    np.testing.assert_allclose(weather.frame["dni_w_m2"], in_kw * 1e3)
    assert set(weather.absent) == {"dhi_w_m2", "ghi_w_m2", "ambient_c", "wind_m_s"}


def test_the_site_may_stand_above_the_table_or_must_be_given(tmp_path):
    text = table(sky(days=3))
    weather = read_weather(write(tmp_path, "# Latitude: 37.5 N\nLongitude,105.25 W\n" + text))
    assert (weather.latitude_deg, weather.longitude_deg, weather.utc_offset_h) == (
        37.5,
        -105.25,
        -7,
    )
    with pytest.raises(InputError, match=r"site\.latitude"):
        read_weather(write(tmp_path, text))


def test_pvgis_json(tmp_path):
    frame = sky(days=3)
    names = ["Gb(n)", "Gd(h)", "G(h)", "T2m", "WS10m"]
    rows = frame.set_axis(names, axis=1)
    rows["time(UTC)"] = (frame.index + 7 * HOUR).strftime("%Y%m%d:%H%M")
    location = {"latitude": 37.5, "longitude": -105.25, "irradiance_time_offset": 0.5}
    content = {"inputs": {"location": location}, "outputs": {"tmy_hourly": rows.to_dict("records")}}
    weather = read_weather(write(tmp_path, json.dumps(content)))
    assert_same(weather, frame)
    assert weather.centre_h == 0.5


@pytest.mark.parametrize(
    ("name", "code"), [("EPW", 9999), ("TMY3", -9900), ("TMY2", 9999), ("table", np.nan)]
)
def test_short_gaps_are_filled_and_long_ones_refused(tmp_path, name, code):
    frame = sky("2019-06-01", 4).copy()
    frame.iloc[34:36, 0] = code
    with pytest.warns(InputWarning, match="2 missing value.*2019-06-02 1[01]:00"):
        dni = read_weather(write(tmp_path, FORMATS[name](frame)), site()).frame["dni_w_m2"]
    np.testing.assert_allclose(dni[33:37], np.linspace(frame.iloc[33, 0], frame.iloc[36, 0], 4))
    frame.iloc[34:40, 0] = code
    with pytest.raises(InputError, match=r"DNI is missing from 2019-06-02 .*6 h.*longest_gap"):
        read_weather(write(tmp_path, FORMATS[name](frame)), site())


def test_absent_rows_are_gaps_too():
    frame = sky("2019-06-01", 9)
    with pytest.warns(InputWarning, match="1 missing value"):
        assert len(read_weather(frame.drop(frame.index[60]), site()).frame) == len(frame)
    with pytest.raises(InputError, match="missing from 2019-06-03 00:00 to 2019-06-05 23:00"):
        read_weather(frame.drop(frame.index[48:120]), site())
    frame = frame.copy()
    frame.iloc[48:120, 0] = np.nan
    with pytest.raises(InputError, match="missing from 2019-06-03 00:00 to 2019-06-05 23:00"):
        read_weather(frame, site())


def test_a_logger_may_leave_the_night_empty():
    frame = sky("2019-06-01", 3)
    logged = frame["dni_w_m2"].mask((frame.index.hour < 3) | (frame.index.hour > 20))
    with pytest.warns(InputWarning, match="at night"):
        np.testing.assert_array_equal(
            read_weather(logged, site()).frame.iloc[:, 0], frame.iloc[:, 0]
        )


@pytest.mark.parametrize(("shift_h", "zone"), [(1, -6), (-2, -9), (7, 0)])
def test_shifted_stamps_are_reported_with_their_cure(tmp_path, shift_h, zone):
    frame = sky("2019-02-01 09:00", 30)
    path = write(tmp_path, samples.sam(frame.shift(freq=shift_h * HOUR)))
    with pytest.warns(InputWarning, match=f"shifted.*time_zone = {zone} "):
        read_weather(path)
    assert_same(
        read_weather(path, Site.model_validate({"weather_file": {"time_zone": zone}})), frame
    )


def test_cloudy_afternoons_are_no_shift_but_the_wrong_hemisphere_is_seen():
    frame = sky()[["dni_w_m2"]].copy()
    frame[(frame.index.hour > 12) & (frame.index.day % 3 > 0)] = 0
    assert_same(read_weather(sky(), site()), sky())
    assert read_weather(frame, site()).frame.index[0] == frame.index[0]
    with pytest.warns(InputWarning, match="latitude's sign"):
        read_weather(frame, site(latitude=-37.5))


def test_the_sun_agrees_with_the_solar_position_algorithm():
    weather = samples.weather_of(sky())
    utc = weather.frame.index + 7.5 * HOUR
    exact = pvlib.solarposition.spa_python(utc, samples.LATITUDE, samples.LONGITUDE)
    high = (exact["zenith"] < 80).to_numpy()
    np.testing.assert_allclose(
        sun_of(weather).zenith_deg[high], exact["apparent_zenith"][high], atol=0.03
    )
    utc_s = utc.to_numpy("datetime64[s]").astype(np.int64)
    cosine = true_cos_zenith(utc_s, samples.LATITUDE, samples.LONGITUDE)
    np.testing.assert_allclose(cosine, np.cos(np.radians(exact["zenith"])), atol=0.0005)
