"""SAM's CSV: a row of names and a row of facts about the site, then the time in parts.

Without a column of minutes, hour 0 is the hour that starts at midnight, local standard time.
"""

from itertools import pairwise

from sapg_opt.series.formats.site_lines import fact_named, site_by_position
from sapg_opt.series.tables.cells import any_number
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.stamps import time_columns

HEADINGS = ("month", "day", "hour")


def describe(table: Table) -> Header | None:
    rows = [row for row in table.preamble if any(row)]
    for names, values in pairwise(rows):
        places = {fact: at for at, name in enumerate(names) if (fact := fact_named(name))}
        if places.keys() >= {"latitude", "longitude", "zone"}:
            times = time_columns(table)
            if not times.keys() >= {"month", "day", "hour"}:
                return None
            from_zero = 0 in map(any_number, table.sampled(times["hour"]))
            marks = "start" if from_zero and "minute" not in times else None
            return Header(
                "SAM CSV", "weather", times, site=site_by_position(values, places), marks=marks
            )
    return None
