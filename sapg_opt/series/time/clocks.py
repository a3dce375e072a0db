"""From stamps as written to one clock without daylight saving."""

import calendar
import re
import zoneinfo

import numpy as np
import pandas as pd

from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates
from sapg_opt.series.time.dates import DAY_S, HOUR_S, NO_YEAR
from sapg_opt.series.time.stamps import Stamps

# A typical year is dated 2001, which starts on a Monday; with a leap day, 2000.
COMMON_YEAR, LEAP_YEAR = 2001, 2000
BEIJING = "Asia/Shanghai"
_YEARS = (1800, 2200)
_LONGEST_SUMMER_S = 250 * DAY_S


def wall_clock_s(table: Table, stamps: Stamps) -> tuple[np.ndarray, bool]:
    """Return each row's time in seconds since 1970, and whether it is of a typical year."""
    year, month, day = stamps.date.T
    on_leap_day = (month == 2) & (day == 29)
    leap = bool(on_leap_day.any() and np.ptp(stamps.time_of_day_s[on_leap_day]) >= DAY_S / 2)
    into_year_s = dates.day_of_year(month, day, leap) * DAY_S + stamps.time_of_day_s
    turns = np.diff(into_year_s, prepend=into_year_s[0]) < -300 * DAY_S
    length_s = (365 + leap) * DAY_S
    since_start_s = into_year_s + np.cumsum(turns) * length_s
    spliced = np.any(np.diff(year) != turns[1:]) and np.ptp(since_start_s) <= length_s
    if not spliced and np.any(year != NO_YEAR):
        wrong = (year < _YEARS[0]) | (year > _YEARS[1])
        if not wrong.any():
            return dates.midnight_s(year, month, day) + stamps.time_of_day_s, False
        if np.ptp(year):
            raise table.fault("expected a year from 1800 to 2200.", int(np.argmax(wrong)))
    table.note(f"it is a typical year{', of months from several years' if spliced else ''}.")
    return calendar.timegm(
        (LEAP_YEAR if leap else COMMON_YEAR, 1, 1, 0, 0, 0)
    ) + since_start_s, True


def is_changeover(wall_s: np.ndarray) -> np.ndarray:
    """Whether clocks are changed about then: on a Sunday night in spring or autumn."""
    after_saturday_evening_h = (wall_s / HOUR_S - (2 * 24 + 22)) % 168  # 1970 began on a Thursday
    at_night = (after_saturday_evening_h <= 27) & (after_saturday_evening_h % 24 <= 6)
    return at_night & np.isin(dates.calendar_of(wall_s)[:, 1], (3, 4, 9, 10, 11))


def stated_offsets_s(table: Table, stamps: Stamps) -> np.ndarray | None:
    """Return each row's offset from UTC, if the stamps state it or count from local midnight.

    Numbered periods run on through a change of the clock, to the 23rd or the 25th hour.
    """
    zone = table.header.clock if table.options.time_zone is None else table.options.time_zone
    is_named = isinstance(zone, str) and fixed_offset_h(zone) is None
    year, month, day = stamps.date.T
    if stamps.utc_offset_s is not None or not is_named or not _YEARS[0] < year.min() < _YEARS[1]:
        return stamps.utc_offset_s
    days_s, day_of = np.unique(dates.midnight_s(year, month, day), return_inverse=True)
    starts, ends = (_localized(table, days_s + later, str(zone)) for later in (0, DAY_S))
    if starts.hasnans or ends.hasnans:
        return None
    lengths_s = (ends - starts).total_seconds().to_numpy()
    odd_days = np.flatnonzero(lengths_s != DAY_S)
    for odd in odd_days:
        steps_s = np.diff(np.unique(stamps.time_of_day_s[day_of == odd]))
        if not len(steps_s) or np.ptp(steps_s) or steps_s.sum() + steps_s[0] != lengths_s[odd]:
            return None
    utc_s = starts.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
    return (days_s - utc_s)[day_of] if len(odd_days) else None


def standard_time_s(
    table: Table, wall_s: np.ndarray, offset_s: np.ndarray | None, step_s: int, marks: str | None
) -> tuple[np.ndarray, float | None]:
    """Return the times on the file's standard clock, and its hours from UTC if they are known."""
    given = table.options.time_zone
    zone = table.header.clock if given is None else given
    if offset_s is None and isinstance(zone, str) and fixed_offset_h(zone) is None:
        # The hour that ends as the clocks change is stamped on the old clock or on the new one.
        lag_s = step_s if marks == "end" and not _fits(table, wall_s, zone) else 0
        if given is not None or not _localized(table, wall_s - lag_s, zone).hasnans:
            return _from_named_zone(table, wall_s - lag_s, zone, lag_s)
        table.warn(f"its stamps do not skip an hour as {zone} does, so they are standard time.")
        zone = standard_offset_h(zone, int(dates.calendar_of(wall_s[-1:])[0, 0]))
    if offset_s is not None:
        if np.ptp(offset_s):
            table.note("the stamps' own offsets from UTC took out daylight saving.")
        standard_s = int(offset_s.min())
        return wall_s - offset_s.astype(np.int64) + standard_s, standard_s / HOUR_S
    hours = fixed_offset_h(zone) if isinstance(zone, str) else zone
    if hours is not None and not -12 <= hours <= 14:
        raise table.fault(
            f"{table.key}.time_zone: expected -12 to 14 hours from UTC, got '{zone}'."
        )
    return wall_s - _summer_time_s(table, wall_s, step_s), hours


def fixed_offset_h(zone: str) -> float | None:
    match = re.fullmatch(r"(?:utc|gmt|z)?\s*(?:([-+])(\d\d?)(?::?(\d\d))?)?", zone.strip().lower())
    if match is None:
        return None
    return (int(match[2] or 0) + int(match[3] or 0) / 60) * (-1 if match[1] == "-" else 1)


def _localized(table: Table, wall_s: np.ndarray, zone: str) -> pd.DatetimeIndex:
    try:
        rules = zoneinfo.ZoneInfo(zone)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise table.fault(
            f"{table.key}.time_zone: expected UTC, hours from UTC or a name such as "
            f"Europe/Berlin, got '{zone}'."
        ) from None
    wall = pd.DatetimeIndex(wall_s.astype("datetime64[s]"))
    return wall.tz_localize(rules, ambiguous=~wall.duplicated(), nonexistent="NaT")


def _fits(table: Table, wall_s: np.ndarray, zone: str) -> bool:
    times = _localized(table, wall_s, zone)
    return not times.hasnans and times.is_unique


def standard_offset_h(zone: str, year: int) -> float:
    seasons = (pd.Timestamp(year, month, 1, 12, tz=zoneinfo.ZoneInfo(zone)) for month in (1, 7))
    return float(min(moment.utcoffset().total_seconds() for moment in seasons)) / HOUR_S


def civil_zone(latitude_deg: float, longitude_deg: float) -> str:
    """Return the zone that the grid there runs on, which in Xinjiang too is Beijing's."""
    import tzfpy

    zone = tzfpy.get_tz(longitude_deg, latitude_deg) or f"Etc/GMT{-round(longitude_deg / 15):+}"
    return BEIJING if zone == "Asia/Urumqi" else zone


def _from_named_zone(
    table: Table, wall_s: np.ndarray, zone: str, lag_s: int
) -> tuple[np.ndarray, float]:
    times = _localized(table, wall_s, zone)
    if times.hasnans:
        at = int(np.argmax(times.isna()))
        raise table.fault(
            f"{dates.spoken(wall_s[at])} does not exist in {zone}. If the file keeps standard time "
            f"all year, give {table.key}.time_zone as hours from UTC."
        )
    standard_s = round(standard_offset_h(zone, times[-1].year) * HOUR_S)
    table.note(f"the stamps are on the clock of {zone}; any daylight saving was taken out.")
    utc_s = times.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
    return utc_s + standard_s + lag_s, standard_s / HOUR_S


def _summer_time_s(table: Table, wall_s: np.ndarray, step_s: int) -> np.ndarray | int:
    """Recognise daylight saving by the hour that it skips and the hour that it repeats."""
    jumps = np.diff(wall_s) - step_s
    changes = np.flatnonzero(np.abs(jumps) == HOUR_S)
    changes = changes[is_changeover(wall_s[changes])]
    if step_s > HOUR_S or not len(changes) or np.any(np.diff(jumps[changes]) == 0):
        return 0
    ahead_s = np.zeros(len(wall_s), dtype=np.int64)
    ahead_s[changes + 1] = jumps[changes]
    ahead_s = np.cumsum(ahead_s) - min(jumps[changes[0]], 0)
    edges = np.array([0, *(changes + 1), len(wall_s) - 1])
    if np.any(np.diff(wall_s[edges])[ahead_s[edges[:-1]] > 0] > _LONGEST_SUMMER_S):
        table.warn(
            f"the clock jumps by an hour at {dates.spoken(wall_s[changes[0]])} but not back again, "
            f"so it was read as standard time. If it has daylight saving, name it in "
            f"{table.key}.time_zone, such as Europe/Berlin."
        )
        return 0
    days = ", ".join(dates.spoken(time)[:10] for time in wall_s[changes[:2] + 1])
    days += " and so on" if len(changes) > 2 else ""
    table.note(f"daylight saving was taken out; the clock changes on {days}.")
    return ahead_s
