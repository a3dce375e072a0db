"""Dates and times of day as people and spreadsheets write them."""

import calendar
import re

import numpy as np

from sapg_opt.series.tables.cells import MONTHS, plain
from sapg_opt.series.tables.table import Table

DAY_S, HOUR_S = 86_400, 3_600
NO_YEAR = 0

_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*"
_DATE = (
    r"\d{1,4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,4}[日.]?"
    rf"|\d{{1,2}}[-/. ]*{_MONTH}(?:[-/., ]*(?:\d{{4}}|\d\d)(?![\d:]))?"
    rf"|{_MONTH}[. ]*\d{{1,2}}(?:,? \d{{4}})?"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
    r"|\d{1,2}[-/]\d{1,2}(?= +\d+:)|\d\d?\.\d\d?\.(?= +\d+:)"
)
_STAMP = re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({_DATE})(?:[t:_,]? *(\d.*))?")
_ZONE = r"(?: ?(?P<utc>z|utc|gmt))?(?: ?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
_TIME = (
    r"(?P<h>\d\d?)(?:[:h.]?(?P<m>\d\d)(?::?(?P<s>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap](?=\.?m))?(?:\.?m\.?)?"
)
_ZONE_NAME = r"(?: ?\(?[a-z]{1,3}t\)?)?"
_AFTER_DATE = re.compile(rf"{_TIME}{_ZONE}{_ZONE_NAME}(?P<range>(?: - | to |/).*)?")
_ALONE = re.compile(
    rf"{_TIME}(?P<utc> ?(?:z|utc|gmt))?{_ZONE_NAME}(?: ?(?:-|to|~) ?(?P<range>\d.*))?"
)
_ORDERS = {"month-first": (2, 0, 1), "day-first": (2, 1, 0), "year-first": (0, 1, 2)}


def is_date(text: str) -> bool:
    match = _STAMP.fullmatch(plain(text))
    return match is not None and (not match[2] or _AFTER_DATE.fullmatch(match[2]) is not None)


def has_time_of_day(text: str) -> bool:
    match = _STAMP.fullmatch(plain(text))
    return bool(match and match[2])


def is_clock(text: str) -> bool:
    return bool(re.search(r":|[ap]\.?m", plain(text))) and clock_span_s(text) is not None


def is_range(text: str) -> bool:
    """Whether a cell holds both ends of its step."""
    stamp = _STAMP.fullmatch(plain(text))
    match = _AFTER_DATE.fullmatch(stamp[2] or "") if stamp else _ALONE.fullmatch(plain(text))
    return bool(match and match["range"])


def clock_span_s(text: str) -> tuple[float, float | None] | None:
    """Return a time of day, and the end if the text is a range such as 08:00-12:00 or 8-12."""
    match = _ALONE.fullmatch(plain(text))
    start = None if match is None else _seconds(match)
    if match is None or start is None:
        return None
    if not match["range"]:
        return start, None
    end = clock_span_s(match["range"])
    return None if end is None else (start, end[0])


def _seconds(match: re.Match[str]) -> float | None:
    hour, minute = int(match["h"]), int(match["m"] or 0)
    if hour > 25 or minute > 60:
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return hour * HOUR_S + minute * 60 + float((match["s"] or "0").replace(",", "."))


def read_dates(table: Table, column: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return rows of (year, month, day), the time of day, and the offset from UTC or NaN."""
    codes, texts = table.distinct(column)
    dates: dict[str, int] = {}
    clocks: dict[str | None, int] = {None: 0}
    times = [(0.0, np.nan)]
    date_of, clock_of = np.empty((2, len(texts)), dtype=np.int64)
    for code, text in enumerate(texts):
        match = _STAMP.fullmatch(plain(text))
        if match and match[2] not in clocks and (time := _time_and_offset_s(match[2])):
            clocks[match[2]] = len(times)
            times.append(time)
        if match is None or match[2] not in clocks:
            raise table.fault(
                f"expected a date such as 2024-01-31 13:00 under {table.label(column)}, got "
                f"{text[:40]!r}.",
                int(np.argmax(codes == code)),
            )
        date_of[code], clock_of[code] = dates.setdefault(match[1], len(dates)), clocks[match[2]]
    by_row = date_of[codes]
    seconds, offset_s = np.array(times)[clock_of[codes]].T
    return _in_one_order(table, column, list(dates), by_row)[by_row], seconds, offset_s


def _time_and_offset_s(text: str) -> tuple[float, float] | None:
    match = _AFTER_DATE.fullmatch(text)
    seconds = None if match is None else _seconds(match)
    if match is None or seconds is None:
        return None
    if not match["sign"]:
        return seconds, 0.0 if match["utc"] else np.nan
    offset_s = int(match["hours"]) * HOUR_S + int(match["minutes"] or 0) * 60
    return (
        (seconds, offset_s * (-1 if match["sign"] == "-" else 1))
        if offset_s <= 14 * HOUR_S
        else None
    )


def _in_one_order(table: Table, column: int, texts: list[str], by_row: np.ndarray) -> np.ndarray:
    """Take the order in which all dates exist. If several do, take that in which days follow."""
    given = table.options.date_order
    readings = {
        order: [_date(text, order) for text in texts] for order in ([given] if given else _ORDERS)
    }
    valid = {order: np.array(dates) for order, dates in readings.items() if None not in dates}
    if not valid:
        order, dates = min(readings.items(), key=lambda reading: reading[1].count(None))
        wrong = dates.index(None)
        raise table.fault(
            f"there is no date {texts[wrong]!r}, read {order} like the others "
            f"({table.key}.date_order).",
            int(np.argmax(by_row == wrong)),
        )
    next_days = {o: int(np.sum(abs(np.diff(day_of_year(*d.T[1:]))) == 1)) for o, d in valid.items()}
    best = [valid[order] for order, count in next_days.items() if count == max(next_days.values())]
    if all(np.array_equal(best[0], other) for other in best):
        return best[0]
    if stated := re.search(r"\b(dd|tt|mm)[-/.](mm|dd)[-/.]", plain(table.names[column])):
        return valid.get("month-first" if stated[1] == "mm" else "day-first", best[0])
    if table.header.date_order in valid:
        return valid[table.header.date_order]
    raise table.fault(
        f"the date {texts[0]!r} can be read in more than one way. Set {table.key}.date_order to "
        f"{' or '.join(valid)}.",
        0,
    )


def _date(text: str, order: str) -> tuple[int, int, int] | None:
    parts = re.findall(r"\d+", text)
    if named := re.search(_MONTH, text):
        parts, order = [parts[0], str(MONTHS.index(named[0][:3]) + 1), *parts[1:]], "day-first"
    elif len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts[0]) == 4:
        order = "year-first"
    if len(parts) == 2:
        parts.insert(_ORDERS[order][0], "")
    year, month, day = (parts[place] for place in _ORDERS[order])
    if len(year) in (1, 3) or not 1 <= int(month) <= 12:
        return None
    full = int(full_year(np.array(int(year)))) if year else NO_YEAR
    exists = 1 <= int(day) <= calendar.monthrange(full or 2000, int(month))[1]
    return (full, int(month), int(day)) if exists else None


def full_year(year: np.ndarray) -> np.ndarray:
    return np.where(year < 50, year + 2000, np.where(year < 100, year + 1900, year))


def day_of_year(month: np.ndarray, day: np.ndarray, leap: bool = False) -> np.ndarray:
    """Count from 0. In a common year, 29 February falls on 1 March."""
    before = np.cumsum([0, 31, 28 + leap, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    return before[month - 1] + day - 1


def midnight_s(year: np.ndarray | int, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return seconds since 1970. A day past the month's end runs on into the next month."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    return (months.astype("datetime64[D]").astype(np.int64) + day - 1) * DAY_S


def calendar_of(time_s: np.ndarray) -> np.ndarray:
    """Return rows of (year, month, day)."""
    days = (time_s // DAY_S).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    return np.column_stack([year + 1970, month + 1, (days - months).astype(np.int64) + 1])


def spoken(time_s: float, with_year: bool = True) -> str:
    moment = np.datetime64(int(time_s), "s").item()
    return f"{moment:%Y-%m-%d %H:%M}" if with_year else f"{moment.day} {moment:%B %H:%M}"
