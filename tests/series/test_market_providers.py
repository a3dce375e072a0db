"""Made-up prices and loads, written as each market and recorder lays them out."""

from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sapg_opt import InputError, InputWarning, inspect, load_case
from sapg_opt.case.tables.site_table import Site
from sapg_opt.series.formats.providers import open_table
from sapg_opt.series.inputs import read_inputs
from sapg_opt.series.profile import read_profile
from sapg_opt.series.units.price_units import price_unit
from tests.series.samples import prices, sky, weather_of, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
HOUR, QUARTER = pd.Timedelta(hours=1), pd.Timedelta(minutes=15)
SPRING_IN_TEXAS, AUTUMN_IN_TEXAS = "2019-03-09", "2019-11-02"


def lines(head, series, row, foot=()):
    return "\n".join([head, *(row(t, v) for t, v in series.items()), *foot]) + "\n"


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


@pytest.fixture
def read(tmp_path):
    def read(price=None, load=None, frame=None, **keys):
        case = load_case("trough-330", {k.replace("__", "."): v for k, v in keys.items()})
        price, load = (text and write(tmp_path, text) for text in (price, load))
        weather = weather_of(sky("2019-06-29", 4) if frame is None else frame)
        found = read_inputs(case, weather, price or "flat", load, rated_power_mw=400)
        return found.price_per_mwh if load is None else found.load * 400

    return read


def test_a_published_chinese_tariff(read):
    text = """某省工商业分时电价表
单位：元/千瓦时
月份,时段类型,时段,电价
7、8月,尖峰,19：00—21：00,1.5
全年,高峰,8:00-11:00、18:00-23:00,1.0
,低谷,23:00至次日7:00,0.3
,平段,其余时段,0.6
注：含税
"""
    june = np.array([0.3] * 7 + [0.6] + [1.0] * 3 + [0.6] * 7 + [1.0] * 5 + [0.3])
    july = np.where(np.isin(range(24), (19, 20)), 1.5, june)
    found = read(text, economics__exchange_rates={"CNY": 0.14})
    np.testing.assert_allclose(found, np.concatenate([june, june, july, july]) * 140)


def test_tariffs_of_several_customers_do_not_overwrite_each_other(read):
    text = "voltage,from,to,price\n" + "".join(
        f"{level},06:00,22:00,{price}\n{level},22:00,06:00,20\n"
        for level, price in (("HV", 50), ("LV", 70))
    )
    with pytest.raises(InputError, match="'voltage' tells apart: 'HV', 'LV'"):
        read(text)
    assert read(text, site__price_file__where={"voltage": "HV"})[12] == 50


def day(heading, value=100.0):
    return f"time,{heading}\n" + "".join(f"{hour:02}:00,{value}\n" for hour in range(24))


RATES = {"INR": 0.012, "ZAR": 0.055, "CNY": 0.14, "GBP": 1.3}


@pytest.mark.parametrize(
    ("heading", "usd_per_mwh"),
    [
        ("MCP (Rs/MWh) *", 0.012),
        ("Tariff (Rs./kWh)", 12),
        ("Rate ₹ per unit", 12),
        ("Tariff (paise/kWh)", 0.12),
        ("price_inr_mwh", 0.012),
        ("SpotPriceGBP", 1.3),
        ("Tariff (R/kWh)", 55),
        ("Energy charge (ZAR c/kWh)", 0.55),
        ("电价(元/兆瓦时)", 0.14),
        ("电价（元/千瓦时）", 140),
        ("电价(分/kWh)", 1.4),
        ("电价/(元/kW·h)", 140),
        ("电价(厘/千瓦时)", 0.14),
        ("电价(元/度)", 140),
        ("电价(万元/GWh)", 1.4),
        ("电价(元/千千瓦时)", 0.14),
        ("Price (¥/MWh)", 0.14),
        ("Price [RMB/MWh] excl. VAT", 0.14),
        ("Price per MWh (GBP)", 1.3),
        ("Price (US$/MWh)", 1),
        ("LMP ($/MWh)", 1),
        ("Price (day-ahead)", 1),
        ("Price (North)", 1),
        ("price per kWh", 1e3),
    ],
)
def test_money_as_it_is_written(read, heading, usd_per_mwh):
    found = read(day(heading), economics__exchange_rates=RATES)
    np.testing.assert_allclose(found, 100 * usd_per_mwh)


@pytest.mark.parametrize(
    ("heading", "rates", "meanings"),
    [
        ("Rs/MWh", {}, "INR or PKR"),
        ("¥/kWh", {"CNY": 0.14, "JPY": 0.007}, "CNY or JPY"),
        ("$/MWh", {"AUD": 0.65}, "USD or AUD"),
        ("c/kWh", {"ZAR": 0.055}, "USD or ZAR"),
    ],
)
def test_a_symbol_that_the_case_does_not_settle_is_asked_about(read, heading, rates, meanings):
    with pytest.raises(InputError, match=rf"may be {meanings}.*price_file\.unit"):
        read(day(f"price ({heading})"), economics__exchange_rates=rates)


def test_the_case_settles_a_dollar_and_a_missing_rate_is_ours(read):
    in_aud = {"economics__currency": "AUD", "economics__exchange_rates": {"USD": 1.5}}
    assert read(day("price ($/MWh)"), **in_aud)[0] == 100
    with pytest.warns(InputWarning, match=r"Central Bank.*2025.*exchange_rates\.INR"):
        assert read(day("price (₹/MWh)", 5000))[0] == pytest.approx(5000 / 87.1, rel=0.01)
    with pytest.warns(InputWarning, match="AUD each"):
        assert read(day("price (₹/MWh)", 5000), **in_aud)[0] == pytest.approx(1.5 * 57.4)
    with pytest.raises(InputError, match=r"exchange_rates\.KES"):
        read(day("price (KES/kWh)"))
    with pytest.warns(InputWarning, match="suggests another currency"):
        read(day("price", 4500))


def test_a_unit_in_words_above_the_table(read):
    text = "Prices in paise per unit\n" + day("MCP")
    np.testing.assert_allclose(read(text, economics__exchange_rates=RATES), 12)


def test_rupiah_are_not_cents_of_a_rand(read):
    rates = RATES | {"IDR": 6e-5}
    assert read(day("price (Rp/kWh)"), economics__exchange_rates=rates)[0] == pytest.approx(6)


@pytest.mark.parametrize(
    ("place", "heading", "value", "doubt"),
    [
        ((-27.4, 152.7), "price ($/MWh)", 90, "may mean AUD"),
        ((-26.1, 29.2), "price (c/kWh)", 15, "may mean ZAR"),
        ((37.5, -105.25), "price (c/kWh)", 150, "1,500 USD/MWh"),
    ],
)
def test_a_shared_sign_is_no_us_dollar_in_silence(tmp_path, place, heading, value, doubt):
    weather = replace(weather_of(sky(days=2)), latitude_deg=place[0], longitude_deg=place[1])
    case, path = load_case("trough-330"), write(tmp_path, day(heading, value))
    with pytest.warns(InputWarning, match=doubt):
        read_inputs(case, weather, path, rated_power_mw=400)
    read_inputs(
        case.updated({"site.price_file.unit": "USD/MWh"}), weather, path, rated_power_mw=400
    )


@pytest.mark.parametrize(
    "heading",
    [
        "price (taka/kWh)",
        "price ($/MMBtu)",
        "price (Rs lakh/MWh)",
        "price (mills)",
        "price_dong_kwh",
        "price (Rs/MW)",
        "price (USD/MWh x1000)",
        "电价(元/吨)",
        "price (₦)",
    ],
)
def test_a_price_unit_that_is_not_understood_is_refused(read, heading):
    with pytest.raises(InputError, match=r"not understood. Set site\.price_file\.unit"):
        read(day(heading, 1.0))
    assert read(day(heading), site__price_file__unit="USD/MWh")[0] == 100


@pytest.mark.parametrize(
    ("heading", "mw"),
    [
        ("机组负荷(万千瓦)", 10),
        ("负荷/万kW", 10),
        ("有功功率(10⁴kW)", 10),
        ("发电量(万千瓦时)", 10),
        ("负荷(兆瓦)", 1),
        ("Load (megawatts)", 1),
        ("Load (Unit 1) [MW]", 1),
        ("U1.GEN.MW", 1),
        ("LoadMW", 1),
        ("PeakMW", 1),
        ("LoadkW", 1e-3),
        ("负荷率(%)", 4),
    ],
)
def test_load_as_it_is_written(read, heading, mw):
    np.testing.assert_allclose(read(load=day(heading, 25.0)), 25 * mw)


@pytest.mark.parametrize(
    "heading",
    ["Load (MVA)", "Load t/h", "Load (hp)", "Generation (MU)", "Load (660 MW)", "机组负荷"],
)
def test_a_load_unit_in_doubt_is_refused(read, heading):
    with pytest.raises(InputError, match=r"Set site\.load_file\.unit"):
        read(load=day(heading, 25.0))


HOURS = sky("2019-06-29", 4).index
LOAD = pd.Series(300.0, HOURS).mask((HOURS >= "2019-06-30 03:00") & (HOURS < "2019-07-01"), 0.0)


@pytest.mark.parametrize(
    ("head", "date"),
    [
        ("Unit ID,Date,Hour,Operating Time,Gross Load (MW),Steam Load (1000 lb/hr)", "%Y-%m-%d"),
        ("UNITID,OP_DATE,OP_HOUR,OP_TIME,GLOAD (MW),SLOAD (1000lb/hr)", "%m-%d-%Y"),
    ],
)
def test_the_epas_empty_load_is_an_outage(read, head, date):
    def row(t, mw):
        state = "0.00," if not mw else "0.50,600" if t.hour == 9 else f"1.00,{mw}"
        return f"1,{t:{date}},{t.hour},{state},\n2,{t:{date}},{t.hour},1.00,100,"

    text = lines(head, LOAD, row)
    with pytest.raises(InputError, match=r"(?i)'unit ?id' tells apart: '1', '2'"):
        read(load=text)
    where = {head.split(",")[0]: 1}
    np.testing.assert_allclose(read(load=text, site__load_file__where=where), LOAD)


@pytest.mark.parametrize("gap", ["", "I/O Timeout", None])
def test_a_long_gap_in_a_load_is_filled_only_on_the_users_word(read, gap):
    rows = LOAD[LOAD > 0] if gap is None else LOAD
    text = lines("time,load (MW)", rows, lambda t, mw: f"{t},{mw or gap}")
    with pytest.raises(InputError, match=r"\(21 h\).*load_file\.gaps to 'outage'"):
        read(load=text, site__longest_gap="400 h")
    np.testing.assert_allclose(read(load=text, site__load_file__gaps="outage"), LOAD)
    with pytest.warns(InputWarning, match="21 missing"):
        np.testing.assert_allclose(read(load=text, site__load_file__gaps="running"), 300)


def test_a_historians_rows_of_tags_with_their_quality(read):
    def row(t, mw):
        state = "0,Bad" if t == HOURS[5] else f"{mw / 10},Good"
        return (
            f"U1.GEN,{t:%d-%b-%y %H:%M:%S},{state},万kW\nU1.TEMP,{t:%d-%b-%y %H:%M:%S},540,Good,C"
        )

    text = lines("Tag,Timestamp,Value,Quality,Units", LOAD, row)
    with pytest.warns(InputWarning, match="1 missing"):
        np.testing.assert_allclose(read(load=text, site__load_file__where={"Tag": "U1.GEN"}), LOAD)


def test_values_stored_as_they_changed(read):
    seconds = np.cumsum([0, *np.random.default_rng(3).integers(5, 2000, 400)])
    ramp = pd.Series(100 + seconds / 1800, HOURS[0] + pd.to_timedelta(seconds, unit="s"))
    with pytest.warns(InputWarning, match="uneven"):
        found = read(load=lines("Timestamp,U1.GEN.MW", ramp, "{},{}".format))
    np.testing.assert_allclose(found, 101 + 2 * np.arange(96))


def test_a_missing_air_temperature_is_a_warning_where_it_matters():
    weather = weather_of(sky(days=2))
    weather = replace(weather, absent=("ambient_c",))
    fixed = {
        "field.tower.receiver_efficiency": 0.9,
        "plant.off_design.condenser": "constant-pressure",
    }
    assert not read_inputs(load_case("tower-600", fixed), weather, "flat", rated_power_mw=1).notes
    for case, what in (
        (load_case("trough-330"), "field's heat loss"),
        (load_case("tower-600", fixed | {"plant.off_design.condenser": "wet"}), "condenser"),
    ):
        with pytest.warns(InputWarning, match=f"no air temperature.*{what}"):
            assert what in read_inputs(case, weather, "flat", rated_power_mw=1).notes[0]
