"""The case's design, operated optimally."""

from dataclasses import replace
from typing import Any

from sapg_opt.api import findings
from sapg_opt.api.arguments import CaseLike, year_of
from sapg_opt.api.conclusion import conclude
from sapg_opt.api.year_result import YearResult
from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError
from sapg_opt.operation.ledger import BENEFIT, weights
from sapg_opt.operation.preparation import MIXED
from sapg_opt.operation.ratings import case_design
from sapg_opt.operation.rule_of_thumb import deliver_at_once
from sapg_opt.operation.rules import Schedule, Start
from sapg_opt.operation.verification import WHEN_CHEAP, checked_steps
from sapg_opt.operation.window import State, narrowed
from sapg_opt.operation.year import Year
from sapg_opt.optimization import objectives
from sapg_opt.optimization.objectives import OPERATING_BENEFIT
from sapg_opt.optimization.problem import Effort, Problem
from sapg_opt.optimization.rolling import rolling_schedule
from sapg_opt.optimization.scheduling import at_rest
from sapg_opt.optimization.solving import Solver
from sapg_opt.optimization.space import fixed_space


def schedule(
    case: CaseLike,
    mode: str = MIXED,
    *,
    objective: str = OPERATING_BENEFIT,
    weather: Any = None,
    prices: Any = None,
    load_profile: Any = None,
    start: Any = None,
    hours: float | None = None,
    state: State | None = None,
    look_ahead_h: float | None = None,
    replan_h: float | None = None,
    gap: float | None = None,
    time_limit_s: float | None = None,
    verify: int | str = WHEN_CHEAP,
    solver: str = "builtin",
) -> YearResult:
    """Choose each step's mode and heat for the case's design.

    ``start`` (such as ``"06-21"``) and ``hours`` pick the next day or week, from ``state``. With
    ``look_ahead_h`` the schedule is made on a rolling horizon, anew every ``replan_h`` (24), and
    its gap is to the bound for perfect foresight.
    """
    choices = (OPERATING_BENEFIT, *objectives.DESIGN_OBJECTIVES)
    objective, verify = objectives.checked_objective(objective, choices), checked_steps(verify)
    if replan_h is not None and look_ahead_h is None:
        raise InputError("replan: a rolling horizon also needs its look-ahead.")
    year = year_of(case, mode, solver, weather=weather, prices=prices, load_profile=load_profile)
    design = case_design(year)
    sizes = design.sizes(year.field_yield)
    year = narrowed(year, sizes, start, hours, state or State())
    if objective not in (OPERATING_BENEFIT, "co2") and (year.is_window or not sizes.is_built):
        raise InputError(
            f"The objective {objective} needs a field and a whole year; use {OPERATING_BENEFIT}."
        )
    effort = Effort.of(year.rules, gap, time_limit_s)
    problem = Problem(year, fixed_space(year, design), objectives.objective_of(year, objective))
    if not sizes.is_built:
        figures = findings.objective_figures(problem, 0.0, 0.0)
        return conclude("schedule", year, design, at_rest(year), verify, figures)

    optimiser = Solver(problem, effort)
    answer = optimiser.solve()
    best, by_total = answer.schedule, problem.objective.weights_at(answer.ratio)

    def ratio_of(one: Schedule) -> float:
        return problem.ratio(sizes, year.totals(sizes, one))

    alone = {}
    if len(year.ledger.modes) > 1 and by_total[BENEFIT] and effort.seconds_left:
        alone = findings.single_mode_schedules(year, sizes, by_total)
    by_rule = _by_rule(year, sizes)
    rivals = [*alone.values(), *by_rule] if year.start.mode == Start().mode else []
    best = min([best, *rivals], key=ratio_of)
    analysis = findings.mixing_figures(year, sizes, best, alone)
    figures = findings.objective_figures(problem, ratio_of(best), optimiser.bound)
    notes = findings.gap_notes(figures, effort)
    if look_ahead_h is not None:
        replan_h = min(24.0, look_ahead_h) if replan_h is None else replan_h
        rolled = rolling_schedule(year, sizes, by_total, look_ahead_h, replan_h)
        foresight = _foresight(year, sizes, min([best, rolled], key=ratio_of), rolled, by_rule)
        analysis["foresight"] = {"look_ahead_h": look_ahead_h, "replan_h": replan_h} | foresight
        best = rolled
        figures = findings.objective_figures(problem, ratio_of(rolled), optimiser.bound)
    return conclude("schedule", year, design, best, verify, figures, analysis, notes)


def _by_rule(year: Year, sizes: Sizes) -> list[Schedule]:
    """The rule of thumb starts only from rest."""
    if replace(year.start, storage_mwh=0.0) != Start():
        return []
    return [deliver_at_once(year.horizon(sizes), year.ledger.value(weights(benefit=1.0)))]


def _foresight(
    year: Year, sizes: Sizes, perfect: Schedule, rolled: Schedule, by_rule: list[Schedule]
) -> dict[str, float | None]:
    best, rolling, *rule = (
        float(year.totals(sizes, one)[BENEFIT]) for one in (perfect, rolled, *by_rule)
    )
    return {
        "perfect_benefit": best,
        "rolling_benefit": rolling,
        "rule_benefit": rule[0] if rule else None,
        "needs_perfect_foresight": 1 - rolling / best if best > 0 else None,
    }
