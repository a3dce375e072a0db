"""The National Solar Radiation Database: SAM's layout, with values at the instant of each stamp.

``Time Zone`` is that of the stamps, which may be UTC, and ``Local Time Zone`` that of the site.
"""

from dataclasses import replace

from sapg_opt.series.formats.weather import sam_csv
from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table


def describe(table: Table) -> Header | None:
    header = sam_csv.describe(table) if table.above(r"\bnsrdb\b") else None
    if header is None:
        return None
    marks = "instant" if "minute" in header.columns else header.marks
    return replace(header, format="NSRDB CSV", marks=marks)
