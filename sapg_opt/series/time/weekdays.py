"""Put the series of a run on one calendar, so that they agree on which days are weekends."""

import calendar
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sapg_opt.series.profile import Profile
from sapg_opt.series.time import dates
from sapg_opt.series.time.dates import DAY_S, HOUR_S
from sapg_opt.series.weather_year import Weather

WEEK_S = 7 * DAY_S
LONGEST_REPEATED_S = 31 * DAY_S + HOUR_S


def has_weekdays(profile: Profile) -> bool:
    """A pattern that differs by weekday has, and so has a dated series of a week or more."""
    if profile.start_s is None:
        return bool(np.ptp(profile.values, axis=1).any())
    return not profile.typical and profile.length_s >= WEEK_S - HOUR_S


def may_disagree(profiles: Sequence[Profile]) -> bool:
    """Whether matching each to the weather by date could give them different weekdays."""
    return len({_own_calendar(profile) for profile in profiles if has_weekdays(profile)}) > 1


def in_year_of(weather: Weather, profiles: Sequence[Profile]) -> Weather:
    """Date a typical year as the first of these that is a dated year, or else as the longest."""
    dated = [one for one in profiles if one.start_s is not None and has_weekdays(one)]
    if not weather.typical or not dated:
        return weather
    leading = max(dated, key=lambda profile: min(profile.length_s, 364 * DAY_S))
    year = _fullest_year((leading.start_s or 0) + np.arange(0, leading.length_s, DAY_S))
    local_s = weather.frame.index.to_numpy("datetime64[s]").astype(np.int64)
    years, month, day = dates.calendar_of(local_s).T
    years += year - _fullest_year(local_s)
    if not all(map(calendar.isleap, np.unique(years[(month == 2) & (day == 29)]))):
        return weather
    moved_s = dates.midnight_s(years, month, day) + local_s % DAY_S
    index = pd.DatetimeIndex(moved_s.astype("datetime64[s]"), name="time")
    note = f"The typical year of weather is dated {year}, so that all series share its weekdays."
    return replace(weather, frame=weather.frame.set_axis(index), notes=(*weather.notes, note))


def _own_calendar(profile: Profile) -> tuple[int, ...]:
    """Two profiles with the same are laid on the weather's days in the same way."""
    if profile.start_s is None:
        return ()
    ends_s = np.array([profile.start_s + DAY_S // 2, profile.start_s + profile.length_s - DAY_S])
    if profile.length_s <= LONGEST_REPEATED_S:
        return tuple(ends_s // DAY_S)
    return tuple(dates.calendar_of(ends_s)[:, 0])


def _fullest_year(times_s: np.ndarray) -> int:
    """Return the last of the years that hold about the most of these times."""
    years, counts = np.unique(dates.calendar_of(times_s)[:, 0], return_counts=True)
    return int(years[counts >= 0.99 * counts.max()][-1])
