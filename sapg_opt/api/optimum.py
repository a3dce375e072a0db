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
from sapg_opt.optimization.dispatch.selection import run_at
from sapg_opt.optimization.dispatch.solutions import NoOperation
from sapg_opt.optimization.marginal_values import binding_limits, land_binds, sizes_on_bounds
from sapg_opt.optimization.objective_names import OBJECTIVES, OF_THE_ACCOUNTS, OWN_OBJECTIVE
from sapg_opt.optimization.optimum import Optimum, listed
from sapg_opt.optimization.outer import Outer
from sapg_opt.optimization.problem import OutOfTime
from sapg_opt.optimization.sizes import APERTURE, STOCK_SIZES, STORAGE
from sapg_opt.progress import task
from sapg_opt.results.tables import BestBenefit, ObjectiveFigures

_BLIND_TO_PRICES = ("lcoe", "co2")


def result_of(
    command: str,
    outer: Outer,
    optimum: Optimum,
    verify: int | str,
    analysis: dict[str, Any] | None = None,
    notes: list[str] | None = None,
    warnings: list[str] | None = None,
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
        value=answer.value * sign + 0.0,
        bound=None if bound is None else min(bound, answer.value) * sign + 0.0,
        gap=optimum.gap,
    )
    analysis = (analysis or {}) | _at_best_benefit(optimum)
    notes = [*(notes or []), *optimum.notes]
    if (best := analysis.get("at_best_benefit")) and problem.objective.name in _BLIND_TO_PRICES:
        notes.append(
            f"The objective {problem.objective.name} ignores prices, so its schedule boosts even "
            "when power is worth little or less than nothing. Run for profit, as schedule does, "
            f"this design earns {best['operating_benefit']:,.0f} {outer.year.costs.currency}."
        )
    if "foresight" not in analysis:
        notes += gap_notes(optimum)
        notes += _market_gap_notes(optimum, figures)
    # A user's rows may close steps on the map, but the figures are of the plant as it is.
    year = problem.year if problem.year.market else replace(problem.year, ledger=outer.year.ledger)
    schedule = answer.run.schedule
    warnings = [
        *(warnings or []),
        *support_warnings(year, problem.objective.name),
        *_bought_heat_warnings(schedule),
    ]
    result = conclude(
        command,
        year,
        optimum.design,
        schedule,
        verify,
        figures,
        analysis,
        notes,
        warnings,
        answer.sizes,
    )
    return replace(result, source_of_model=outer)


def gap_notes(optimum: Optimum) -> list[str]:
    gap, asked = optimum.gap, optimum.methods.effort.gap
    if gap is None or gap <= max(asked, 1e-6):
        return []
    reason = "The time limit stopped the search" if optimum.is_out_of_time else "The search ended"
    return [
        f"{reason} with a gap of {gap:.2%}, above the {asked:.2%} asked for. This is the best "
        "answer found; it obeys every rule, and the bound holds."
    ]


def _bought_heat_warnings(schedule: Schedule) -> list[str]:
    names = [name for name, heat_mw in schedule.bought_mw.items() if heat_mw.any()]
    if not names:
        return []
    share = sum(heat_mw.sum() for heat_mw in schedule.bought_mw.values()) / max(
        schedule.heat_mw.sum(), 1e-9
    )
    return [
        f"The heat of {listed(names)} is {share:.0%} of that which enters the plant. It is counted "
        "with the sun's: in the solar figures, in any solar tariff, and as free of CO2."
    ]


def _market_gap_notes(optimum: Optimum, figures: ObjectiveFigures) -> list[str]:
    """A net present value is a small difference of large sums, so a tight gap can flatter it."""
    year = optimum.problem.year
    if year.market is None or figures.bound is None or figures.gap is None:
        return []
    distance = abs(figures.bound - figures.value)
    if distance <= max(figures.gap, optimum.methods.effort.gap) * abs(figures.value) + 1:
        return []
    return [
        f"The gap of {figures.gap:.2%} is a share of what the retrofit earns before its costs. "
        f"The best {figures.name} may be up to {distance:,.0f} {year.costs.currency} above this "
        "one."
    ]


def _at_best_benefit(optimum: Optimum) -> dict[str, Any]:
    """Run the design for profit, where the objective's own schedule is for something else."""
    problem, answer, year = optimum.problem, optimum.answer, optimum.problem.year
    own = problem.objective.weights_at(answer.value)
    if (
        year.is_window
        or year.market
        or answer.setting is None
        or (own[BENEFIT] and not problem.objective.is_fraction)
    ):
        return {}
    runs = [answer.run, optimum.run_for(year.profit_weights)]
    if runs[1] is None:
        return {}
    best = max(filter(None, runs), key=lambda run: year.profit_weights @ run.totals).schedule
    figures = economic_figures(year.costs, answer.sizes, year_totals(year, answer.sizes, best))
    return {"at_best_benefit": {key: figures[key] for key in BestBenefit.__annotations__}}


def support_warnings(year: Year, objective: str) -> list[str]:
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
    for axis, end in sizes_on_bounds(optimum).items():
        key = STOCK_SIZES[axis].key
        if axis == STORAGE and answer.sizes.storage_mwh == 0:
            notes.append(_no_storage_note(problem.objective.name))
        elif axis == APERTURE and land_binds(optimum):
            notes.append("The aperture sits on the bound that design.max_land sets.")
        else:
            notes.append(
                f"design.{key} sits on its {end} bound, so a wider "
                f"design.bounds.{key} may do better."
            )
    binding = [one.key for one in binding_limits(optimum) if one in problem.limits]
    return notes + [f"The design sits on the bound that {key} sets." for key in binding]


def _no_storage_note(objective: str) -> str:
    meaning = OBJECTIVES[objective].meaning
    note = f"Storage sits on its lower bound of zero: tanks do not improve the {meaning}."
    if objective in _BLIND_TO_PRICES:
        note += " That objective ignores prices, so they may still pay; the objective npv can tell."
    return note


def single_mode_schedules(optimum: Optimum) -> dict[str, Schedule]:
    """Return the best schedule in each mode alone, numbered as in the mixed year."""
    problem, sizes, schedules = optimum.problem, optimum.answer.sizes, {}
    year, by_total = problem.year, problem.objective.weights_at(optimum.answer.value)
    if len(year.ledger.modes) == 1 or not by_total[BENEFIT] or problem.targets:
        return {}
    with task("Comparing with each mode alone"), suppress(OutOfTime):
        for index, mode in enumerate(year.ledger.modes):
            with suppress(NoOperation):  # the state before the first step can rule a mode out
                alone = run_at(year.in_mode(mode), sizes, by_total, optimum.methods.effort).schedule
                schedules[mode] = replace(alone, mode=np.where(alone.mode == OFF, OFF, index))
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
