"""ENTSO-E's Transparency Platform: each step as a range, on the clock in its heading."""

from sapg_opt.series.tables.cells import words
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

_CLOCKS = {"cet": "Europe/Brussels", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}
HEADINGS = ("mtu",)


def describe(table: Table) -> Header | None:
    columns = table.find(date="mtu;time", prices="day ahead price", load="actual total load")
    heading = words(table.names[columns["date"]]).split() if "date" in columns else [""]
    clock = next((zone for name, zone in _CLOCKS.items() if name in heading), None)
    if heading[0] != "mtu" and not (clock and "load" in columns):
        return None
    kind = "load" if "load" in columns else "prices"
    return Header(
        "ENTSO-E", kind, columns, clock=clock, marks="start", date_order="day-first", no_data=()
    )
