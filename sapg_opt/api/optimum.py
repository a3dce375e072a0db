"""What an optimiser's answer adds to a result: its objective, notes and comparisons."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sapg_opt.api.year_result import YearResult
from sapg_opt.api.years import conclude
from sapg_opt.economics.annual import economic_figures
from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.market.true_limits import within_true_limits
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.totals import year_totals
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.objective_names import OBJECTIVES, OF_THE_ACCOUNTS, OWN_OBJECTIVE
from sapg_opt.optimization.outer import Optimum, Outer
from sapg_opt.optimization.problem import Effort, OutOfTime
from sapg_opt.optimization.sizing.marginal_analysis import (
    binding_limits,
    land_binds,
    sizes_on_bounds,
)
from sapg_opt.optimization.space import APERTURE, KEYS, STORAGE
from sapg_opt.progress import task
from sapg_opt.results.tables import BestBenefit, ObjectiveFigures


def result_of(
    command: str,
    outer: Outer,
    optimum: Optimum,
    verify: int | str,
    analysis: dict[str, Any] | None = None,
    notes: list[str] | None = None,
) -> YearResult:
    planned = optimum.answer.run.schedule
    held = within_true_limits(optimum.problem.year, planned)
    if (held.heat_mw < planned.heat_mw).any():
        optimum = optimum.with_schedule(held)
    problem, answer, bound = optimum.problem, optimum.answer, optimum.bound
    sign = problem.objective.sign
    figures = ObjectiveFigures(
        name=problem.objective.name,
        sense="maximise" if sign < 0 else "minimise",
        value=answer.ratio * sign + 0.0,
        bound=None if bound is None else min(bound, answer.ratio) * sign + 0.0,
        gap=None if bound is None else problem.gap(answer.sizes, answer.run.totals, bound),
    )
    analysis = (analysis or {}) | _at_best_benefit(optimum)
    notes = [*(notes or []), *optimum.notes]
    if (best := analysis.get("at_best_benefit")) and problem.objective.name in ("lcoe", "co2"):
        notes.append(
            f"The objective {problem.objective.name} ignores prices, so its schedule boosts even "
            "when power is worth little or less than nothing. Run for profit, as schedule does, "
            f"this design earns {best['operating_benefit']:,.0f} {outer.year.costs.currency}."
        )
    if "foresight" not in analysis:
        notes += _gap_notes(figures.gap, optimum.dispatcher.effort)
        notes += _market_gap_notes(optimum, figures)
    schedule, year = answer.run.schedule, problem.year if outer.year.market else outer.year
    warnings = _support_warnings(year, problem.objective.name)
    result = conclude(
        command, year, answer.design, schedule, verify, figures, analysis, notes, warnings
    )
    return replace(result, source_of_model=outer)


def _gap_notes(gap: float | None, effort: Effort) -> list[str]:
    if gap is None or gap <= max(effort.gap, 1e-6):
        return []
    reason = "The search" if effort.deadline == np.inf else "Within the time limit the search"
    return [
        f"{reason} stopped with a gap of {gap:.2%}, above the {effort.gap:.2%} asked for. This is "
        "the best answer found; it obeys every rule, and the bound holds."
    ]


def _market_gap_notes(optimum: Optimum, figures: ObjectiveFigures) -> list[str]:
    """A net present value is a small difference of large sums, so a tight gap can flatter it."""
    year = optimum.problem.year
    if year.market is None or figures.bound is None or figures.gap is None:
        return []
    distance = abs(figures.bound - figures.value)
    if distance <= max(figures.gap, optimum.dispatcher.effort.gap) * abs(figures.value) + 1:
        return []
    return [
        f"The gap of {figures.gap:.2%} is a share of what the retrofit earns before its costs. "
        f"The best {figures.name} may be up to {distance:,.0f} {year.costs.currency} above this "
        "one."
    ]


def _at_best_benefit(optimum: Optimum) -> dict[str, Any]:
    """Run the design for profit, where the objective's own schedule is for something else."""
    problem, answer, year = optimum.problem, optimum.answer, optimum.problem.year
    own = problem.objective.weights_at(answer.ratio)
    if (
        year.is_window
        or year.market
        or answer.setting is None
        or (own[BENEFIT] and not problem.objective.is_fraction)
    ):
        return {}
    runs = [answer.run, optimum.dispatcher.run_in_time(answer.sizes, year.profit_weights)]
    if runs[1] is None:
        return {}
    best = max(filter(None, runs), key=lambda run: year.profit_weights @ run.totals).schedule
    figures = economic_figures(year.costs, answer.sizes, year_totals(year, answer.sizes, best))
    return {"at_best_benefit": {key: figures[key] for key in BestBenefit.__annotations__}}


def _support_warnings(year: Year, objective: str) -> list[str]:
    finance = year.case.finance
    keys = [f"finance.{key}" for key in ("solar_tariff", "solar_subsidy") if getattr(finance, key)]
    if not keys or objective in (*OF_THE_ACCOUNTS, OWN_OBJECTIVE) or year.is_window:
        return []
    return [
        f"The objective {objective} ignores {' and '.join(keys)}, as it does tax and debt. The "
        "objectives project-npv and equity-npv count them, and may choose quite another answer."
    ]


def design_notes(optimum: Optimum) -> list[str]:
    problem, answer = optimum.problem, optimum.answer
    npv = OBJECTIVES[problem.objective.name].meaning
    if answer.setting is None and (optimum.bound or 0.0) < -1:
        return [
            f"No design was found with a positive {npv}, so the answer is to build "
            f"nothing. That is not proven: the bound allows up to {-(optimum.bound or 0):,.0f} "
            f"{problem.year.costs.currency}."
        ]
    if answer.setting is None:
        return [
            f"Building nothing is best: no design within the bounds has a positive {npv} "
            "at these prices. The objectives lcoe and abatement-cost find the cheapest "
            "solar electricity or CO2, whether or not it pays."
        ]
    notes = []
    if problem.objective.name == "co2":
        notes.append("This is the cheapest design found whose CO2 is within the gap of the most.")
    for axis, end in sizes_on_bounds(problem, answer).items():
        if axis == STORAGE and answer.design.storage_hours < 1e-3:
            notes.append("Storage sits on its lower bound of zero: tanks do not pay here.")
        elif axis == APERTURE and land_binds(problem, answer):
            notes.append("The aperture sits on the bound that design.max_land sets.")
        else:
            notes.append(
                f"design.{KEYS[axis]} sits on its {end} bound, so a wider "
                f"design.bounds.{KEYS[axis]} may do better."
            )
    binding = [one.key for one in binding_limits(problem, answer) if one is not problem.target]
    return notes + [f"The design sits on the bound that {key} sets." for key in binding]


def single_mode_schedules(optimum: Optimum) -> dict[str, Schedule]:
    """Return the best schedule in each mode alone, numbered as in the mixed year."""
    problem, sizes, schedules = optimum.problem, optimum.answer.sizes, {}
    year, by_total = problem.year, problem.objective.weights_at(optimum.answer.ratio)
    if len(year.ledger.modes) == 1 or not by_total[BENEFIT] or problem.target:
        return {}
    with task("Comparing with each mode alone"), suppress(OutOfTime):
        for index, mode in enumerate(year.ledger.modes):
            dispatcher = Dispatcher.at(year.in_mode(mode), sizes, optimum.dispatcher.effort)
            # The state before the first step can rule a mode out.
            if run := dispatcher.run(sizes, by_total):
                alone = run.schedule
                schedules[mode] = Schedule(np.where(alone.mode == OFF, OFF, index), alone.heat_mw)
    return schedules


def mixing_figures(
    year: Year, sizes: Sizes, mixed: Schedule, alone: dict[str, Schedule]
) -> dict[str, Any]:
    """Each mode's benefit is what a run in that mode alone reports."""
    benefit, figures = year.totals(sizes, mixed)[BENEFIT], {}
    for mode, schedule in alone.items():
        own = Schedule(np.minimum(schedule.mode, 0), schedule.heat_mw)
        single = float(year.in_mode(mode).totals(sizes, own)[BENEFIT])
        figures[mode] = {"operating_benefit": single, "gain": float(benefit - single)}
    return {"mixing": figures} if figures else {}
