"""Which steps of the weather make whole years. A remnant would bias every annual figure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from sapg_opt.series.weather_year import HOURS_PER_YEAR


@dataclass(frozen=True)
class WholeYears:
    """``kept`` counts the leading steps that stay of each file, and ``lengths`` those of each year.

    Weather without one whole year is all kept, as one stretch with a fractional ``years``.
    """

    kept: tuple[int, ...]
    lengths: tuple[int, ...]
    years: float
    notes: tuple[str, ...]


def whole_years(files: Sequence[pd.DatetimeIndex], step_h: float) -> WholeYears:
    """Files that carry on where the one before ends, such as twelve months, make years together."""
    kept: list[int] = []
    lengths: list[int] = []
    remnants = []
    for run in _unbroken_runs(files, step_h):
        times = run[0].append(run[1:])
        found = list(_year_lengths(times, step_h))
        lengths, left = lengths + found, sum(found)
        if left < len(times):
            remnants.append(_span(times[left:], step_h))
        for file in run:
            kept.append(min(len(file), left))
            left -= kept[-1]
    if not lengths:
        steps = tuple(len(file) for file in files)
        hours = sum(steps) * step_h
        note = (
            f"The weather covers {hours:,.0f} hours, not whole years. Annual figures are scaled "
            "from them, so they carry the bias of their season."
        )
        return WholeYears(steps, (sum(steps),), hours / HOURS_PER_YEAR, (note,))
    count = "one whole year" if len(lengths) == 1 else f"{len(lengths)} whole years"
    note = f"Annual figures rest on the weather's {count}. Left out: {'; '.join(remnants)}."
    return WholeYears(tuple(kept), tuple(lengths), float(len(lengths)), (note,) * bool(remnants))


def _unbroken_runs(
    files: Sequence[pd.DatetimeIndex], step_h: float
) -> list[list[pd.DatetimeIndex]]:
    step = pd.Timedelta(hours=step_h).round("s")
    breaks = [
        _time_of_year(before[-1:] + step)[0] != _time_of_year(after[:1])[0]
        for before, after in pairwise(files)
    ]
    numbered = zip(np.cumsum([0, *breaks]).tolist(), files, strict=True)
    return [[file for _, file in run] for _, run in groupby(numbered, lambda pair: pair[0])]


def _year_lengths(times: pd.DatetimeIndex, step_h: float) -> Iterator[int]:
    """A year ends at the anniversary of its first step. 365 days of a leap year count as one."""
    shortest, longest = round(HOURS_PER_YEAR / step_h), round((HOURS_PER_YEAR + 24) / step_h)
    places = _time_of_year(times)
    while len(places) >= shortest:
        anniversary = np.flatnonzero(places[shortest:longest] == places[0])
        length = shortest + int(anniversary[0]) if len(anniversary) else min(longest, len(places))
        yield length
        places = places[length:]


def _time_of_year(times: pd.DatetimeIndex) -> np.ndarray:
    """Number the seconds without regard to the year, which means nothing in a typical one."""
    hours = (times.month * 32 + times.day) * 24 + times.hour
    return np.asarray((hours * 60 + times.minute) * 60 + times.second)


def _span(times: pd.DatetimeIndex, step_h: float) -> str:
    hours = len(times) * step_h
    return f"{hours:,.6g} hour{'' if hours == 1 else 's'} from {times[0]:%Y-%m-%d %H:%M}"
