"""Meteonorm's tables: means over the hour that ends at each stamp, in local standard time.

In its symbols, ``G`` is W/m² and ``H`` Wh/m²; then Global, Diffuse or Beam; horizontal or normal.
"""

from sapg_opt.series.tables.cells import any_number, words
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

HEADINGS = ("[gh] ?(gh|bn|bh)", "h|dm|dy")


def describe(table: Table) -> Header | None:
    light = table.find(dni="[gh] ?bn", bhi="[gh] ?bh", ghi="[gh] ?gh", dhi="[gh] ?dh")
    if not light:
        return None
    times = table.find(year="y", month="m", day="dm", day_of_year="dy", hour="h", minute="min")
    air = table.find(ambient="ta", wind="ff")
    from_one = "hour" in times and 0 not in map(any_number, table.sampled(times["hour"]))
    units = {role: "Wh/m2" for role, c in light.items() if words(table.names[c]).startswith("h")}
    return Header(
        "Meteonorm",
        "weather",
        times | light | air,
        units,
        marks="end" if from_one and "minute" not in times else None,
    )
