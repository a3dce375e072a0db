"""Solve a schedule again on the flowsheet, and compare the saving with the map's."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError, SolveError
from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.operation.loop_check import LoopCheck, check_loop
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
_LOOP_TOLERANCE = 0.03
_AREA_TOLERANCE = 0.1
_RETURN_HINT = (
    " A year takes the fluid's return at the full duty for every step. Where it returns warmer at "
    "part duty, a higher field.inlet_temperature gives truer figures."
)


@dataclass
class Checks:
    """``figures`` are a result's ``verification``. ``area_m2`` is the exchangers', by IPOPT."""

    figures: dict[str, Any]
    area_m2: float | None = None
    warnings: list[str] = field(default_factory=list)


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


def check(
    year: Year, sizes: Sizes, schedule: Schedule, steps: int | str, with_ipopt: bool
) -> Checks:
    """Solve steps by Newton's method on the chosen exchanger, and then the whole loop by IPOPT."""
    try:
        checks = Checks(verify(year, schedule, steps, sizes.exchanger_mw))
    except SolveError as error:
        checks = Checks(verify(year, schedule, steps))  # which raises if the plant is at fault
        checks.warnings.append(
            f"An exchanger scaled to {sizes.exchanger_mw:.4g} MW from that for the full duty does "
            f"not carry the schedule, so the check used the full one. {error}"
        )
    if not with_ipopt:
        return checks
    points, saving_mw = operating_points(year, schedule), _mapped_saving_mw(year, schedule)
    with task("Solving the whole loop with IPOPT"):
        loop = check_loop(year, sizes, schedule, points, saving_mw)
    checks.area_m2 = loop.area_m2
    checks.figures |= {
        "ipopt_steps": loop.steps,
        "ipopt_field_heat_error": loop.field_heat_error,
        "ipopt_tank_error": loop.tank_error,
        "ipopt_saving_error": loop.saving_error,
    }
    checks.warnings += _loop_warnings(year, sizes, loop)
    return checks


def _loop_warnings(year: Year, sizes: Sizes, loop: LoopCheck) -> list[str]:
    warnings = [f"On the whole solar loop, {loop.problem}."] if loop.problem else []
    for what, error, tolerance, hint in (
        ("field's heat", loop.field_heat_error, _LOOP_TOLERANCE, _RETURN_HINT),
        ("tanks' level", loop.tank_error, _LOOP_TOLERANCE, _RETURN_HINT),
        ("saving", loop.saving_error, 2 * TOLERANCE, ""),
    ):
        if (error or 0.0) > tolerance:
            warnings.append(
                f"In the {loop.steps} steps that IPOPT solved on the whole solar loop, the {what} "
                f"differs from the schedule's by {error:.1%}.{hint}"
            )
    priced_m2 = year.source.rating.area_m2(sizes.exchanger_mw)
    is_short = (loop.area_m2 or 0.0) > (1 + _AREA_TOLERANCE) * priced_m2
    if is_short and "exchanger_area" in year.costs.capital_items:
        warnings.append(
            f"The capital pays for {priced_m2:,.0f} m² of exchanger, but {loop.area_m2:,.0f} m² "
            "are needed for the fluid to return at its set point or pinch in every step."
        )
    return warnings


def verify(
    year: Year, schedule: Schedule, steps: int | str, exchanger_mw: float | None = None
) -> dict[str, Any]:
    """The saving is solar electricity before pumping. Equal steps share one solve."""
    running = operating_points(year, schedule)
    if steps == WHEN_CHEAP:
        in_process = year.source.solver == "builtin"
        cheap = in_process and len(running.drop_duplicates()) <= _CHEAP_POINTS
        steps = EVERY_STEP if cheap else _SPREAD_STEPS if in_process else 100
    points = running if steps == EVERY_STEP else spread(running, int(steps))
    if exchanger_mw is not None:
        points = points.assign(exchanger_rating_mw=exchanger_mw)
    true_mw = _saving_mw(year, points)
    mapped_mw = _mapped_saving_mw(year, schedule)[points.index]
    total_mw = np.abs(true_mw).sum()
    return {
        "steps": len(points),
        "running_steps": len(running),
        "relative_error": float(abs((mapped_mw - true_mw).sum()) / total_mw) if total_mw else 0.0,
        "largest_error_mw": float(np.abs(mapped_mw - true_mw).max(initial=0.0)),
        "map_saving_mwh": float(mapped_mw.sum() * year.rules.step_h),
        "flowsheet_saving_mwh": float(true_mw.sum() * year.rules.step_h),
    }


def _mapped_saving_mw(year: Year, schedule: Schedule) -> np.ndarray:
    net_mw = schedule.pick(year.ledger.electricity.at(schedule.heat_mw))
    net_mw = net_mw if schedule.firing is None else schedule.firing[SOLAR]
    return net_mw + year.field_yield.pumping_mw_per_mw * schedule.heat_mw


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
