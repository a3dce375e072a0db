"""Open-Meteo, as CSV or JSON: radiation is the mean of the step that ends at each stamp.

Variables that end in ``_instant`` hold at the stamp. ``direct_radiation`` is on the horizontal.
The stamps keep one offset from UTC, which may be a summer's, so it is not the site's standard time.
"""

from typing import Any

import pandas as pd

from sapg_opt.series.tables.cells import any_number, plain
from sapg_opt.series.tables.header import Header, Records
from sapg_opt.series.tables.table import Table

_LIGHT = {
    "dni": "direct normal irradiance",
    "bhi": "direct radiation",
    "ghi": "shortwave radiation",
    "dhi": "diffuse radiation",
}
_SITE = ("latitude", "longitude", "elevation", "utc_offset_seconds")
HEADINGS = ("time", ".*(radiation|irradiance).*")


def from_json(content: Any) -> Records:
    block = "hourly" if "hourly" in content else "minutely_15"
    units = content[f"{block}_units"] | {"time": ""}
    frame = pd.DataFrame(content[block]).rename(
        columns=lambda name: f"{name} ({units[name]})".removesuffix(" ()")
    )
    return Records(frame, [list(_SITE), [str(content[name]) for name in _SITE]])


def describe(table: Table) -> Header | None:
    facts = _facts(table)
    air = table.find(ambient="temperature 2m.*", wind="wind ?speed 10m.*")
    means = table.find(**{role: f"{name}(?! instant).*" for role, name in _LIGHT.items()})
    instants = table.find(**{role: f"{name} instant.*" for role, name in _LIGHT.items()})
    if not facts and not (air and (means or instants)):
        return None
    at_instants = not means or ("dni" in instants and "dni" not in means)
    offset_s = facts.pop("utc_offset_seconds", None)
    return Header(
        "Open-Meteo",
        "weather",
        (instants if at_instants else means) | air,
        {"wind": "km/h"},
        facts,
        None if offset_s is None else offset_s / 3600,
        "instant" if at_instants else "end",
    )


def _facts(table: Table) -> dict[str, float]:
    """A file of several places has a line for each, under its ``location_id``."""
    rows = [list(map(plain, row)) for row in table.preamble if any(row)]
    at = next((n for n, row in enumerate(rows) if _SITE[-1] in row), len(rows))
    wanted = str(next(iter((table.options.where or {}).values()), 0))
    for row in rows[at + 1 :]:
        stated = dict(zip(rows[at], row, strict=False))
        if stated.get("location_id", wanted) == wanted:
            return {k: v for k in _SITE if (v := any_number(stated.get(k, ""))) is not None}
    return {}
