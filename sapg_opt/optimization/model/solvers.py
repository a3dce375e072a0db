"""Solve a linear Pyomo model again and again, with other bounds and another goal each time."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.gc_manager import PauseGC
from pyomo.common.log import LoggingIntercept

from sapg_opt.errors import InputError, SolveError
from sapg_opt.optimization.model.block_knots import weighted_sum
from sapg_opt.optimization.problem import Effort, OutOfTime

Narrowing = tuple[Sequence[Any], Any, Any]  # variables, with their lower and upper bounds
Goal = list[tuple[float, Any]]  # to minimise: factors with their variables
_GAP_OPTIONS = {"highs": "mip_rel_gap", "cbc": "ratioGap", "glpk": "mipgap"}
_STATUS = highspy.HighsModelStatus


class Unsolved(SolveError):
    """The solver could not tell, which happens where a problem is all but infeasible."""


@dataclass(frozen=True)
class Choice:
    """A Pyomo solver with its options. Without one, HiGHS is kept loaded between solves."""

    solver: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, solver: Any, options: Mapping[str, Any] | None) -> "Choice":
        if isinstance(solver, str) and solver != "highs":
            from pyomo.environ import SolverFactory

            with LoggingIntercept(module="pyomo"):
                name, solver = solver, SolverFactory(solver)
                if not solver.available(exception_flag=False):
                    raise InputError(f"solver: Pyomo has no installed solver named '{name}'.")
        return cls(None if isinstance(solver, str) else solver, options or {})

    def run(self, model: Any, seconds: float = math.inf, gap: float | None = None) -> float | None:
        """Load a solution and return the solver's bound, or None if there is no solution."""
        from pyomo.opt import TerminationCondition as Ended

        name = str(type(self.solver).__mro__).lower()  # Pyomo wraps some in a class of no name
        options: dict[str, Any] = {
            key: gap for kind, key in _GAP_OPTIONS.items() if kind in name and gap is not None
        }
        options |= ({"output_flag": False} if "highs" in name else {}) | dict(self.options)
        limit = {"timelimit": math.ceil(seconds)} if seconds < math.inf else {}
        try:
            with LoggingIntercept(module="pyomo"):
                results = self.solver.solve(model, load_solutions=False, options=options, **limit)
                ended = results.solver.termination_condition
                if ended in (Ended.infeasible, Ended.infeasibleOrUnbounded):
                    return None
                if ended == Ended.maxTimeLimit and (gap is None or not len(results.solution)):
                    raise OutOfTime
                if ended not in (Ended.optimal, Ended.maxTimeLimit):
                    raise Unsolved(f"The solver of the outer model ended as '{ended}'.")
                model.solutions.load_from(results)
        except ApplicationError as error:
            raise SolveError(f"The solver of the outer model failed: {error}") from None
        lowest = results.problem.lower_bound
        return -math.inf if lowest is None else float(lowest)


@dataclass(frozen=True, eq=False)
class Solution:
    """``bound`` is the least that the goal can be. Only a relaxation has duals."""

    bound: float
    values: Callable[[Iterable[Any]], np.ndarray]
    duals: Callable[[Iterable[Any]], np.ndarray]


def loaded_values(variables: Iterable[Any]) -> np.ndarray:
    return np.array([one.value or 0.0 for one in variables], dtype=float)


def loaded_duals(duals: Mapping[Any, float], rows: Iterable[Any]) -> np.ndarray:
    if not duals:
        raise SolveError("The solver returned no duals, which the search for sizes needs.")
    return np.array([duals.get(row, 0.0) for row in rows], dtype=float)


class Compiled:
    """The model's active rows, as Pyomo's standard-form compiler gives them, held in HiGHS.

    Pyomo's persistent interface takes several times as long to load a year, and as long to look
    for changes as HiGHS takes to solve again.
    """

    def __init__(self, model: Any, whole: bool, choice: Choice) -> None:
        from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

        with PauseGC():
            form = LinearStandardFormCompiler().write(
                model, format=StandardFormFormat.MIXED_STANDARD_FORM
            )
        self._column = {id(one): number for number, one in enumerate(form.columns)}
        self._row = {id(row): number for number, (row, _) in enumerate(form.rows)}
        bounds = np.array([one.bounds for one in form.columns], dtype=float).T
        self._bounds = np.where(np.isnan(bounds), [[-np.inf], [np.inf]], bounds)
        side, matrix = np.array([int(side) for _, side in form.rows]), form.A.tocsc()
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, (lp.col_lower_, lp.col_upper_) = np.zeros(lp.num_col_), self._bounds
        lp.row_lower_ = np.where(side <= 0, form.rhs, -np.inf)
        lp.row_upper_ = np.where(side >= 0, form.rhs, np.inf)
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
        lp.a_matrix_.value_ = matrix.data
        if whole:
            lp.integrality_ = [highspy.HighsVarType(int(v.is_integer())) for v in form.columns]
        self._highs, self._whole, self._options = highspy.Highs(), whole, choice.options
        self._highs.setOptionValue("output_flag", False)
        self._highs.passModel(lp)

    def minimise(
        self, goal: Goal, narrowed: list[Narrowing], effort: Effort, nodes: int
    ) -> Solution | None:
        effort.require()
        highs, (lower, upper) = self._highs, self._bounds.copy()
        for variables, low, high in narrowed:
            places = self._places(variables)
            low, high = (np.broadcast_to(end, places.shape)[places >= 0] for end in (low, high))
            places = places[places >= 0]
            lower[places] = np.maximum(lower[places], low)
            upper[places] = np.minimum(upper[places], high)
        if (lower > upper + 1e-7 * np.maximum(np.abs(upper), 1.0)).any():
            return None
        costs = np.zeros(len(lower) + 1)  # the last takes the variables that are in no row
        np.add.at(costs, self._places(one for _, one in goal), [factor for factor, _ in goal])
        every = np.arange(len(lower), dtype=np.int32)
        highs.changeColsBounds(len(every), every, np.minimum(lower, upper), upper)
        highs.changeColsCost(len(every), every, costs[:-1])
        # HiGHS counts the time of a linear programme over all its runs.
        seconds = effort.seconds_left + (0.0 if self._whole else highs.getRunTime())
        own = {"time_limit": seconds, "mip_rel_gap": effort.gap, "mip_max_nodes": nodes}
        for name, value in (own | {"mip_feasibility_tolerance": 1e-8} | {**self._options}).items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise InputError(f"options: HiGHS does not take {name} = {value!r}.")
        highs.run()
        return self._solution()

    def _solution(self) -> Solution | None:
        highs = self._highs
        status, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if status != _STATUS.kOptimal and not (self._whole and info.primal_solution_status == 2):
            if status == _STATUS.kTimeLimit:
                raise OutOfTime
            if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible) or self._whole:
                return None
            ended = highs.modelStatusToString(status)
            raise SolveError(f"The solver of the outer model ended as '{ended}'.")
        primal, dual = np.array(found.col_value), np.append(found.row_dual, 0.0)

        def values(variables: Iterable[Any]) -> np.ndarray:
            places = self._places(variables := list(variables))
            return np.where(places >= 0, primal[places], loaded_values(variables))

        def duals(rows: Iterable[Any]) -> np.ndarray:
            return dual[np.array([self._row.get(id(row), -1) for row in rows], dtype=int)]

        bound = info.mip_dual_bound if self._whole else info.objective_function_value
        return Solution(bound, values, duals)

    def _places(self, variables: Iterable[Any]) -> np.ndarray:
        return np.array([self._column.get(id(one), -1) for one in variables], dtype=int)


class Named:
    """The same through a solver that the user names. Each solution replaces the last."""

    def __init__(self, model: Any, whole: bool, choice: Choice) -> None:
        self._model, self._whole, self._choice = model, whole, choice
        variables = model.component_data_objects(pyo.Var)
        self._relaxed = [] if whole else [one for one in variables if one.is_integer()]

    def minimise(
        self, goal: Goal, narrowed: list[Narrowing], effort: Effort, nodes: int
    ) -> Solution | None:
        effort.require()
        model = self._model
        model.solving.goal.set_value(weighted_sum(*zip(*goal, strict=True)))
        model.dual.clear()
        model.dual.direction = pyo.Suffix.LOCAL if self._whole else pyo.Suffix.IMPORT
        with self._changed(narrowed) as is_possible:
            gap = effort.gap if self._whole else None
            bound = self._choice.run(model, effort.seconds_left, gap) if is_possible else None
        if bound is None:
            return None
        bound = bound if self._whole else pyo.value(model.solving.goal)
        return Solution(bound, loaded_values, partial(loaded_duals, dict(model.dual.items())))

    @contextmanager
    def _changed(self, narrowed: list[Narrowing]) -> Iterator[bool]:
        touched = [*self._relaxed, *(one for variables, _, _ in narrowed for one in variables)]
        before, is_possible = [(one, one.domain, one.bounds) for one in touched], True
        try:
            for one in self._relaxed:
                one.domain, one.bounds = pyo.Reals, one.bounds
            for variables, low, high in narrowed:
                ends = (np.broadcast_to(end, len(variables)).tolist() for end in (low, high))
                for one, lower, upper in zip(variables, *ends, strict=True):
                    lower = lower if one.lb is None else max(lower, one.lb)
                    upper = upper if one.ub is None else min(upper, one.ub)
                    is_possible &= lower <= upper + 1e-7 * max(abs(upper), 1.0)
                    one.bounds = min(lower, upper), upper
            yield is_possible
        finally:
            for one, domain, bounds in before:
                one.domain, one.bounds = domain, bounds
