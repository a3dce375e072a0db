"""The outer problem as a Pyomo model that a user can add to."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.common.gc_manager import PauseGC

from sapg_opt.api import findings
from sapg_opt.api.arguments import CaseLike, year_of
from sapg_opt.api.conclusion import conclude
from sapg_opt.api.optimize import design_problem
from sapg_opt.api.year_result import YearResult
from sapg_opt.operation.preparation import MIXED
from sapg_opt.operation.ratings import case_design
from sapg_opt.operation.verification import WHEN_CHEAP, checked_steps
from sapg_opt.optimization import objectives
from sapg_opt.optimization.constrained import ConstrainedProblem
from sapg_opt.optimization.problem import Effort, Problem
from sapg_opt.optimization.space import fixed_space

_NOT_IN_THE_CASE = (
    "This answer is of a Pyomo model that was changed in Python. The case does not hold those "
    "changes, so running it alone may give another."
)


class OuterModel:
    """The sizes and every step's mode and heat, as a Pyomo model to constrain and solve.

    ``model`` is the Pyomo model. ``steps`` has the ``time``, ``load`` and ``price`` of each step,
    under the number by which the model knows it. The objective ``operating-benefit`` holds the
    case's design, as ``schedule`` does; those of ``optimize`` move it, and always build something.
    """

    def __init__(
        self,
        case: CaseLike,
        objective: str = "abatement-cost",
        *,
        mode: str = MIXED,
        weather: Any = None,
        prices: Any = None,
        load_profile: Any = None,
    ) -> None:
        choices = (*objectives.DESIGN_OBJECTIVES, objectives.OPERATING_BENEFIT)
        objective = objectives.checked_objective(objective, choices)
        inputs = {"weather": weather, "prices": prices, "load_profile": load_profile}
        year = year_of(case, mode, "builtin", **inputs)
        if objective == objectives.OPERATING_BENEFIT:
            space = fixed_space(year, case_design(year))
            problem = Problem(year, space, objectives.objective_of(year, objective))
        else:
            problem = design_problem(year, objective)
        self._problem = replace(problem, space=replace(problem.space, may_build_nothing=False))
        with PauseGC():
            self._constrained = ConstrainedProblem(self._problem)
        self.model: Any = self._constrained.model
        columns = {"load": year.baseline.load, "price": year.baseline.price_per_mwh}
        times = year.weather.index.to_frame(index=False, name="time")
        self.steps = times.assign(**columns).rename_axis("step")

    def solve(
        self,
        solver: Any = "highs",
        *,
        options: Mapping[str, Any] | None = None,
        gap: float | None = None,
        time_limit_s: float | None = 900.0,
        verify: int | str = WHEN_CHEAP,
    ) -> YearResult:
        """Solve with a mixed-integer solver that Pyomo knows, by name or as an object.

        ``options`` go to that solver. Added constraints must be linear.
        """
        problem, verify = self._problem, checked_steps(verify)
        effort = Effort.of(problem.year.rules, gap, time_limit_s)
        with PauseGC():
            answer, bound = self._constrained.solve(effort, solver, options or {})
        figures = findings.objective_figures(problem, answer.ratio, bound)
        notes = [_NOT_IN_THE_CASE, *findings.gap_notes(figures, effort)]
        command = "schedule" if problem.space.is_point else "optimize"
        return conclude(
            command, problem.year, answer.design, answer.schedule, verify, figures, None, notes
        )
