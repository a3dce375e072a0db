"""Values that a historian stored as they changed, and not at even steps."""

import numpy as np

from sapg_opt.series.tables.picking import refuse_several_series
from sapg_opt.series.tables.table import MAX_ROWS, Table
from sapg_opt.series.time import clocks
from sapg_opt.series.time.dates import HOUR_S
from sapg_opt.series.time.stamps import read_stamps
from sapg_opt.series.time.timeline import Timeline

FURTHEST_JOINED_S = 3 * HOUR_S


def hourly_means(
    table: Table, times: dict[str, int], values: np.ndarray
) -> tuple[Timeline, np.ndarray] | None:
    """Average the straight lines between records. Return None if the steps are even enough."""
    stamps = read_stamps(table, times, to_the_second=True)
    wall_s, typical = clocks.wall_clock_s(table, stamps)
    steps_min, counts = np.unique(np.round(np.diff(np.unique(wall_s)) / 60), return_counts=True)
    commonest, good = np.argsort(counts)[::-1][:2], ~np.isnan(values)
    on_steps = counts[commonest].sum() >= 0.8 * counts.sum() and steps_min[commonest[:1]].all()
    if on_steps or good.sum() < 2:
        return None
    refuse_several_series(table, wall_s)
    if "tag" in table.header.columns:  # tags need not share their times
        refuse_several_series(table, np.zeros(len(wall_s)), [table.header.columns["tag"]])
    time_s, utc_offset_h = clocks.standard_time_s(table, wall_s, stamps.utc_offset_s, HOUR_S, None)
    order = np.flatnonzero(good)[np.argsort(time_s[good], kind="stable")]
    time_s, values = time_s[order], values[order]
    if np.ptp(time_s) > 60 * MAX_ROWS:
        raise table.fault(f"its uneven stamps span more than {MAX_ROWS:,} minutes.")
    start_s = np.arange(time_s[0] // HOUR_S * HOUR_S, max(time_s[-1], time_s[0] + 1), HOUR_S)
    minutes_s = start_s[:, None] + np.arange(30, HOUR_S, 60)
    after = np.searchsorted(time_s, minutes_s).clip(1, len(time_s) - 1)
    # While a unit is off, nothing changes and nothing is stored.
    off = (values[after] <= 0) & (values[after - 1] <= 0)
    known = (time_s[after] - time_s[after - 1] <= FURTHEST_JOINED_S) | off
    means = np.where(known, np.interp(minutes_s, time_s, values), np.nan).mean(axis=1)
    table.warn("its stamps are uneven, so its values were joined by lines and averaged by hour.")
    row = np.where(np.isnan(means), -1, np.arange(len(means)))
    return Timeline(start_s, HOUR_S, row, typical, utc_offset_h, "start"), means
