"""Tables that repeat by the hour of the day, the day of the week and the month."""

import re

import numpy as np
import pandas as pd

from sapg_opt.series.tables.cells import MONTHS, is_missing, plain, words
from sapg_opt.series.tables.picking import refuse_several_series
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates
from sapg_opt.series.time.periods import period_number, periods_up_to
from sapg_opt.series.time.stamps import ENDS, STARTS

_MINUTES = 1440
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY_GROUPS = {r"week ?days?|work(ing)? ?days?|工作日": "mon-fri", r"week ?ends?|周末": "sat-sun"}
_EVERY = re.compile(r"|\*|all( \w+)?|any|every ?day|daily")
_MOST_ROWS = 12 * 7 * 96


def pattern_columns(table: Table) -> dict[str, int]:
    """Return the columns that say when a row holds: ``start``, ``end``, ``months``, ``days``."""
    found: dict[str, int] = {}
    for column, heading in enumerate(map(words, table.names)):
        is_time = table.holds(column, dates.clock_span_s)
        if re.match(r"months?\b|monat|月", heading) or table.holds(column, _names_months):
            part = "months"
            if "months" in found or ENDS.search(heading):
                part = "last_month"
        elif table.holds(column, _names_days):
            part = "days"
        elif is_time and ENDS.search(heading):
            part = "end"
        elif table.holds(column, dates.is_clock) or (
            is_time
            and (
                STARTS.search(heading)
                or re.match(
                    r"hours?\b|hr\b|time|(settlement |trading )?(period|interval)|block|时", heading
                )
            )
        ):
            part = "end" if "start" in found else "start"
        else:
            continue
        found.setdefault(part, column)
    return found


def columns_by_period(table: Table, columns: list[int]) -> bool:
    """Whether each of several columns is headed by its months or days, such as "weekend"."""
    headings = [_period_heading(table, column) for column in columns]
    return len(columns) > 1 and all(_names_months(h) or _names_days(h) for h in headings)


def read_pattern(table: Table, when: dict[str, int], value_columns: list[int]) -> np.ndarray:
    """Return values by month, weekday and step of the day. A later row replaces an earlier."""
    when_texts = pd.DataFrame({c: _texts(table, c) for c in when.values()})
    if 4 * when_texts.duplicated().sum() >= len(table.body):
        refuse_several_series(table, when_texts.groupby(list(when_texts)).ngroup().to_numpy())
    if len(table.body) > _MOST_ROWS:
        raise table.fault(f"it has times of day but no dates, and over {_MOST_ROWS:,} rows.")
    months = _sets(table, when.get("months"), MONTHS)
    if "last_month" in when:
        lasts = _sets(table, when["last_month"], MONTHS)
        months = [_run(a[0], b[-1], 12) for a, b in zip(months, lasts, strict=True)]
    days = _sets(table, when.get("days"), _WEEKDAYS)
    spans = _minute_spans(table, when, list(zip(map(tuple, months), map(tuple, days), strict=True)))
    pattern = np.full((12, 7, _MINUTES), np.nan)
    for column in value_columns:
        heading = _period_heading(table, column) if len(value_columns) > 1 else ""
        only_months = _members(heading, MONTHS) or range(12)
        only_days = _members(heading, _WEEKDAYS) or range(7)
        for at, value in enumerate(table.numbers(column)):
            if np.isnan(value):
                raise table.fault(f"the value under {table.label(column)} is missing.", at)
            in_months = [month for month in months[at] if month in only_months]
            on_days = [day for day in days[at] if day in only_days]
            pattern[np.ix_(in_months, on_days, spans[at])] = value
    if np.isnan(pattern).any():
        month, day, minute = np.argwhere(np.isnan(pattern))[0]
        raise table.fault(
            f"no row covers {minute // 60:02}:{minute % 60:02} on {_WEEKDAYS[day].title()} in "
            f"{MONTHS[month].title()}. A table without dates must cover every hour."
        )
    step = int(np.gcd.reduce([60, *(span[0] for span in spans), *map(len, spans)]))
    return pattern[:, :, ::step]


def _minute_spans(table: Table, when: dict[str, int], groups: list[object]) -> list[list[int]]:
    """A row without an end holds until the next row of its months and days begins."""
    if not when.keys() & {"start", "end"}:
        return [list(range(_MINUTES))] * len(groups)
    column = when.get("start", when.get("end", 0))
    firsts, ends = _minutes(table, column)
    if when.keys() >= {"start", "end"}:
        ends = list(_minutes(table, when["end"])[0])
    hour_after = [(end + 60) % _MINUTES for end in ends if end is not None]
    if len(hour_after) == len(ends) < 24 and set(hour_after) == set(firsts):
        ends = list(hour_after)  # 0-7, 8-19 and 20-23 include their last hours
    stamps: dict[object, list[int]] = {}
    for at, (group, first) in enumerate(zip(groups, firsts, strict=True)):
        if ends[at] is None and first in stamps.get(group, ()):
            raise table.fault("this time of day comes twice, and no date tells the rows apart.", at)
        stamps.setdefault(group, []).append(first)
    given = table.options.stamps
    ending = (
        given == "end"
        if given
        else "start" not in when or (max(firsts) == _MINUTES and min(firsts) > 0)
    )
    spans = []
    for group, first, end in zip(groups, firsts, ends, strict=True):
        if end is None and ending:
            first, end = (
                max((t for t in stamps[group] if t < first), default=max(stamps[group])),
                first,
            )
        elif end is None:
            end = min((t for t in stamps[group] if t > first), default=min(stamps[group]))
        spans.append(_run(first % _MINUTES, (end + (end % 60 == 59) - 1) % _MINUTES, _MINUTES))
    return spans


def _minutes(table: Table, column: int) -> tuple[list[int], list[int | None]]:
    numbers = [n for n in map(period_number, _texts(table, column)) if n is not None]
    if len(numbers) == len(table.body) and (periods := periods_up_to(max(numbers))):
        return [number * _MINUTES // periods for number in numbers], [None] * len(numbers)
    firsts: list[int] = []
    ends: list[int | None] = []
    for at, text in enumerate(_texts(table, column)):
        span = dates.clock_span_s(text)
        if span is None:
            raise table.fault(
                f"expected a time such as 8, 08:00 or 08:00-12:00, got {text[:40]!r}.", at
            )
        firsts.append(round(span[0] / 60))
        ends.append(None if span[1] is None else round(span[1] / 60))
    return firsts, ends


def _texts(table: Table, column: int) -> list[str]:
    return [str(cell).removesuffix(".0") for cell in table.body[column]]


def _sets(table: Table, column: int | None, names: tuple[str, ...]) -> list[list[int]]:
    if column is None:
        return [list(range(len(names)))] * len(table.body)
    sets = []
    for at, text in enumerate(_texts(table, column)):
        every = is_missing(text) or _EVERY.fullmatch(plain(text))
        sets.append(list(range(len(names))) if every else _members(text, names))
        if not sets[-1]:
            example = f"{names[1]}-{names[4]}".title()
            raise table.fault(
                f"expected a name or a range such as {example}, got {text[:40]!r}.", at
            )
    return sets


def _members(text: str, names: tuple[str, ...]) -> list[int]:
    """Read "Jun-Sep", "6-9" or "Sat, Sun". Anything else gives an empty list."""
    text = re.sub(r"\s*(-|\bto\b)\s*", "-", plain(text))
    for group, meaning in _DAY_GROUPS.items():
        text = re.sub(group, meaning, text)
    numbers = {name: n for n, name in enumerate(names)}
    if names is MONTHS:
        numbers |= {form.format(n + 1): n for n in range(12) for form in ("{}", "{:02}")}
    members = []
    for item in re.split(r"[,;/&+\s]+", text):
        ends = [numbers.get(name[:3]) for name in item.split("-")]
        if ends[0] is None or ends[-1] is None or len(ends) > 2:
            return []
        members += _run(ends[0], ends[-1], len(names))
    return members


def _run(first: int, last: int, size: int) -> list[int]:
    """Count from first to last, around the end of the day, week or year if need be."""
    return [(first + n) % size for n in range((last - first) % size + 1)]


def _period_heading(table: Table, column: int) -> str:
    return re.sub(r"[(\[].*", "", table.names[column]).strip()


def _names_months(text: str) -> bool:
    return plain(text)[:3] in MONTHS and bool(_members(text, MONTHS))


def _names_days(text: str) -> bool:
    return bool(_members(text, _WEEKDAYS)) or plain(text) in ("all", "all days", "daily")
