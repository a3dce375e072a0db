"""The same files as editors and spreadsheets save them, and as accidents leave them."""

import codecs
import random
import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sapg_opt import InputError, InputWarning, inspect, read_weather
from sapg_opt.series.tables import sources
from sapg_opt.text import encoding_remark, read_text
from tests.series.samples import FORMATS, price_table, prices, site, sky, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
SKY, PRICES = sky("2019-06-01", 3), prices("2019-06-01", 3) * 100 // 1 / 4


def by_line(change):
    return lambda text: "\n".join(map(change, text.splitlines()))


def semicolons(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


def with_row(text, row, before=-20):
    lines = text.splitlines()
    return "\n".join([*lines[:before], row, *lines[before:]])


def padded(text):
    width = max(line.count(",") for line in text.splitlines()) + 3
    return by_line(lambda line: line + "," * (width - line.count(",")))(text) + "\n" + "," * width


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Latin-1 title": lambda text: ("Größe in °C, m²\n\n" + text).encode("latin-1"),
    "GBK title": lambda text: ("呼和浩特 数据\n" + text).encode("gbk"),
    "Windows lines": lambda text: text.replace("\n", "\r\n"),
    "old Mac lines": lambda text: text.replace("\n", "\r"),
    "decimal commas": semicolons,
    "separator line": lambda text: "sep=;\n" + semicolons(text),
    "spaces": lambda text: text.replace(",", " , "),
    "quotes": by_line(lambda line: ",".join(f'"{c}"' for c in line.replace('"', "").split(","))),
    "capitals": str.upper,
    "small letters": str.lower,
    "export details": lambda text: "Exported,2024-01-31\nRows,72\n\n" + text,
    "empty rows": lambda text: "\n\n" + with_row(with_row(text, ""), "  ", -9) + "\n\n\n",
    "comment": lambda text: with_row(text, "# sensor cleaned"),
    "spreadsheet padding": padded,
    "empty first column": by_line(lambda line: "," + line),
    "totals": lambda text: text + "Total,123456\n",
    "code fence": lambda text: f"```csv\n{text}```\n",
    "typographic minus": lambda text: text.replace(",-", ",−"),
}


@pytest.mark.parametrize("change", SAVED)
@pytest.mark.parametrize("name", [name for name in FORMATS if name != "TMY2"])
def test_weather_equals_the_clean_file(tmp_path, name, change):
    path = write(tmp_path, SAVED[change](FORMATS[name](SKY)))
    weather = read_weather(path, site() if name == "table" else None)
    assert (weather.latitude_deg, weather.longitude_deg) == (37.5, -105.25)
    assert list(weather.frame.index) == list(SKY.index)
    np.testing.assert_array_equal(weather.frame, SKY)


def assert_prices(path, overrides=None):
    found = inspect(path, overrides)
    assert (found["steps"], found["first_step"]) == (72, "2019-06-01 00:00")
    assert found["mean"] == pytest.approx(PRICES.mean())


@pytest.mark.parametrize("change", SAVED)
def test_prices_equal_the_clean_file(tmp_path, change):
    assert_prices(write(tmp_path, SAVED[change](price_table(PRICES))))


@pytest.mark.parametrize(
    "stamp",
    [
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%Y/%m/%d %H:%M",
        "%d-%b-%y %H:%M",
        '"%a, %b %d, %Y %H:%M"',
        "%Y%m%d%H",
        "%Y%m%d%H%M",
        "%Y-%m-%dT%H:%M:%S.000-07:00",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_dates_in_any_spelling(tmp_path, stamp):
    assert_prices(write(tmp_path, price_table(PRICES, stamp)))


@pytest.mark.parametrize(
    ("heading", "stamp"),
    [
        ("Date,Time,Price", "%d/%m/%Y,%H:%M"),
        ("Date,Hour,Price", "%Y%m%d,%H"),
        ("Date,Time,Price", "%Y-%m-%d 00:00:00,%H%M"),
        ("Year,DOY,Hour,Price", "%Y,%j,%H"),
        ("Year,Month,Day,Hour,Price", "%Y,%b,%d,%H"),
        ("time,price\n,EUR/MWh", "%Y-%m-%d %H:%M"),
        ("", "%Y-%m-%d %H:%M"),
    ],
)
def test_times_in_several_columns_and_other_headings(tmp_path, heading, stamp):
    assert_prices(write(tmp_path, price_table(PRICES, stamp, heading)))


@pytest.mark.parametrize("origin_and_unit", [("1899-12-30", "D"), ("1970-01-01", "s")])
def test_serial_days_and_unix_time(tmp_path, origin_and_unit):
    origin, unit = origin_and_unit
    counts = (PRICES.index - pd.Timestamp(origin)) / pd.Timedelta(1, unit)
    rows = (f"{count:.5f},{value}" for count, value in zip(counts, PRICES, strict=True))
    assert_prices(write(tmp_path, "\n".join(["time,price", *rows])))


@pytest.mark.parametrize("marks", [",.", ".,", "\xa0,", "'."])
def test_thousands_separators(tmp_path, marks):
    spelled = PRICES.map(lambda value: f"{value:,.2f}".translate(str.maketrans(",.", marks)))
    assert_prices(write(tmp_path, spelled.rename("price").to_csv(sep=";")))


def test_newest_row_first_and_joined_files(tmp_path):
    assert_prices(write(tmp_path, price_table(PRICES[::-1])))
    assert_prices(write(tmp_path, price_table(PRICES[:24]) + price_table(PRICES[24:])))


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these prices"])
    sheet = book.create_sheet("Spot")
    for row in [["Day-ahead"], [], [None, "Date", "Time", "Price"]]:
        sheet.append(row)
    for time, value in PRICES.items():
        sheet.append([None, time.date(), time.time(), value])
    book.save(path := tmp_path / "book.xlsx")
    assert_prices(path)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match=r"'Spot', 'Spot Copy'.*\.sheet"):
        inspect(path)
    assert_prices(path, {"site.price_file.sheet": "spot"})


@pytest.mark.parametrize(
    ("text", "option", "value", "figure"),
    [
        (
            price_table(PRICES[:24], "%d/%m/%Y %H:%M"),
            "date_order",
            "day-first",
            ("first_step", "2019-06-01 00:00"),
        ),
        ("price\n" + "1,234\n" * 24, "decimal", ",", ("mean", pytest.approx(1.234))),
        (price_table(PRICES * 0 + 1.234).replace(",", ";"), "decimal", ",", ("mean", 1234)),
    ],
    ids=["date", "comma", "point"],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(tmp_path, text, option, value, figure):
    path, key = write(tmp_path, text), f"site.price_file.{option}"
    with pytest.raises(InputError, match=rf"row 2: .*{key}"):
        inspect(path)
    assert inspect(path, {key: value})[figure[0]] == figure[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,price\n", "no rows of numbers"),
        ("<!DOCTYPE html>\n<p>404</p>", "web page"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"time,price\n\x00\x01\x02,5\n" * 9, "zero byte"),
        (with_row(price_table(PRICES), "2019-06-09 00:00,about 5"), "row 54: expected a number"),
        (with_row(price_table(PRICES), "2019-06-31 00:00,5"), "row 54: there is no date"),
        (with_row(price_table(PRICES), "2019-06-03 03:20,5"), "row 54: .* off the steps"),
        (with_row(price_table(PRICES), "2019-06-04 00:00,5,25"), "row 54: expected 2 cells"),
        (with_row(price_table(PRICES), '2019-06-04 00:00,"5'), "row 54: a quotation mark"),
        ("1," * 2000 + "1\n", "at most 1,000 columns"),
        ("1" * 200_000, "a line may hold"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_a_fault_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=f"input.csv.*{message}"):
        inspect(write(tmp_path, content))


def test_limits_refuse_before_parsing(tmp_path, monkeypatch):
    path = write(tmp_path, price_table(PRICES))
    monkeypatch.setattr(sources, "MAX_ROWS", 50)
    with pytest.raises(InputError, match="at most 50 rows"):
        inspect(path)
    with pytest.raises(InputError, match="at most 100 bytes"):
        read_text(path, 100)
    with pytest.raises(InputError, match="Cannot read"):
        inspect(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('name = "Größe"\nt = "566 °C"\n', "cp1252"),
        ('t = "566°C"  # café, 5 €/m²\n', "cp1252"),
        ('name = "呼和浩特"\nt = "566 °C"\n', "gbk"),
        ('t = "566 °C"\n', "gbk"),
        ('t = "566°C"\n', "gbk"),
        ('t = "566 ℃"\n', "utf-16"),
        ('t = "566 ℃"\n', "utf-16-le"),
        ('t = "566 ℃"\n', "utf-32"),
    ],
)
def test_text_in_any_encoding(tmp_path, text, encoding):
    assert read_text(write(tmp_path, codecs.encode(text, encoding)), 1000) == text


def mangled(content: bytes, chance: random.Random) -> bytes:
    for _ in range(chance.choice([1, 1, 2, 5, 30])):
        lines = content.split(b"\n")
        at = chance.randrange(min(len(content), chance.choice([400, 10**9])) + 1)
        first, second = (chance.randrange(min(len(lines), chance.choice([9, 999]))) for _ in "ab")
        junk = chance.choice(
            [b'"', b",", b";", b"\n", b"-", b"9" * 25, b"e999", b":", b".", b"\xff", b"0"]
        )
        match chance.randrange(6):
            case 0:
                content = content[:at] + junk + content[at:]
            case 1:
                content = content[:at] + content[at + chance.choice([1, 3, 40]) :]
            case 2:
                content = content[:at] + chance.randbytes(1) + content[at + 1 :]
            case 3:
                content = content[:at]
            case 4:
                lines[first], lines[second] = lines[second], lines[first]
                content = b"\n".join(lines)
            case 5:
                content = b"\n".join(lines[:first] + lines[second:])
    return content


CLEAN = {name: writer(SKY) for name, writer in FORMATS.items()} | {
    "prices": semicolons(price_table(PRICES, "%d/%m/%Y,%H:%M", "Date,Time,Price")),
    "wide": "日期,类型,"
    + ",".join(f"{h}:00" for h in range(24))
    + "\n"
    + "".join(f"2024-05-1{d},日前{',50' * 24}\n" for d in range(3, 6)),
    "bare": "\n".join(map(str, PRICES[:24])),
    "tariff": "months,days,from,to,price\nall,all,22:00,06:00,20\n1-12,Mon-Sun,06:00,22:00,50\n",
}


def refusals_of_mangled(tmp_path, name, text, rounds):
    """Assert finite figures wherever the file is read, and count the errors that name it."""
    chance, refused = random.Random(name), 0
    for _ in range(rounds):
        path = write(tmp_path, mangled(text.encode(), chance))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            try:
                figures = inspect(path)
            except InputError as error:
                refused += str(error).startswith(path.name)
            else:
                assert np.isfinite([v for v in figures.values() if isinstance(v, float)]).all()
    return refused


@pytest.mark.parametrize("name", CLEAN)
def test_a_mangled_file_gives_finite_figures_or_a_clean_error(tmp_path, name):
    assert refusals_of_mangled(tmp_path, name, CLEAN[name], 50) > 10


def test_an_encoding_that_was_guessed_or_fails_is_named(tmp_path):
    path = write(tmp_path, 'name = "Größe"'.encode("cp1252"))
    assert "Windows-1252" in encoding_remark(path, 1000)
    assert encoding_remark(write(tmp_path, 'name = "Größe"'), 1000) == ""
    assert read_text(write(tmp_path, "name = 1".encode("utf-32-le")), 1000) == "name = 1"
    with pytest.raises(InputError, match="utf-16"):
        read_text(write(tmp_path, "name = 1".encode("utf-16")[:-1]), 1000)
