"""Put the rows of a table on even steps, and fill or refuse what is missing."""

import calendar
from dataclasses import dataclass

import numpy as np

from sapg_opt.errors import InputError
from sapg_opt.series.tables.picking import refuse_several_series
from sapg_opt.series.tables.table import MAX_ROWS, Table
from sapg_opt.series.time import clocks, dates
from sapg_opt.series.time.dates import DAY_S, HOUR_S
from sapg_opt.series.time.stamps import Stamps

_STEPS_IN_AN_HOUR = (1, 2, 3, 4, 6, 12, 30, 60)
_SHORTEST_RUN = 24


@dataclass(frozen=True, eq=False)
class Timeline:
    """``stamp_s`` is on the file's standard clock, and even but for leap days that it omits.

    ``row`` is the position in the table of each step's row, or -1 where there is none.
    """

    stamp_s: np.ndarray
    step_s: int
    row: np.ndarray
    typical: bool
    utc_offset_h: float | None = None
    marks: str | None = None

    def spread(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.row >= 0, values[self.row], np.nan)

    def when(self, step: int) -> str:
        return dates.spoken(self.stamp_s[step], with_year=not self.typical)


def stamped_timeline(
    table: Table, stamps: Stamps, values: np.ndarray, longest_gap_h: float
) -> Timeline:
    """``values`` tell an empty row, and a row that was merely copied, from one that counts."""
    wall_s, typical = clocks.wall_clock_s(table, stamps)
    again = np.sort(wall_s)[1:][np.diff(np.sort(wall_s)) == 0]
    if np.sum(~clocks.is_changeover(again)) > 0.02 * len(wall_s) or 3 * len(again) > len(wall_s):
        refuse_several_series(table, wall_s)
    rows = np.arange(len(wall_s))
    if np.sum(np.diff(wall_s) < 0) > len(wall_s) / 2:
        rows = rows[::-1]
    # Some markets keep an empty row for the hour that daylight saving skips.
    empty = np.flatnonzero(np.isnan(values))
    rows = rows[~np.isin(rows, empty[clocks.is_changeover(wall_s[empty])])]
    if len(rows) < 2:
        raise table.fault("a series needs at least two rows with times and values.")
    offset_s = clocks.stated_offsets_s(table, stamps)
    offset_s = None if offset_s is None else offset_s[rows]
    marks = table.options.stamps or table.header.marks or stamps.marks
    usual_s = _usual_step_s(table, wall_s)
    time_s, utc_offset_h = clocks.standard_time_s(table, wall_s[rows], offset_s, usual_s, marks)
    if np.any(np.diff(time_s) < 0):
        table.note("the rows were put in the order of their times.")
        order = np.argsort(time_s, kind="stable")
        time_s, rows = time_s[order], rows[order]
    time_s, rows = _without_copies(table, time_s, rows, values)
    time_s, rows, step_s = _on_finest_step(table, time_s, rows, usual_s, marks)
    stamp_s, row = _on_grid(table, time_s, rows, step_s, typical, longest_gap_h)
    if marks is None and stamp_s[0] % DAY_S == step_s and stamp_s[-1] % DAY_S == 0:
        marks = "end"
    return Timeline(stamp_s, step_s, row, typical, utc_offset_h, marks)


def counted_timeline(table: Table, row: np.ndarray) -> Timeline:
    """Date rows without stamps from the start of a year."""
    count, step_h = len(row), table.options.step
    step_s = round(step_h * HOUR_S) if step_h else step_by_count_s(count)
    if not step_s or step_s < 60 or DAY_S % step_s or count * step_s > 100 * 366 * DAY_S:
        raise table.fault(
            f"it has {count:,} rows and no times. Expected a day (24), a week (168) or a year "
            f"(8,760 or 8,784, or a multiple). Add times, or set {table.key}.step to a part "
            "of a day."
        )
    year = clocks.LEAP_YEAR if count * step_s == 366 * DAY_S else clocks.COMMON_YEAR
    stamp_s = calendar.timegm((year, 1, 1, 0, 0, 0)) + step_s * np.arange(count)
    table.note(
        f"it has no times, so its {count:,} rows are steps of {step_s / 60:g} minutes from "
        f"1 January 00:00 ({table.key}.step)."
    )
    _, utc_offset_h = clocks.standard_time_s(table, stamp_s[:2], None, step_s, "start")
    return Timeline(stamp_s, step_s, row, True, utc_offset_h, table.options.stamps or "start")


def step_by_count_s(count: int) -> int | None:
    """Return the step at which this many rows make one year, or else whole years of hours."""
    for hours in (8760, 8784):
        if count % hours == 0 and count // hours in _STEPS_IN_AN_HOUR:
            return HOUR_S * hours // count
    return DAY_S if count in (365, 366) else HOUR_S if count % 8760 == 0 else None


def _usual_step_s(table: Table, wall_s: np.ndarray) -> int:
    steps, counts = np.unique(np.diff(np.unique(wall_s)), return_counts=True)
    if not len(steps):
        raise table.fault("all rows have the same time. Is the column of hours missing?")
    step_s = int(steps[np.argmax(counts)])
    if DAY_S % step_s:
        raise table.fault(
            f"its step of {step_s / 60:g} minutes does not divide a day. Monthly values go beside "
            "a column of months, without dates."
        )
    return step_s


def _without_copies(
    table: Table, time_s: np.ndarray, rows: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    again = np.flatnonzero(np.diff(time_s) == 0) + 1
    differs = again[~np.isclose(values[rows[again]], values[rows[again - 1]], equal_nan=True)]
    if len(differs):
        at = differs[0]
        cure = "Keep one row for each time."
        if clocks.is_changeover(time_s[differs]).all():
            cure += (
                f" If daylight saving repeats this hour, name the clock in {table.key}.time_zone, "
                "such as Europe/Berlin."
            )
        raise table.fault(
            f"{dates.spoken(time_s[at])} is also the time of row {table.body.index[rows[at - 1]]}, "
            f"with another value. {cure}",
            rows[at],
        )
    if len(again):
        table.warn(
            f"{len(again):,} repeated row(s) were left out, the first being row "
            f"{table.body.index[rows[again[0]]]}."
        )
    return np.delete(time_s, again), np.delete(rows, again)


def _on_finest_step(
    table: Table, time_s: np.ndarray, rows: np.ndarray, usual_s: int, marks: str | None
) -> tuple[np.ndarray, np.ndarray, int]:
    """Where a market went from hours to quarter hours, repeat each hour's row."""
    steps_s = np.diff(time_s)
    firsts = np.flatnonzero(np.diff(steps_s, prepend=-1))
    lengths = np.diff(firsts, append=len(steps_s))
    in_run = np.repeat(lengths >= _SHORTEST_RUN, lengths) & (steps_s <= HOUR_S)
    kinds = np.unique(steps_s[in_run])
    if len(kinds) < 2 or np.any(kinds % kinds[0]) or np.ptp(time_s) / kinds[0] > MAX_ROWS:
        return time_s, rows, usual_s
    step_s = int(kinds[0])
    table.note(f"its step changes; longer steps were cut into those of {step_s / 60:g} minutes.")
    copies = np.where(in_run, steps_s // step_s, 1)
    copies = np.append(copies[0], copies) if marks == "end" else np.append(copies, copies[-1])
    nth = np.arange(copies.sum()) - np.repeat(np.cumsum(copies) - copies, copies)
    first_s = time_s - (copies - 1) * step_s if marks == "end" else time_s
    return np.repeat(first_s, copies) + nth * step_s, np.repeat(rows, copies), step_s


def _on_grid(
    table: Table,
    time_s: np.ndarray,
    rows: np.ndarray,
    step_s: int,
    typical: bool,
    longest_gap_h: float,
) -> tuple[np.ndarray, np.ndarray]:
    slot = np.round((time_s - time_s[0]) / step_s).astype(np.int64)
    slack_s = 60 if step_s >= 900 else 0  # as for 23:59
    astray = np.abs(time_s - time_s[0] - slot * step_s) > slack_s
    astray[1:] |= np.diff(slot) == 0
    if astray.any():
        at = int(np.argmax(astray))
        raise table.fault(
            f"{dates.spoken(time_s[at], not typical)} is off the steps of {step_s / 60:g} minutes "
            f"that start at {dates.spoken(time_s[0], not typical)}.",
            rows[at],
        )
    holes_s = (np.diff(slot) - 1) * step_s
    too_long = holes_s > max(longest_gap_h * HOUR_S, DAY_S)
    if too_long.any() or slot[-1] >= MAX_ROWS:
        at = int(np.argmax(too_long if too_long.any() else holes_s))
        first, last = (
            dates.spoken(t, not typical) for t in (time_s[at] + step_s, time_s[at + 1] - step_s)
        )
        raise table.fault(
            f"rows are missing from {first} to {last}. {_gap_rule(longest_gap_h)}", rows[at + 1]
        )
    stamp_s = time_s[0] + step_s * np.arange(slot[-1] + 1)
    row = np.full(len(stamp_s), -1)
    row[slot] = rows
    keep = np.ones(len(row), dtype=bool)
    for at in np.flatnonzero(holes_s == DAY_S).tolist():
        if dates.calendar_of(time_s[at : at + 1] + DAY_S // 2 + step_s)[0, 1:].tolist() == [2, 29]:
            keep[slot[at] + 1 : slot[at + 1]] = False
    if not keep.all():
        table.note("it leaves out 29 February.")
    return stamp_s[keep], row[keep]


def fill_gaps(
    table: Table, timeline: Timeline, values: np.ndarray, what: str, longest_gap_h: float
) -> np.ndarray:
    """Interpolate over short gaps, with a warning. Refuse a long one by its dates."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    if missing.all():
        raise table.fault(f"every value of {what} is missing.")
    firsts, ends = gaps(missing)
    too_long = (ends - firsts) * timeline.step_s > longest_gap_h * HOUR_S + 1e-6
    if too_long.any():
        first, end = firsts[too_long][0], ends[too_long][0]
        raise gap_fault(table, timeline, what, first, end, _gap_rule(longest_gap_h))
    table.warn(
        f"{missing.sum():,} missing value(s) of {what} were filled by interpolation, the first at "
        f"{timeline.when(firsts[0])}."
    )
    steps = np.arange(len(values))
    return np.where(missing, np.interp(steps, steps[~missing], values[~missing]), values)


def gap_fault(
    table: Table, timeline: Timeline, what: str, first: int, end: int, cure: str
) -> InputError:
    return table.fault(
        f"{what} is missing from {timeline.when(first)} to {timeline.when(end - 1)} "
        f"({(end - first) * timeline.step_s / HOUR_S:g} h). {cure}",
        timeline.row[first] if timeline.row[first] >= 0 else None,
    )


def gaps(missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first step of each run of missing values, and the step after its last."""
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _gap_rule(longest_gap_h: float) -> str:
    return f"Gaps of up to {longest_gap_h:g} h are filled (site.longest_gap)."
