"""The heat side of a run of steps, for given sizes: its sources, its sinks and the tanks between.

What the sources give and the sinks do not take is the step's *surplus*. `level_after` is the one
statement of what the tanks do with it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sapg_opt.kernels import helper
from sapg_opt.operation.rules import OFF, Rules, Schedule, Start
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW, Curves


class TankLaw(NamedTuple):
    capacity_mwh: float
    kept_per_step: float
    charge_efficiency: float
    step_h: float


@helper
def stored_mwh(tanks: TankLaw, surplus_mw: Any) -> Any:
    """Return what a surplus adds to tanks with room, or what a deficit takes from them."""
    charging_loss = (1 - tanks.charge_efficiency) * (surplus_mw > 0)
    return surplus_mw * (1 - charging_loss) * tanks.step_h


@helper
def level_after(tanks: TankLaw, level_mwh: float, surplus_mw: float) -> float:
    """Return the level one step later. It is negative where the tanks cannot meet a deficit."""
    return min(level_mwh * tanks.kept_per_step + stored_mwh(tanks, surplus_mw), tanks.capacity_mwh)


@helper
def drawable_mw(tanks: TankLaw, level_mwh: Any) -> Any:
    """Return the deficit that empties the tanks in one step."""
    return level_mwh * tanks.kept_per_step / tanks.step_h


@dataclass(frozen=True, eq=False)
class HeatSource:
    """Heat that can be bought besides the field's, at a price by step.

    The most that it offers in a step is ``fixed_mw`` + Σ size × ``per_size_mw``.
    """

    price_per_mwh: np.ndarray
    fixed_mw: np.ndarray
    per_size_mw: Mapping[str, np.ndarray] = field(default_factory=dict)

    def offered_mw(self, sizes: Mapping[str, float]) -> np.ndarray:
        sized_mw = sum(sizes[name] * per_mw for name, per_mw in self.per_size_mw.items())
        return np.maximum(self.fixed_mw + sized_mw, 0.0)

    def steps(self, part: slice) -> "HeatSource":
        per_size_mw = {name: per_mw[part] for name, per_mw in self.per_size_mw.items()}
        return HeatSource(self.price_per_mwh[part], self.fixed_mw[part], per_size_mw)


@dataclass(frozen=True, eq=False)
class HeatFlows:
    """``storage_mwh`` is the level at the end of each step."""

    storage_mwh: np.ndarray
    dumped_mw: np.ndarray
    start_up_mw: np.ndarray
    charging_loss_mw: np.ndarray
    tank_loss_mw: np.ndarray


@dataclass(frozen=True, eq=False)
class Horizon:
    """``collected_mw`` is the field's heat up to its rating, and ``offered_mw`` that for sale."""

    collected_mw: np.ndarray
    storage_mwh: float
    exchanger_mw: float
    rules: Rules
    start: Start
    offered_mw: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.collected_mw)

    @cached_property
    def tanks(self) -> TankLaw:
        rules = self.rules
        return TankLaw(self.storage_mwh, rules.kept_per_step, rules.charge_efficiency, rules.step_h)

    def with_bought(self, bought_mw: Mapping[str, np.ndarray]) -> "Horizon":
        """Return the horizon in which these purchases are settled, and count as collected."""
        supply_mw = self.collected_mw + sum(bought_mw.values())
        return replace(self, collected_mw=supply_mw, offered_mw={})

    def sources_mw(self, schedule: Schedule) -> dict[str, np.ndarray]:
        return {"field": self.collected_mw, **schedule.bought_mw}

    def sinks_mw(self, schedule: Schedule) -> dict[str, np.ndarray]:
        start_up_mw = schedule.starts(self.start) * self.rules.start_up_mw(self.exchanger_mw)
        return {"plant": schedule.heat_mw, "start_up": start_up_mw}

    def reach_mw(self) -> np.ndarray:
        """Return the most heat that each step could deliver, from a full tank."""
        supply_mw = self.collected_mw + sum(self.offered_mw.values())
        return np.minimum(supply_mw + drawable_mw(self.tanks, self.storage_mwh), self.exchanger_mw)

    def heat_range_mw(
        self, limit_mw: np.ndarray, within_reach: np.ndarray | bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the least and the most heat of each mode and step, and whether it can run.

        Where ``within_reach``, its least heat counts as in reach.
        """
        rules = self.rules
        limit_mw = rules.held(np.minimum, limit_mw)
        most_mw = np.minimum(limit_mw, rules.held(np.minimum, self.reach_mw()))
        least_mw = rules.floor_mw(self.exchanger_mw, limit_mw)
        most_mw = np.maximum(most_mw, least_mw * within_reach)
        can_run = (most_mw > HEAT_TOLERANCE_MW) & (least_mw <= most_mw + HEAT_TOLERANCE_MW)
        return np.minimum(least_mw, most_mw), most_mw, can_run

    def tidied(self, schedule: Schedule, curves: Curves) -> Schedule:
        """Remove a solver's round-off, and call a step without heat off."""
        least_mw, most_mw, _ = self.heat_range_mw(curves.limit_mw)
        heat_mw = np.clip(schedule.heat_mw, schedule.pick(least_mw), schedule.pick(most_mw))
        heat_mw = self.rules.held(np.minimum, heat_mw)
        runs = heat_mw > HEAT_TOLERANCE_MW
        mode = np.where(runs, schedule.mode, OFF)
        return replace(schedule, mode=mode, heat_mw=np.where(runs, heat_mw, 0.0))

    def follow(self, schedule: Schedule) -> HeatFlows:
        """Store every surplus that fits and dump the rest. A fuller tank never forbids anything."""
        tanks, sinks_mw = self.tanks, self.sinks_mw(schedule)
        surplus_mw = np.sum([*self.sources_mw(schedule).values()], axis=0) - sum(sinks_mw.values())
        ceilings_mwh = schedule.most_level_mwh
        if ceilings_mwh is None:
            ceilings_mwh = np.full(len(self), np.inf)
        levels_mwh = [self.start.storage_mwh]
        for surplus, ceiling in zip(surplus_mw.tolist(), ceilings_mwh.tolist(), strict=True):
            levels_mwh.append(max(min(level_after(tanks, levels_mwh[-1], surplus), ceiling), 0.0))
        before_mwh, after_mwh = np.array(levels_mwh[:-1]), np.array(levels_mwh[1:])
        gained_mw = after_mwh / tanks.step_h - drawable_mw(tanks, before_mwh)
        charging_loss_mw = np.maximum(gained_mw, 0.0) * (1 / tanks.charge_efficiency - 1)
        dumped_mw = surplus_mw - gained_mw - charging_loss_mw
        return HeatFlows(
            storage_mwh=after_mwh,
            dumped_mw=np.where(dumped_mw > 1e-9, dumped_mw, 0.0),
            start_up_mw=sinks_mw["start_up"],
            charging_loss_mw=charging_loss_mw,
            tank_loss_mw=before_mwh * (1 - tanks.kept_per_step) / tanks.step_h,
        )
