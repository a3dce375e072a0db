"""The US EPA's hourly unit data (Clean Air Markets): hours 0 to 23 by their start, standard time.

The load is gross, and holds for the share of the hour in which the unit ran. It is empty while
the unit is off. Downloads, the API and the older bulk files spell the headings differently.
"""

from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

HEADINGS = ("(op )?date", "(op )?hour", "op(erating)? ?time")


def describe(table: Table) -> Header | None:
    columns = table.find(
        date="(op )?date",
        hour="(op )?hour",
        running="op(erating)? ?time",
        load="gross ?load( mw)?;gload( mw)?",
    )
    if len(columns) < 4:
        return None
    table.note("its load is gross, so it is above the net load by the unit's own use.")
    return Header(
        "EPA hourly unit data",
        "load",
        columns,
        {"load": "MW"},
        marks="start",
        date_order="month-first",
        no_data=(),
    )
