"""Sizes and schedule together."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from sapg_opt.api.best_if_built import best_if_built
from sapg_opt.api.optimum import design_notes, mixing_figures, result_of, single_mode_schedules
from sapg_opt.api.scenarios import Scenarios
from sapg_opt.api.schedule import schedule
from sapg_opt.api.year_result import YearResult
from sapg_opt.api.years import CaseLike, year_of
from sapg_opt.case.loading import as_case
from sapg_opt.choosing.options import Options, as_given_note, checked_choices
from sapg_opt.cores import in_turn
from sapg_opt.operation.preparation import MIXED, ProfileLike, WeatherLike
from sapg_opt.operation.verification import WHEN_CHEAP, checked_steps
from sapg_opt.optimization.marginal_values import limit_values, neighbourhood, size_values
from sapg_opt.optimization.nearest_to_paying import nearest_to_paying
from sapg_opt.optimization.objective_names import DESIGN_OBJECTIVES, checked_objective
from sapg_opt.optimization.optimum import Optimum
from sapg_opt.optimization.outer import Outer
from sapg_opt.optimization.problem import Effort, OutOfTime
from sapg_opt.plant.identity import Customize
from sapg_opt.progress import task


@in_turn
def optimize(
    case: CaseLike,
    objective: str = "abatement-cost",
    *,
    mode: str = MIXED,
    weather: WeatherLike | None = None,
    prices: ProfileLike | None = None,
    load_profile: ProfileLike | None = None,
    gap: float | None = None,
    time_limit_s: float | None = None,
    marginal_values: bool = True,
    verify: int | str = WHEN_CHEAP,
    solver: str = "builtin",
    customize: Customize | None = None,
    choose: str | Sequence[str] | None = None,
) -> YearResult:
    """Choose the aperture, design DNI, storage and exchanger, and each step's mode and heat.

    The case's ``[design]`` table holds the bounds, the limits on land and budget, and any target.

    Parameters
    ----------
    case : Case, str or path
        A case, the name of a bundled one, or a case file.
    objective : str
        ``abatement-cost``, ``lcoe``, ``npv``, ``co2``, or ``plant-lcoe`` under a target; or
        ``project-npv`` or ``equity-npv``, which count the ``[finance]`` table.
    mode : str
        ``mixed``, or ``fuel-saving`` or ``power-boosting`` alone.
    weather, prices, load_profile : optional
        In place of the case's files, as for `simulate`.
    gap : float, optional
        Stop when the answer is within this share of the bound. By default 0.005, or 0.01 with
        minimum times, switch costs or market dispatch.
    time_limit_s : float, optional
        Stop the search after this many seconds, and return the best answer so far. If ``gap`` is
        given too, the proof goes on until it reaches one of the two.
    marginal_values : bool
        Whether to add what each size and limit is worth, the objective around the optimum, and
        what mixing the modes earns; or, if nothing is built, the carbon price that would pay.
    verify : int or str
        How many steps to solve again on the flowsheet; or ``all``; or ``auto`` for all of them
        where that is quick.
    solver : str
        For the flowsheet: ``builtin``, ``sapg_ipopt`` or ``ipopt``.
    customize : callable, optional
        Changes the IDAES flowsheet, as for `simulate`.
    choose : str or list of str, optional
        Also choose ``temperatures``, ``integration``, ``collector``, or ``all``, within
        ``[design.choices]``. The result's case is then the chosen one, and it lists its
        ``alternatives``. ``gap`` and ``time_limit_s`` hold for each that gets a full year.

    Returns
    -------
    YearResult
        The sizes, the figures of a mean year, every step, and the gap in ``objective``.

    Raises
    ------
    InputError
        If the case or a file is at fault.
    SolveError
        If no design meets the limits, or the flowsheet has no physical solution.
    """
    objective, verify = checked_objective(objective, DESIGN_OBJECTIVES), checked_steps(verify)
    inputs: dict[str, Any] = {"weather": weather, "prices": prices, "load_profile": load_profile}
    if choices := checked_choices(choose):
        from sapg_opt.api.choose import optimize_choice

        inputs |= {"mode": mode, "solver": solver, "customize": customize}
        effort: dict[str, Any] = {"gap": gap, "time_limit_s": time_limit_s, "verify": verify}
        sized = partial(
            optimize, objective=objective, marginal_values=marginal_values, **effort, **inputs
        )
        return optimize_choice(sized, Options(as_case(case), choices), objective, inputs)
    case = as_case(case)
    options: dict[str, Any] = {"mode": mode, "solver": solver, "customize": customize}
    to_result: Callable[[Optimum, int | str], YearResult]
    if case.site.scenarios:
        scenarios = Scenarios.of(case, inputs)
        years = scenarios.years(**options)
        optimum = scenarios.optimum(years, objective, Effort.of(years[0], gap, time_limit_s))
        to_result = partial(scenarios.result_of, "optimize")
        result = scenarios.result_of("optimize", optimum, verify, with_curves=marginal_values)
    else:
        outer = Outer(year_of(case, mode, solver, customize=customize, **inputs), objective)
        optimum = outer.solve(Effort.of(outer.year, gap, time_limit_s))
        to_result = partial(result_of, "optimize", outer)
        analysis = _analysis(optimum) if marginal_values and optimum.answer.sizes.is_built else {}
        result = result_of("optimize", outer, optimum, verify, analysis, design_notes(optimum))
    if not result.sizes.is_built and (nearest := nearest_to_paying(optimum)):
        rerun = partial(schedule, objective=objective, verify=0, **options, **inputs)
        figures = best_if_built(to_result(nearest, 0), rerun if marginal_values else None)
        result.analysis["best_if_built"] = figures
    return replace(result, notes=(*result.notes, as_given_note(case)))


def _analysis(optimum: Optimum) -> dict[str, Any]:
    year, answer = optimum.problem.year, optimum.answer
    alone = single_mode_schedules(optimum)
    analysis = mixing_figures(year, answer.sizes, answer.run.schedule, alone)
    with task("Finding the marginal values"), suppress(OutOfTime):
        analysis["marginal_values"] = {
            "sizes": size_values(optimum),
            "limits": limit_values(optimum),
        }
        analysis["neighbourhood"] = neighbourhood(optimum)
    return analysis
