"""The heat side of a run of steps, for given sizes: what is there to deliver, and where it goes."""

from dataclasses import dataclass, replace

import numpy as np

from sapg_opt.operation.rules import OFF, Rules, Schedule, Start
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW, Curves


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
    """``collected_mw`` is the field's heat up to its rating."""

    collected_mw: np.ndarray
    storage_mwh: float
    exchanger_mw: float
    rules: Rules
    start: Start

    def __len__(self) -> int:
        return len(self.collected_mw)

    def steps(self, part: slice, start: Start) -> "Horizon":
        return replace(self, collected_mw=self.collected_mw[part], start=start)

    def stored_mwh(self, surplus_mw: np.ndarray) -> np.ndarray:
        """Return what a step's surplus adds to a tank with room, or its deficit takes."""
        efficiency = np.where(surplus_mw > 0, self.rules.charge_efficiency, 1.0)
        return surplus_mw * efficiency * self.rules.step_h

    def reach_mw(self) -> np.ndarray:
        """Return the most heat that each step could deliver, from a full tank."""
        from_tank_mw = self.storage_mwh * self.rules.kept_per_step / self.rules.step_h
        return np.minimum(self.collected_mw + from_tank_mw, self.exchanger_mw)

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
        return Schedule(np.where(runs, schedule.mode, OFF), np.where(runs, heat_mw, 0.0))

    def follow(self, schedule: Schedule) -> HeatFlows:
        """Store every surplus that fits and dump the rest. A fuller tank never forbids anything."""
        rules = self.rules
        start_up_mw = schedule.starts(self.start) * rules.start_up_mw(self.exchanger_mw)
        surplus_mw = self.collected_mw - schedule.heat_mw - start_up_mw
        level, levels = self.start.storage_mwh, [self.start.storage_mwh]
        for change in self.stored_mwh(surplus_mw).tolist():
            level = min(max(level * rules.kept_per_step + change, 0.0), self.storage_mwh)
            levels.append(level)
        before, after = np.array(levels[:-1]), np.array(levels[1:])
        stored_mw = np.maximum(after - before * rules.kept_per_step, 0.0) / rules.step_h
        charged_mw = stored_mw / rules.charge_efficiency
        return HeatFlows(
            storage_mwh=after,
            dumped_mw=np.maximum(surplus_mw - charged_mw, 0.0),
            start_up_mw=start_up_mw,
            charging_loss_mw=charged_mw - stored_mw,
            tank_loss_mw=before * (1 - rules.kept_per_step) / rules.step_h,
        )
