"""What the retrofit does to the unit: its extremes with and without it, and what binds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sapg_opt.economics.costs import Sizes
from sapg_opt.modes import POWER_BOOSTING
from sapg_opt.operation.market.firing_map import LOAD
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.year import Year
from sapg_opt.results.solved_steps import outermost, solved, step_points

NO_LIMIT = "none"
_NEAR = 0.02  # heat this close to a limit is held by it, as the map keeps a margin
_CLASS_WIDTHS = {"load": 0.05, "ambient_c": 8.0}  # one step of each such class is solved
_MOST_STAGE_FLOW = 1.1  # without a limit in the case, more than this is worth a warning
# The flowsheet's cause of a heat limit, by a part of its text. Any other keeps that text.
_LIMIT_OF_CAUSE = {
    "limits.power": "generator",
    "limits.main_steam_pressure": "main steam pressure",
    "limits.condenser_pressure": "back pressure",
    "limits.minimum_firing": "minimum firing",
    "limits.firing": "maximum firing",
    "its sprays": "superheater sprays",
    "its spray ": "reheater spray",
    "extractions have fallen": "extraction steam",
}


@dataclass(frozen=True)
class Gauge:
    """``reading`` is a figure of a point, and is shown times ``factor``."""

    name: str
    reading: str
    unit: str
    factor: float = 1.0
    limit: float | None = None
    extreme: Literal["highest", "lowest"] = "highest"


@dataclass(frozen=True)
class EquipmentLimits:
    rows: list[dict[str, Any]]
    binding_limit: np.ndarray  # its name in each step
    warnings: list[str]


def equipment_limits(
    year: Year, sizes: Sizes, schedule: Schedule, hourly: pd.DataFrame
) -> EquipmentLimits:
    """Solve the outermost steps, and one of each class of steps at the heat limit."""
    if not schedule.heat_mw.any():
        return EquipmentLimits([], np.full(len(year), NO_LIMIT, dtype=object), [])
    points = step_points(year, hourly)
    at_limit = points[_is_at_the_plants_limit(year, schedule)[points.index]]
    classes = [at_limit["mode"], *(at_limit[name] // wide for name, wide in _CLASS_WIDTHS.items())]
    most_heat = at_limit["solar_heat_mw"].groupby(classes).idxmax().astype(int)
    retrofit = solved(year, points.loc[outermost(points).index.union(most_heat)])
    without = step_points(year, hourly, with_retrofit=False)
    baseline = solved(year, outermost(without)) if len(without) else retrofit.iloc[:0]

    binds = _binding_steps(year, sizes, hourly, _causes(at_limit, retrofit))
    rows = [_row(year, gauge, retrofit, baseline, binds) for gauge in _gauges(year, retrofit)]
    rows = _with_other_limits(year, rows, binds)
    names = np.full(len(year), NO_LIMIT, dtype=object)
    for name in reversed(binds):
        names[binds[name]] = name
    return EquipmentLimits(rows, names, _stage_flow_warnings(year, retrofit, baseline))


def _is_at_the_plants_limit(year: Year, schedule: Schedule) -> np.ndarray:
    more_mw, limit_mw = schedule.heat_mw * (1 + _NEAR), year.ledger.electricity.limit_mw
    if year.market is None or schedule.firing is None:
        return (schedule.heat_mw > 0) & (more_mw > schedule.pick(limit_mw))
    load = schedule.firing[LOAD]
    needs_another_load = abs(year.market.at_load(more_mw, load)[LOAD] - load) > 1e-6
    return (schedule.heat_mw > 0) & (needs_another_load | (more_mw > limit_mw[0]))


def _causes(at_limit: pd.DataFrame, retrofit: pd.DataFrame) -> pd.Series:
    """Give each step at the limit the cause of the nearest such step that was solved."""
    causes = pd.Series("", index=at_limit.index)
    for _, steps in at_limit.groupby("mode"):
        places = steps[list(_CLASS_WIDTHS)] / pd.Series(_CLASS_WIDTHS)
        known = steps.index.intersection(retrofit.index)
        nearest = known[KDTree(places.loc[known]).query(places)[1]]
        causes[steps.index] = retrofit.loc[nearest, "limit_cause"].to_numpy()
    return causes


def _binding_steps(
    year: Year, sizes: Sizes, hourly: pd.DataFrame, causes: pd.Series
) -> dict[str, np.ndarray]:
    """Return the steps with solar heat that each limit holds. The first names a step."""
    operation, heat_mw = year.case.operation, hourly["solar_heat_mw"].to_numpy()
    exports_all = np.zeros(len(year), dtype=bool)
    if operation.export_limit_mw is not None:
        can_boost = operation.dispatch == "market" or hourly["mode"] == POWER_BOOSTING
        is_full = hourly["net_power_mw"] >= operation.export_limit_mw * (1 - 1e-3)
        exports_all = (is_full & can_boost).to_numpy()
    binds = {"export limit": exports_all}
    names = causes.map(lambda cause: _limit_name(year, cause)).reindex(range(len(year)))
    binds |= {name: (names == name).to_numpy() & ~exports_all for name in names.dropna().unique()}
    binds["solar exchanger"] = heat_mw >= sizes.exchanger_mw * (1 - 1e-4)
    if operation.dispatch == "market":
        load, unit = hourly["load"].to_numpy(), operation.unit
        binds["minimum firing"] = load <= unit.minimum_load + 1e-6
        binds["maximum firing"] = load >= unit.maximum_load - 1e-6
    return {name: steps & (heat_mw > 0) for name, steps in binds.items()}


def _limit_name(year: Year, cause: str) -> str:
    if stage := re.search(r"stage (\d+).*limits\.stage_flow", cause):
        return _stage_name(year, int(stage[1]))
    return next((name for part, name in _LIMIT_OF_CAUSE.items() if part in cause), cause)


def _stage_name(year: Year, number: int) -> str:
    return "last stage flow" if number == len(year.case.plant.stages) else f"stage {number} flow"


def _gauges(year: Year, figures: pd.DataFrame) -> Iterator[Gauge]:
    plant, rating = year.case.plant, year.source.rating
    limits, of_design = plant.limits, "% of design"
    yield Gauge("generator", "net_power_mw", "MW net", limit=limits.power * rating.net_power_mw)
    most_mpa = limits.main_steam_pressure * plant.main_steam.pressure_mpa
    yield Gauge("main steam pressure", "main_steam_mpa", "MPa", limit=most_mpa)
    yield Gauge("main steam flow", "main_steam_kg_s", "t/h", 3.6)
    yield Gauge("main steam temperature", "main_steam_c", "°C", extreme="lowest")
    for number in range(1, len(plant.stages) + 1):
        reading = f"stages.{number}.flow_share"
        yield Gauge(_stage_name(year, number), reading, of_design, 100, limits.stage_flow)
    most_kpa = limits.condenser_pressure_mpa and 1e3 * limits.condenser_pressure_mpa
    yield Gauge("back pressure", "condenser_kpa", "kPa", limit=most_kpa)
    sprays = plant.boiler.sections
    if "spray_share" in figures:
        yield Gauge("superheater sprays", "spray_share", "% of feedwater", 100, sprays.max_spray)
    if "reheat_spray_share" in figures:
        most = sprays.max_reheat_spray
        yield Gauge("reheater spray", "reheat_spray_share", "% of steam", 100, most)
    least, most_firing = limits.minimum_firing, limits.firing
    if year.case.operation.dispatch == "market":
        least = year.source.firing_at(year.case.operation.unit.minimum_load)
    yield Gauge("maximum firing", "firing", of_design, 100, most_firing)
    yield Gauge("minimum firing", "firing", of_design, 100, least, "lowest")
    yield Gauge("highest feedwater temperature", "final_feedwater_c", "°C")
    yield Gauge("lowest feedwater temperature", "final_feedwater_c", "°C", extreme="lowest")


def _row(
    year: Year,
    gauge: Gauge,
    retrofit: pd.DataFrame,
    baseline: pd.DataFrame,
    binds: dict[str, np.ndarray],
) -> dict[str, Any]:
    def extreme_of(figures: pd.DataFrame) -> float | None:
        if figures.empty:
            return None
        values = figures.assign(firing=figures["coal_t_h"] / year.source.rating.coal_t_h)
        pick = np.max if gauge.extreme == "highest" else np.min
        return float(pick(values[gauge.reading])) * gauge.factor

    return {
        "name": gauge.name,
        "extreme": gauge.extreme,
        "unit": gauge.unit,
        "without_retrofit": extreme_of(baseline),
        "with_retrofit": extreme_of(retrofit),
        "limit": None if gauge.limit is None else gauge.limit * gauge.factor,
        "binding_hours": float(np.sum(binds.get(gauge.name, 0))) * year.annual_h,
    }


def _with_other_limits(
    year: Year, rows: list[dict[str, Any]], binds: dict[str, np.ndarray]
) -> list[dict[str, Any]]:
    """Add the limits that bind and have no gauge, with their hours alone."""
    blank, gauged = dict.fromkeys(rows[0]), {row["name"] for row in rows}
    return rows + [
        blank | {"name": name, "binding_hours": float(steps.sum()) * year.annual_h}
        for name, steps in binds.items()
        if name not in gauged and steps.any()
    ]


def _stage_flow_warnings(year: Year, retrofit: pd.DataFrame, baseline: pd.DataFrame) -> list[str]:
    if year.case.plant.limits.stage_flow is not None:
        return []
    shares = retrofit.filter(like=".flow_share")
    raised = shares.max()[~(shares.max() <= baseline[shares.columns].max() + 1e-3)]
    if not raised.max() > _MOST_STAGE_FLOW:
        return []
    stage = _stage_name(year, int(str(raised.idxmax()).split(".")[1])).removesuffix(" flow")
    return [
        f"Solar heat takes the steam flow through {'the ' * stage.startswith('last')}{stage} to "
        f"{raised.max():.0%} of design, and the case sets no limit to it. Ask the turbine's maker "
        "what the stages may carry, and set plant.limits.stage_flow."
    ]
