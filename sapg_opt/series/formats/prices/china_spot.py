"""China's provincial spot markets: 24 or 96 points a day in Beijing time, in yuan a MWh.

Day-ahead (日前) and real-time (实时) prices stand side by side, or in rows that a column of kinds
tells apart. The points may run down the page or across it.
"""

import re

from sapg_opt.series.tables.header import Header
from sapg_opt.series.tables.table import Table

_MARKET = re.compile("日前|实时|现货|出清")
_OTHER_QUANTITY = re.compile("负荷|出力|电量|功率")


def describe(table: Table) -> Header | None:
    texts = [*table.names, *(cell for row in table.preamble + table.sample[::24] for cell in row)]
    named = [text for text in texts if _MARKET.search(text)]
    if not any("价" in text or not _OTHER_QUANTITY.search(" ".join(texts)) for text in named):
        return None
    return Header(
        "Chinese spot market", "prices", units={"prices": "CNY/MWh"}, clock=8.0, no_data=()
    )
