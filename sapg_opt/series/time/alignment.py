"""Lay prices, load or heat on the steps of weather of another year, step or time zone."""

import calendar
from dataclasses import replace

import numpy as np

from sapg_opt.series.profile import Profile
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time import dates
from sapg_opt.series.time.clocks import is_changeover
from sapg_opt.series.time.dates import DAY_S, HOUR_S
from sapg_opt.series.time.weekdays import LONGEST_REPEATED_S, WEEK_S, has_weekdays
from sapg_opt.series.weather_year import Weather

_SAME_MARKET_WITHIN_H = 3.0


def align(
    table: Table, profile: Profile, weather: Weather, longest_gap_h: float, by_weekday: bool = False
) -> np.ndarray:
    """Return the profile's mean over each step of the weather, and note how they were matched.

    ``by_weekday`` moves the days of another year to the weather's nearest day of the same name.
    """
    local_s = weather.frame.index.to_numpy("datetime64[s]").astype(np.int64)
    step_s = round(weather.step_h * HOUR_S)
    if profile.start_s is None:
        profile = laid_out(profile, int(local_s[0]), int(local_s[-1]) + step_s)
        start_s = local_s - (profile.start_s or 0)
    else:
        origin_s = profile.start_s - _clock_ahead_s(table, profile, weather)
        start_s = _into_profile_s(
            table,
            profile,
            weather,
            local_s,
            origin_s,
            longest_gap_h,
            by_weekday and has_weekdays(profile),
        )
    if profile.step_s != step_s:
        how = "averaged" if profile.step_s < step_s else "held"
        table.note(
            f"its steps of {profile.step_s / 60:g} minutes were {how} over the weather's steps of "
            f"{step_s / 60:g} minutes."
        )
    return _means(profile, start_s, step_s)


def laid_out(pattern: Profile, first_s: int, last_s: int) -> Profile:
    """Repeat a pattern over the days from one time to another."""
    days = np.arange(first_s // DAY_S, -(-last_s // DAY_S))
    month, weekday = dates.calendar_of(days * DAY_S)[:, 1] - 1, (days + 3) % 7
    return replace(
        pattern, values=pattern.values[month, weekday].ravel(), start_s=int(days[0]) * DAY_S
    )


def _clock_ahead_s(table: Table, profile: Profile, weather: Weather) -> int:
    """UTC and a neighbour's clock are converted. A far market's day is matched hour for hour."""
    if profile.utc_offset_h is None or profile.utc_offset_h == weather.utc_offset_h:
        if not profile.typical:
            table.note("its times were taken as the site's local time.")
        return 0
    ahead_h = profile.utc_offset_h - weather.utc_offset_h
    zones = f"UTC{profile.utc_offset_h:+g}", f"the site's UTC{weather.utc_offset_h:+g}"
    if profile.utc_offset_h and abs(ahead_h) > _SAME_MARKET_WITHIN_H:
        table.note(
            f"its clock ({zones[0]}) is far from {zones[1]}, so it was matched by local hour."
        )
        return 0
    table.note(f"its times were moved from {zones[0]} to {zones[1]}.")
    return round(ahead_h * HOUR_S)


def _into_profile_s(
    table: Table,
    profile: Profile,
    weather: Weather,
    local_s: np.ndarray,
    origin_s: int,
    longest_gap_h: float,
    by_weekday: bool,
) -> np.ndarray:
    """Return how far into the profile each step starts: on its own date, or in another year."""
    length_s = profile.length_s
    half_step_s = round(weather.step_h * HOUR_S / 2)
    year, month, day = dates.calendar_of(local_s).T
    first, last = dates.calendar_of(np.array([origin_s + DAY_S, origin_s + length_s - DAY_S]))[:, 0]
    first, last = min(first, last), max(first, last)

    def moved_to(other: int, steps: np.ndarray) -> np.ndarray:
        leap = calendar.isleap(other)
        on_day = day[steps] - ((month[steps] == 2) & (day[steps] == 29) & (not leap))
        same_date_s = dates.midnight_s(other, month[steps], on_day) + local_s[steps] % DAY_S
        into_s = same_date_s - origin_s
        if not by_weekday:
            return into_s
        shift_s = (local_s[steps] - same_date_s + 3 * DAY_S) % WEEK_S - 3 * DAY_S
        falls_off = is_inside(into_s) & ~is_inside(into_s + shift_s)
        return into_s + shift_s - falls_off * np.sign(shift_s) * WEEK_S

    def is_inside(into_s: np.ndarray) -> np.ndarray:
        return (into_s + half_step_s >= 0) & (into_s + half_step_s < length_s)

    into_s, found = np.zeros(len(local_s), dtype=np.int64), np.zeros(len(local_s), dtype=bool)
    used: set[int] = set()
    for own in np.unique(year):
        steps = np.flatnonzero(year == own)
        # The last years of both meet, and earlier ones follow in turn.
        in_turn = last - (year[-1] - own) % (last - first + 1)
        others = sorted(range(first - 1, last + 2), key=lambda other: abs(other - in_turn))
        whole = (y for y in others if is_inside(moved_to(y, steps)).mean() > 0.99)
        is_dated = by_weekday or not (weather.typical or profile.typical)
        order = [own] if is_dated and first <= own <= last else []
        for other in (*order, next(whole, in_turn), *others):
            there_s = moved_to(other, steps)
            inside = is_inside(there_s)
            into_s[steps[inside]], found[steps[inside]] = there_s[inside], True
            used |= {int(other - own)} if inside.sum() * weather.step_h >= 24 else set()
            steps = steps[~inside]
            if not len(steps):
                break
    if used - {0} and not profile.typical:
        years = np.unique(dates.calendar_of(into_s[found] + origin_s)[:, 0], return_counts=True)
        named = ", ".join(str(y) for y, n in zip(*years, strict=True) if n * weather.step_h >= 24)
        how = (
            "weekday and hour, a few days off their date"
            if by_weekday
            else "date and hour, not by weekday"
        )
        table.note(f"its values of {named} were matched to the weather by {how}.")
    if found.all():
        return into_s

    span = " to ".join(
        dates.spoken((profile.start_s or 0) + s, not profile.typical) for s in (0, length_s)
    )
    if np.sum(~found) * weather.step_h <= longest_gap_h:
        table.warn(
            f"it runs from {span}; {np.sum(~found)} step(s) beyond it took the nearest value."
        )
        steps = np.arange(len(found))
        nearest = (
            np.round(np.interp(steps, steps[found], np.arange(found.sum())))
            if found.any()
            else None
        )
        return into_s if nearest is None else into_s[found][nearest.astype(int)]
    if period_s := _whole_days_s(profile):
        table.warn(f"it runs only from {span}, and was repeated to cover the weather.")
        if by_weekday:
            repeated_s = (local_s - origin_s) % (period_s // WEEK_S * WEEK_S)
        else:
            repeated_s = moved_to(first, np.arange(len(found))) % period_s
        # The hour that a day of 23 lacks is that of the day before.
        repeated_s -= DAY_S * (repeated_s >= max(length_s, DAY_S))
        return np.where(found, into_s, repeated_s)
    lacking = dates.spoken(local_s[np.argmin(found)], with_year=False)
    raise table.fault(
        f"it runs from {span}, and has nothing for the weather's {lacking}. Expected every date of "
        "the weather, in any year, or up to 31 whole days to repeat."
    )


def _whole_days_s(profile: Profile) -> int:
    """Return the length at which a profile of a few local days repeats, or else 0."""
    days_s = round(profile.length_s / DAY_S) * DAY_S
    if profile.length_s > LONGEST_REPEATED_S:
        return 0
    hours_s = (profile.start_s or 0) + np.arange(0, profile.length_s, HOUR_S)
    slack_s = HOUR_S if is_changeover(hours_s).any() else 0
    return days_s if abs(profile.length_s - days_s) in (0, slack_s) else 0


def _means(profile: Profile, start_s: np.ndarray, step_s: int) -> np.ndarray:
    """Average over each step. One that overhangs the profile takes the part that it covers."""
    values = profile.values
    first = np.clip(start_s / profile.step_s, 0, len(values) - 1e-6)
    last = np.clip((start_s + step_s) / profile.step_s, first + 1e-7, len(values))
    total, weight = np.zeros(len(first)), np.zeros(len(first))
    own = values[first.astype(int)]
    for ahead in range(-(-step_s // profile.step_s) + 1):
        cell = first.astype(int) + ahead
        overlap = (np.minimum(last, cell + 1) - np.maximum(first, cell)).clip(0.0)
        # Summing differences keeps a constant, such as an outage's zero, exact.
        total += overlap * (values[np.minimum(cell, len(values) - 1)] - own)
        weight += overlap
    return own + total / weight
