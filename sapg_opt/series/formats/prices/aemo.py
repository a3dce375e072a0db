"""Australia's National Electricity Market: each interval's end in UTC+10 all year, in AUD/MWh.

The monthly files and the dashboard's are plain tables. The market system's reports mark each line:
``C`` for a comment, ``I`` for the headings of a table, and ``D`` for its data. Prices go down to
−1,000 and beyond 10,000, so no number is a code.
"""

import re

import pandas as pd

from sapg_opt.series.tables.header import Header, Records
from sapg_opt.series.tables.table import Table

HEADINGS = ("settlement ?date", "rrp|(total ?|scheduled )demand")


def unpack(text: str, origin: str) -> Records | None:
    """Of a report's tables, take that of prices, or else the longest that has times."""
    opening = re.match(r'"?C"?([,;\t])', text)
    if opening is None:
        return None
    separator, lines = opening[1], text.replace('"', "").split("\n")
    headings = [line.split(separator) for line in lines if line.startswith(f"I{separator}")]
    timed = [names for names in headings if {"SETTLEMENTDATE", "INTERVAL_DATETIME"} & set(names)]
    if not timed:
        return None

    def rows_of(names: list[str]) -> dict[int, str]:
        start = separator.join(["D", *names[1:4], ""])
        return {n: line[len(start) :] for n, line in enumerate(lines, 1) if line.startswith(start)}

    distinct = {tuple(names): names for names in timed}.values()  # reports may be joined
    names = max(distinct, key=lambda names: ("RRP" in names, len(rows_of(names))))
    rows = pd.Series(rows_of(names), dtype=object)
    cells = rows.str.split(separator, expand=True).reindex(columns=range(len(names) - 4))
    return Records(cells.fillna("").set_axis(names[4:], axis=1))


def describe(table: Table) -> Header | None:
    columns = table.find(
        date="settlement ?date;interval datetime",
        prices="rrp",
        load="total ?demand;scheduled demand;scadavalue;totalcleared;operational demand",
    )
    if "date" not in columns or len(columns) < 2:
        return None
    columns = table.find(prices="spot price") | columns
    # When the operator intervenes, the run without its intervention sets the price.
    where = {"intervention": "0"} if table.find(flag="intervention") else {}
    return Header(
        "AEMO",
        "prices" if "prices" in columns else "load",
        columns,
        {"prices": "AUD/MWh", "load": "MW"},
        clock=10.0,
        marks="end",
        date_order="day-first",
        where=where,
        no_data=(),
    )
