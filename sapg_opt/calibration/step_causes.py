"""What a step between two states of a unit looks like, from the meters that moved.

The thresholds are assumed, from what each cause does to the flowsheet.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sapg_opt.calibration.meters import FUEL_FLOWS
from sapg_opt.case.tables.plant_table import PlantSection
from sapg_opt.plant.heat_balance.design_temperatures import feedwater_temperatures_c

Levels = dict[str, float]  # by quantity: kelvin for a temperature, and else a share

_COLDER_WATER_K = 4.0
_WATER_K_PER_FLOW = 100.0  # more than a change of flow alone does to a heater's outlet
_BENT = 0.02  # the flows and pressures along the turbine no longer move alike
_MORE_STEAM = 0.015
_MORE_THAN_WEAR = 0.025
_SOLD = 0.02  # of the main steam; above it the case is one of a unit that sells steam


@dataclass(frozen=True)
class Cause:
    """Why a state differs from the one that is fitted. An ``unusual`` one is never chosen."""

    text: str
    unusual: bool


def cause_of(
    step: Levels, moved: list[str], off_case: Levels, is_later: bool, plant: PlantSection
) -> Cause:
    """``step`` is a state less another, and ``moved`` names the quantities that clearly differ.

    ``off_case`` is that state less the case. Where the case itself has a heater out or sells steam,
    the state that is nearer to it is the ordinary one.
    """
    path = _steam_path(step, plant)
    fuel = [step[quantity] for quantity in FUEL_FLOWS if quantity in step]
    effort = next(iter([*fuel, *path.values()]), 0.0)  # what more the same power takes
    for quantity, heaters in _water_meters(plant).items():
        colder_k = -step[quantity] if quantity in moved else 0.0
        if abs(colder_k) > _COLDER_WATER_K + _WATER_K_PER_FLOW * abs(effort):
            names = _heaters_worth(abs(colder_k), heaters, plant)
            all_run = all(heater.in_service for heater in plant.heaters.values())
            is_further = _is_further(off_case[quantity], step[quantity])
            text = f"{names} {'out of' if colder_k > 0 else 'in'} service"
            return Cause(text, colder_k > 0 if all_run else is_further)
    path_moved = len(_steam_path({quantity: step[quantity] for quantity in moved}, plant))
    if path_moved and np.ptp(list(path.values())) > _BENT:
        cause = _cause_along_the_turbine(path, effort, _steam_path(off_case, plant), plant)
        if cause is not None:
            return cause
    fuel_moved = any(quantity in FUEL_FLOWS for quantity in moved)
    if path_moved + fuel_moved > 1:
        return _change_of_efficiency(effort, is_later)
    if fuel_moved:
        return Cause("another efficiency, as around an overhaul, or another coal", False)
    return Cause(f"another set-point or state of the equipment at {', '.join(moved)}", False)


def _change_of_efficiency(effort: float, is_later: bool) -> Cause:
    if not is_later:
        what = "an overhaul, or a heating season's end" if effort > 0 else "a loss of efficiency"
        return Cause(f"before {what}", False)
    if effort > _MORE_THAN_WEAR:
        return Cause("steam taken for heating or a process, or damage to the turbine", True)
    return Cause("after an overhaul" if effort < 0 else "after a loss of efficiency", False)


def _is_further(off_case: float, step: float) -> bool:
    return abs(off_case) > abs(off_case - step)


def _steam_path(levels: Levels, plant: PlantSection) -> dict[int, float]:
    """By stage, what is in proportion to the flow that goes on: 0 is the main steam."""
    flows = [levels[key] for key in ("feedwater_kg_s", "main_steam_kg_s") if key in levels]
    path = {0: flows[0]} if flows else {}
    for stage, heater in plant.heaters.items():
        if (key := f"extractions.{heater.name}.pressure_mpa") in levels:
            path[stage] = levels[key]
    return path


def _water_meters(plant: PlantSection) -> dict[str, list[int]]:
    """By temperature of the feedwater, the closed heaters that lead up to it, nearest first."""
    meters = {}
    for stages in (plant.low_pressure_stages, plant.high_pressure_stages):
        for place, stage in enumerate(stages):
            meters[f"extractions.{plant.heaters[stage].name}.outlet_c"] = stages[place:]
    return {"final_feedwater_c": plant.high_pressure_stages} | dict(reversed(meters.items()))


def _heaters_worth(kelvin: float, stages: list[int], plant: PlantSection) -> str:
    """Name the heaters, from the first on, whose rise at design comes nearest to this."""
    spans = feedwater_temperatures_c(plant)
    rises_k = np.cumsum([spans[stage][1] - spans[stage][0] for stage in stages])
    count = int(np.abs(rises_k - kelvin).argmin()) + 1 if stages else 0
    return " and ".join(plant.heaters[stage].name for stage in stages[:count]) or "a heater"


def _cause_along_the_turbine(
    path: dict[int, float], effort: float, off_case: dict[int, float], plant: PlantSection
) -> Cause | None:
    """Taking steam lowers the pressures from there on, and a heater that is out raises them."""
    jumps = {after: path[after] - path[before] for before, after in pairwise(path)}
    here = np.array(list(off_case.values()))
    is_further = bool(np.ptp(here) > np.ptp(here - np.array(list(path.values()))))
    steepest = max(jumps, key=lambda stage: abs(jumps[stage]))
    if abs(effort) > _MORE_STEAM:
        if effort * jumps[steepest] > 0:
            return None
        sold_kg_s = sum(customer.flow_kg_s for customer in plant.process_steam)
        sells = sold_kg_s > _SOLD * plant.main_steam.flow_kg_s
        text = (
            f"{'more' if effort > 0 else 'less'} steam taken for heating or a process, near the "
            f"extraction of {plant.heaters[steepest].name} or behind it"
        )
        return Cause(text, is_further if sells else effort > 0)
    raised = max(jumps, key=lambda stage: jumps[stage] if is_further else -jumps[stage])
    state = "out of" if is_further else "in"
    return Cause(f"{plant.heaters[raised].name} or a neighbour {state} service", is_further)
