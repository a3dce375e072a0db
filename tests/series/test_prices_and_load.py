import numpy as np
import pandas as pd
import pytest

from sapg_opt import InputError, InputWarning, load_case
from sapg_opt.series.inputs import read_inputs
from tests.series.samples import price_table, prices, sky, weather_of, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
HOUR = pd.Timedelta(hours=1)
YEAR = sky().index
DAY = 30.0 + np.arange(24) ** 2


@pytest.fixture
def read(tmp_path):
    def read(price=None, load=None, frame=None, **keys):
        settings = {key.replace("__", "."): value for key, value in keys.items()}
        case = load_case("trough-330", {"economics.electricity_price": "50 USD/MWh"} | settings)
        price, load = (write(tmp_path, s) if isinstance(s, str) else s for s in (price, load))
        weather = weather_of(sky() if frame is None else frame)
        found = read_inputs(
            case, weather, "flat" if price is None else price, load, rated_power_mw=300
        )
        return found.price_per_mwh if load is None else found.load

    return read


def column(values, heading=""):
    return "\n".join(map(str, [heading, *values])).lstrip()


@pytest.mark.parametrize(
    ("heading", "factor"),
    [("", 1), ("price", 1), ("USD/MWh", 1), ("Price ($/kWh)", 1e3), ("ct/kWh", 10), ("factor", 50)],
)
def test_a_bare_column_and_its_unit(read, heading, factor):
    np.testing.assert_allclose(read(column(prices(), heading)), prices() * factor)


def test_factors_are_known_by_their_mean_and_small_prices_are_asked_about(read):
    np.testing.assert_allclose(read(column(prices() / 50)), prices())
    with pytest.raises(InputError, match=r"price_file\.unit"):
        read(column(prices() / 1e3))
    np.testing.assert_allclose(
        read(column(prices() / 1e3), site__price_file__unit="USD/kWh"), prices()
    )


def test_another_currency(read):
    text = column(prices(), "Preis [€/MWh]")
    np.testing.assert_allclose(read(text, economics__exchange_rates={"EUR": 1.25}), prices() * 1.25)
    with pytest.warns(InputWarning, match=r"exchange_rates\.EUR"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        column(DAY),
        column(str(v).replace(".", ",") for v in DAY),
        column(f"{h},{v:g}" for h, v in enumerate(DAY)),
        column((f"{h},{v}" for h, v in enumerate(DAY)), "hour,price"),
        column((f"{h},{v}" for h, v in enumerate(DAY, 1)), "Hour,price"),
        column((f"{h:02}:00-{h + 1:02}:00;{v}" for h, v in enumerate(DAY)), "时段;电价"),
        ",".join(map(str, range(1, 25))) + "\n" + ",".join(map(str, DAY)),
        ",".join(map(str, DAY)),
    ],
    ids=range(8),
)
def test_a_day_repeats(read, text):
    np.testing.assert_allclose(read(text), DAY[YEAR.hour])


def test_a_week_starts_on_monday(read):
    week = prices(days=7).to_numpy()
    np.testing.assert_allclose(read(column(week)), week[YEAR.day_of_week * 24 + YEAR.hour])


def test_time_of_use(read):
    text = """period,months,days,from,to,price
night,all,all,22:00,06:30,20
day,all,all,06:30,22:00,50
peak,Jun-Sep,weekdays,17:00,21:00,140
holiday,12-2,"Sat, Sun",00:00,24:00,10
"""
    hour, summer = YEAR.hour, YEAR.month.isin([6, 7, 8, 9])
    expected = np.select([hour == 6, (hour < 6) | (hour >= 22)], [35, 20], 50)
    expected[summer & (YEAR.day_of_week < 5) & (hour >= 17) & (hour < 21)] = 140
    expected[YEAR.month.isin([12, 1, 2]) & (YEAR.day_of_week >= 5)] = 10
    np.testing.assert_allclose(read(text), expected)
    with pytest.raises(InputError, match="no row covers 06:30"):
        read(text.replace("06:30,22:00", "07:00,22:00"))


def test_months_by_hours_either_way_round(read):
    grid = pd.DataFrame(DAY + 100 * np.arange(12)[:, None], index=YEAR.month_name().unique())
    expected = DAY[YEAR.hour] + 100 * (YEAR.month - 1)
    np.testing.assert_allclose(read(grid.rename_axis("month").to_csv()), expected)
    np.testing.assert_allclose(read(grid.T.rename_axis("hour").to_csv()), expected)


def test_a_row_for_each_day(read):
    days = pd.DataFrame(
        prices().to_numpy().reshape(365, 24), YEAR[::24], [f"HE{h}" for h in range(1, 25)]
    )
    np.testing.assert_allclose(read(days.rename_axis("Date").to_csv()), prices())


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Denver", "Australia/Sydney"])
@pytest.mark.parametrize("minutes", [60, 15])
def test_a_market_clock_with_daylight_saving(read, zone, minutes):
    standard = prices(minutes=minutes)
    offset = min(pd.Timestamp(2019, month, 1, tz=zone).utcoffset() for month in (1, 7))
    text = price_table(standard.shift(freq=-offset).tz_localize("UTC").tz_convert(zone))
    expected = standard.resample("h").mean()
    np.testing.assert_allclose(read(text), expected, atol=1e-9)
    np.testing.assert_allclose(read(text, site__price_file__time_zone=zone), expected, atol=1e-9)


def test_days_of_23_and_25_numbered_hours(read):
    clock = prices(zone="Europe/Madrid")
    hours = clock.groupby(clock.index.date).cumcount() + 1
    rows = (f"{t:%d/%m/%Y};{h};{v}" for t, h, v in zip(clock.index, hours, clock, strict=True))
    np.testing.assert_allclose(read(column(rows, "Fecha;Hora;Precio")), prices())


def test_ranges_with_an_empty_row_for_the_skipped_hour(read):
    rows = [
        f'"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}","{v}","USD"'
        for t, v in prices(zone="Europe/Berlin").items()
    ]
    rows.insert(89 * 24 + 2, '"31.03.2019 02:00 - 31.03.2019 03:00","",""')
    np.testing.assert_allclose(
        read(column(rows, "MTU (CET/CEST),Day-ahead Price,Currency")), prices()
    )


def test_utc_is_moved_to_the_site(read):
    text = price_table(prices(), heading="time (UTC),price")
    np.testing.assert_allclose(read(text), np.roll(prices(), -7))


def test_hour_ending_stamps(read):
    np.testing.assert_allclose(read(price_table(prices().shift(freq=HOUR))), prices())


def test_other_years_are_matched_by_date(read):
    leap = prices("2020-01-01", 366)
    np.testing.assert_allclose(read(leap), leap[leap.index.strftime("%m%d") != "0229"])
    on_leap_weather = read(prices(), frame=sky("2020-01-01", 366))
    np.testing.assert_allclose(
        on_leap_weather, np.insert(prices(), 59 * 24, prices()["2019-02-28"])
    )
    from_july = prices("2021-07-01")
    np.testing.assert_allclose(read(from_july), np.roll(from_july, 181 * 24))


def test_of_several_years_the_same_or_the_last_is_taken(read):
    three = prices("2018-01-01", 1096)
    np.testing.assert_allclose(read(three), three["2019"])
    two = prices("2021-01-01", 730)
    np.testing.assert_allclose(read(two), two["2022"])
    np.testing.assert_allclose(read(prices(), frame=sky("2021-01-01", 730)), np.tile(prices(), 2))


def test_steps_that_differ_or_change(read):
    np.testing.assert_allclose(
        read(prices(), frame=sky(days=3, minutes=15)), prices()[:72].repeat(4)
    )
    mixed = pd.concat([prices(days=273), prices("2019-10-01", 92, 15)])
    np.testing.assert_allclose(read(mixed), mixed.resample("h").mean(), atol=1e-9)


def test_a_few_days_repeat_but_half_a_year_is_refused(read):
    week = prices("2024-06-03", 7)
    with pytest.warns(InputWarning, match="repeated"):
        found = pd.Series(read(week), YEAR)
    np.testing.assert_allclose(found["2019-06-03":"2019-06-16"], np.tile(week, 2))
    with pytest.raises(InputError, match="nothing for the weather's 30 June"):
        read(prices(days=180))
    with pytest.raises(InputError, match="8,000 rows and no times"):
        read(column(prices()[:8000]))


@pytest.mark.parametrize("cell", ["", "n/a", "#N/A", "-", "-9999", "9999"])
@pytest.mark.parametrize("dated", [True, False])
def test_a_missing_price_is_never_data(read, cell, dated):
    cells = prices().astype(object)
    cells.iloc[100] = cell
    with pytest.warns(InputWarning, match="1 missing value"):
        found = read(price_table(cells) if dated else column(cells))
    assert found[100] == pytest.approx(prices().iloc[[99, 101]].mean())


def test_two_values_for_one_time(read):
    copied = pd.concat([prices()[:50], prices()[49:]])
    with pytest.warns(InputWarning, match="repeated row"):
        np.testing.assert_allclose(read(price_table(copied)), prices())
    copied.iloc[50] += 1
    with pytest.raises(InputError, match="row 52: 2019-01-03 01:00 is also the time of row 51"):
        read(price_table(copied))


def test_several_columns(read):
    frame = pd.DataFrame({"North [USD/MWh]": prices() + 5, "South [USD/MWh]": prices()})
    with pytest.raises(InputError, match=r"'North.*'South.*price_file\.column"):
        read(frame)
    np.testing.assert_allclose(read(frame, site__price_file__column="south"), prices())


SHARES = np.tile([0.0, 0.4, 0.75, 1.0], 6)


@pytest.mark.parametrize(
    "text",
    [
        column(SHARES),
        column(SHARES * 100),
        column(f"{share:.0%}" for share in SHARES),
        column(SHARES * 300),
        column(SHARES * 3e5, "Output (kW)"),
        column(SHARES.repeat(4) * 75, "Generation [MWh]"),
    ],
    ids=range(6),
)
def test_load_as_shares_or_power(read, text):
    np.testing.assert_allclose(read(load=text), SHARES[YEAR.hour], rtol=1e-12)


def test_a_grid_load_is_a_shape_but_an_overload_is_refused(read):
    with pytest.warns(InputWarning, match="shape"):
        found = read(load=column(SHARES * 7e4), site__load=0.9)
    np.testing.assert_allclose(found, 0.9 * SHARES[YEAR.hour])
    with pytest.raises(InputError, match="load of 120%"):
        read(load=column(SHARES * 360))


def test_as_many_rows_as_the_weather_go_one_for_one(read):
    for frame in (sky("2019-06-01", 2), sky("2021-01-01", 730)):
        values = prices(days=len(frame) // 24)
        np.testing.assert_allclose(read(column(values), frame=frame), values)


def test_the_heading_that_pandas_writes(read):
    np.testing.assert_allclose(read(pd.Series(prices().to_numpy()).to_csv()), prices())


@pytest.mark.parametrize("hours", [("0-8", "8-20", "20-24"), ("0-7", "8-19", "20-23"), (0, 8, 20)])
def test_hours_with_or_without_their_ends(read, hours):
    text = "hours,price\n{},30\n{},60\n{},40\n".format(*hours)
    np.testing.assert_allclose(read(text)[:24], [30] * 8 + [60] * 12 + [40] * 4)


def test_a_file_that_ends_just_short_holds_its_last_value(read):
    series = prices()[:-2]
    with pytest.warns(InputWarning, match=r"2 step\(s\) beyond it took the nearest"):
        found = read(price_table(series))
    np.testing.assert_allclose(found, [*series, series.iloc[-1], series.iloc[-1]])


def test_a_named_clock_that_the_stamps_do_not_keep_is_refused(read):
    with pytest.raises(InputError, match="does not exist in America/Denver"):
        read(price_table(prices()), site__price_file__time_zone="America/Denver")
