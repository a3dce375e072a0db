"""The operating rules, counted in weather steps, and the schedule that must obey them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.errors import InputError

OFF = -1
# Where runs are counted, a step in a mode must carry some heat, or any run could be padded out.
LEAST_RUNNING_FLOW = 0.01


@dataclass(frozen=True)
class Rules:
    """Shares are of the exchanger's rating. A *period* is one control interval."""

    step_h: float = 1.0
    minimum_flow: float = 0.0
    start_up_h: float = 0.0
    ramp_per_period: float = math.inf
    steps_per_period: int = 1
    periods_in_mode: int = 1
    switch_cost: float = 0.0
    kept_per_step: float = 1.0
    charge_efficiency: float = 1.0

    @property
    def links_modes(self) -> bool:
        """Whether a period's mode bears on the next one's."""
        return self.start_up_h > 0 or self.periods_in_mode > 1 or self.switch_cost > 0

    @property
    def links_heats(self) -> bool:
        """Whether a step's heat bears on the next one's."""
        return self.steps_per_period > 1 or math.isfinite(self.ramp_per_period)

    @property
    def periods_committed(self) -> int:
        """For how long after a period its mode and heat can force the exchanger to run."""
        return self.periods_in_mode - 1 + max(math.ceil(1 / self.ramp_per_period) - 1, 0)

    def floor_mw(self, exchanger_mw: float, limit_mw: np.ndarray) -> np.ndarray:
        """Return the least heat of a running exchanger."""
        return np.minimum(self.minimum_flow * exchanger_mw, limit_mw)

    def start_up_mw(self, exchanger_mw: float) -> float:
        """Return the heat drawn in the first step of a run."""
        return self.start_up_h * exchanger_mw / self.step_h

    def room_mw(self, storage_mwh: Any, exchanger_mw: Any) -> Any:
        """Return the most heat that a step can put to another use than the plant."""
        return storage_mwh / (self.step_h * self.charge_efficiency) + self.start_up_mw(exchanger_mw)

    def ramp_shares(self, steps: int) -> np.ndarray:
        """Return how far the heat may move on entering each step."""
        return np.where(np.arange(steps) % self.steps_per_period == 0, self.ramp_per_period, 0.0)

    def by_period(self, reduce: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Reduce the last axis from steps to periods."""
        if self.steps_per_period == 1:
            return values
        firsts = np.arange(0, values.shape[-1], self.steps_per_period)
        return reduce.reduceat(values, firsts, axis=-1)

    def by_step(self, values: np.ndarray, steps: int) -> np.ndarray:
        """Spread the last axis from periods to steps."""
        return np.repeat(values, self.steps_per_period, axis=-1)[..., :steps]

    def held(self, reduce: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Give every step the reduction over its period."""
        return self.by_step(self.by_period(reduce, values), values.shape[-1])

    def periods_owed(self, start: "Start") -> int:
        """Return how long the mode before the first step must still be held."""
        if start.mode == OFF or self.periods_in_mode == 1:
            return 0
        return int(max(self.periods_in_mode - start.periods_in_mode, 0))


@dataclass(frozen=True)
class UnitStart:
    """The coal unit before the first step, and for how many steps it has been so. None is free."""

    is_on: bool | None = None
    steps: float = math.inf
    load: float | None = None


@dataclass(frozen=True)
class Start:
    """The state before the first step. ``heat_mw`` is None where it is not known."""

    storage_mwh: float = 0.0
    mode: int = OFF
    periods_in_mode: float = math.inf
    heat_mw: float | None = 0.0
    unit: UnitStart = field(default_factory=UnitStart)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each step's mode, as an index into the year's modes or ``OFF``, and its heat to the plant.

    Under market dispatch, ``firing`` has the unit's load, coal and solar electricity in each step.
    ``bought_mw`` is the heat of each source but the field. Heat above ``most_level_mwh`` is dumped.
    """

    mode: np.ndarray
    heat_mw: np.ndarray
    firing: np.ndarray | None = None
    bought_mw: Mapping[str, np.ndarray] = field(default_factory=dict)
    most_level_mwh: np.ndarray | None = None

    @classmethod
    def joined(cls, parts: list["Schedule"]) -> "Schedule":
        def end_to_end(arrays: list[Any]) -> Any:
            return None if arrays[0] is None else np.concatenate(arrays, axis=-1)

        return cls(
            end_to_end([part.mode for part in parts]),
            end_to_end([part.heat_mw for part in parts]),
            end_to_end([part.firing for part in parts]),
            {name: end_to_end([p.bought_mw[name] for p in parts]) for name in parts[0].bought_mw},
            end_to_end([part.most_level_mwh for part in parts]),
        )

    def steps(self, part: slice) -> "Schedule":
        return Schedule(
            self.mode[part],
            self.heat_mw[part],
            None if self.firing is None else self.firing[:, part],
            {name: heat_mw[part] for name, heat_mw in self.bought_mw.items()},
            None if self.most_level_mwh is None else self.most_level_mwh[part],
        )

    def state_after(self, start: Start, level_mwh: float, rules: Rules) -> Start:
        mode = int(self.mode[-1])
        if mode == OFF:
            return Start(float(level_mwh))
        others = np.flatnonzero(self.mode != mode)
        periods = (len(self.mode) - (others[-1] + 1 if len(others) else 0)) / rules.steps_per_period
        if not len(others) and start.mode == mode:
            periods += start.periods_in_mode
        return Start(float(level_mwh), mode, float(periods), float(self.heat_mw[-1]))

    def starts(self, start: Start) -> np.ndarray:
        return (self.mode != OFF) & (self._previous(start) == OFF)

    def switches(self, start: Start) -> np.ndarray:
        previous = self._previous(start)
        return (self.mode != OFF) & (previous != OFF) & (self.mode != previous)

    def pick(self, by_mode: np.ndarray) -> np.ndarray:
        """Return each step's entry for its mode from the last two axes, and zero where off."""
        return np.where(self.mode == OFF, 0.0, by_mode[..., self.mode, np.arange(len(self.mode))])

    def _previous(self, start: Start) -> np.ndarray:
        return np.concatenate([[start.mode], self.mode[:-1]])


def rules_of(case: Case, step_h: float, charge_efficiency: float) -> Rules:
    operation = case.operation
    interval_h = operation.control_interval_h or step_h
    steps_per_period = round(interval_h / step_h)
    if not math.isclose(steps_per_period * step_h, interval_h, rel_tol=1e-6):
        raise InputError(
            f"operation.control_interval: expected a whole number of the weather's steps of "
            f"{step_h * 60:g} min, got {interval_h * 60:g} min."
        )
    periods_in_mode = max(1, math.ceil(operation.minimum_time_in_mode_h / interval_h - 1e-9))
    switch_cost = case.economics.amount(operation.switch_cost, "operation.switch_cost")
    if operation.dispatch == "market" and switch_cost:
        raise InputError(
            "operation.switch_cost: under market dispatch, fuel saving and boosting are outcomes "
            "of the firing, so there is no switch to pay for. Remove the key."
        )
    minimum_flow = 1.0 if operation.rated_heat_only else operation.minimum_flow
    if operation.start_up_heat_h > 0 or periods_in_mode > 1 or switch_cost > 0:
        minimum_flow = max(minimum_flow, LEAST_RUNNING_FLOW)
    ramp = (operation.ramp_per_hour or math.inf) * interval_h
    if ramp < minimum_flow:
        raise InputError(
            f"operation.ramp_per_hour: {ramp:.1%} of the rating in {interval_h * 60:g} min is less "
            f"than the minimum flow of {minimum_flow:.1%}, so the exchanger could never start."
        )
    return Rules(
        step_h=step_h,
        minimum_flow=minimum_flow,
        start_up_h=operation.start_up_heat_h,
        ramp_per_period=ramp if ramp < 1 else math.inf,
        steps_per_period=steps_per_period,
        periods_in_mode=periods_in_mode,
        switch_cost=switch_cost,
        kept_per_step=case.storage.kept_share(step_h),
        charge_efficiency=charge_efficiency,
    )
