"""Small downloads, codes for no data, other languages, and columns that are not understood."""

import numpy as np
import pytest

from sapg_opt import InputError, InputWarning, inspect, read_weather
from tests.series import samples
from tests.series.samples import LATITUDE, LONGITUDE, ZONE, lines, prices, site, sky, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
SKY = sky("2019-06-01", 3)


def weather_text(head, row, frame=SKY):
    return "\n".join([head, *(row(*values) for values in frame.itertuples())]) + "\n"


def test_an_nsrdb_download_of_few_attributes(tmp_path):
    units = ["Clearsky DNI", "Clearsky GHI", "DHI", "DNI", "GHI", "Temperature", "Wind Speed"]
    head = "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,"
    head += ",".join(f"{name} Units" for name in units)
    head += f"\nNSRDB,{LATITUDE},{LONGITUDE},{ZONE},2300,{ZONE}" + ",w/m2" * 40
    head += "\nYear,Month,Day,Hour,Minute,DNI"
    text = weather_text(head, lambda t, dni, *_: f"{t:%Y,%m,%d,%H},30,{dni}")
    weather = read_weather(write(tmp_path, text))
    assert (weather.format, weather.latitude_deg) == ("NSRDB CSV", LATITUDE)
    assert weather.frame["dni_w_m2"].to_dict() == SKY["dni_w_m2"].to_dict()


def solargis(frame, legend=""):
    head = f"#Latitude: {LATITUDE}\n#Longitude: {LONGITUDE}\n#Time reference UTC{ZONE}\n{legend}"
    return weather_text(
        head + "Date;Time;DNI;TEMP",
        lambda t, dni, _, __, air, ___: f"{t:%d.%m.%Y;%H}:30;{dni};{air}",
        frame,
    )


def test_minus_nine_in_solargis_is_no_light_but_may_be_frost(tmp_path):
    frame = SKY.assign(ambient_c=-9.0)
    frame.iloc[12, 0] = -9
    with pytest.warns(InputWarning, match="1 missing value.* of DNI"):
        found = read_weather(write(tmp_path, solargis(frame))).frame
    assert found.iloc[12, 0] == SKY.iloc[[11, 13], 0].mean()
    assert (found["ambient_c"] == -9).all()


def test_a_line_above_may_state_one_columns_code(tmp_path):
    frame = SKY.copy()
    frame.iloc[12, 3] = -50
    text = solargis(frame, "#TEMP - Air temperature [deg. C], no data value -50\n")
    with pytest.warns(InputWarning, match="1 missing value.* of the air"):
        assert read_weather(write(tmp_path, text)).frame.iloc[12, 3] > 0


def test_minus_nine_elsewhere_is_darkness_unless_the_option_says_so(tmp_path):
    frame = SKY.copy()
    frame.iloc[12, 0] = -9
    path = write(tmp_path, samples.table(frame))
    assert read_weather(path, site()).frame.iloc[12, 0] == 0
    with pytest.warns(InputWarning, match="1 missing value"):
        assert read_weather(path, site(weather_file={"no_data": [-9]})).frame.iloc[12, 0] > 0


def test_a_code_is_known_before_its_unit_shrinks_it(tmp_path):
    def row(t, dni, *_):
        return f"{t},{-9999 if t == SKY.index[12] else dni * 3600}"

    path = write(tmp_path, weather_text("time,DNI (J/m2)", row))
    with pytest.warns(InputWarning, match="1 missing value"):
        assert read_weather(path, site()).frame.iloc[12, 0] > 0


@pytest.mark.parametrize("price", [-999, 9999])
@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("SETTLEMENTDATE,RRP", "{:%Y/%m/%d %H:%M},{}"),
        ("Settlement Date,Spot Price ($/MWh),Scheduled Demand (MW)", "{:%d/%m/%Y %H:%M},{},7000"),
        ("datetime_beginning_utc,total_lmp_rt", "{:%m/%d/%Y %H:%M},{}"),
        ("MTU (UTC),Day-ahead Price (EUR/MWh)", "{:%d.%m.%Y %H:%M},{}"),
    ],
)
def test_no_price_of_a_market_is_a_code(tmp_path, head, row, price):
    series = prices("2025-05-14", 1)
    series.iloc[5] = price
    found = inspect(write(tmp_path, lines(head, series, row.format)))
    assert found["sum"] == pytest.approx(series.sum())


def test_in_a_plain_table_such_a_price_is_a_guess_that_an_option_overrules(tmp_path):
    series = prices("2025-05-14", 1)
    series.iloc[5] = -999
    path = write(tmp_path, samples.price_table(series))
    with pytest.warns(InputWarning) as caught:
        assert inspect(path)["minimum"] > -999
    assert "site.price_file.no_data = []" in str(caught[0].message)
    assert inspect(path, {"site.price_file.no_data": []})["minimum"] == -999


def test_a_units_output_in_an_aemo_report(tmp_path):
    series = prices("2025-05-14 00:05", 1, 5).abs()
    head = "C,REPORT\nI,DISPATCH,CASE,1,SETTLEMENTDATE,X\nD,DISPATCH,CASE,1,2025/05/14 00:05:00,1\n"
    head += "I,DISPATCH,UNIT_SCADA,1,SETTLEMENTDATE,DUID,SCADAVALUE"
    row = 'D,DISPATCH,UNIT_SCADA,1,"{0:%Y/%m/%d %H:%M:%S}",{2},{1}'.format
    text = lines(head, series, lambda t, v: f"{row(t, v, 'A1')}\n{row(t, 7, 'B1')}", ["C,END"])
    with pytest.raises(InputError, match="'DUID' tells apart: 'A1', 'B1'"):
        inspect(write(tmp_path, text))
    text = "A title\n" + text.replace(",", " ; ").replace("DUID", "Duid")
    found = inspect(write(tmp_path, text), {"site.load_file.where.DUID": "A1"})
    assert (found["first_step"], found["steps"]) == ("2025-05-14 00:00", 288)
    assert found["mean"] == pytest.approx(series.mean())


@pytest.mark.parametrize(
    "head",
    [
        "LATITUD,-23.5\nLONGITUD,-70.25\nALTURA,900",
        "Latitud: 23°30' S\nLongitud: 70°15' O\nAltitud: 900 msnm",
        "Sitio: latitud 23.5 sur longitud 70.25 oeste altura 900",
        "站点纬度：-23.5\n站点经度：-70.25\n海拔高度：900米",
        "南纬23.5°，西经70.25°，海拔900m",
        "纬度：-23.5 经度：-70.25 海拔：900",
        "经纬度：-70.25,-23.5\n海拔：900",
        "纬度(°),经度(°),海拔(m)\n-23.5,-70.25,900",
    ],
)
def test_a_site_in_spanish_or_chinese(tmp_path, head):
    text = f"{head}\n\n" + samples.table(SKY.iloc[:24] * 0)
    weather = read_weather(write(tmp_path, text))
    assert (weather.latitude_deg, weather.longitude_deg, weather.elevation_m) == (
        -23.5,
        -70.25,
        900,
    )


def test_a_default_beside_unknown_columns_is_a_warning_whose_option_works(tmp_path):
    head = "time,DNI,DHI,GHI,Lämpötila,Tuuli,Relative humidity"
    path = write(tmp_path, weather_text(head, lambda *cells: ",".join(map(str, (*cells, 50)))))
    told = r"understood: 'Lämpötila', 'Tuuli'\. .*temperature_column.*site.weather_file.wind_column"
    with pytest.warns(InputWarning, match=told):
        read_weather(path, site())
    options = {"temperature_column": "lämpötila", "wind_column": 6}
    np.testing.assert_allclose(read_weather(path, site(weather_file=options)).frame, SKY)


def test_estimated_dni_beside_an_unknown_column_names_it(tmp_path):
    text = samples.table(SKY).replace("DNI", "Suora")
    with pytest.warns(InputWarning):
        notes = read_weather(write(tmp_path, text), site()).notes
    assert "'Suora'. To use one, name it in site.weather_file.column for DNI" in " ".join(notes)


def test_other_headings_and_open_meteos_miles(tmp_path):
    head = "time,directa normal,difh,total radiation,temperatura,vel (mp/h)"
    frame = SKY.assign(wind_m_s=SKY["wind_m_s"] / 0.44704)
    text = weather_text(head, lambda *cells: ",".join(map(str, cells)), frame)
    np.testing.assert_allclose(read_weather(write(tmp_path, text), site()).frame, SKY)


@pytest.mark.parametrize("network", ["SURFRAD", "SOLRAD"])
def test_days_of_a_noaa_station_joined_in_one_file(tmp_path, network):
    frame = sky("2019-06-01", 2, 3)
    place = f"{-LONGITUDE} 2300 m" if network == "SURFRAD" else f"{LONGITUDE} 2300 {ZONE} "
    head = f" Nowhere\n   {LATITUDE} {place} version 1"

    def row(t, dni, dhi, ghi, air, wind):
        is_bad = t == frame.index[240]
        end = t + np.timedelta64(3 - 60 * ZONE, "m")
        time = f" {end.year}{end.day_of_year:4}{end.month:3}{end.day:3}{end.hour:3}{end.minute:3}"
        values = [ghi, 0, dni, dhi, *[-9999.9] * 11, air, 0, wind, 0, 0]
        values = values if network == "SURFRAD" else [ghi, dni, dhi, 0, 0]
        cells = "".join(f"{0 if is_bad else value:8.1f}{is_bad:2}" for value in values)
        return f"{time}  0.000  45.00{cells}" + "     0.000" * 4 * (network == "SOLRAD")

    text = "".join(weather_text(head, row, day) for day in (frame[:480], frame[480:]))
    with pytest.warns(InputWarning, match="1 missing value"):
        weather = read_weather(write(tmp_path, text))
    assert (weather.format, weather.longitude_deg) == (network, LONGITUDE)
    expected, found = (one.drop(frame.index[240]) for one in (frame, weather.frame))
    known = 5 if network == "SURFRAD" else 3
    np.testing.assert_allclose(found.iloc[:, :known], expected.iloc[:, :known])
    with pytest.raises(InputError, match=f"damaged {network}"):
        read_weather(write(tmp_path, text.replace(" 2019 152  6", " 2019 x52  x")))


def test_shift_jis_turkish_lira_and_units_in_cells(tmp_path):
    series = prices("2025-05-14", 1)
    text = samples.price_table(series, heading="日時,システムプライス(円/kWh)")
    assert inspect(write(tmp_path, text.encode("cp932")))["column"] == "システムプライス(円/kWh)"
    found = inspect(
        write(tmp_path, lines("time,PTF", series, "{},{} TL/MWh".format)), kind="prices"
    )
    assert (found["column"], found["sum"]) == ("PTF [TL/MWh]", pytest.approx(series.sum()))
