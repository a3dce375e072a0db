"""ERCOT's settlement point prices, in USD/MWh, on the Central clock with daylight saving.

Hours go by their end, 1 to 24. The real-time market numbers each hour's quarters from 1 to 4.
"""

from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates

HEADINGS = ("delivery ?date", "settlement ?point ?price")


def describe(table: Table) -> Header | None:
    columns = table.find(
        date="delivery ?date",
        hour="delivery ?hour;hour ?ending",
        part_of_hour="delivery ?interval",
        prices="settlement ?point ?price",
    )
    if not columns.keys() >= {"date", "hour", "prices"}:
        return None
    if table.holds(columns["hour"], dates.is_clock):
        columns["clock"] = columns.pop("hour")
    return Header(
        "ERCOT",
        "prices",
        columns,
        {"prices": "USD/MWh"},
        clock="America/Chicago",
        marks="end",
        date_order="month-first",
        no_data=(),
    )
