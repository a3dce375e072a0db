"""Sizes and schedule together."""

from typing import Any

from sapg_opt.api import findings
from sapg_opt.api.arguments import CaseLike, year_of
from sapg_opt.api.conclusion import conclude
from sapg_opt.api.year_result import YearResult
from sapg_opt.errors import InputError
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.preparation import MIXED
from sapg_opt.operation.verification import WHEN_CHEAP, checked_steps
from sapg_opt.operation.year import Year
from sapg_opt.optimization import marginal_analysis, objectives
from sapg_opt.optimization.problem import Effort, Problem
from sapg_opt.optimization.solving import Answer, Solver
from sapg_opt.optimization.space import design_space
from sapg_opt.progress import task


def optimize(
    case: CaseLike,
    objective: str = "abatement-cost",
    *,
    mode: str = MIXED,
    weather: Any = None,
    prices: Any = None,
    load_profile: Any = None,
    gap: float | None = None,
    time_limit_s: float | None = None,
    marginal_values: bool = True,
    verify: int | str = WHEN_CHEAP,
    solver: str = "builtin",
) -> YearResult:
    """Choose the aperture, design DNI, storage and exchanger, and each step's mode and heat.

    ``objective`` is ``lcoe``, ``abatement-cost``, ``npv``, ``co2``, or ``plant-lcoe`` under a
    target. The case's ``[design]`` table holds the bounds, limits and targets. Without
    ``marginal_values`` the result also lacks the objective's neighbourhood and what mixing earns.
    """
    objective = objectives.checked_objective(objective, objectives.DESIGN_OBJECTIVES)
    verify = checked_steps(verify)
    year = year_of(case, mode, solver, weather=weather, prices=prices, load_profile=load_profile)
    problem, effort = design_problem(year, objective), Effort.of(year.rules, gap, time_limit_s)
    return optimum_of(problem, effort, verify, marginal_values)


def design_problem(year: Year, objective: str) -> Problem:
    target = objectives.target_of(year)
    if objective == "plant-lcoe" and target is None:
        raise InputError(
            "The whole plant's LCOE is least with no field at all, so it needs a target: set "
            "design.min_solar_share or design.min_co2_avoided_t."
        )
    return Problem(year, design_space(year), objectives.objective_of(year, objective), target)


def optimum_of(
    problem: Problem, effort: Effort, verify: int | str, marginal_values: bool
) -> YearResult:
    solver = Solver(problem, effort)
    answer = solver.solve()
    figures = findings.objective_figures(problem, answer.ratio, solver.bound)
    notes = findings.design_notes(problem, answer) + findings.gap_notes(figures, effort)
    explain = marginal_values and answer.setting is not None and effort.seconds_left
    analysis = _analysis(problem, answer, effort) if explain else {}
    return conclude(
        "optimize", problem.year, answer.design, answer.schedule, verify, figures, analysis, notes
    )


def _analysis(problem: Problem, answer: Answer, effort: Effort) -> dict[str, Any]:
    year, weights = problem.year, problem.objective.weights_at(answer.ratio)
    analysis: dict[str, Any] = {}
    if len(year.ledger.modes) > 1 and weights[BENEFIT] and problem.target is None:
        sizes = answer.design.sizes(year.field_yield)
        alone = findings.single_mode_schedules(year, sizes, weights)
        analysis |= findings.mixing_figures(year, sizes, answer.schedule, alone)
    with task("Finding the marginal values"):
        analysis["marginal_values"] = {
            "sizes": marginal_analysis.size_values(problem, answer),
            "limits": marginal_analysis.limit_values(problem, answer, effort),
        }
        analysis["neighbourhood"] = marginal_analysis.neighbourhood(problem, answer)
    return analysis
