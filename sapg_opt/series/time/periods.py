"""Numbered periods of a day, under any heading: 1 to 24, 48, 96, 144 or 288."""

import re

import numpy as np

from sapg_opt.series.tables.cells import plain, spaced, words
from sapg_opt.series.tables.table import SAMPLED_ROWS, Table

PERIODS_IN_A_DAY = (24, 48, 96, 144, 288)
_NUMBERED = re.compile(
    r"(?:he|hour|hr|hora|h|s?p|period|block|interval|第|时段)?[ _]?"
    r"(\d{1,3})(?:\.0+)?(?:h|时段?|点|時|시)?"
)
_PERIOD_WORD = re.compile(r"period|interval|quarter|block|slot|time|hour|时[刻段]|時|コマ")
_SHORTEST_DAY_H = 23


def period_number(text: str) -> int | None:
    """Read ``7``, ``HE07`` or ``第7点``."""
    match = _NUMBERED.fullmatch(plain(text))
    return None if match is None else int(match[1])


def periods_up_to(highest: float) -> int | None:
    """Return how many periods a day has if this is its last, give or take daylight saving."""
    return next((n for n in PERIODS_IN_A_DAY if abs(highest - n) <= n / 24), None)


def period_columns(table: Table, times: dict[str, int]) -> dict[str, int]:
    """Return the column that counts through each date, as ``hour``, or else through each hour."""
    days = _sampled_days(table, [column for part, column in times.items() if part != "hour"])
    of_day, of_hour = [], []
    for column in range(len(table.names)):
        numbers = None if column in times.values() else _counted(table, column)
        if numbers is None:
            continue
        count = len(np.unique(numbers))
        is_named = bool(_PERIOD_WORD.search(words(spaced(table.names[column]))))
        starts_again = count <= np.bincount(days).max()  # unlike the number of the row
        fills_sample = days.max() == 0 and len(days) > SAMPLED_ROWS / 2  # among many series
        if "hour" in times and is_named and count in (2, 4, 12) and numbers.min() == 1:
            of_hour.append(column)
        elif starts_again and (count >= _SHORTEST_DAY_H or fills_sample):
            of_day.append((count, is_named, column))
    if "hour" not in times:
        return {"hour": max(of_day)[-1]} if of_day else {}
    if finer := [one for one in of_day if one[1] and one[0] > 25]:
        return {"hour": max(finer)[-1]}
    return {"part_of_hour": of_hour[0]} if of_hour else {}


def _sampled_days(table: Table, columns: list[int]) -> np.ndarray:
    """Number the dates of the first rows. An empty cell continues the date above it."""
    numbers: dict[str, int] = {}
    days, date = [], ""
    for row in table.sample:
        date = " ".join(row[column] for column in columns if column < len(row)).strip() or date
        days.append(numbers.setdefault(date, len(numbers)))
    return np.array(days, dtype=int)


def _counted(table: Table, column: int) -> np.ndarray | None:
    """Return a column's first numbers if they count up from a day's start or down from its end."""
    texts = table.sampled(column)
    numbers = np.array([n for n in map(period_number, texts) if n is not None])
    if len(numbers) < 0.8 * len(texts) or len(np.unique(numbers)) < 2:
        return None
    moves = np.diff(numbers)[np.diff(numbers) != 0]
    has_an_end = numbers.min() <= 1 or (moves[0] < 0 and periods_up_to(numbers.max()))
    return numbers if has_an_end and np.mean(abs(moves) == 1) >= 0.7 else None
