"""Find the columns that hold the time, and read each row's stamp as it is written."""

import re
from dataclasses import dataclass

import numpy as np

from sapg_opt.series.tables.cells import MONTHS, any_number, bare_words, plain, spaced, words
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates
from sapg_opt.series.time.dates import DAY_S, HOUR_S, NO_YEAR
from sapg_opt.series.time.periods import period_columns, period_number, periods_up_to

_PARTS = {
    "year": r"year|yr|yyyy|jahr|年份?",
    "month": r"month|mo|mon|monat|月份?",
    "day": r"day|dy|day of month|tag|日",
    "day_of_year": r"doy|day of year",
    "hour": r"(\w+ |delivery)?(hour|hr)( ?(ending|beginning|of day|starting|end|start))?"
    r"|he|stunde|hora|小?时",
    "minute": r"minute|min|minutes|分钟?",
}
_ROLES = {*_PARTS, "date", "clock", "hhmm", "part_of_hour", "last_minute"}
_TIME_WORD = re.compile(
    r"date|time|stamp|datum|zeit|fecha|epoch|period|interval|日期|时[间刻点段]|^(index|start|from)$"
)
ENDS = re.compile(
    r"\b(end|ending|ended|ende|bis|to|until|he|fin|final|fim|hasta)\b"
    r"|(hour|interval|period|time)end(?!o)|end(time|date)|结束|终止|截止|終了"
)
STARTS = re.compile(
    r"\b(start|starting|begin|beginning|beginn|anfang|von|from|inicio|desde|début)\b"
    r"|start(time|date)|(hour|interval|period)(start|begin)|开始|起始|開始"
)
_ENDS_ABOVE = r"\b(hour|interval|period)[ -]ending\b|(stamps?|times?) .*\bend of (the |each )?"
_ENDS_ABOVE += r"(\w+ )?(hour|interval|period|step)"
_SERIAL_DAYS = (10_000, 80_000)  # a spreadsheet's days from 1927 to 2119
_SERIAL_OF_1970 = 25_569
_EPOCH_S = (3e8, 5e9)


@dataclass(frozen=True, eq=False)
class Stamps:
    """``date`` has rows of (year, month, day). ``marks`` is start or end, if the file tells."""

    date: np.ndarray
    time_of_day_s: np.ndarray
    utc_offset_s: np.ndarray | None
    marks: str | None


def time_columns(table: Table) -> dict[str, int]:
    """Return the position of each part of the time: ``date``, ``clock``, ``year`` and so on."""
    found = {part: column for part, column in table.header.columns.items() if part in _ROLES}
    if is_dated(found):
        return found
    headings, found = [bare_words(name) for name in table.names], {}
    for column, heading in enumerate(headings):
        for part, pattern in _PARTS.items():
            if re.fullmatch(pattern, heading) and table.holds(column, _is_part):
                found.setdefault(part, column)
    dated = [c for c in range(len(headings)) if table.holds(c, dates.is_date)]
    dated = dated or [
        c
        for c, name in enumerate(headings)
        if _TIME_WORD.search(name) and table.holds(c, _is_count)
    ]
    clocks = [c for c in range(len(headings)) if table.holds(c, dates.is_clock)]
    if dated and not clocks:  # hours such as 00 - 01
        ranges = [c for c in range(len(headings)) if table.holds(c, dates.is_range)]
        clocks = [c for c in ranges if c not in dated and len(set(table.sampled(c))) >= 23]
    if clocks:
        found = {part: column for part, column in found.items() if part not in ("hour", "minute")}
        found["clock"] = _likeliest(table, clocks)
    if dated:
        timed = [c for c in dated if _varies_within_days(table, c, "hour" in found or bool(clocks))]
        if timed:
            return {"date": _likeliest(table, timed)}
        found = {part: found[part] for part in ("clock", "hour", "minute") if part in found}
        found["date"] = _likeliest(table, dated)
    if is_dated(found) and not found.keys() & {"clock", "minute"}:
        found |= period_columns(table, found)
    if not found.keys() & {"clock", "hour"}:
        for column, heading in enumerate(headings):
            is_new = column not in (*dated, *found.values())
            if is_new and _TIME_WORD.search(heading) and table.holds(column, _is_part):
                found.setdefault("hour", column)
    return found


def is_dated(columns: dict[str, int]) -> bool:
    return "date" in columns or "day_of_year" in columns or columns.keys() >= {"month", "day"}


def _is_part(text: str) -> bool:
    return any_number(text) is not None or plain(text)[:3] in MONTHS


def _is_count(text: str) -> bool:
    """Whether this is a spreadsheet's serial day, or Unix time in seconds or milliseconds."""
    value = any_number(text) or 0.0
    spans = (_SERIAL_DAYS, _EPOCH_S, (1e3 * _EPOCH_S[0], 1e3 * _EPOCH_S[1]))
    return any(low < value < high for low, high in spans)


def _varies_within_days(table: Table, column: int, has_hours_beside: bool) -> bool:
    cells = table.sampled(column)
    first = (cells if has_hours_beside else list(dict.fromkeys(cells)))[:3]
    counts = [any_number(text) or 0.0 for text in first if not dates.is_date(text)]
    timed = any(map(dates.has_time_of_day, first)) or any(n % 1 or n > _EPOCH_S[0] for n in counts)
    at_midnight = all(text.endswith(("00:00:00", " 00:00", " 0:00")) for text in first)
    return timed and not at_midnight and len(set(first)) == len(first)


def _likeliest(table: Table, columns: list[int]) -> int:
    """Prefer a start to an end, then UTC to a local clock, and then the earlier time."""

    def rank(column: int) -> tuple[bool, bool, str]:
        heading = words(spaced(table.names[column]))
        return bool(ENDS.search(heading)), not _says_utc(heading), table.sampled(column)[0]

    return min(columns, key=rank)


def _says_utc(heading: str) -> bool:
    return re.search(r"utc|gmt", heading) is not None


def read_stamps(table: Table, columns: dict[str, int], to_the_second: bool = False) -> Stamps:
    """Read the loaded time columns."""
    offset_s: np.ndarray | None = None
    seconds: np.ndarray = np.zeros(len(table.body))
    if "date" in columns:
        date, seconds, offset_s = _whole_dates(table, columns["date"])
    else:
        date = _dates_from_parts(table, columns)
    if "clock" in columns:
        seconds = _clock_s(table, columns["clock"])
    elif "hhmm" in columns:
        seconds = _hhmm_s(_part(table, columns["hhmm"], 0, 2400))
    elif "hour" in columns:
        seconds = _numbered_times_s(table, columns)
    seconds = np.round(seconds).astype(np.int64)
    if not to_the_second:
        # Jitter and 23:59:59 are rounded away, but the middle of a quarter hour is 7.5 minutes in.
        half_s = 30 if np.mean(abs(seconds % 60 - 30) <= 2) > 0.9 else 0
        seconds = np.round((seconds - half_s) / 60).astype(np.int64) * 60 + half_s

    seconds = _with_closing_midnights(date, seconds)
    heading = " ".join(plain(table.names[column]) for column in columns.values())
    if offset_s is None and _says_utc(heading):
        stated = re.search(r"(?:utc|gmt) ?([-+]\d\d?)(?::?(\d\d))?", heading)
        hours, minutes = (float(stated[1]), int(stated[2] or 0)) if stated else (0.0, 0)
        offset_s = np.full(len(seconds), (hours + np.copysign(minutes / 60, hours)) * HOUR_S)
    return Stamps(date, seconds, offset_s, _marks(table, columns, seconds))


def _with_closing_midnights(date: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """A date whose rows run from just after midnight up to 00:00 means 24:00 by that."""
    new_date = np.diff(date, axis=0, prepend=-1).any(axis=1)
    firsts = np.flatnonzero(new_date)
    first_s, last_s = seconds[firsts], seconds[np.append(firsts[1:], len(seconds)) - 1]
    is_whole = np.maximum.reduceat(seconds, firsts) >= DAY_S - HOUR_S
    closes = is_whole & (first_s > 0) & (first_s <= HOUR_S) & (last_s == 0)
    if closes.mean() < 0.5:  # rows in no order may do so by chance
        return seconds
    return np.where(closes[np.cumsum(new_date) - 1] & (seconds == 0), DAY_S, seconds)


def _marks(table: Table, columns: dict[str, int], seconds: np.ndarray) -> str | None:
    """Return ``start`` or ``end`` if the stamps, their headings or a line above them tell."""
    first_time = table.sampled(columns.get("clock", columns.get("date", 0)))[:1]
    if any(map(dates.is_range, first_time)):
        return "start"
    is_numbered = "hour" in columns and "minute" not in columns
    # Periods that count from 1 have been read as their ends.
    if is_numbered and seconds.min() > 0 and len(np.unique(seconds)) >= 23:
        return "end"
    # The heading of the time of day comes before that of the date.
    for part in sorted(columns, key=lambda part: part == "date"):
        heading = words(spaced(table.names[columns[part]]))
        if STARTS.search(heading):
            return "start"
        if ENDS.search(heading) or (len(columns) == 1 and re.match("settlement ?date", heading)):
            return "end"
    if table.above(_ENDS_ABOVE) or np.sum(seconds == DAY_S) > np.sum(seconds == 0):
        return "end"
    return None


def _whole_dates(table: Table, column: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    times = table.body[column]
    offset_s: np.ndarray | None = None
    if times.dtype.kind == "M":
        if times.isna().any():
            raise table.fault("the time is missing.", int(np.argmax(times.isna())))
        time_s = times.dt.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
        if times.dt.tz is not None:
            offset_s = time_s - times.dt.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
    elif table.holds(column, dates.is_date):
        if times.dtype.kind == "f":  # such as 202401311300
            table.body[column] = times.map("{:.0f}".format).astype(object)
        date, seconds, offset_s = dates.read_dates(table, column)
        unstated = np.isnan(offset_s)
        if unstated.any() and not unstated.all():
            raise table.fault("this time states no zone, but others do.", int(np.argmax(unstated)))
        return date, seconds, None if unstated.all() else offset_s
    else:
        count = table.numbers(column)
        typical = np.nanmedian(count)
        if typical < _SERIAL_DAYS[1]:
            count = (_within(table, column, count, *_SERIAL_DAYS) - _SERIAL_OF_1970) * DAY_S
        else:
            count = _within(table, column, count / (1e3 if typical > _EPOCH_S[1] else 1), *_EPOCH_S)
            offset_s = np.zeros(len(count))
        time_s = np.round(count).astype(np.int64)
    return dates.calendar_of(time_s), time_s % DAY_S, offset_s


def _dates_from_parts(table: Table, columns: dict[str, int]) -> np.ndarray:
    year = np.full(len(table.body), NO_YEAR)
    if "year" in columns:
        year = dates.full_year(_part(table, columns["year"], 0, 9999).astype(np.int64))
    if not columns.keys() >= {"month", "day"}:
        day = _part(table, columns["day_of_year"], 1, 366).astype(np.int64)
        counted_in = np.where(year == NO_YEAR, 2000 if day.max() > 365 else 2001, year)
        date = dates.calendar_of(dates.midnight_s(counted_in, np.ones_like(day), day))
        return np.column_stack([year, date[:, 1:]])
    if table.holds(columns["month"], lambda text: any_number(text) is None):
        codes, names = table.distinct(columns["month"])
        numbers = {name: number for number, name in enumerate(MONTHS, 1)}
        table.body[columns["month"]] = np.array([numbers.get(plain(n)[:3], 0) for n in names])[
            codes
        ]
    month = _part(table, columns["month"], 1, 12).astype(np.int64)
    day = _part(table, columns["day"], 1, 31).astype(np.int64)
    overflows = dates.calendar_of(dates.midnight_s(2000, month, day))[:, 1] != month
    if overflows.any():
        at = int(np.argmax(overflows))
        raise table.fault(f"month {month[at]} has no day {day[at]}.", at)
    return np.column_stack([year, month, day])


def _clock_s(table: Table, column: int) -> np.ndarray:
    codes, texts = table.distinct(column)
    spans = [dates.clock_span_s(text) for text in texts]
    if None in spans:
        wrong = spans.index(None)
        raise table.fault(
            f"expected a time such as 13:00 under {table.label(column)}, got "
            f"{texts[wrong][:40]!r}.",
            int(np.argmax(codes == wrong)),
        )
    return np.array([span[0] for span in spans if span])[codes]


def _numbered_times_s(table: Table, columns: dict[str, int]) -> np.ndarray:
    """Hours from 0 or from 1, with or without minutes; a day's fraction; HHMM; or a period."""
    column = columns["hour"]
    if not table.holds(column, any_number) and table.holds(column, period_number):
        codes, texts = table.distinct(column)
        table.body[column] = np.array(list(map(period_number, texts)), dtype=float)[codes]
    hour = _part(table, column, 0, 2400)
    usual_top = np.percentile(hour, 99, method="higher")
    if "part_of_hour" in columns:  # counted from 1, and read as its end
        part = _part(table, columns["part_of_hour"], 1, 12)
        parts = next(count for count in (2, 4, 12) if part.max() <= count)
        return (hour - (hour.min() > 0)) * HOUR_S + part * HOUR_S / parts
    if "last_minute" in columns:  # hour 1 is the first; within it, the minute ends the step
        minute = _part(table, columns["last_minute"], 0, 60)
        minute = np.where((minute > 0) & (np.ptp(minute) > 0), minute, 60)
        return (_within(table, column, hour, 0, 25) - 1) * HOUR_S + 60 * minute
    if "minute" not in columns:
        if usual_top <= 1 and np.any(hour % 1):
            return hour * DAY_S
        if usual_top > 300:
            return _hhmm_s(hour)
        if (periods := periods_up_to(usual_top) or periods_up_to(hour.max())) and periods > 24:
            return hour * DAY_S / periods
    hour = _within(table, column, hour, 0, 25)
    minute = _part(table, columns["minute"], 0, 60) if "minute" in columns else np.zeros(len(hour))
    counts_from_one = hour.min() >= 1 and hour.max() >= 24 and minute.any()
    return (hour - counts_from_one) * HOUR_S + minute * 60


def _hhmm_s(hhmm: np.ndarray) -> np.ndarray:
    return hhmm // 100 * HOUR_S + hhmm % 100 * 60


def _part(table: Table, column: int, low: float, high: float) -> np.ndarray:
    return _within(table, column, table.numbers(column), low, high)


def _within(table: Table, column: int, values: np.ndarray, low: float, high: float) -> np.ndarray:
    wrong = ~((values >= low) & (values <= high))
    if wrong.any():
        at = int(np.argmax(wrong))
        raise table.fault(
            f"expected a number from {low:g} to {high:g} under {table.label(column)}, got "
            f"'{table.body[column].iloc[at]}'.",
            at,
        )
    return values
