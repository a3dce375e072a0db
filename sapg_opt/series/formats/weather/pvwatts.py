"""PVWatts' hourly results: hours 0 to 23 by their start, in local standard time.

"Beam" is DNI. The label of a coordinate gives its side, as in ``Long (deg W):``.
"""

from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

HEADINGS = ("month", "day", "hour", "beam irradiance")


def describe(table: Table) -> Header | None:
    columns = table.find(
        month="month",
        day="day",
        hour="hour",
        dni="beam irradiance",
        dhi="diffuse irradiance",
        ambient="ambient temperature",
        wind="wind speed",
    )
    if not columns.keys() >= {"month", "day", "hour", "dni"} or "24" in table.sampled(
        columns["hour"]
    ):
        return None
    if table.above(r"long\w* \(deg w\):? ?-"):
        table.warn("its negative longitude in degrees west was taken as west (site.longitude).")
    return Header("PVWatts", "weather", columns, marks="start")
