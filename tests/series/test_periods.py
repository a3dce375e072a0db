"""Numbered periods and headings that mark an end, in tables of no known format."""

import numpy as np
import pandas as pd
import pytest

from sapg_opt.case.tables.site_table import Site
from sapg_opt.series.formats.providers import open_table
from sapg_opt.series.profile import read_profile
from tests.series.samples import lines, prices, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def read(tmp_path, text, **options):
    site = Site.model_validate({"price_file": options})
    table = open_table(write(tmp_path, text), site.price_file, "site.price_file")
    return read_profile(table, "prices", site)


def assert_read(profile, series):
    np.testing.assert_allclose(profile.values, series)
    step = series.index[1] - series.index[0]
    assert profile.step_s == step.total_seconds()
    standard = series.index[0].tz_localize(None) - (series.index[0].dst() or 0 * step)
    assert profile.start_s == standard.timestamp()


def number(time, minutes):
    return (time - time.normalize()) // pd.Timedelta(minutes=minutes) + 1


@pytest.mark.parametrize("minutes", [60, 30, 15, 5])
@pytest.mark.parametrize("form", ["{n}", "{zero}", "P{n:02}", "第{n}点"])
@pytest.mark.parametrize("order", [1, -1])
def test_under_any_heading_beside_a_row_number(tmp_path, minutes, form, order):
    series, rows = prices("2025-05-14", 3, minutes), iter(range(1, 1000))

    def row(t, value):
        n = number(t, minutes)
        return f"{next(rows)},{t:%Y/%m/%d},{form.format(n=n, zero=n - 1)},{value}"

    assert_read(read(tmp_path, lines("#,Dzień,コード,price", series[::order], row)), series)


@pytest.mark.parametrize("minutes", [60, 30, 15])
@pytest.mark.parametrize("start", ["2025-03-29", "2025-10-25"])
@pytest.mark.parametrize("options", [{}, {"time_zone": "Europe/London"}])
@pytest.mark.parametrize("across", [False, True])
def test_days_of_23_and_25_hours(tmp_path, minutes, start, options, across):
    ends = pd.date_range(start, periods=2, freq="3D").tz_localize("Europe/London")
    times = pd.date_range(*ends, freq=f"{minutes}min", inclusive="left")
    series = pd.Series(prices(days=4, minutes=minutes).to_numpy()[: len(times)], times)
    frame = pd.DataFrame(
        {"Settlement Date": times.date, "SP": number(times, minutes), "price": series.to_numpy()}
    )
    if across:
        frame = frame.pivot(index="Settlement Date", columns="SP", values="price").reset_index()
    assert_read(read(tmp_path, frame.to_csv(index=False), **options), series)


@pytest.mark.parametrize(
    ("heading", "minutes", "cells"),
    [
        ("Hour,Interval", 15, lambda t: f"{t.hour + 1},{t.minute // 15 + 1}"),
        ("Hour,Interval", 5, lambda t: f"{t.hour},{t.minute // 5 + 1}"),
        ("Hour,Block", 15, lambda t: f"{t.hour + 1},{number(t, 15)}"),
        ("Hours", 60, lambda t: f"{t.hour:02} - {(t.hour + 1) % 24:02}"),
        ("Label", 60, lambda t: f"HE{t.hour + 1:02}"),
    ],
)
def test_other_ways_to_number_a_day(tmp_path, heading, minutes, cells):
    series = prices("2025-05-14", 2, minutes)
    text = lines(f"Date,{heading},Price", series, lambda t, v: f"{t:%Y-%m-%d},{cells(t)},{v}")
    assert_read(read(tmp_path, text), series)


def test_periods_among_many_series(tmp_path):
    series = prices("2025-05-14", 2, 30)

    def rows(t, value):
        return "\n".join(f"{t:%Y-%m-%d},{number(t, 30)},N{n},{value + n}" for n in range(30))

    assert_read(
        read(tmp_path, lines("day,k,node,price", series, rows), where={"node": "N0"}), series
    )


@pytest.mark.parametrize("count", [24, 48, 96, 288])
@pytest.mark.parametrize("first", [0, 1])
def test_one_day_without_a_date(tmp_path, count, first):
    text = "period,price\n" + "".join(f"{n + first},{500 + n}\n" for n in range(count))
    np.testing.assert_array_equal(read(tmp_path, text).values[3, 2], 500 + np.arange(count))


@pytest.mark.parametrize(
    "head",
    [
        "PeriodEnd,price",
        "INTERVALEND,price",
        "Settlement Date,price",
        "Hora final,price",
        "截止时间,price",
        "Times are at the end of each interval\ntime,price",
    ],
)
def test_headings_that_mark_an_end(tmp_path, head):
    series = prices("2025-05-14 06:00", 1, 30)
    text = lines(head, series.shift(freq="30min"), lambda t, v: f"{t},{v}")
    assert_read(read(tmp_path, text), series)


def test_a_day_that_ends_with_its_own_dates_midnight(tmp_path):
    series = prices("2025-05-14", 3, 30)
    later = pd.Timedelta(minutes=30)
    text = lines("Date,Time,Price", series, lambda t, v: f"{t:%Y-%m-%d},{t + later:%H:%M},{v}")
    assert_read(read(tmp_path, text), series)


@pytest.mark.parametrize(("form", "minutes"), [("{n:02}시", 60), ("{n}", 5), ("V{end:%H%M}", 15)])
def test_periods_across_the_page(tmp_path, form, minutes):
    series = prices("2025-05-14", 3, minutes)
    ends = series.index[: 1440 // minutes] + pd.Timedelta(minutes=minutes)
    names = [form.format(n=n, end=end) for n, end in enumerate(ends, 1)]
    days = pd.DataFrame(series.to_numpy().reshape(3, -1), np.unique(series.index.date), names)
    assert_read(read(tmp_path, days.rename_axis("date").to_csv()), series)
