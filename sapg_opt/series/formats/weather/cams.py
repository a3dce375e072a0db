"""The CAMS radiation service: Wh/m² over each observation period, in universal time."""

from sapg_opt.series.tables.cells import any_number
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

HEADINGS = ("observation period",)


def describe(table: Table) -> Header | None:
    light = {"dni": "bni", "bhi": "bhi", "ghi": "ghi", "dhi": "dhi"}
    columns = table.find(date="observation period", **light)
    if "date" not in columns or not table.find(any=".*(bni|bhi)"):
        return None
    site = {}
    for fact, name in (("latitude",) * 2, ("longitude",) * 2, ("elevation", "altitude")):
        if stated := table.above(rf"^\W*{name}\b.*: ?(-?\d[\d.,]*)"):
            site[fact] = any_number(stated[1]) or 0.0
    clock = 0.0
    if table.above(r"time reference: ?true solar"):
        clock = round(site.get("longitude", 0.0) / 3.75) / 4
        table.warn(
            f"its true solar time was taken as UTC{clock:+g}, which is up to 25 minutes off. "
            "A download in universal time is exact."
        )
    return Header("CAMS", "weather", columns, dict.fromkeys(light, "Wh/m2"), site, clock, "start")
