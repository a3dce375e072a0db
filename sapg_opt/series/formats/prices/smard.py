"""SMARD, of Germany's network agency: each step's start and end on the German clock."""

import re

from sapg_opt.series.tables.cells import plain
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

HEADINGS = ("datum von|start date", "datum bis|end date")


def describe(table: Table) -> Header | None:
    one = table.find(date="datum von;start date", end="datum bis;end date")
    two = table.find(date="datum;date", clock="anfang;uhrzeit;start;time of day")
    marked = any(re.search(r"auflösungen|resolutions", plain(name)) for name in table.names)
    if not marked or 2 not in (len(one), len(two)):
        return None
    columns = {"date": one["date"]} if len(one) == 2 else two
    return Header(
        "SMARD",
        None,
        columns,
        clock="Europe/Berlin",
        marks="start",
        date_order="day-first",
        no_data=(),
    )
