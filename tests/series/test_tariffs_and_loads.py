"""Tariffs, money and loads, as people write them down."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sapg_opt import InputError, InputWarning, load_case
from sapg_opt.series.inputs import read_inputs
from tests.series.samples import lines, sky, weather_of, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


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
