"""Made-up prices, written as each market lays them out."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sapg_opt import InputError, inspect
from sapg_opt.case.tables.site_table import Site
from sapg_opt.series.formats.providers import open_table
from sapg_opt.series.profile import read_profile
from sapg_opt.series.units.price_units import price_unit
from tests.series.samples import lines, prices, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
HOUR, QUARTER = pd.Timedelta(hours=1), pd.Timedelta(minutes=15)
SPRING_IN_TEXAS, AUTUMN_IN_TEXAS = "2019-03-09", "2019-11-02"


def assert_read(path, series, name, currency, **options):
    """``series`` is on the market's own clock."""
    site = Site.model_validate({"price_file": options})
    table = open_table(path, site.price_file, "site.price_file")
    profile = read_profile(table, "prices", site)
    assert table.header.format == name
    assert price_unit(table, profile.column).meanings == (currency,)
    np.testing.assert_allclose(profile.values, series)
    assert profile.start_s - profile.utc_offset_h * 3600 == series.index[0].timestamp()
    assert profile.step_s == (series.index[1] - series.index[0]).total_seconds()


@pytest.mark.parametrize("merged", [False, True])
def test_iex_with_its_summary(tmp_path, merged):
    series = prices("2024-03-01", 2, 15, "Asia/Kolkata")

    def row(t, value):
        date = "" if merged and (t.hour or t.minute) else f"{t:%d-%m-%Y}"
        end = f"{t + QUARTER:%H:%M}".replace("00:00", "24:00")
        return f"{date},{t.hour + 1},{t:%H:%M} - {end},5000.00,{value}"

    head = "Market Snapshot,,,,\nDate: 01-03-2024 to 02-03-2024\n"
    head += "Date,Hour,Time Block,MCV (MW),MCP (Rs/MWh) *"
    foot = ["Date,Summary,MCV,MCP (Rs/MWh) *,", "01-03-2024,Total (MWh),120000.00,,"]
    foot += ["01-03-2024,RTC,5000.00,4900.00,"] * 120
    assert_read(write(tmp_path, lines(head, series, row, foot)), series, "IEX", "INR")


@pytest.mark.parametrize("start", [SPRING_IN_TEXAS, AUTUMN_IN_TEXAS, "2019-07-01"])
def test_ercot_day_ahead_and_real_time(tmp_path, start):
    hours = prices(start, 3, zone="America/Chicago")
    head = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag"
    row = "{0:%m/%d/%Y},{1:02}:00,HB_A,{2},N\n{0:%m/%d/%Y},{1:02}:00,HB_AB,7,N".format
    path = write(tmp_path, lines(head, hours, lambda t, v: row(t, t.hour + 1, v)))
    with pytest.raises(InputError, match=r"'SettlementPoint' tells apart: 'HB_A', 'HB_AB'") as told:
        inspect(path)
    assert "daylight" not in str(told.value)
    assert_read(path, hours, "ERCOT", "USD", where={"SettlementPoint": "hb_a"})
    quarters = prices(start, 3, 15, "America/Chicago")
    head = "Delivery Date,Delivery Hour,Delivery Interval,Settlement Point Price"
    text = lines(head, quarters, lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{v}")
    assert_read(write(tmp_path, text), quarters, "ERCOT", "USD")


def test_a_workbook_with_a_sheet_for_each_month(tmp_path):
    series, book = prices("2019-01-30", 4, zone="America/Chicago"), openpyxl.Workbook()
    for month, part in series.groupby(series.index.month_name().str[:3], sort=False):
        sheet = book.create_sheet(month)
        sheet.append(["Delivery Date", "Hour Ending", "Settlement Point Price"])
        for t, value in part.items():
            sheet.append([f"{t:%m/%d/%Y}", f"{t.hour + 1:02}:00", value])
    book.save(tmp_path / "year.xlsx")
    assert_read(tmp_path / "year.xlsx", series, "ERCOT", "USD")


@pytest.mark.parametrize("with_utc", [True, False])
def test_pjm(tmp_path, with_utc):
    series = prices(AUTUMN_IN_TEXAS, 3, zone="America/New_York")
    head = "datetime_beginning_utc," * with_utc + "datetime_beginning_ept,pnode_id,pnode_name,"
    head += "system_energy_price_da,total_lmp_da,congestion_price_da,row_is_current"

    def row(t, value):
        times = ",".join(
            f"{x:%m/%d/%Y %I:%M:%S %p}" for x in [t.tz_convert("UTC")] * with_utc + [t]
        )
        nodes = f"1,PJM-RTO,1,{value + 1},0,TRUE", f"51288,WESTERN HUB,1,{value},0,TRUE"
        return "\n".join(f"{times},{node}" for node in (*nodes, "51288,WESTERN HUB,1,0,0,FALSE"))

    path = write(tmp_path, lines(head, series, row))
    with pytest.raises(InputError, match="'pnode_name' tells apart: 'PJM-RTO', 'WESTERN HUB'"):
        inspect(path)
    assert_read(path, series, "PJM", "USD", where={"pnode_name": "WESTERN HUB"})
    assert inspect(path, {"site.price_file.where.pnode_id": 51288})["steps"] == 72
    with pytest.raises(InputError, match=r"no row has 'EAST' under 'pnode_name'.*'WESTERN HUB'"):
        inspect(path, {"site.price_file.where.pnode_name": "EAST"})


def test_entsoe_old_new_and_saved_as_one_cell(tmp_path):
    series = prices("2025-10-25", 3, 15, "Europe/Brussels")
    head = '"MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"'
    new = '"{:%d/%m/%Y %H:%M:%S (%Z)} - {:%d/%m/%Y %H:%M:%S (%Z)}","BZN|BE","{}",""'.format
    assert_read(
        write(tmp_path, lines(head, series, lambda t, v: new(t, t + QUARTER, v))),
        series,
        "ENTSO-E",
        "EUR",
    )
    head = '"MTU (CET/CEST),""Day-ahead Price [Currency/MWh]"",""Currency"""'
    old = '"{:%d.%m.%Y %H:%M} - {:%d.%m.%Y %H:%M},""{}"",""PLN"""'.format
    assert_read(
        write(tmp_path, lines(head, series, lambda t, v: old(t, t + QUARTER, v))),
        series,
        "ENTSO-E",
        "PLN",
    )


def test_smard_in_summer(tmp_path):
    series = prices("2023-07-01", 2, zone="Europe/Berlin")
    head = "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen"
    row = "{:%d.%m.%Y %H:%M};{:%d.%m.%Y %H:%M};{}".format
    text = lines(head, series, lambda t, v: row(t, t + HOUR, str(v).replace(".", ",")))
    assert_read(write(tmp_path, text), series, "SMARD", "EUR")


def test_aemo_monthly_files_and_reports(tmp_path):
    series = prices("2024-01-01 04:00", 1, 5, "Australia/Brisbane")
    ends = series.shift(freq="5min")
    head = "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE"
    path = write(tmp_path, lines(head, ends, "SA1,{:%Y/%m/%d %H:%M:%S},1300,{},TRADE".format))
    assert_read(path, series, "AEMO", "AUD")
    assert inspect(path, kind="load")["mean"] == 1300
    head = "C,NEMP.WORLD,DVD_DISPATCHPRICE,AEMO\n"
    head += "I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,INTERVENTION,RRP,ROP"
    row = 'D,DISPATCH,PRICE,5,"{0:%Y/%m/%d %H:%M:%S}",SA1,0,{1},3\n'
    row += 'D,DISPATCH,PRICE,5,"{0:%Y/%m/%d %H:%M:%S}",SA1,1,9,3'
    assert_read(
        write(tmp_path, lines(head, ends, row.format, ['C,"END OF REPORT",9'])),
        series,
        "AEMO",
        "AUD",
    )


@pytest.mark.parametrize(
    ("day", "count", "minutes"), [("2023-03-26", 23, 60), ("2025-10-26", 100, 15)]
)
def test_omie_on_the_days_that_the_clock_changes(tmp_path, day, count, minutes):
    series = prices(day, 2, minutes, "Europe/Madrid")[:count]
    rows = [f"{day.replace('-', ';')};{n};7;{value};" for n, value in enumerate(series, 1)]
    assert_read(
        write(tmp_path, "\n".join(["MARGINALPDBC;", *rows, "*"])),
        series,
        "OMIE",
        "EUR",
        column="Spain",
    )
    periods = [f"H{n // 4 + 1}Q{n % 4 + 1}" if minutes == 15 else str(n + 1) for n in range(count)]
    values = ";".join(map(str, series)).replace(".", ",")
    rows = [
        f"OMIE;Fecha Emisión :01/01/2023 - 13:10;;{series.index[0]:%d/%m/%Y};Precio (EUR/MWh);",
        "",
    ]
    rows += [
        f";{';'.join(periods)};",
        *(f"Precio {zone} (EUR/MWh);{values};" for zone in ("español", "portugués")),
    ]
    path = write(tmp_path, "\n".join(rows).encode("cp1252"))
    with pytest.raises(InputError, match=r"any of 'Precio español.*'Precio portugués"):
        inspect(path)
    assert_read(path, series, "OMIE", "EUR", column="Precio español")


def test_chinese_spot_prices_down_and_across(tmp_path):
    series, name = prices("2024-05-01", 2, 15, "Asia/Shanghai"), "Chinese spot market"
    ends = [f"{m // 60:02}:{m % 60:02}" for m in range(15, 1441, 15)]
    for points in (ends, range(1, 97)):
        text = lines(
            "日期,时点,日前出清价格,实时出清价格,负荷",
            series,
            lambda t, v, at=points: f"{t:%Y/%m/%d},{at[t.hour * 4 + t.minute // 15]},{v},7,9",
        )
        assert_read(write(tmp_path, text.encode("gbk")), series, name, "CNY", column="日前出清价格")
    rows = ["单位：元/兆瓦时", ",".join(["日期", "类型", *ends, "均价"])]
    for day, part in series.groupby(series.index.date):
        rows += [f"{day},实时{',7' * 97}", f",日前,{','.join(map(str, part))},50"]
    path = write(tmp_path, "\n".join([*rows, f"平均,{',7' * 97}"]))
    with pytest.raises(InputError, match="'类型' tells apart: '实时', '日前'"):
        inspect(path)
    assert_read(path, series, name, "CNY", where={"类型": "日前"})


def test_the_hours_are_never_taken_for_prices(tmp_path):
    text = lines("Date,Hour,Time", prices("2024-03-13", 1), "{0:%d-%m-%Y,%H,%H:%M}".format)
    with pytest.raises(InputError, match="column of numbers for the prices, and found none"):
        inspect(write(tmp_path, text))
