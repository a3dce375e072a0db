"""Australia's National Electricity Market: each interval's end in UTC+10 all year, in AUD/MWh.

The monthly files of price and demand are plain tables. The market system's reports mark each line:
``C`` for a comment, ``I`` for the headings of a table, and ``D`` for its data.
"""

import re

import pandas as pd

from sapg_opt.series.tables.header import Header, Records
from sapg_opt.series.tables.sources import rows_of
from sapg_opt.series.tables.table import Table


def unpack(text: str, origin: str) -> Records | None:
    if not re.match(r'"?C"?[,;\t]', text):
        return None
    rows = rows_of(text, origin)
    names = next((row for row in rows if row[:1] == ["I"] and "RRP" in row), None)
    if names is None:
        return None
    data = {n: row for n, row in enumerate(rows, 1) if row[:4] == ["D", *names[1:4]]}
    cells = [(row + [""] * len(names))[4 : len(names)] for row in data.values()]
    return Records(pd.DataFrame(cells, index=list(data), columns=names[4:], dtype=object))


def describe(table: Table) -> Header | None:
    columns = table.find(date="settlement ?date", prices="rrp", load="total ?demand")
    if "date" not in columns or len(columns) < 2:
        return None
    # When the operator intervenes, the run without its intervention sets the price.
    where = {"intervention": "0"} if table.find(flag="intervention") else {}
    kind, units = "prices" if "prices" in columns else "load", {"prices": "AUD/MWh", "load": "MW"}
    return Header(
        "AEMO", kind, columns, units, clock=10.0, marks="end", date_order="day-first", where=where
    )
