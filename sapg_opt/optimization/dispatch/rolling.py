"""A schedule made as an operator would make it: plan a little ahead, act, and plan again."""

import math
from dataclasses import replace

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError, SolveError
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.selection import run_at, why_no_schedule
from sapg_opt.optimization.dispatch.solutions import NoOperation
from sapg_opt.optimization.problem import Effort
from sapg_opt.progress import task


def rolling_schedule(
    year: Year, sizes: Sizes, weights: np.ndarray, look_ahead_h: float, replan_h: float
) -> Schedule:
    """Each plan knows weather, prices and load up to its look-ahead, and nothing after it."""
    ahead, acted = _steps(year, look_ahead_h, replan_h)
    start, parts, firsts = year.start, [], range(0, len(year), acted)
    with task("Rolling through the year", len(firsts)) as advance:
        for first in firsts:
            window = year.window(slice(first, first + ahead), start)
            plan = window.at_rest()
            if sizes.is_built:
                plan = _planned(window, sizes, weights)
            parts.append(plan.steps(slice(acted)))
            levels_mwh = window.horizon(sizes).follow(plan).storage_mwh[:acted]
            start = parts[-1].state_after(start, levels_mwh[-1], year.rules)
            if window.market:
                start = replace(start, unit=window.market.state_after(parts[-1]))
            advance()
    return Schedule.joined(parts)


def _planned(window: Year, sizes: Sizes, weights: np.ndarray) -> Schedule:
    try:
        return run_at(window, sizes, weights, Effort()).schedule
    except NoOperation:
        raise SolveError(why_no_schedule(window)) from None


def _steps(year: Year, look_ahead_h: float, replan_h: float) -> tuple[int, int]:
    rules = year.rules
    period_h = rules.step_h * rules.steps_per_period
    # A plan must see far enough to honour what the part that is acted on commits it to.
    owed = rules.periods_committed
    if not period_h <= replan_h < math.inf:
        raise InputError(
            f"replan: expected at least one step of {period_h:g} h, got {replan_h:g} h."
        )
    acted = round(replan_h / period_h)
    if not (acted + owed) * period_h <= look_ahead_h < math.inf:
        raise InputError(
            f"look-ahead: expected at least {(acted + owed) * period_h:g} h, to cover the "
            f"{replan_h:g} h between plans, the minimum time and the ramp; got {look_ahead_h:g} h."
        )
    return round(look_ahead_h / period_h) * rules.steps_per_period, acted * rules.steps_per_period
