"""What an optimiser's answer adds to a result: its objective, notes and comparisons."""

from typing import Any

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import SolveError
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.record import Figures
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.marginal_analysis import land_binds, sizes_on_bounds
from sapg_opt.optimization.problem import Effort, Problem, gap_between
from sapg_opt.optimization.scheduling import best_schedule
from sapg_opt.optimization.solving import Answer
from sapg_opt.optimization.space import APERTURE, KEYS, STORAGE
from sapg_opt.progress import task


def objective_figures(problem: Problem, ratio: float, bound: float) -> Figures:
    shown, bound = problem.objective.shown_per_ratio, min(bound, ratio)
    return Figures(
        name=problem.objective.name,
        sense="maximise" if shown < 0 else "minimise",
        value=ratio * shown + 0.0,
        bound=bound * shown + 0.0,
        gap=gap_between(ratio, bound),
    )


def gap_notes(objective: Figures, effort: Effort) -> list[str]:
    if objective.gap <= max(effort.gap, 1e-6):
        return []
    reason = "The search" if effort.seconds_left else "At the time limit the search"
    return [
        f"{reason} stopped with a gap of {objective.gap:.2%}, above the {effort.gap:.2%} asked "
        "for. This is the best answer found; it obeys every rule, and the bound holds."
    ]


def design_notes(problem: Problem, answer: Answer) -> list[str]:
    if answer.setting is None:
        return [
            "Building nothing is best: no design within the bounds has a positive net present "
            "value at these prices. The objectives lcoe and abatement-cost find the cheapest "
            "solar electricity or CO2, whether or not it pays."
        ]
    notes = []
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
    sizes = answer.design.sizes(problem.space.heat)
    binding = [limit.key for limit in problem.space.limits if limit.excess(sizes) > -5e-3]
    return notes + [f"The design sits on the bound that {key} sets." for key in binding]


def single_mode_schedules(year: Year, sizes: Sizes, weights: np.ndarray) -> dict[str, Schedule]:
    """Return the best schedule in each mode alone, numbered as in the mixed year."""
    schedules = {}
    with task("Comparing with each mode alone"):
        for index, mode in enumerate(year.ledger.modes):
            try:
                alone = best_schedule(year.in_mode(mode), sizes, weights)
            except SolveError:  # the state before the first step rules this mode out
                continue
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
