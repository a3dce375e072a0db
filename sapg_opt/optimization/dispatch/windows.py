"""Close the gap that ramps leave at fixed sizes, with the operation block over two days at a time.

For a schedule, the windows are solved in turn, each looking some hours into the next. For the
bound, each may start from any state, and buys and sells its stored heat at the plan's prices.
"""

import math
from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.ledger import weights
from sapg_opt.operation.rules import Schedule, Start
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.block_solves import BlockSolves
from sapg_opt.optimization.dispatch.plan import Cut, NoOperation, Plan, Run
from sapg_opt.optimization.model.block_knots import Knots
from sapg_opt.optimization.model.design_block import sized_model
from sapg_opt.optimization.model.operation_block import add_operation
from sapg_opt.optimization.model.reading import StepRules
from sapg_opt.optimization.model.solvers import Choice
from sapg_opt.optimization.problem import Effort
from sapg_opt.optimization.space import Space, box_at
from sapg_opt.progress import task

_WINDOW_H, _LOOK_AHEAD_H = 48.0, 16.0
_MOST_NODES = 200


def run_by_windows(year: Year, sizes: Sizes, plan: Plan, effort: Effort) -> Run:
    rules, length = year.rules, _steps(year, _WINDOW_H)
    ahead = max(_steps(year, _LOOK_AHEAD_H), rules.periods_committed * rules.steps_per_period)
    start, parts, firsts = year.start, [], range(0, len(year), length)
    with task("Improving the schedule", len(firsts)) as advance:
        for first in firsts:
            seen = slice(first, min(first + length + ahead, len(year)))
            found = _solved(year, sizes, plan, seen, start, effort)[0].schedule
            parts.append(found.steps(slice(length)))
            levels_mwh = year.window(seen, start).horizon(sizes).follow(found).storage_mwh
            start = parts[-1].state_after(start, levels_mwh[:length][-1], rules)
            advance()
    schedule = Schedule.joined(parts)
    return Run(schedule, year.gross_totals(schedule))


def cut_by_windows(year: Year, sizes: Sizes, plan: Plan, effort: Effort) -> Cut:
    """Return a bound that holds at these sizes. Windows end where the plan delivers least."""
    length, period = _steps(year, _WINDOW_H), year.rules.steps_per_period
    activity, ends = np.convolve(plan.heat_mw, np.ones(5), mode="same"), [0]
    while ends[-1] + 1.5 * length < len(year):
        options = np.arange(
            ends[-1] + length // period // 2 * period, ends[-1] + 1.5 * length, period
        )
        ends.append(int(options[activity[options.astype(int)].argmin()]))
    most = 0.0
    with task("Tightening the bound", len(ends)) as advance:
        for part in map(slice, ends, [*ends[1:], len(year)]):
            start = None if part.start else year.start
            most += _solved(year, sizes, plan, part, start, effort)[1].constant
            advance()
    return Cut(plan.weights, most / year.years, np.zeros(4))


def _steps(year: Year, hours: float) -> int:
    period = year.rules.steps_per_period
    return max(math.ceil(hours / year.rules.step_h / period), 4) * period


def _solved(
    year: Year, sizes: Sizes, plan: Plan, part: slice, start: Start | None, effort: Effort
) -> tuple[Run, Cut]:
    """Without a ``start``, the state before the window is free."""
    worth = np.append(plan.prices.stored, 0.0) * year.rules.kept_per_step
    window = year.window(part, start or Start())
    space = Space(window.field_yield, box_at(window.field_yield, sizes))
    model, traded = sized_model(space), []
    knots, stated = Knots(window, space.box), window
    if start is None:
        model.first_level_mwh = pyo.Var(bounds=(0, sizes.storage_mwh))
        stated = replace(window, start=Start(model.first_level_mwh, heat_mw=None))
        traded.append((-worth[part.start], model.first_level_mwh))
    add_operation(model, stated, space, knots)
    if start is None and year.rules.links_modes:
        model.entry[:, 0].deactivate()
    traded.append((worth[part.stop], model.level_mwh[len(window) - 1]))
    block = BlockSolves(window, space, model, knots, StepRules(goal=traded), Choice())
    found = block.solve_whole(sizes, plan.weights + weights(own=1.0), effort, nodes=_MOST_NODES)
    if found is None:
        raise NoOperation
    return found
