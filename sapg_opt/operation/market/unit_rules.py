"""The coal unit's own rules, counted in weather steps, and their state graph."""

import math
from dataclasses import dataclass

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.operation_table import START_FUEL_GJ_PER_MW, StartCosts
from sapg_opt.errors import InputError
from sapg_opt.operation.rules import UnitStart
from sapg_opt.operation.state_graph import FORBIDDEN, StateGraph
from sapg_opt.plant.rating import PlantRating

# The rows of the graph's gains. Those of running follow, by (kind of start, column).
IDLE, WAITING, TRIPPED, RUNNING = range(4)
_WIDEST_SPACING = 0.1
_LEAST_RAMP = 0.005
_SLACK = 1e-9


@dataclass(frozen=True)
class UnitRules:
    """A *load* is the net output that a firing gives without sun, as a share of the rating.

    ``start_costs`` are each from a number of steps off, which rise.
    """

    minimum_load: float
    maximum_load: float = 1.0
    up_steps: int = 1
    down_steps: int = 1
    start_costs: tuple[tuple[int, float], ...] = ((0, 0.0),)
    ramp_per_step: float = math.inf
    variable_cost_per_mwh: float = 0.0
    must_run: bool = False
    step_h: float = 1.0

    @property
    def is_ramped(self) -> bool:
        return self.ramp_per_step < self.maximum_load - self.minimum_load - _SLACK

    @property
    def steps_remembered(self) -> int:
        """How long the unit must be off before a longer time makes no difference."""
        return max(self.down_steps, self.start_costs[-1][0])

    def kind_of_start(self, steps_off: np.ndarray | int) -> np.ndarray:
        return np.searchsorted([after for after, _ in self.start_costs], steps_off, "right") - 1

    def levels(self, start: UnitStart) -> np.ndarray:
        """Return the loads to choose from. A ramp's best paths lie on multiples of it."""
        low, high = self.minimum_load, self.maximum_load
        if not self.is_ramped:
            return np.linspace(low, high, math.ceil((high - low) / _WIDEST_SPACING - _SLACK) + 1)
        wanted = float(np.clip(0.1 * self.ramp_per_step / self.step_h, 0.04, _WIDEST_SPACING))
        spacing = self.ramp_per_step / math.ceil(self.ramp_per_step / wanted - _SLACK)
        anchors = np.array([low, high, start.load or low])[:, None]
        loads = anchors + spacing * np.arange(-math.ceil(high / spacing), math.ceil(high / spacing))
        return np.unique(loads[(loads > low - _SLACK) & (loads < high + _SLACK)].round(10))

    def steps_off_before(self, is_on: np.ndarray, start: UnitStart) -> np.ndarray:
        """Return how long the unit has been off before each step."""
        was_on = is_on[0] if start.is_on is None else start.is_on
        before = self.down_steps if start.is_on is None else min(start.steps, 10**9)
        steps = np.arange(len(is_on))
        last_on = np.maximum.accumulate(np.where(is_on, steps, -1 if was_on else -1 - before))
        return steps - 1 - np.append(-1 if was_on else -1 - before, last_on[:-1])

    def starts(self, is_on: np.ndarray, start: UnitStart) -> np.ndarray:
        return is_on & ~np.append(is_on[0] if start.is_on is None else start.is_on, is_on[:-1])

    def start_cost(self, is_on: np.ndarray, start: UnitStart) -> np.ndarray:
        costs = np.array([cost for _, cost in self.start_costs])
        kinds = self.kind_of_start(self.steps_off_before(is_on, start))
        return self.starts(is_on, start) * costs[kinds]

    def states(self, start: UnitStart, loads: np.ndarray | None, columns: int) -> StateGraph:
        """The first states are of being off for so long; the rest, of a load and the steps owed.

        Choice 0 is to be off, and each other to run with one column of the gains. With ``loads``,
        each column is one of them, and the ramp applies. A run then begins and ends within one
        step's ramp of the minimum. An outage ends any run.
        """
        ages, count = self.steps_remembered + 1, 1 if loads is None else len(loads)
        following = np.zeros((ages + (self.up_steps + 1) * count, 1 + columns), dtype=int)
        row, column = np.full_like(following, FORBIDDEN), np.arange(columns)
        at = np.full(count, self.minimum_load) if loads is None else loads
        level = column % count
        is_low = at <= self.minimum_load + self.ramp_per_step + _SLACK
        for age in range(ages):
            following[age] = min(age + 1, ages - 1), *(ages + (self.up_steps - 1) * count + level)
            row[age, 0] = IDLE if age >= self.down_steps else WAITING
            if age >= self.down_steps:
                first = RUNNING + (1 + self.kind_of_start(age)) * columns
                row[age, 1:] = np.where(is_low[level], first + column, FORBIDDEN)
        for owed, now in np.ndindex(self.up_steps + 1, count):
            state = ages + owed * count + now
            following[state] = 1, *(ages + max(owed - 1, 0) * count + level)
            is_near = np.abs(at[level] - at[now]) <= self.ramp_per_step + _SLACK
            may_stop = is_low[now] and not owed
            row[state] = IDLE if may_stop else TRIPPED, *np.where(is_near, RUNNING + column, -1)
        served = int(min(start.steps, ages + self.up_steps))
        levels = np.arange(count)
        if start.load is not None:
            levels = np.abs(at - start.load).argmin(keepdims=True)
        on = (ages + max(self.up_steps - served, 0) * count + levels).tolist()
        firsts = {None: [*on, self.down_steps], True: on, False: [min(served, ages - 1)]}
        return StateGraph(following, row, firsts[start.is_on])

    def row_gains(self, is_available: np.ndarray, running: np.ndarray) -> np.ndarray:
        """Return the graph's gains in money for each hour, from those of running by column."""
        never, nothing = np.full(len(is_available), -np.inf), np.zeros(len(is_available))
        running = np.where(is_available, running, never)
        idle = np.where(is_available & self.must_run, never, nothing)
        starting = [running - cost / self.step_h for _, cost in self.start_costs]
        return np.vstack(
            [idle, nothing, np.where(is_available, never, nothing), running, *starting]
        )


def unit_rules_of(case: Case, rating: PlantRating, co2_per_coal: float, step_h: float) -> UnitRules:
    unit, economics = case.operation.unit, case.economics
    if unit.minimum_load < rating.minimum_load:
        raise InputError(
            f"operation.unit.minimum_load: {unit.minimum_load:g} is below "
            f"plant.limits.minimum_load, {rating.minimum_load:g}, where the flowsheet ends."
        )
    if (ramp := unit.ramp_per_hour * step_h) < _LEAST_RAMP:
        raise InputError(
            f"operation.unit.ramp_per_hour: expected at least {_LEAST_RAMP / step_h:g} with steps "
            f"of {step_h * 60:g} min, got {unit.ramp_per_hour:g}."
        )

    def steps(hours: float) -> int:
        return max(math.ceil(hours / step_h - _SLACK), 1)

    key, given = "operation.unit.start_cost", unit.start_cost
    if isinstance(given, StartCosts):
        after = (0, steps(given.warm_after_h), steps(given.cold_after_h))
        sums = [economics.amount(one, key) for one in (given.hot, given.warm, given.cold)]
        if sums != sorted(sums):
            raise InputError(f"{key}: expected hot ≤ warm ≤ cold.")
        costs = tuple(zip(after, sums, strict=True))
    elif given is None:
        coal_t = START_FUEL_GJ_PER_MW * rating.net_power_mw * 1e3 / case.plant.coal.lhv_kj_kg
        per_t = economics.coal_price_per_t + economics.carbon_price_per_t * co2_per_coal
        costs = ((0, coal_t * per_t),)
    else:
        costs = ((0, economics.amount(given, key)),)
    return UnitRules(
        minimum_load=unit.minimum_load,
        maximum_load=unit.maximum_load,
        up_steps=steps(unit.minimum_up_time_h),
        down_steps=steps(unit.minimum_down_time_h),
        start_costs=costs,
        ramp_per_step=ramp,
        variable_cost_per_mwh=economics.amount(unit.variable_cost, "operation.unit.variable_cost"),
        must_run=unit.must_run,
        step_h=step_h,
    )
