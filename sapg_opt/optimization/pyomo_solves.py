"""Solve a user's Pyomo model at given sizes, with any solver of linear programmes."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept

from sapg_opt.errors import InputError, SolveError
from sapg_opt.optimization.cuts import Cut
from sapg_opt.optimization.linear_plan import value_per_mwh
from sapg_opt.optimization.problem import Effort, Problem
from sapg_opt.optimization.pyomo_model import TOTAL_NAMES, weighted_totals
from sapg_opt.optimization.sizing_statement import RATINGS

_ENDS = pyo.TerminationCondition
_INFEASIBLE = (_ENDS.infeasible, _ENDS.infeasibleOrUnbounded)
_BLOCK = "_at_given_sizes"


def chosen_solver(solver: Any) -> Any:
    if not isinstance(solver, str):
        return solver
    with LoggingIntercept(module="pyomo"):
        found = pyo.SolverFactory(solver)
        if not found.available(exception_flag=False):
            raise InputError(f"solver: Pyomo has no installed solver named '{solver}'.")
    return found


class Solves:
    """``block`` holds whatever is added for solving, and goes again on leaving ``borrowing``."""

    def __init__(
        self, model: Any, problem: Problem, effort: Effort, solver: Any, options: Mapping[str, Any]
    ) -> None:
        self.model, self.problem, self.effort = model, problem, effort
        self.solver, self.options = solver, dict(options)
        if "highs" in type(solver).__module__ + str(getattr(solver, "name", "")).lower():
            self.options = {"mip_rel_gap": effort.gap / 5, "output_flag": False} | self.options
        self.integers = [
            (variable, variable.domain, variable.bounds)
            for variable in model.component_data_objects(pyo.Var)
            if variable.is_integer() and not variable.fixed
        ]
        self._weights: np.ndarray | None = None
        self._unit = 1.0

    @contextmanager
    def borrowing(self) -> Iterator[None]:
        model = self.model
        self.block = block = pyo.Block(concrete=True)
        model.add_component(_BLOCK, block)
        own_duals = model.component("dual") is None
        if own_duals:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.objective.deactivate()
        try:
            block.sizes = pyo.Param(RATINGS, initialize=0.0, mutable=True)
            block.room = pyo.Param(initialize=0.0, mutable=True)
            block.moved = pyo.Var(RATINGS, [1, -1], bounds=(0, block.room))
            block.held = pyo.Constraint(
                RATINGS,
                rule=lambda b, n: model.component(n) - b.moved[n, 1] + b.moved[n, -1] == b.sizes[n],
            )
            block.goal = pyo.Objective(expr=0.0)
            self.relax(True)
            yield
        finally:
            self.relax(False)
            model.del_component(block)
            if own_duals:
                model.del_component("dual")
            model.objective.activate()

    def relax(self, relaxed: bool) -> None:
        """Either way, each integer variable gets its own bounds back."""
        for variable, domain, bounds in self.integers:
            variable.domain, variable.bounds = pyo.Reals if relaxed else domain, bounds

    def hold(self, ratings: np.ndarray) -> None:
        self.block.sizes.store_values(dict(zip(RATINGS, ratings.tolist(), strict=True)))

    def aim_at(self, weights: np.ndarray) -> None:
        """Maximise a weighted sum of the totals without standby power."""
        if self._weights is not None and (weights == self._weights).all():
            return
        year = self.problem.year
        self._weights, self._unit = weights, value_per_mwh(year.ledger, weights) * year.annual_h
        standby = float(weights @ year.standby_per_m2) * self.model.aperture_m2
        self.block.goal.set_value((weighted_totals(self.model, weights) + standby) / -self._unit)

    def totals(self) -> np.ndarray:
        return np.array([pyo.value(self.model.component(name)) for name in TOTAL_NAMES])

    def cut_at(self, ratings: np.ndarray, weights: np.ndarray) -> Cut | None:
        """Return the plane that touches the best relaxed operation; None if there is none."""
        self.hold(ratings)
        self.aim_at(weights)
        if self.run() is None:
            return None
        slopes = -self._unit * self._size_duals()
        earned = -self._unit * pyo.value(self.block.goal)
        return Cut(weights, earned - slopes @ ratings, slopes)

    def nearest_feasible(self, ratings: np.ndarray) -> tuple[np.ndarray, Cut] | None:
        """Return those ratings, and a cut that parts all feasible ones from the given."""
        block, (aperture_m2, field_mw, _, _) = self.block, ratings
        per_unit = dict(zip(RATINGS, [field_mw / aperture_m2, 1.0, 0.2, 1.0], strict=True))
        block.goal.set_value(
            sum(per_unit[name] * moved for (name, _), moved in block.moved.items())
        )
        self._weights = None
        block.room = 10 * float(self.problem.space.box.corners.max())
        solved = self.run()
        block.room = 0.0
        if solved is None:
            return None
        nearest = np.array([self.model.component(name).value for name in RATINGS])
        slopes, distance = -self._size_duals(), pyo.value(block.goal)
        constant = -distance - slopes @ ratings
        return nearest, Cut(np.zeros(len(TOTAL_NAMES)), constant, slopes)

    def _size_duals(self) -> np.ndarray:
        duals = [self.model.dual.get(row) for row in self.block.held.values()]
        if None in duals:
            raise SolveError("The solver returned no duals, which the search for sizes needs.")
        return np.array(duals)

    def run(self, integer: bool = False) -> float | None:
        """Load a solution and return the solver's bound on the weighted totals, or None."""
        self.model.dual.direction = pyo.Suffix.LOCAL if integer else pyo.Suffix.IMPORT
        seconds = self.effort.seconds_left
        limit = {"timelimit": math.ceil(seconds) or 1} if integer and seconds < math.inf else {}
        try:
            with LoggingIntercept(module="pyomo"):
                results = self.solver.solve(
                    self.model, load_solutions=False, options=self.options, **limit
                )
                ended = results.solver.termination_condition
                if ended in _INFEASIBLE or (limit and not len(results.solution)):
                    return None
                if not (pyo.check_optimal_termination(results) or limit):
                    raise SolveError(f"The solver of the outer model ended as '{ended}'.")
                self.model.solutions.load_from(results)
        except ApplicationError as error:
            raise SolveError(f"The solver of the outer model failed: {error}") from None
        lowest = results.problem.lower_bound
        return math.inf if lowest is None else -self._unit * lowest
