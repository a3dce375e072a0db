"""Tables with the hours of the day across the page, and a row for each date or month."""

import re

import pandas as pd

from sapg_opt.errors import InputError
from sapg_opt.series.tables.cells import is_value, plain
from sapg_opt.series.tables.header import Records
from sapg_opt.series.tables.layout import Rows, split
from sapg_opt.series.time.periods import PERIODS_IN_A_DAY, period_number, periods_up_to

_TIME_OF_DAY = re.compile(r"(?:he|[a-z])? ?(\d{1,2}?)(?::?(\d\d)(?::00)?)?(?: ?[-~].*|[h时点])?")
_HEADING_WITHIN_ROWS = 20
_MOST_ROWS = 40_000


def unfold_hours(rows: Rows, text: str, separator: str, origin: str) -> Records | None:
    """Return one row for each time of each row, or None if the table is not of this kind."""
    filled = [row for row in rows if any(row)]
    if len(filled) == 1 and len(filled[0]) >= 24 and all(map(is_value, filled[0])):
        return Records(pd.DataFrame({"": filled[0]}, index=[1] * len(filled[0]), dtype=object))
    across = [_times_across(row) for row in rows[:_HEADING_WITHIN_ROWS]]
    if not any(across):
        return None
    number = next(number for number, times in enumerate(across) if times)
    heading, times = rows[number], across[number]
    lines = text.split("\n")[number + 1 :]
    if len(lines) > _MOST_ROWS or max(map(len, lines), default=0) > 100 * len(heading):
        raise InputError(f"{origin} is too large for a table with the hours across it.")
    labels = [c for c in range(min(times)) if heading[c] or c == min(times) - 1]
    records, index, first_label = [], [], ""
    for row_number, line in enumerate(lines, number + 2):
        row = split(line, separator) + [""] * len(heading)
        if any(is_value(row[column]) for column in times):
            if len(labels) > 1:  # one date may be merged over the rows of its kinds
                row[labels[0]] = first_label = row[labels[0]] or first_label
            # On a day of 23 or 24 hours, the last columns are empty.
            held = {c: time for c, time in times.items() if time < "23" or is_value(row[c])}
            records += [[*(row[c] for c in labels), time, row[c]] for c, time in held.items()]
            index += [row_number] * len(held)
    names = [*(heading[c] for c in labels), "start", "value"]
    return Records(pd.DataFrame(records, index=index, columns=names, dtype=object), rows[:number])


def _times_across(row: list[str]) -> dict[int, str]:
    """Return the start of the step that each column holds, if they cover a day evenly."""
    if len(row) < 24:
        return {}
    numbers = {c: n for c, cell in enumerate(row) if (n := period_number(cell)) is not None}
    periods = periods_up_to(len(numbers))
    if periods and list(numbers.values()) in (
        [*range(len(numbers))],
        [*range(1, len(numbers) + 1)],
    ):
        return _starts(list(numbers), periods)
    found = {c: m for c, cell in enumerate(row) if (m := _TIME_OF_DAY.fullmatch(plain(cell)))}
    minutes = [60 * int(match[1]) + int(match[2] or 0) for match in found.values()]
    if len(minutes) not in PERIODS_IN_A_DAY:
        return {}
    step = 1440 // len(minutes)
    starts, ends = list(range(0, 1440, step)), list(range(step, 1441, step))
    return _starts(list(found), len(minutes)) if minutes in (starts, ends, [*ends[:-1], 0]) else {}


def _starts(columns: list[int], periods: int) -> dict[int, str]:
    return {
        c: "{:02}:{:02}".format(*divmod(n * 1440 // periods, 60)) for n, c in enumerate(columns)
    }
