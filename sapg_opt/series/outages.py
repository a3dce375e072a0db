"""A unit that is off has a load of zero. That is no gap, and no gap is taken for running hours."""

import math

import numpy as np

from sapg_opt.case.tables.site_table import Site
from sapg_opt.series.formats.load.historian import is_bad
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.dates import HOUR_S
from sapg_opt.series.time.timeline import Timeline, fill_gaps, gap_fault, gaps

_SHORT_GAP_H = 3.0
_RUNNING = r"op(erating)? ?time|(operating|run|running) hours|run(ning)? ?time|运行(小时数?|时长)"


def state_columns(table: Table) -> dict[str, int]:
    """Return the columns that say whether the unit ran, and whether a value is good."""
    stated = {role: c for role, c in table.header.columns.items() if role in ("running", "quality")}
    return table.find(running=_RUNNING) | stated


def by_state(table: Table, load: np.ndarray, states: dict[str, int]) -> np.ndarray:
    if "quality" in states:
        load = np.where(is_bad(table, states["quality"]), np.nan, load)
    if "running" not in states:
        return load
    running = table.numbers(states["running"])
    off = (running == 0) & ~(load > 0)
    if off.any():
        table.note(f"{off.sum():,} row(s) with no operating time are an outage.")
    if "running" in table.header.columns and np.any((running > 0) & (running < 1)):
        table.note("the load of a partial hour was multiplied by its operating time.")
        load = load * np.where(running > 0, np.minimum(running, 1.0), 1.0)
    return np.where(off, 0.0, load)


def longest_filled_h(site: Site) -> float:
    """Return for how long a missing load may be taken from its neighbours."""
    ran = site.load_file.gaps == "running"
    return site.longest_gap_h if ran else min(site.longest_gap_h, _SHORT_GAP_H)


def fill_load_gaps(
    table: Table, timeline: Timeline, load: np.ndarray, what: str, site: Site
) -> np.ndarray:
    missing = np.isnan(load)
    if site.load_file.gaps == "outage" and missing.any() and not missing.all():
        table.note(f"{missing.sum():,} missing value(s) of {what} are an outage.")
        return np.where(missing, 0.0, load)
    if site.load_file.gaps is None and not missing.all():
        padded = np.pad(load, 1, constant_values=np.nan)
        for first, end in zip(*gaps(missing), strict=True):
            while_off = padded[first] <= 0 and padded[end + 1] <= 0
            longest_h = site.longest_gap_h if while_off else longest_filled_h(site)
            if (end - first) * timeline.step_s > longest_h * HOUR_S + 1e-6:
                cure = f"Set {table.key}.gaps to 'outage' if the unit was off, or to 'running'."
                raise gap_fault(table, timeline, what, first, end, cure)
    return fill_gaps(table, timeline, load, what, math.inf)
