"""OMIE, the Iberian market: periods numbered from midnight on the Spanish clock, in EUR/MWh.

A day has 23 to 25 hours, or four times as many quarters. ``marginalpdbc`` has a line for each
period. The daily report has its date in the title, the periods across, and a line for each series.
"""

import re

import numpy as np
import pandas as pd

from sapg_opt.errors import InputError
from sapg_opt.series.tables.cells import plain
from sapg_opt.series.tables.header import Header, Records
from sapg_opt.series.tables.sources import rows_of

_CLOCK = "Europe/Madrid"
_HEADER = Header("OMIE", "prices", {"date": 0}, {"prices": "EUR/MWh"}, marks="start", no_data=())
_DATE = r"\d\d/\d\d/\d{4}"
_PERIOD = re.compile(r"\d{1,3}|h\d\d?q[1-4]")


def unpack(text: str, origin: str) -> Records | None:
    top = plain(text[:1000])
    try:
        if re.search(r'^"?marginalpdbc', top, re.MULTILINE):
            return _from_list(rows_of(text, origin))
        if re.search(rf"{_DATE}.*(precio|preço)", top):
            return _from_report(rows_of(text, origin))
    except (ValueError, OverflowError, IndexError):
        raise InputError(
            f"{origin}: an OMIE file needs real dates, and periods from 1 to 100."
        ) from None
    return None


def _from_list(rows: list[list[str]]) -> Records | None:
    data = {n: r[:6] for n, r in enumerate(rows, 1) if len(r) > 5 and "".join(r[:4]).isdecimal()}
    if not data:
        return None
    names = ["year", "month", "day", "period", "Portugal", "Spain"]
    frame = pd.DataFrame(data.values(), index=list(data), columns=names, dtype=object)
    days, periods = pd.to_datetime(frame[names[:3]].astype(int)), frame["period"].astype(int)
    starts = _starts(days, periods, periods.groupby(days).transform("max"))
    return Records(pd.concat([starts, frame[names[4:]]], axis=1), header=_HEADER)


def _from_report(rows: list[list[str]]) -> Records | None:
    def periods_in(row: list[str]) -> int:
        return sum(bool(_PERIOD.fullmatch(plain(cell))) for cell in row[1:])

    at = next((n for n, row in enumerate(rows[:9]) if periods_in(row) >= 23), None)
    if at is None:
        return None
    count = periods_in(rows[at])
    delivered = re.findall(_DATE, str(rows[:at]))[-1]  # the first is of its issue
    series = {r[0]: r[1 : count + 1] for r in rows[at + 1 :] if len(r) > count and r[0]}
    periods = pd.Series(range(1, count + 1))
    days = pd.to_datetime(pd.Series([delivered] * count), format="%d/%m/%Y")
    frame = pd.concat([_starts(days, periods, count), pd.DataFrame(series, dtype=object)], axis=1)
    return Records(frame.set_axis([at + 2] * count), header=_HEADER)


def _starts(days: pd.Series, periods: pd.Series, in_day: pd.Series | int) -> pd.Series:
    if not (days.dt.year.between(1990, 2200).all() and periods.between(1, 100).all()):
        raise ValueError
    minutes = (periods - 1) * np.where(np.asarray(in_day) > 25, 15, 60)
    return (days.dt.tz_localize(_CLOCK) + pd.to_timedelta(minutes, unit="min")).rename("start")
