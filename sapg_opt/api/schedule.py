"""The case's design, operated optimally."""

from dataclasses import replace
from datetime import date
from typing import Any

from sapg_opt.api.optimum import mixing_figures, result_of, single_mode_schedules
from sapg_opt.api.scenarios import Scenarios
from sapg_opt.api.year_result import YearResult
from sapg_opt.api.years import CaseLike, conclude, year_of
from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import as_case
from sapg_opt.cores import in_turn
from sapg_opt.errors import InputError
from sapg_opt.operation.ledger import BENEFIT, weights
from sapg_opt.operation.market.price_taker import Market
from sapg_opt.operation.preparation import MIXED, ProfileLike, WeatherLike
from sapg_opt.operation.ratings import NOTHING, case_design
from sapg_opt.operation.rules import OFF
from sapg_opt.operation.verification import WHEN_CHEAP, checked_steps
from sapg_opt.operation.window import State, narrowed
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.rolling import rolling_schedule
from sapg_opt.optimization.dispatch.solutions import Run
from sapg_opt.optimization.objective_names import (
    DESIGN_OBJECTIVES,
    OPERATING_BENEFIT,
    checked_objective,
)
from sapg_opt.optimization.optimum import Optimum
from sapg_opt.optimization.outer import Outer
from sapg_opt.optimization.problem import Effort
from sapg_opt.plant.identity import Customize
from sapg_opt.results.tables import ObjectiveFigures


@in_turn
def schedule(
    case: CaseLike,
    mode: str = MIXED,
    *,
    objective: str = OPERATING_BENEFIT,
    weather: WeatherLike | None = None,
    prices: ProfileLike | None = None,
    load_profile: ProfileLike | None = None,
    start: str | date | None = None,
    hours: float | None = None,
    state: State | None = None,
    look_ahead_h: float | None = None,
    replan_h: float | None = None,
    gap: float | None = None,
    time_limit_s: float | None = None,
    verify: int | str = WHEN_CHEAP,
    solver: str = "builtin",
    customize: Customize | None = None,
) -> YearResult:
    """Choose each step's mode and heat for the case's design.

    Parameters
    ----------
    case : Case, str or path
        A case, the name of a bundled one, or a case file.
    mode : str
        ``mixed``, or ``fuel-saving`` or ``power-boosting`` alone.
    objective : str
        ``operating-benefit``, or one of the objectives of `optimize`.
    weather, prices, load_profile : optional
        In place of the case's files, as for `simulate`.
    start : str or date, optional
        Schedule only from this local standard time, such as ``"06-21"`` or ``"06-21 06:00"``.
    hours : float, optional
        Schedule only this long; 24 if there is a ``start``. Figures are then the window's totals.
    state : State, optional
        Just before the first step. By default the tanks are empty and no heat flows.
    look_ahead_h : float, optional
        Plan on a rolling horizon of this many hours. The gap is then to perfect foresight.
    replan_h : float, optional
        The hours between two such plans; 24 by default.
    gap, time_limit_s, verify, solver : optional
        As for `optimize`.
    customize : callable, optional
        Changes the IDAES flowsheet, as for `simulate`.

    Returns
    -------
    YearResult
        The figures, every step, and the gap in ``objective``.

    Raises
    ------
    InputError
        If the case, a file or the state is at fault.
    SolveError
        If no schedule obeys the rules from that state, or the flowsheet has no physical solution.
    """
    choices = (OPERATING_BENEFIT, *DESIGN_OBJECTIVES)
    objective, verify = checked_objective(objective, choices), checked_steps(verify)
    if replan_h is not None and look_ahead_h is None:
        raise InputError("replan: a rolling horizon also needs its look-ahead.")
    is_window = start is not None or hours is not None
    inputs: dict[str, Any] = {"weather": weather, "prices": prices, "load_profile": load_profile}
    case = as_case(case)
    if case.site.scenarios and not is_window:
        scenarios = Scenarios.of(case, inputs)
        options: dict[str, Any] = {"mode": mode, "solver": solver, "customize": customize}
        if look_ahead_h is None and state in (None, State()):
            years = scenarios.years(**options)
            if (design := case_design(years[0])).sizes(years[0].field_yield).is_built:
                effort = Effort.of(years[0], gap, time_limit_s)
                keeps_target = _is_as_optimised(case, objective)
                optimum = scenarios.optimum(years, objective, effort, design, keeps_target)
                return scenarios.result_of("schedule", optimum, verify)
        options |= {"objective": objective, "state": state, "verify": verify, "gap": gap}
        options |= {
            "look_ahead_h": look_ahead_h,
            "replan_h": replan_h,
            "time_limit_s": time_limit_s,
        }
        return scenarios.joined(scenarios.each(schedule, **options))
    year = year_of(case, mode, solver, customize=customize, for_window=is_window, **inputs)
    design = case_design(year)
    sizes = design.sizes(year.field_yield)
    year = narrowed(year, sizes, start, hours, state or State())
    as_optimised = _is_as_optimised(case, objective)
    if as_optimised and not sizes.is_built:
        objective = OPERATING_BENEFIT
    if objective not in (OPERATING_BENEFIT, "co2") and (year.is_window or not sizes.is_built):
        raise InputError(
            f"The objective {objective} needs a field and a whole year; use {OPERATING_BENEFIT}."
        )
    effort = Effort.of(year, gap, time_limit_s)
    if not sizes.is_built:
        figures = ObjectiveFigures(name=objective, sense="maximise", value=0.0, bound=0.0, gap=0.0)
        return conclude("schedule", year, design, year.at_rest(), verify, figures)

    outer = Outer(year, objective, design, keeps_target=as_optimised and not year.is_window)
    optimum = outer.solve(effort)
    alone = single_mode_schedules(optimum)
    by_rule = None
    if effort.seconds_left or look_ahead_h is not None:
        by_rule = optimum.methods.fast.run_by_rule(sizes, weights(benefit=1.0))
    rivals = [*alone.values(), *([by_rule.schedule] if by_rule else [])]
    if year.start.mode == OFF and optimum.bound is not None and not optimum.problem.targets:
        optimum = min(
            [optimum, *map(optimum.with_schedule, rivals)], key=lambda one: one.answer.value
        )
    analysis = mixing_figures(year, sizes, optimum.answer.run.schedule, alone)
    warnings = []
    if look_ahead_h is not None:
        replan_h = min(24.0, look_ahead_h) if replan_h is None else replan_h
        optimum, foresight = _rolled(optimum, look_ahead_h, replan_h, by_rule)
        analysis["foresight"] = {"look_ahead_h": look_ahead_h, "replan_h": replan_h} | foresight
        warnings = _foresight_warnings(foresight, year.costs.currency)
    outer.load(optimum)
    return result_of("schedule", outer, optimum, verify, analysis, warnings=warnings)


def _is_as_optimised(case: Case, objective: str) -> bool:
    optimised = case.operation.optimised_for
    return optimised is not None and objective == optimised.objective


def _rolled(
    perfect: Optimum, look_ahead_h: float, replan_h: float, by_rule: Run | None
) -> tuple[Optimum, dict[str, Any]]:
    """Return the run on a rolling horizon, and its benefit beside that of perfect foresight."""
    problem, sizes = perfect.problem, perfect.answer.sizes
    year = problem.year
    by_total = perfect.methods.fast.weights_for(problem.objective, perfect.answer.value)
    rolled = perfect.with_schedule(rolling_schedule(year, sizes, by_total, look_ahead_h, replan_h))
    perfect = min(perfect, rolled, key=lambda one: one.answer.value)

    def benefit(run: Run, against: Year = year) -> float:
        return float(against.totals(sizes, run.schedule)[BENEFIT])

    figures = {}
    if year.market:
        figures["benefit_against_best_baseline"] = benefit(rolled.answer.run)
        nothing = NOTHING.sizes(year.field_yield)
        without = rolling_schedule(year, nothing, by_total, look_ahead_h, replan_h)
        rolled = _against(rolled, replace(year.market, given_baseline=without.firing))
    best, rolling = benefit(perfect.answer.run), benefit(rolled.answer.run, rolled.problem.year)
    return rolled, {
        "perfect_benefit": best,
        "rolling_benefit": rolling,
        **figures,
        "rule_benefit": benefit(by_rule) if by_rule else None,
        "needs_perfect_foresight": 1 - rolling / best if best > 0 else None,
    }


def _against(optimum: Optimum, market: Market) -> Optimum:
    """Return the answer against another baseline: one that looked no further ahead than it did."""
    problem = replace(optimum.problem, year=optimum.problem.year.in_market(market))
    moved = replace(optimum, problem=problem).with_schedule(optimum.answer.run.schedule)
    shift = moved.answer.value - optimum.answer.value
    return replace(moved, bound=None if optimum.bound is None else optimum.bound + shift)


def _foresight_warnings(foresight: dict[str, Any], currency: str) -> list[str]:
    perfect, rolling = foresight["perfect_benefit"], foresight["rolling_benefit"]
    fair = foresight.get("benefit_against_best_baseline")
    if fair is None or rolling <= perfect + 1e-6 * abs(perfect) + 0.5:
        return []
    return [
        f"Less foresight raises the benefit, from {perfect:z,.0f} to {rolling:z,.0f} {currency}, "
        "because the baseline suffers more from it than the unit with its retrofit. That gain is "
        f"not the sun's. Against a well-run baseline, this schedule's benefit is {fair:z,.0f} "
        f"{currency}."
    ]
