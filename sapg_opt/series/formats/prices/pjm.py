"""PJM's Data Miner: each step's start in UTC and on the Eastern clock, and prices in USD/MWh.

The total price stands beside its three parts. A corrected price leaves its earlier row in place.
"""

from sapg_opt.series.tables.cells import plain
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

HEADINGS = ("datetime beginning (utc|ept)",)


def describe(table: Table) -> Header | None:
    columns = table.find(
        date="datetime beginning utc;datetime beginning ept",
        prices="total lmp( da| rt)?",
        load="mw",
    )
    if "date" not in columns:
        return None
    current = table.find(flag="row is current")
    is_flagged = current and table.holds(current["flag"], lambda text: plain(text).isalpha())
    return Header(
        "PJM",
        "prices" if "prices" in columns else None,
        columns,
        {"prices": "USD/MWh"},
        clock="America/New_York",
        marks="start",
        date_order="month-first",
        where={"row is current": "true"} if is_flagged else {},
        no_data=(),
    )
