"""From a relaxed plan to a schedule that obeys every rule."""

from collections.abc import Iterator

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import SolveError
from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.level_grid import modes_by_grid
from sapg_opt.optimization.linear_plan import LinearPlanner
from sapg_opt.optimization.merit_order import plan_by_merit
from sapg_opt.optimization.objectives import Target
from sapg_opt.optimization.plan import Plan
from sapg_opt.optimization.targets import Trial, bracket_target
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW, Curves


def at_rest(year: Year) -> Schedule:
    return Schedule(np.full(len(year), OFF), np.zeros(len(year)))


def best_schedule(
    year: Year, sizes: Sizes, weights: np.ndarray, thorough: bool = False
) -> Schedule:
    """Choose the modes in a few ways, give each choice its best heats, and keep the best.

    ``thorough`` takes the grid of storage levels even where no rule calls for it.
    """
    if sizes.exchanger_mw <= 0:
        return at_rest(year)
    horizon = year.horizon(sizes)
    choices = _modes(year, horizon, weights, thorough)
    found = (with_best_heats(year, horizon, weights, modes) for modes in choices)
    schedules = [schedule for schedule in found if schedule is not None]
    if not schedules:
        raise SolveError(
            f"From {year.weather.index[0]} no schedule obeys the operating rules: the mode and "
            "heat before that step cannot be held or ramped down with the heat that there is."
        )
    return max(schedules, key=lambda schedule: weights @ year.totals(sizes, schedule))


def schedule_to_target(
    year: Year, sizes: Sizes, weights: np.ndarray, target: Target | None, thorough: bool
) -> Trial[Schedule]:
    """Return the best schedule that reaches the target, or else the one that comes closest."""

    def solve(priced: np.ndarray) -> Trial[Schedule]:
        schedule = best_schedule(year, sizes, priced, thorough)
        return Trial(schedule, year.totals(sizes, schedule))

    trials = bracket_target(solve, weights, target)
    if len(trials) == 1 or target is None or target.attained(trials[1].totals) < 1:
        return trials[-1]
    return _spliced(year, sizes, target, *trials)


def with_best_heats(
    year: Year, horizon: Horizon, weights: np.ndarray, modes: np.ndarray
) -> Schedule | None:
    planner = LinearPlanner() if year.rules.links_heats else plan_by_merit
    plan = planner(year, horizon, weights, modes)
    return None if plan is None else tidied(year, horizon, Schedule(modes, plan.heat_mw))


def tidied(year: Year, horizon: Horizon, schedule: Schedule) -> Schedule:
    """Remove a solver's round-off, and call a step without heat off."""
    least_mw, most_mw, _ = horizon.heat_range_mw(year.ledger.electricity.limit_mw)
    heat_mw = np.clip(schedule.heat_mw, schedule.pick(least_mw), schedule.pick(most_mw))
    heat_mw = year.rules.held(np.minimum, heat_mw)
    runs = heat_mw > HEAT_TOLERANCE_MW
    return Schedule(np.where(runs, schedule.mode, OFF), np.where(runs, heat_mw, 0.0))


def _modes(
    year: Year, horizon: Horizon, weights: np.ndarray, thorough: bool
) -> Iterator[np.ndarray]:
    rules, value = year.rules, year.ledger.value(weights)
    switch_cost = rules.switch_cost * weights[BENEFIT]
    guesses = [value] if thorough or rules.minimum_flow or horizon.start.heat_mw else []
    if not rules.minimum_flow or rules.links_heats:
        planner = LinearPlanner() if rules.links_heats else plan_by_merit
        if plan := planner(year, horizon, weights):
            if not rules.minimum_flow:
                yield _rounded(horizon, value, plan)
            if rules.links_heats:
                ramp_price = np.diff(plan.prices.rise, append=0.0)
                guesses.append(Curves(value.heat_mw, value.value + ramp_price * value.heat_mw))
    for guess in guesses:
        if (modes := modes_by_grid(horizon, guess, switch_cost)) is not None:
            yield modes


def _rounded(horizon: Horizon, value: Curves, plan: Plan) -> np.ndarray:
    """Give each period the mode that makes most of its planned heat, less what it leaves over."""
    limit_mw = horizon.rules.held(np.minimum, value.limit_mw)
    heat_mw = np.minimum(np.maximum(plan.heat_mw, 1e-3 * horizon.exchanger_mw), limit_mw)
    gain = value.at(heat_mw) + plan.prices.heat * np.maximum(plan.heat_mw - heat_mw, 0.0) / 2
    return horizon.rules.held(np.add, np.where(limit_mw > 0, gain, -np.inf)).argmax(axis=0)


def _spliced(
    year: Year, sizes: Sizes, target: Target, below: Trial[Schedule], above: Trial[Schedule]
) -> Trial[Schedule]:
    """Follow ``above`` only for as long as the target needs. Hand over where the states agree."""
    first, then, horizon = above.answer, below.answer, year.horizon(sizes)
    fuller = horizon.follow(first).storage_mwh >= horizon.follow(then).storage_mwh - 1e-9
    if year.rules.links_modes or year.rules.links_heats:
        fuller &= (first.mode == OFF) & (then.mode == OFF)
    ends = np.flatnonzero(fuller)
    ends = ends[(ends + 1) % year.rules.steps_per_period == 0]
    while len(ends):
        middle = len(ends) // 2
        early = np.arange(len(year)) <= ends[middle]
        schedule = Schedule(
            np.where(early, first.mode, then.mode), np.where(early, first.heat_mw, then.heat_mw)
        )
        totals = year.totals(sizes, schedule)
        if target.attained(totals) >= 1:
            above, ends = Trial(schedule, totals), ends[:middle]
        else:
            ends = ends[middle + 1 :]
    return above
