"""Where a weather file says that it is from."""

import re

from sapg_opt.series.tables.cells import any_number, plain, words
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.clocks import fixed_offset_h

_FACTS = {
    "latitude": r"(site )?(latitude?|lat)( .*)?|(站点|场址|地理)?([纬緯]度|[南北][纬緯])( .*)?",
    "longitude": r"(site )?(longitude?|long?|lng)( .*)?"
    r"|(站点|场址|地理)?([经經]度|[东東西][经經])( .*)?",
    "elevation": r"(site )?(elevation|elev|altitude?|altura|elevaci[oó]n)( m.*| ft| feet)?"
    r"|(站点|场址|观测场)?(海拔(高度)?|高程)( .*)?",
    "local_zone": r"local time ?zone",
    "zone": r"(time ?zone|tz|utc offset|zona horaria|huso horario)( h.*| utc)?|时区",
}
# A name and its value, where one line of text has several.
_IN_A_LINE = re.compile(
    r"(?P<name>\b(?:latitude?|longitude?|altitud|altura)|(?<!经)[纬緯经經]度|[南北][纬緯]|[东東西][经經]"
    r"|海拔(?:高度)?)"
    r"[ :=]*(?P<value>[南北东西]?[纬经]?[-+]?\d[\d.]*(?:,\d+)?"
    r"(?: ?[°度] ?[\d.]+ ?['′分])?(?: ?°? ?(?:[nsewo]|sur|oeste)\b)?)"
)
_LIMITS = {"latitude": 90, "longitude": 360, "zone": 14, "elevation": 9000}
_ANGLE = re.compile(
    r"(?P<before>[nsew] ?|[南北东西][纬经])?(?P<whole>[-+]?[\d.,e]*\d) ?(?:°|o|度|deg\w*)? ?"
    r"(?:(?P<minutes>[\d.]+) ?['′分] ?(?:(?P<seconds>[\d.]+) ?[\"′'秒]*)?)? ?"
    r"(?P<after>[nsew]|north|south|east|west|norte|sur|este)?"
)
_SOUTH_OR_WEST = re.compile(r"\b(s|w|o|south|west|sur|oeste)\b|[南西]")
_OTHER_SIDE = re.compile(r"\b(n|e|north|east|norte|este|neg\w*|minus)\b|[北东東负]")


def stated_site(table: Table) -> dict[str, float]:
    """Read "key: value", a value beside or below its key, and a column that never changes."""
    rows = [row for row in table.preamble if any(row)]
    pairs = []
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for column, cell in enumerate(row):
            name, *inline = re.split(r"[:=：]", cell, maxsplit=1)
            beside = row[column + 1 : column + 2]
            pairs += [(name, text) for text in (*inline, *beside, *below[column : column + 1])]
    pairs += [
        (name, table.constant(c) or "") for c, name in enumerate(table.names) if fact_named(name)
    ]
    pairs += [pair for row in rows for pair in _IN_A_LINE.findall(plain(" ".join(row)))]
    if both := table.above(r"经纬度[ :=]*([-\d.]+)[°, ]+([-\d.]+)"):
        pairs += [("longitude", both[1]), ("latitude", both[2])]
    facts: dict[str, float] = {}
    for name, text in pairs:
        fact = fact_named(name)
        if fact and fact not in facts and (value := _value(fact, name, plain(text))) is not None:
            facts[fact] = value
    return facts


def fact_named(name: str) -> str | None:
    return next((fact for fact, names in _FACTS.items() if re.fullmatch(names, words(name))), None)


def _value(fact: str, name: str, text: str) -> float | None:
    if fact.endswith("zone"):
        text = re.sub("东八区|北京时间?", "8", text)
        hours = any_number(re.sub("^(utc|gmt)", "", text))
        return fixed_offset_h(text) if hours is None and text else hours
    if fact == "elevation":
        height = any_number(re.sub(r" ?(m|msnm|metros|米|ft|feet)\b.*|米", "", text))
        in_feet = re.search(r"(?<![a-z])(ft|feet)\b", f"{plain(name)} {text}")
        return height and height * (0.3048 if in_feet else 1.0)
    if words(name).partition(" ")[0] == "longitud":  # elsewhere an o is a sign of degrees
        text = re.sub("o(este)?$", "w", text)
    angle = _ANGLE.fullmatch(text)
    degrees = any_number(angle["whole"]) if angle else None
    if angle is None or degrees is None:
        return None
    minutes, seconds = (any_number(angle[part] or "0") or 0.0 for part in ("minutes", "seconds"))
    side = angle["before"] or angle["after"] or words(name)
    is_negative = "-" in angle["whole"][0] or (
        _SOUTH_OR_WEST.search(side) and not _OTHER_SIDE.search(side)
    )
    return (abs(degrees) + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)


def site_by_position(row: list[str], places: dict[str, int]) -> dict[str, float]:
    """Read a line whose facts have fixed places, which a comma in a name may have moved on."""
    readings = []
    for shift in (0, 1, 2, 3, -1):
        texts = {fact: "".join(row[at + shift : at + shift + 1]) for fact, at in places.items()}
        facts = {f: value for f, text in texts.items() if (value := any_number(text)) is not None}
        in_range = all(abs(facts[fact]) <= _LIMITS.get(fact, 14) for fact in facts)
        if facts.keys() >= places.keys() - {"elevation", "local_zone"} and in_range:
            readings.append(facts)

    def is_far_from_its_zone(facts: dict[str, float]) -> bool:
        zone = facts.get("zone", 0.0)
        return zone != 0 and abs((zone - facts["longitude"] / 15 + 12) % 24 - 12) > 4

    return min(readings, key=is_far_from_its_zone, default={})


def filled_cells(row: list[str]) -> list[str]:
    """Return a row from its first cell with text on."""
    return row[next((n for n, cell in enumerate(row) if cell), 0) :]
