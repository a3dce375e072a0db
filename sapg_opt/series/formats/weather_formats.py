"""What each weather format says about its site, its clock and its columns."""

import re
from dataclasses import dataclass

import numpy as np

from sapg_opt.series.tables.cells import any_number, plain, words
from sapg_opt.series.tables.layout import Rows
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.stamps import time_columns

_HEADINGS = {
    "dni_w_m2": r"\b(dni|bni|direct normal|beam normal)\b|^(dn|beam|gb n|dni\w*)\b|直射|直接辐",
    "dhi_w_m2": r"\b(dhi|diffuse)\b|^(df|dif|gd h)\b|散射",
    "ghi_w_m2": r"\b(ghi|global horizontal|shortwave radiation)\b|^(gh|global|g h)\b|总辐",
    "ambient_c": r"\b(tdry|temp|temperature?|t2m|dry ?bulb|t ?amb|t ?air|ambient)\b|气温|温度",
    "wind_m_s": r"\b(wspd|wind ?speed|ws10m|ws|wind|windgeschwindigkeit)\b|风速",
}
_OTHER_QUANTITY = re.compile(
    r"\b(source|uncert\w*|flag|qc|clear ?sky|clear|illum\w*|extra\w*|std|dew|wet|module|cell|soil|"
    r"ground|dir|direction|gust|tilted|poa)\b|露点"
)
_EPW_COLUMNS = {
    0: "Year",
    1: "Month",
    2: "Day",
    3: "Hour ending",
    4: "Minute",
    6: "Dry bulb",
    13: "GHI",
    14: "DNI",
    15: "DHI",
    21: "Wind speed",
}
_FACTS = {
    "latitude": r"(site )?(latitude|lat)( .*)?|纬度",
    "longitude": r"(site )?(longitude|long?|lng)( .*)?|经度",
    "elevation": r"(site )?(elevation|elev|altitude)( m.*)?|海拔",
    "local_zone": r"local time ?zone",
    "zone": r"(time ?zone|tz|utc offset)( h.*)?|时区",
    "zone_s": r"utc offset s(econds)?",
    "centre_h": r"irradiance time offset( h)?",
}
# Factors to W/m²; those of an energy are divided by the step in hours.
_IRRADIANCE_UNITS = {"kw": 1e3, "w": 1.0}
_IRRADIATION_UNITS = {"kwh": 1e3, "wh": 1.0, "mj": 1e6 / 3600, "kj": 1 / 3.6, "j": 1 / 3600}
_WIND_UNITS = {r"km ?h|kph": 1 / 3.6, r"mph": 0.44704, r"knots?|kts?|kn": 0.514444, r"tenths": 0.1}


@dataclass(frozen=True)
class WeatherLayout:
    """``facts`` has the keys of ``_FACTS`` that the file states. ``marks`` is its format's rule."""

    columns: dict[str, int]
    times: dict[str, int]
    facts: dict[str, float]
    marks: str | None


def is_weather(table: Table) -> bool:
    return _epw_location(table) is not None or bool(_matching(table, "dni_w_m2"))


def weather_layout(table: Table) -> WeatherLayout:
    """Recognise the format, and name it in ``table.format``."""
    facts = _stated_facts(table)
    above = [row for row in table.preamble if any(row)]
    headings = {words(name) for name in table.names}
    marks = None
    if (location := _epw_location(table)) is not None:
        table.format = "EPW"
        indent = list(map(words, location)).index("location")
        table.names = [_EPW_COLUMNS.get(c - indent, "") for c in range(len(table.names))]
        facts = _by_position(location[-4:], ("latitude", "longitude", "zone", "elevation"))
    elif above and not facts and any(h.startswith(("dni source", "date mm dd")) for h in headings):
        table.format, marks = "TMY3", "end"
        order = ("zone", "latitude", "longitude", "elevation")
        facts = max((_by_position(_trimmed(row)[-4:], order) for row in above), key=len)
    elif "gb n" in headings or table.format == "PVGIS":
        table.format, marks = "PVGIS", "instant"
        facts.setdefault("zone", 0.0)
    times = time_columns(table)
    if table.format == "table" and "zone" in facts and times.keys() >= {"month", "day", "hour"}:
        from_nsrdb = any(words(cell) == "nsrdb" for row in above for cell in row)
        table.format = "NSRDB CSV" if from_nsrdb else "SAM CSV"
        marks = "instant" if from_nsrdb and "minute" in times else None
    return WeatherLayout(_columns(table), times, facts, marks)


def _epw_location(table: Table) -> list[str] | None:
    rows = {words(next(filter(None, row), "")): row for row in table.preamble}
    return _trimmed(rows["location"]) if rows.keys() >= {"location", "data periods"} else None


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((n + 1 for n, cell in enumerate(row) if cell), default=0)]


def _by_position(cells: list[str], facts: tuple[str, ...]) -> dict[str, float]:
    values = [any_number(cell) for cell in cells]
    if len(values) != len(facts) or None in values:
        return {}
    return {fact: value or 0.0 for fact, value in zip(facts, values, strict=True)}


def _stated_facts(table: Table) -> dict[str, float]:
    """Read "key: value", a value beside or below its key, and a column that never changes."""
    rows: Rows = [row for row in table.preamble if any(row)]
    pairs = []
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for column, cell in enumerate(row):
            name, *inline = re.split(r"[:=]", cell, maxsplit=1)
            beside = row[column + 1 : column + 2]
            pairs += [(name, text) for text in (*inline, *beside, *below[column : column + 1])]
    for column, name in enumerate(table.names):
        if _fact_named(name) and len(texts := set(table.sampled(column))) == 1:
            pairs.append((name, texts.pop()))
    facts: dict[str, float] = {}
    for name, text in pairs:
        if (fact := _fact_named(name)) and (value := _signed(text)) is not None:
            facts.setdefault(fact, value)
    return facts | ({"zone": facts["zone_s"] / 3600} if "zone_s" in facts else {})


def _fact_named(name: str) -> str | None:
    return next((fact for fact, names in _FACTS.items() if re.fullmatch(names, words(name))), None)


def _signed(text: str) -> float | None:
    match = re.fullmatch(r"(?:utc|gmt)?\s*([-+\d.,e]*\d)?\s*°?\s*([nsewm])?", plain(text))
    if match is None or not match[1]:
        return 0.0 if plain(text) in ("utc", "gmt") else None
    value = any_number(match[1])
    return -abs(value) if value is not None and match[2] in ("s", "w") else value


def _matching(table: Table, quantity: str) -> list[int]:
    headings = enumerate(map(words, table.names))
    return [
        c
        for c, h in headings
        if re.search(_HEADINGS[quantity], h) and not _OTHER_QUANTITY.search(h)
    ]


def _columns(table: Table) -> dict[str, int]:
    matches = {quantity: _matching(table, quantity) for quantity in _HEADINGS}
    if (chosen := table.chosen_column()) is not None:
        matches["dni_w_m2"] = [chosen]
    if len(matches["dni_w_m2"]) != 1:
        listed = matches["dni_w_m2"] or range(min(len(table.names), 30))
        raise table.fault(
            f"expected one column of direct normal irradiance (DNI) among "
            f"{', '.join(map(table.label, listed))}. Name it in {table.key}.column."
        )
    return {
        quantity: min(found, key=lambda column: (len(table.names[column]), table.names[column]))
        for quantity, found in matches.items()
        if found
    }


def in_own_unit(
    table: Table, quantity: str, column: int, values: np.ndarray, step_h: float
) -> np.ndarray:
    """Convert from the unit in the heading to W/m², °C or m/s."""
    heading = words(table.names[column])
    if quantity == "wind_m_s":
        return values * next(
            (f for u, f in _WIND_UNITS.items() if re.search(rf"\b({u})\b", heading)), 1.0
        )
    if quantity == "ambient_c":
        if re.search(r"\b(deg ?)?f\b|fahrenheit", heading):
            return (values - 32) / 1.8
        if "tenths" in heading:
            return values / 10
        in_kelvin = np.mean((values > 200) & (values < 340)) > 0.5
        return values - 273.15 if in_kelvin else values
    given = table.options.unit
    units = _IRRADIANCE_UNITS | {unit: f / step_h for unit, f in _IRRADIATION_UNITS.items()}
    pattern = rf"\b({'|'.join(units)}) ?(?:per )?(c?m)(?: ?2|\b)"
    stated = re.search(pattern, words(given)) if given else re.search(pattern, heading)
    if given and not stated:
        raise table.fault(f"{table.key}.unit: expected W/m2, kW/m2, Wh/m2 or MJ/m2, got '{given}'.")
    if stated:
        return values * units[stated[1]] * (1e4 if stated[2] == "cm" else 1.0)
    if (
        quantity == "dni_w_m2"
        and np.any(values > 0.2)
        and not np.any((values > 5) & (values < 1500))
    ):
        raise table.fault(
            f"{table.label(column)} is too small for W/m2. Set {table.key}.unit, such as kW/m2."
        )
    return values
