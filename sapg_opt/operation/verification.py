"""Solve a schedule again on the flowsheet, and compare the saving with the map's."""

from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.errors import InputError
from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.operation.market.firing_map import LOAD, SOLAR
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.performance_map.sampling import saving_on_flowsheet
from sapg_opt.progress import task

TOLERANCE = 0.005
EVERY_STEP, WHEN_CHEAP = "all", "auto"
_CHEAP_POINTS = 8784  # the hours of a leap year
_SPREAD_STEPS = 500
_ROWS_AT_ONCE = 1500


def checked_steps(steps: int | str) -> int | str:
    if steps in (EVERY_STEP, WHEN_CHEAP):
        return steps
    if not str(steps).isdecimal():
        raise InputError(f"verify: expected 'auto', 'all' or a number of steps, got {steps!r}.")
    return int(steps)


def operating_points(year: Year, schedule: Schedule) -> pd.DataFrame:
    """Return what the flowsheet is given in each step that carries heat, by step number."""
    points = pd.DataFrame(
        {
            "mode": np.array(year.ledger.modes)[schedule.mode],
            "load": year.baseline.load,
            "solar_heat_mw": schedule.heat_mw,
        }
    )
    if schedule.firing is not None:  # solar electricity is then what boosting adds at that firing
        points = points.assign(mode=POWER_BOOSTING, load=schedule.firing[LOAD])
    if year.source.rating.follows_ambient:
        points["ambient_c"] = year.weather["ambient_c"].to_numpy()
    return points[schedule.mode != OFF]


def spread(points: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return rows evenly spaced through the modes, loads and heats, with the first and last."""
    if count >= len(points):
        return points
    ordered = points.sort_values(["mode", "solar_heat_mw", "load"], kind="stable")
    return ordered.iloc[np.linspace(0, len(points) - 1, count).round().astype(int)]


def verify(year: Year, schedule: Schedule, steps: int | str) -> dict[str, Any]:
    """The saving is solar electricity before pumping. Equal steps share one solve."""
    running = operating_points(year, schedule)
    if steps == WHEN_CHEAP:
        in_process = year.source.solver == "builtin"
        cheap = in_process and len(running.drop_duplicates()) <= _CHEAP_POINTS
        steps = EVERY_STEP if cheap else _SPREAD_STEPS if in_process else 100
    points = running if steps == EVERY_STEP else spread(running, int(steps))
    true_mw = _saving_mw(year, points)
    net_mw = schedule.pick(year.ledger.electricity.at(schedule.heat_mw))
    net_mw = net_mw if schedule.firing is None else schedule.firing[SOLAR]
    mapped_mw = (net_mw + year.field_yield.pumping_mw_per_mw * schedule.heat_mw)[points.index]
    total_mw = np.abs(true_mw).sum()
    return {
        "steps": len(points),
        "running_steps": len(running),
        "relative_error": float(abs((mapped_mw - true_mw).sum()) / total_mw) if total_mw else 0.0,
        "largest_error_mw": float(np.abs(mapped_mw - true_mw).max(initial=0.0)),
        "map_saving_mwh": float(mapped_mw.sum() * year.rules.step_h),
        "flowsheet_saving_mwh": float(true_mw.sum() * year.rules.step_h),
    }


def _saving_mw(year: Year, points: pd.DataFrame) -> np.ndarray:
    keys = list(points.columns)
    distinct = points.drop_duplicates().sort_values(keys)
    if distinct.empty:
        return np.zeros(0)
    plant, saving = year.source.plant, list[float]()
    labelled = distinct.set_axis(year.weather.index[distinct.index].astype(str))
    with task("Checking the schedule on the flowsheet", len(distinct)) as advance:
        for mode, rows in labelled.groupby("mode"):
            for first in range(0, len(rows), _ROWS_AT_ONCE):
                solved = plant.solve_many(rows.iloc[first : first + _ROWS_AT_ONCE])
                saving.extend(saving_on_flowsheet(solved, str(mode)))
                advance(len(solved))
    per_mw = np.where(distinct["mode"] == FUEL_SAVING, year.baseline.coal_t_mwh[distinct.index], 1)
    solved = distinct.assign(saving_mw=saving / per_mw)
    return points.merge(solved, on=keys, how="left")["saving_mw"].to_numpy()
