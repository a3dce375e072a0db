"""The Indian Energy Exchange: 96 blocks a day in Indian Standard Time, in rupees a MWh.

``MCP`` is the market's clearing price; a file of area prices has each area beside it.
"""

import re

from sapg_opt.series.tables.cells import plain
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates

HEADINGS = ("(delivery )?date", "time block|block|time period|hour", "mcp( .*)?")


def describe(table: Table) -> Header | None:
    columns = table.find(
        date="(delivery )?date",
        prices="mcp( .*)?",
        clock="time block;block;time period",
        hour="hour",
    )
    in_rupees = any(re.search(r"\b(rs|inr)\b|₹", plain(name)) for name in table.names)
    if not columns.keys() >= {"date", "prices"} or not (in_rupees or table.find(of="time block")):
        return None
    if "clock" in columns and table.holds(columns["clock"], dates.is_clock):
        columns.pop("hour", None)
    elif "clock" in columns:  # blocks numbered from 1
        columns["hour"] = columns.pop("clock")
    if not columns.keys() & {"clock", "hour"}:
        columns = {"prices": columns["prices"]}
    return Header(
        "IEX",
        "prices",
        columns,
        {"prices": "INR/MWh"},
        clock=5.5,
        date_order="day-first",
        no_data=(),
    )
