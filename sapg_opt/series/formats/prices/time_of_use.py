"""Time-of-use tariffs as they are published, in China above all, with several ranges in a cell.

Each range becomes a row. A later row replaces an earlier, so "all other months" and "all other
hours" go first, and the critical peak (尖峰) and the deep valley (深谷) last.
"""

import re

import pandas as pd

from sapg_opt.series.tables.cells import is_number, plain
from sapg_opt.series.tables.header import Header, Records
from sapg_opt.series.tables.sources import rows_of
from sapg_opt.series.time import dates

_RANGE = re.compile(r"(\d\d?)(?::(\d\d)|[时点]) ?[-~至到]+ ?(?:次日)?(\d\d?)(?::(\d\d)|[时点])")
_PERIOD = re.compile("尖峰|高峰|平段|低谷|深谷|[峰平谷]时?段")
_MONTHS = re.compile(r"(?:\d\d?月?份?[-~至到、,和及 ]*(?:次年)?)+月份?")
_THE_REST = re.compile("其[他它余]")
_LONGEST = 50_000


def unpack(text: str, origin: str) -> Records | None:
    lines = _tidied(text).split("\n") if len(text) < _LONGEST else []
    several = any(re.search(rf"{_RANGE.pattern}[、,;&/ ]+(and )?\d\d?:\d\d ?-", x) for x in lines)
    if not several and not any(_PERIOD.search(x) and _RANGE.search(x) for x in lines):
        return None
    rows = rows_of(text, origin)
    tabled = [(n, row) for n, row in enumerate(rows) if sum(map(bool, row)) > 1]
    ranged = [(n, c) for n, row in tabled for c, cell in enumerate(row) if _ranges(cell)]
    if len({c for _, c in ranged}) != 1 or any(map(dates.is_date, rows[ranged[0][0]])):
        return None
    first, column = ranged[0]
    at = max((n for n, row in tabled if n < first and not any(map(is_number, row))), default=None)
    if at is None or column >= len(rows[at]):
        return None
    names, records, above = rows[at], [], [""] * len(rows[at])
    for number, row in enumerate(rows[at + 1 :], at + 2):
        row = (row + [""] * len(names))[: len(names)]
        is_rest = bool(_THE_REST.match(row[column]))
        spans = ["00:00-24:00"] if is_rest else _ranges(row[column])
        if spans:  # cells to the left of the times may be merged over several rows
            row[:column] = above = [cell or above[c] for c, cell in enumerate(row[:column])]
        other_months = any(_THE_REST.match(cell) and "月" in cell for cell in row)
        rank = not other_months, not is_rest, bool(re.search("尖|深谷", "".join(row)))
        cells = [_in_numbers(cell) for cell in row]
        records += [(rank, number, [*cells[:column], s, *cells[column + 1 :]]) for s in spans]
    records.sort(key=lambda record: record[:2])
    of_months = {
        c for n, row in tabled if n > at for c, cell in enumerate(row) if _MONTHS.search(cell)
    }
    names = [
        "months" if c in of_months and "价" not in name else name for c, name in enumerate(names)
    ]
    frame = pd.DataFrame([r[2] for r in records], [r[1] for r in records], names, dtype=object)
    return Records(frame, rows[:at], Header("time-of-use tariff", "prices"))


def _tidied(text: str) -> str:
    return plain(text).replace("—", "-")


def _ranges(cell: str) -> list[str]:
    found = _RANGE.findall(_tidied(cell))
    return [f"{h}:{m or '00'}-{to_h}:{to_m or '00'}" for h, m, to_h, to_m in found]


def _in_numbers(cell: str) -> str:
    """Write months such as "1、7至8月" as a plain table has them, and leave all else."""
    if cell == "全年" or (_THE_REST.match(cell) and "月" in cell):
        return "all"
    if not (months := _MONTHS.search(_tidied(cell))):
        return cell
    return re.sub("[、和及]", ",", re.sub("[~至到]", "-", re.sub("[月份]|次年", "", months[0])))
