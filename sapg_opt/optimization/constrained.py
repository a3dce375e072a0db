"""Solve a user's Pyomo model: search the sizes on its relaxation, then repair its schedule."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sapg_opt.errors import InputError, SolveError
from sapg_opt.optimization.benders import Benders
from sapg_opt.optimization.problem import Effort, Problem, gap_between
from sapg_opt.optimization.pyomo_model import pyomo_model
from sapg_opt.optimization.pyomo_solves import Solves, chosen_solver
from sapg_opt.optimization.repair import Repair
from sapg_opt.optimization.search import Search
from sapg_opt.optimization.sizing_statement import SizingStatement
from sapg_opt.optimization.solving import Answer, Solver
from sapg_opt.optimization.space import APERTURE
from sapg_opt.progress import task

# A whole schedule may just miss a floor that the relaxed one meets. Then more is built.
_GROWTH = (1.0, 1.001, 1.005, 1.02, 1.08)


class ConstrainedProblem:
    """The problem is first solved as it stands, for a bound and a place to start."""

    def __init__(self, problem: Problem) -> None:
        if problem.space.box.high[APERTURE] <= 0:
            raise InputError("design.aperture: the outer model needs a field, but it is zero.")
        self._free = Solver(problem, Effort.of(problem.year.rules, None, None))
        setting = self._free.solve().setting
        statement = SizingStatement(problem, problem.space.box.low if setting is None else setting)
        self._knots_mw = statement.operation.choices.electricity.heat_mw
        self.model = pyomo_model(statement)
        self._own = {id(part) for part in self.model.component_objects(pyo.Constraint)}

    def solve(
        self, effort: Effort, solver: Any, options: Mapping[str, Any]
    ) -> tuple[Answer, float]:
        """Return the best answer and a bound on the ratio. The model is left with its values."""
        self._check_additions()
        solves = Solves(self.model, self._free.problem, effort, chosen_solver(solver), options)
        return _solve(solves, self._free.search, self._knots_mw)

    def _check_additions(self) -> None:
        for other in self.model.component_data_objects(pyo.Objective, active=True):
            if other is not self.model.objective:
                raise InputError(
                    f"{other.name}: solve() keeps the objective named when the model was made. "
                    "For one of your own, pass the model to a Pyomo solver yourself."
                )
        for part in self.model.component_objects(pyo.Constraint):
            if id(part) in self._own:
                if not all(row.active for row in part.values()):
                    raise InputError(
                        f"{part.name}: the model's own constraints must stay active. Change the "
                        "case to lift a rule."
                    )
            elif any(r.active and r.body.polynomial_degree() not in (0, 1) for r in part.values()):
                raise InputError(
                    f"{part.name}: expected a linear constraint. For a budget, set "
                    "design.max_capital."
                )


def _solve(solves: Solves, free: Search, knots_mw: np.ndarray) -> tuple[Answer, float]:
    problem, effort, space = solves.problem, solves.effort, solves.problem.space
    variables = list(solves.model.component_data_objects(pyo.Var))
    answer: Answer | None = None
    values: list[Any] = []
    with solves.borrowing():
        search, repair = Benders(solves, free), Repair(solves, knots_mw)
        with task("Searching for the optimum") as advance:
            search.run(max(effort.gap / 2, 1e-7), advance)
        if search.best.setting is None:
            proven = "No design" if search.bound == np.inf else "No design that was tried"
            raise SolveError(f"{proven} within the bounds meets the constraints of the model.")
        weights = problem.objective.weights_at(search.best.ratio)
        smallest = np.append(space.box.low[APERTURE], search.best.setting[1:])
        for growth in _GROWTH if space.box.log_widths[APERTURE] else _GROWTH[:1]:
            setting = space.box.clip(search.best.setting * np.array([growth, 1, 1, 1]))
            setting = space.pulled_inside(setting, smallest)
            design = space.design(setting)
            sizes = design.sizes(space.heat)
            with closing(repair.schedules(setting, weights)) as schedules:
                for schedule in schedules:
                    totals = problem.year.totals(sizes, schedule)
                    ratio = problem.ratio(sizes, totals)
                    if answer is None or ratio < answer.ratio:
                        answer = Answer(ratio, setting, design, schedule, totals)
                        values = [variable.value for variable in variables]
                    is_close = gap_between(answer.ratio, search.bound) <= effort.gap
                    if is_close or not effort.seconds_left:
                        break
            if answer:
                break
    if answer is None:
        raise SolveError(
            "The constraints of the model can be met by blending modes within a step, but no "
            "schedule with one mode a step was found that meets them."
        )
    for variable, value in zip(variables, values, strict=True):
        variable.set_value(value, skip_validation=True)
    solves.model.aperture_m2.set_value(answer.design.aperture_m2, skip_validation=True)
    if repair.cut and space.is_point:
        search.cuts.append(repair.cut)
    return answer, min(search.bound, answer.ratio)
