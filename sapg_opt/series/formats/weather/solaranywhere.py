"""SolarAnywhere: TMY3's line for the site, ending in how values were averaged, and two clocks."""

from sapg_opt.series.formats.weather import tmy3
from sapg_opt.series.tables.cells import bare_words, words
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

_MARKS = {"end": "end", "mid": "instant", "beg": "start", "sta": "start"}
HEADINGS = ("observationtime",)


def describe(table: Table) -> Header | None:
    clocks = [c for c, name in enumerate(table.names) if bare_words(name) == "observationtime"]
    if not clocks:
        return None
    local = min(clocks, key=lambda column: "lst" not in words(table.names[column]))
    method = table.above(r"averaging method: ?(end|mid|beg|sta)")
    return Header(
        "SolarAnywhere",
        "weather",
        {"date": local},
        site=tmy3.station(table),
        marks=_MARKS[method[1] if method else "end"],
        date_order="month-first",
    )
