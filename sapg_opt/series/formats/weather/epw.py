"""EnergyPlus weather: eight lines of header, then records whose fields have fixed places.

Hour 1 ends at 01:00 local standard time. PVGIS and CSWD depart from that, and name themselves.
"""

from dataclasses import replace

from sapg_opt.series.formats.site_lines import filled_cells, site_by_position
from sapg_opt.series.tables.cells import any_number, words
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

_FIELDS = {
    "year": 0,
    "month": 1,
    "day": 2,
    "hour": 3,
    "last_minute": 4,
    "ambient": 6,
    "ghi": 13,
    "dni": 14,
    "dhi": 15,
    "wind": 21,
}
_LOCATION = {"latitude": 6, "longitude": 7, "zone": 8, "elevation": 9}


def describe(table: Table) -> Header | None:
    lines = {words(filled_cells(row)[0]): row for row in table.preamble if any(row)}
    if not lines.keys() >= {"location", "data periods"}:
        return None
    location = filled_cells(lines["location"])
    indent = len(lines["location"]) - len(location)
    columns = {role: at + indent for role, at in _FIELDS.items() if at + indent < len(table.names)}
    site = site_by_position(location, _LOCATION)
    header = Header("EPW", "weather", columns, site=site, marks="end")
    offset = table.above(r"irradiance time offset \(h\): ?(-?[\d.,]+)")
    if offset or table.above(r"^location .*ecmwf/era"):
        # PVGIS writes UTC, whatever zone its first line gives. Older files state no offset.
        site.pop("zone", None)
        return replace(
            header,
            clock=0.0,
            light_after_h=any_number(offset[1]) if offset else None,
            off_the_sun="" if offset else "PVGIS did not state when in the hour its values hold",
        )
    if table.above(r"^location .*\bcswd\b"):
        return replace(
            header,
            off_the_sun="China's standard years (CSWD) hold their sunlight in too late an hour",
        )
    if site.get("zone") == 0 and -26 < site["longitude"] < 15:  # further off, UTC is no local time
        site["local_zone"] = 0.0
    return header
