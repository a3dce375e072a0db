"""Solargis time series and typical years: comments that state the site, the clock and the units.

A stamp is the middle of its step. A typical year counts its days from 1 to 365. No data is −9,
except in a temperature.
"""

from sapg_opt.series.tables.cells import any_number, plain
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.clocks import fixed_offset_h

HEADINGS = ("date|day", "time", "dni|ghi")


def describe(table: Table) -> Header | None:
    reference = table.above(r"time reference:? ((?:utc|gmt)(?: ?[-+][\d.:]*\d)?)")
    columns = table.find(
        date="date",
        day_of_year="day",
        clock="time",
        dni="dni",
        ghi="ghi",
        dhi="dif",
        ambient="temp",
        wind="ws",
    )
    if not (reference or table.above("solargis")) or "clock" not in columns:
        return None
    units = {}
    for role in columns.keys() & {"dni", "ghi", "dhi"}:
        if unit := table.above(rf"^#?{plain(table.names[columns[role]])} - .*?\[(.+?)\]"):
            units[role] = unit[1]
    clock = None
    if reference:
        hours = fixed_offset_h(reference[1])
        clock = any_number(reference[1][3:]) if hours is None else hours
    return Header(
        "Solargis",
        "weather",
        columns,
        units,
        clock=clock,
        marks="instant",
        date_order="day-first",
        no_data=(-9,),
    )
