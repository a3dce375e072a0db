"""Close the gap at fixed sizes with mixed-integer programmes over a few days at a time.

The year is cut where the schedule rests. For the bound, each block may start from any state, and
buys and sells its stored heat at the plan's prices. For a schedule, the blocks are solved in turn,
each looking some hours into the next. A short run is one block, and so is solved exactly.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.formulation import Operation
from sapg_opt.optimization.linear_plan import state_operation, value_per_mwh
from sapg_opt.optimization.plan import Plan
from sapg_opt.optimization.problem import Effort
from sapg_opt.optimization.programme import Linear, Solution
from sapg_opt.optimization.scheduling import tidied

ONE_BLOCK_PERIODS = 200
_BLOCK_H = 36.0
_LOOK_AHEAD_H = 16.0
_NODES = {"whole": 20_000, "block": 200}


def solve_whole(
    year: Year, horizon: Horizon, weights: np.ndarray, effort: Effort
) -> tuple[Schedule, float] | None:
    """Return the best schedule, and a bound on the weighted totals without standby power."""
    operation = state_operation(year.ledger, horizon, integer=True)
    gap = 1e-9 if len(year) <= 48 * year.rules.steps_per_period else min(effort.gap, 1e-3)
    unit = value_per_mwh(year.ledger, weights)
    cost = operation.total(year.ledger, weights) * (-1 / unit)
    solution = _minimise(operation, cost, effort, gap, _NODES["whole"])
    if solution is None:
        return None
    schedule = tidied(year, horizon, _schedule(operation, solution))
    return schedule, -solution.bound * unit / year.years


def bound_by_blocks(
    year: Year,
    horizon: Horizon,
    plan: Plan,
    schedule: Schedule,
    effort: Effort,
    advance: Callable[[], None],
) -> float:
    """Return a bound on the weighted totals without standby power; infinite if time runs out."""
    unit, total = value_per_mwh(year.ledger, plan.weights), 0.0
    carried = _carried_prices(year, plan)
    for part in cut_into_blocks(year, horizon, schedule):
        ledger, steps = year.ledger.steps(part), horizon.steps(part, horizon.start)
        operation = state_operation(ledger, steps, integer=True, free_start=part.start > 0)
        gain = operation.total(ledger, plan.weights) + operation.level_mwh[-1] * carried[part.stop]
        if part.start:
            gain -= operation.first_level_mwh * carried[part.start]
        solution = _minimise(operation, gain * (-1 / unit), effort, effort.gap / 10)
        if solution is None:
            return np.inf
        total -= solution.bound * unit
        advance()
    return total / year.years


def schedule_by_blocks(
    year: Year,
    horizon: Horizon,
    plan: Plan,
    schedule: Schedule,
    effort: Effort,
    advance: Callable[[], None],
) -> Schedule | None:
    """Return a new schedule, cut where this one rests; None if time runs out."""
    rules, unit = year.rules, value_per_mwh(year.ledger, plan.weights)
    carried = _carried_prices(year, plan)
    periods = math.ceil(_LOOK_AHEAD_H / rules.step_h / rules.steps_per_period)
    ahead = max(periods, rules.periods_committed) * rules.steps_per_period
    start, parts = horizon.start, []
    for part in cut_into_blocks(year, horizon, schedule):
        seen = slice(part.start, min(part.stop + ahead, len(year)))
        ledger, steps = year.ledger.steps(seen), horizon.steps(seen, start)
        operation = state_operation(ledger, steps, integer=True)
        gain = operation.total(ledger, plan.weights) + operation.level_mwh[-1] * carried[seen.stop]
        solution = _minimise(operation, gain * (-1 / unit), effort, effort.gap / 4)
        if solution is None:
            return None
        found = tidied(year.window(seen, start), steps, _schedule(operation, solution))
        kept = part.stop - part.start
        parts.append(Schedule(found.mode[:kept], found.heat_mw[:kept]))
        start = parts[-1].state_after(start, steps.follow(found).storage_mwh[kept - 1], rules)
        advance()
    return Schedule.joined(parts)


def cut_into_blocks(year: Year, horizon: Horizon, schedule: Schedule) -> list[slice]:
    """Cut after the step of each stretch that is most surely at rest with empty tanks."""
    rules, resting = year.rules, schedule.mode == OFF
    fullness = horizon.follow(schedule).storage_mwh / max(horizon.storage_mwh, 1e-9)
    unrest = np.convolve(~resting, np.ones(5) / 5, mode="same") + 2 * ~resting + fullness
    stretch = max(round(_BLOCK_H / rules.step_h / rules.steps_per_period), 4)
    stretch *= rules.steps_per_period
    cuts = [0]
    while cuts[-1] + 2 * stretch < len(year):
        ends = np.arange(cuts[-1] + stretch, cuts[-1] + 2 * stretch, rules.steps_per_period)
        cuts.append(int(ends[unrest[ends - 1].argmin()]))
    return [slice(*pair) for pair in itertools.pairwise([*cuts, len(year)])]


def _carried_prices(year: Year, plan: Plan) -> np.ndarray:
    """Return the worth of a MWh in the tanks just before each step, and after the last."""
    return np.append(plan.prices.stored, 0.0) * year.rules.kept_per_step


def _minimise(
    operation: Operation, cost: Linear, effort: Effort, gap: float, nodes: int = _NODES["block"]
) -> Solution | None:
    if not effort.seconds_left:
        return None
    return operation.programme.minimise(
        cost,
        mip_rel_gap=gap,
        mip_max_nodes=nodes,
        mip_feasibility_tolerance=1e-8,
        time_limit=effort.seconds_left,
    )


def _schedule(operation: Operation, solution: Solution) -> Schedule:
    running = solution(operation.running)
    mode = np.where(running.max(axis=0) > 0.5, running.argmax(axis=0), OFF)
    return Schedule(mode, solution(operation.heat_mw.sum()))
