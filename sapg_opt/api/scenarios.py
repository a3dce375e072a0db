"""The three year functions for a case with ``site.scenarios``."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sapg_opt.api.optimum import design_notes, gap_notes, support_warnings
from sapg_opt.api.year_result import YearResult
from sapg_opt.api.years import conclude, with_files, year_of
from sapg_opt.case.case_file import Case
from sapg_opt.case.scenarios import scenario_case, shares_of
from sapg_opt.errors import InputError, SapgError
from sapg_opt.operation.market.true_limits import within_true_limits
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.year import Year
from sapg_opt.optimization.marginal_values import neighbourhood
from sapg_opt.optimization.model.accounts import booked_npv
from sapg_opt.optimization.objective_names import OF_THE_ACCOUNTS
from sapg_opt.optimization.optimum import Optimum
from sapg_opt.optimization.problem import Effort, OutOfTime
from sapg_opt.optimization.scenarios import ScenarioDispatch, schedules_of, solve_scenarios
from sapg_opt.results.scenarios import combined
from sapg_opt.results.tables import ObjectiveFigures


@dataclass(frozen=True, eq=False)
class Scenarios:
    """``inputs`` are the caller's weather, prices and load. A scenario's own files come first."""

    case: Case
    inputs: Mapping[str, Any]
    replaced: tuple[str, ...]

    @classmethod
    def of(cls, case: Case, inputs: Mapping[str, Any]) -> "Scenarios":
        given = tuple(f"site.{key}" for key, one in inputs.items() if one is not None)
        return cls(*with_files(case, inputs), (*given, *case._source.typed_keys))

    @cached_property
    def shares(self) -> np.ndarray:
        return shares_of(self.case.site.scenarios)

    def each(self, function: Callable[..., Any], **options: Any) -> list[Any]:
        """Call a function of a case and its files for each scenario."""
        found = []
        for scenario in self.case.site.scenarios:
            own = {key: None if getattr(scenario, key) else one for key, one in self.inputs.items()}
            try:
                found.append(function(scenario_case(self.case, scenario), **own, **options))
            except SapgError as error:
                raise type(error)(f"In the scenario '{scenario.name}': {error}") from None
        return found

    def joined(self, parts: Sequence[YearResult]) -> YearResult:
        if len({part.period.step_minutes for part in parts}) > 1:
            raise InputError("site.scenarios: expected weather files with one length of step.")
        result = combined(self.case, parts)
        return replace(result, warnings=(*result.warnings, *self._idle), source_of_model=None)

    def years(self, **options: Any) -> list[Year]:
        return self.each(year_of, **options)

    def optimum(
        self,
        years: Sequence[Year],
        objective: str,
        effort: Effort,
        design: DesignPoint | None = None,
        keeps_target: bool = False,
    ) -> Optimum:
        return solve_scenarios(years, self.shares, objective, effort, design, keeps_target)

    def result_of(
        self, command: str, optimum: Optimum, verify: int | str, with_curves: bool = False
    ) -> YearResult:
        dispatch, goal = optimum.methods.fast, optimum.problem.objective
        assert isinstance(dispatch, ScenarioDispatch)
        years, sizes = [problem.year for problem in dispatch.problems], optimum.answer.sizes
        sense, parts = "maximise" if goal.sign < 0 else "minimise", []
        for problem, planned in zip(dispatch.problems, schedules_of(optimum, years), strict=True):
            year, schedule = problem.year, within_true_limits(problem.year, planned)
            value = goal.sign * problem.value(sizes, year.gross_totals(schedule)) + 0.0
            if goal.name in OF_THE_ACCOUNTS:
                value = booked_npv(year, goal.name, sizes, schedule)
            own = ObjectiveFigures(name=goal.name, sense=sense, value=value)
            own["value"] = value if np.isfinite(value) else None
            warnings = support_warnings(year, goal.name)
            parts.append(
                conclude(command, year, optimum.design, schedule, verify, own, warnings=warnings)
            )
        result = self.joined(parts)
        assert result.objective is not None
        if optimum.bound is not None:
            bound = goal.sign * min(optimum.bound, goal.sign * result.objective.value) + 0.0
            result.objective.update(bound=bound, gap=optimum.gap)
        if with_curves and sizes.is_built:
            with suppress(OutOfTime):
                result.analysis["neighbourhood"] = neighbourhood(optimum)
        notes = design_notes(optimum) if command == "optimize" else []
        return replace(result, notes=(*notes, *optimum.notes, *gap_notes(optimum), *result.notes))

    @property
    def _idle(self) -> list[str]:
        own = [
            {f"site.{key}" for key in self.inputs if getattr(scenario, key)}
            | {f"economics.{key}" for key, price in scenario.economics if price is not None}
            for scenario in self.case.site.scenarios
        ]
        idle = set(self.replaced).intersection(*own)
        return [f"{key} has no effect: every scenario gives its own." for key in sorted(idle)]
