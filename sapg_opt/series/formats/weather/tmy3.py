"""NREL's TMY3: a line for the station, then each hour's end in local standard time."""

from sapg_opt.series.formats.site_lines import filled_cells, site_by_position
from sapg_opt.series.tables.cells import words
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

_STATION = {"zone": 3, "latitude": 4, "longitude": 5, "elevation": 6}
HEADINGS = ("date", "time", "dni|ghi")


def station(table: Table) -> dict[str, float]:
    """Read the line of number, name, state, zone, latitude, longitude and elevation."""
    found = (site_by_position(filled_cells(row), _STATION) for row in table.preamble[::-1])
    return next(filter(None, found), {})


def describe(table: Table) -> Header | None:
    named = any(words(name).startswith(("dni source", "date mm dd")) for name in table.names)
    if not named or not (site := station(table)):
        return None
    return Header("TMY3", "weather", site=site, marks="end", date_order="month-first")
