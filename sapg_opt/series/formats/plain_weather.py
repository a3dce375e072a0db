"""The columns of weather in a table that no provider describes."""

import re

from sapg_opt.series.tables.cells import is_quantity, spaced, words
from sapg_opt.series.tables.table import Table

SUNLIGHT = ("dni", "direct", "bhi", "ghi", "dhi")
QUANTITIES = (*SUNLIGHT, "ambient", "wind", "wind_u", "wind_v")

# The first pattern that fits a heading decides. "direct" may be normal or horizontal.
_HEADINGS = {
    "bhi": r"\b(bhi|dirhi?|ebh|fdir|gb h|(direct|beam) ?(\w+ )?(on (the )?)?hor(iz\w*)?)\b"
    r"|\bhoriz\w* (direct|beam)\b|水平面?直[接射]|直[接射].*水平",
    "dni": r"\b(dni|bni|(directa?|beam) ?nor(mal\w*)?)\b|^(dn|gb n|dni\w*)\b"
    r"|法[向线]|直[接射].*垂直",
    "direct": r"^beam\b|^direct($| k?wh?\b| (solar )?(ir)?radia)|直射|直接辐",
    "dhi": r"\b(dhi|diffuse\w*|difusa)\b|^(df|difh?|diff hor|gd h)\b|散射",
    "ghi": r"\b(ghi|global ?horiz\w*|(shortwave|solar|total) (ir)?radia\w+)\b|总辐"
    r"|\b(ir)?radia\w+ global\b|^(gh|global|glob hor|g h)\b",
    "ambient": r"\b(tdry|temp|(ambient|air)? ?temperatur[ea]?|t2m|dry ?bulb|t ?amb|t ?air)\b"
    r"|\bambient\b|^(ta|airtc)\b|气温|温度",
    "wind": r"\b(wspd|wind ?speed|windspd|ws(\d+m?)?|wind|windgeschwindigkeit|viento)\b"
    r"|^vel(ocidad)?\b|[风風]速",
}
_OTHER_QUANTITY = re.compile(
    r"\b(source|uncert\w*|flag|qc|cl(ea)?r ?sky|clear|illum\w*|extra\w*|std|dew|wet|module|"
    r"cell|panel|batt\w*|logger|water|soil|ground|dir|direction|gust|tilted|inclined|inc|poa|"
    r"components?|direcci[oó]n)\b"
    r"|露点|湿球|组件|地[表面]温|斜面"
)
_NOT_NEEDED = re.compile(
    r"humid|pressure|precip|rain|snow|albedo|zenith|azimuth|cloud|latitude|longitude|elevation"
    r"|reliability|time|^(rh|rhum|pres|ap|sp|ps|wd|wdir|toa|etrn?|gti|index|id|no|year|month|day)\b"
    r"|湿度|气压|风向|降水|序号"
)
_HORIZONTAL = re.compile(r"\b(ghi|dhi|difh)\b|horiz")
COLUMN_OPTIONS = {
    "ghi": "ghi_column",
    "dhi": "dhi_column",
    "ambient": "temperature_column",
    "wind": "wind_column",
}


def quantity_of(heading: str) -> str | None:
    for text in dict.fromkeys((words(heading), words(spaced(heading)))):
        if _OTHER_QUANTITY.search(text):
            return None
        if found := [name for name, pattern in _HEADINGS.items() if re.search(pattern, text)]:
            return found[0]
    return None


def holds_sunlight(table: Table) -> bool:
    return any(quantity_of(name) in SUNLIGHT for name in table.names)


def has_dni(table: Table) -> bool:
    return any(quantity_of(name) in SUNLIGHT[:2] for name in table.names)


def weather_columns(table: Table) -> dict[str, int]:
    """Return the column of each quantity, by the provider's word or else by the headings."""
    stated = {role: c for role, c in table.header.columns.items() if role in QUANTITIES}
    found: dict[str, list[int]] = {role: [column] for role, column in stated.items()}
    for column, name in enumerate(table.names):
        # DNI that the user added to a provider's file is better than any that we could derive.
        quantity = quantity_of(name)
        if quantity and (not stated or (quantity == "dni" and "dni" not in stated)):
            found.setdefault(quantity, []).append(column)
    for named, option in COLUMN_OPTIONS.items():
        if (chosen := table.chosen_column(option)) is not None:
            others = {r: [c for c in columns if c != chosen] for r, columns in found.items()}
            found = {r: columns for r, columns in others.items() if columns} | {named: [chosen]}
    if (chosen := table.chosen_column()) is not None:
        role = next((r for r in SUNLIGHT[:4] if chosen in found.get(r, ())), None)
        role = role or ("bhi" if quantity_of(table.names[chosen]) == "bhi" else "dni")
        found = {r: found[r] for r in found if r not in SUNLIGHT[:3]} | {role: [chosen]}
    main = next((role for role in SUNLIGHT[:4] if role in found), None)
    if main is None:
        listed = ", ".join(map(table.label, range(min(len(table.names), 30))))
        raise table.fault(
            f"as weather, it has no direct normal irradiance (DNI), and no GHI to estimate it "
            f"from, among {listed}. If one is DNI, name it in {table.key}.column; if one is "
            f"GHI, in {table.key}.ghi_column."
        )
    if main != "ghi" and len(found[main]) > 1:
        listed = ", ".join(map(table.label, found[main]))
        raise table.fault(f"any of {listed} may be the DNI. Name one in {table.key}.column.")

    def rank(column: int) -> tuple[bool, int, str]:
        name = table.names[column]
        return not _HORIZONTAL.search(words(name)), len(name), name

    return {
        role: min(columns, key=rank)
        for role, columns in found.items()
        if role == main or role not in SUNLIGHT[:3]
    }


def not_understood(table: Table, used: set[int]) -> list[int]:
    """Return the other columns of numbers, but for those that are plainly of no use here."""

    def is_explained(column: int) -> bool:
        heading = words(spaced(table.names[column]))
        if not heading:  # a provider's fields have fixed places
            return table.header.kind is not None
        is_other = _OTHER_QUANTITY.search(heading) or _NOT_NEEDED.search(heading)
        return bool(is_other) or quantity_of(table.names[column]) in SUNLIGHT[:3]

    unused = [column for column in range(len(table.names)) if column not in used]
    return [c for c in unused if table.holds(c, is_quantity) and not is_explained(c)]
