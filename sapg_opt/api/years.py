"""The first and the last step of every run: a year from the arguments, and its result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sapg_opt.api.year_result import YearResult
from sapg_opt.case.case_file import Case
from sapg_opt.case.key_use import idle_key_warnings
from sapg_opt.case.loading import CaseLike, as_case
from sapg_opt.case.scenarios import scenario_case
from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError
from sapg_opt.operation import verification
from sapg_opt.operation.preparation import MIXED, prepare_year
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.year import Year
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.plant.identity import Customize
from sapg_opt.results.applied_defaults import applied_defaults
from sapg_opt.results.caveats import other_objective_notes
from sapg_opt.results.figures import account, buffer_figures
from sapg_opt.results.key_use import uses_in_a_run, uses_in_a_year
from sapg_opt.results.tables import Figures, VerificationFigures


def year_of(
    case: CaseLike,
    mode: str,
    solver: str,
    *,
    customize: Customize | None = None,
    for_window: bool = False,
    **inputs: Any,
) -> Year:
    """Of a case with scenarios, this is the year of the one with the most weight."""
    case = as_case(case)
    if customize is not None and not callable(customize):
        raise InputError("customize: expected a function that takes the flowsheet.")
    notes = []
    if scenarios := case.site.scenarios:
        likeliest = max(scenarios, key=lambda scenario: scenario.weight)
        case = scenario_case(case, likeliest)
        notes.append(f"This run is of one scenario, '{likeliest.name}', which has the most weight.")
    case, inputs = with_files(case, inputs)
    source = PlantSource(case, solver, customize)
    year = prepare_year(source, mode, for_window=for_window, **inputs)
    return replace(year, notes=(*notes, *year.notes)) if notes else year


def with_files(case: Case, inputs: Mapping[str, Any]) -> tuple[Case, dict[str, Any]]:
    """A single file goes into the case, so that the result's case repeats the run."""
    replaced = tuple(f"[site] {key} =" for key, given in inputs.items() if given is not None)
    files, left = {}, dict(inputs)
    for key, given in inputs.items():
        if isinstance(given, list | tuple) and len(given) == 1:
            left[key] = given = given[0]
        if isinstance(given, str | os.PathLike):
            files[f"site.{key}"], left[key] = os.fspath(given), None
    if replaced:
        case = case.updated(files)
        case._assumptions = tuple(x for x in case.assumptions if not x.startswith(replaced))
    return case, left


def conclude(
    command: str,
    year: Year,
    design: DesignPoint,
    schedule: Schedule,
    verify: int | str,
    objective: Figures | None = None,
    analysis: Mapping[str, Any] | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    sizes: Sizes | None = None,
) -> YearResult:
    """``warnings`` stand above the figures, and ``notes`` below them.

    ``sizes`` are needed only where a user added some that the design cannot state.
    """
    sizes = sizes or design.sizes(year.field_yield)
    fields = account(year, design, sizes, schedule)
    fields["analysis"].update(analysis or {})
    if year.rules.steps_per_period > 1 and sizes.is_built:
        fields["analysis"]["buffer"] = buffer_figures(year, sizes, schedule)
    checked = None
    if verify:
        with_ipopt = command != "simulate" and not year.is_window
        checks = verification.check(year, sizes, schedule, verify, with_ipopt)
        checked, warnings = VerificationFigures(checks.figures), (*warnings, *checks.warnings)
        if with_ipopt:
            fields["design"]["exchanger_area_m2"] = checks.area_m2
    modes = year.ledger.modes
    mode = modes[0] if len(modes) == 1 else MIXED
    notes = [*notes, *other_objective_notes(year.case, command, objective, mode)]
    if year.source.customize is not None:
        notes.append(
            "The flowsheet was changed in Python. The case does not hold those changes, so pass "
            "the same customize to repeat this run."
        )
    if (fields["economics"]["abatement_cost_per_t"] or 0.0) < 0:
        notes.append(
            "The abatement cost is negative: the retrofit pays for itself. That ratio then ranks "
            "designs perversely, as it favours avoiding less CO2. Use the objective npv."
        )
    if checked and checked.relative_error > verification.TOLERANCE:
        notes.append(
            f"The schedule's saving differs from the flowsheet's by {checked.relative_error:.2%}, "
            f"more than the {verification.TOLERANCE:.1%} that the map is meant to keep."
        )
    fields["notes"] = (*notes, *fields["notes"])
    uses = uses_in_a_year(year), uses_in_a_run(year, design, command == "optimize")
    fields["warnings"] = (*fields["warnings"], *warnings, *idle_key_warnings(year.case, *uses))
    fields["defaults"] = applied_defaults(year, design, fields["annual"], command == "optimize")
    fields["objective"] = objective
    return YearResult(command, mode, verification=checked, **fields)
