"""NREL's Measurement and Instrumentation Data Center: a station's instruments, by the minute.

The column of times is named after its standard time zone. Raw data have the day of the year, and
the time as HHMM. The file does not say where the station is.
"""

from sapg_opt.series.tables.cells import bare_words
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates

_ZONES = {"est": -5.0, "cst": -6.0, "mst": -7.0, "pst": -8.0, "akst": -9.0, "hst": -10.0}
HEADINGS = ("date|doy", rf"(hour )?({'|'.join(_ZONES)})")


def describe(table: Table) -> Header | None:
    columns = table.find(
        hour=rf"(hour )?({'|'.join(_ZONES)})", date="date", year="year", day_of_year="doy"
    )
    if "hour" not in columns or not columns.keys() & {"date", "day_of_year"}:
        return None
    zone = _ZONES[bare_words(table.names[columns["hour"]]).split()[-1]]
    if table.holds(columns["hour"], dates.is_clock):
        columns["clock"] = columns.pop("hour")
    elif bare_words(table.names[columns["hour"]]) in _ZONES:
        columns["hhmm"] = columns.pop("hour")
    light = table.find(
        dni="direct normal.*;direct (chp|nip).*",
        ghi="global horiz.*;global (cmp?|psp|spp).*",
        dhi="diffuse horiz.*;diffuse.*",
    )
    if not light:
        return None
    if "dni" in light and table.options.column is None:
        table.note(f"its DNI is that under {table.label(light['dni'])} ({table.key}.column).")
    air = table.find(
        ambient="air temp.*;.*dry bulb temp.*;temperature 2m", wind="(avg )?wind speed.*"
    )
    return Header(
        "MIDC",
        "weather",
        columns | light | air,
        site={"zone": zone},
        date_order="month-first",
        unnamed_cells=True,
    )
