"""Australia's National Electricity Market: each interval's end in UTC+10 all year, in AUD/MWh.

The monthly files and the dashboard's are plain tables. The market system's reports mark each line:
``C`` for a comment, ``I`` for the headings of a table, and ``D`` for its data. Prices go down to
−1,000 and beyond 10,000, so no number is a code.
"""

import io
import re

import pandas as pd

from sapg_opt.series.tables.header import Header, Records
from sapg_opt.series.tables.table import Table

_HEADING_LINE = re.compile(r'^ *"?I"? *([,;\t])', re.MULTILINE | re.IGNORECASE)
_OPENING_CHARACTERS = 5000
HEADINGS = ("settlement ?date", "rrp|(total ?|scheduled )demand")


def unpack(text: str, origin: str) -> Records | None:
    """Of a report's tables, take that of prices, or else the longest that has times."""
    opening = _HEADING_LINE.search(text[:_OPENING_CHARACTERS])
    if opening is None:
        return None
    separator = opening[1]
    text = re.sub(f" +{separator}", separator, text) if f" {separator}" in text else text
    lines = text.replace('"', "").replace(f"{separator} ", separator).upper().split("\n")
    headings = {line.strip() for line in lines if line.lstrip().startswith(f"I{separator}")}
    tables = {}
    for names in (heading.split(separator) for heading in sorted(headings)):
        if {"SETTLEMENTDATE", "INTERVAL_DATETIME"} & set(names):
            start = separator.join(["D", *names[1:4], ""])
            rows = [n for n, line in enumerate(lines) if line.lstrip().startswith(start)]
            tables[tuple(names)] = rows
    if not any(tables.values()):
        return None
    chosen = max(
        tables, key=lambda names: ("RRP" in names and bool(tables[names]), len(tables[names]))
    )
    frame = pd.read_csv(
        io.StringIO("\n".join([separator.join(chosen), *(lines[n] for n in tables[chosen])])),
        sep=separator,
        usecols=range(4, len(chosen)),
        index_col=False,
        dtype=object,
        na_filter=False,
    )
    return Records(frame.set_axis([n + 1 for n in tables[chosen]]))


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
