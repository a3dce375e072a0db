"""NASA POWER, hourly, as CSV or JSON: means over the hour that starts at each stamp.

The header gives the site, each parameter's unit, and the clock: UTC, or by default "LST", which
is the whole hour nearest to solar time and not the site's civil time.
"""

from typing import Any

import pandas as pd

from sapg_opt.series.formats.site_lines import stated_site
from sapg_opt.series.tables.cells import any_number, bare_words
from sapg_opt.series.tables.header import Header, Records
from sapg_opt.series.tables.table import Table

_PARAMETERS = {
    "dni": "allsky sfc sw dni",
    "bhi": "allsky sfc sw dirh",
    "ghi": "allsky sfc sw dwn",
    "dhi": "allsky sfc sw diff",
    "ambient": "t2m",
    "wind": "ws10m;ws2m;ws50m",
}
HEADINGS = ("year", "mo", "dy", "hr")


def from_json(content: Any) -> Records:
    frame = pd.DataFrame(content["properties"]["parameter"]).rename_axis("time").reset_index()
    longitude, latitude, *height = content["geometry"]["coordinates"]
    lines = [f"Dates in {content['header'].get('time_standard', 'LST')}"]
    lines += [f"Latitude {latitude} Longitude {longitude}", *(f"= {m} meters" for m in height)]
    lines += [f"{name} ({about['units']})" for name, about in content["parameters"].items()]
    return Records(frame, [[line] for line in lines])


def describe(table: Table) -> Header | None:
    columns = table.find(**_PARAMETERS)
    if not table.find(any=r"(all|clr)sky .*") and not table.above("nasa/power"):
        return None
    site, units = stated_site(table), {}
    if height := table.above(r"= (-?[\d.,]+) m(eters)?$"):
        site["elevation"] = any_number(height[1]) or 0.0
    for role, column in columns.items():
        if unit := table.above(
            rf"^{bare_words(table.names[column]).replace(' ', '.')}\s.*\((.+)\)"
        ):
            units[role] = unit[1].replace("mj/hr", "MJ/m2/h")
    longitude = site.get("longitude")
    clock = None if longitude is None else float(round(longitude / 15))
    if table.above(r"^dates.* in utc"):
        clock = 0.0
    return Header("NASA POWER", "weather", columns, units, site, clock, "start")
