"""Solve a `Programme` by HiGHS, or by any solver that Pyomo knows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import ApplicationError, PyomoException
from pyomo.common.log import LoggingIntercept
from scipy import sparse

from sapg_opt.errors import InputError, SolveError
from sapg_opt.optimization.linear.programme import Programme
from sapg_opt.optimization.problem import Effort, OutOfTime

_STATUS = highspy.HighsModelStatus
_LARGEST_ENTRY = 1e3  # a row with a larger one is scaled down to this
_MOST_NODES = 1000  # unless the effort persists
_GAP_OPTIONS = {"highs": "mip_abs_gap", "cbc": "allowableGap", "gurobi": "MIPGapAbs"}


class Unsolved(SolveError):
    """The solver could not tell, which happens where a programme is all but infeasible."""


class Unbounded(SolveError):
    """The cost has no least value."""


@dataclass(frozen=True, eq=False)
class Solution:
    """``bound`` is the least that the cost can be. Only a programme without integers has duals."""

    x: np.ndarray
    bound: float
    duals: np.ndarray
    basis: Any = None


@dataclass(frozen=True)
class Limits:
    """When a solver may stop: at this absolute gap, after so many nodes, or when time is up."""

    effort: Effort
    gap: float = 0.0
    nodes: int = _MOST_NODES


class Solver(ABC):
    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        self.options = dict(options or {})
        self.was_used = False

    def solve(
        self, programme: Programme, limits: Limits, start: Solution | None = None
    ) -> Solution | None:
        """Return None if there is no solution, or none was found within the nodes.

        Annual sums of money and hourly heats differ by many orders of magnitude, and a solver's
        tolerances are absolute. So the programme is scaled first.
        """
        limits.effort.require()
        self.was_used = True
        if (programme.lower > programme.upper + 1e-7 * programme.typical).any():
            return None
        typical = programme.typical
        matrix = programme.matrix @ sparse.diags_array(typical)
        largest = abs(matrix).max(axis=1).toarray().ravel()
        per_row = _LARGEST_ENTRY / np.maximum(largest, _LARGEST_ENTRY)
        scaled = replace(
            programme,
            matrix=sparse.csr_array(sparse.diags_array(per_row) @ matrix),
            row_lower=programme.row_lower * per_row,
            row_upper=programme.row_upper * per_row,
            lower=np.minimum(programme.lower, programme.upper) / typical,
            upper=programme.upper / typical,
            cost=programme.cost * typical,
        )
        if start is not None:
            start = replace(start, x=start.x / typical[: len(start.x)])
        found = self.solve_unscaled(scaled, limits, start)
        return found and replace(found, x=found.x * typical, duals=found.duals * per_row)

    @abstractmethod
    def solve_unscaled(
        self, programme: Programme, limits: Limits, start: Solution | None = None
    ) -> Solution | None:
        """As `solve`, for a programme that is well scaled as it is."""


def solver_of(solver: Any, options: Mapping[str, Any] | None) -> Solver:
    """Take a name, or a solver object of either of Pyomo's interfaces."""
    if options is not None and not isinstance(options, Mapping):
        raise InputError("options: expected a dictionary of the solver's options.")
    if isinstance(solver, str):
        if solver == "highs":
            return Highs(options)
        from pyomo.environ import SolverFactory

        with LoggingIntercept(module="pyomo"):
            name, solver = solver, SolverFactory(solver)
            if not solver.available(exception_flag=False):
                raise InputError(f"solver: Pyomo has no installed solver named '{name}'.")
    if not callable(getattr(solver, "solve", None)):
        raise InputError(f"solver: expected a name or a Pyomo solver, got {solver!r}.")
    return PyomoSolver(solver, options)


class Highs(Solver):
    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(options)
        _highs_with(self.options)
        if "threads" in self.options:  # HiGHS otherwise keeps the threads of its first run
            highspy.Highs.resetGlobalScheduler(True)

    def solve_unscaled(
        self, programme: Programme, limits: Limits, start: Solution | None = None
    ) -> Solution | None:
        highs = self._run(programme, limits, start, {})
        status = highs.getModelStatus()
        if status in (_STATUS.kUnknown, _STATUS.kUnboundedOrInfeasible, _STATUS.kSolveError):
            # A warm start or presolve can leave the question open.
            highs = self._run(programme, limits, None, {"presolve": "off"})
            status = highs.getModelStatus()
        info, has_integers = highs.getInfo(), programme.is_integer.any()
        is_feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if has_integers and is_feasible and status != _STATUS.kUnbounded:
            x = np.array(highs.getSolution().col_value)
            return Solution(x, info.mip_dual_bound, np.zeros(programme.rows))
        if status == _STATUS.kOptimal:
            found = highs.getSolution()
            x, duals = np.array(found.col_value), np.array(found.row_dual)
            return Solution(x, info.objective_function_value, duals, highs.getBasis())
        if status == _STATUS.kTimeLimit:
            raise OutOfTime
        if status == _STATUS.kUnbounded:
            raise Unbounded("The outer model is unbounded.")
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible, _STATUS.kSolutionLimit):
            return None
        ended = highs.modelStatusToString(status)
        within = f" with the options {self.options}" if self.options else ""
        raise Unsolved(f"HiGHS ended the outer model as '{ended}'{within}.")

    def _run(
        self, programme: Programme, limits: Limits, start: Solution | None, more: dict[str, Any]
    ) -> Any:
        own = {
            "time_limit": limits.effort.seconds_left,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": max(limits.gap, 1e-6),
            "mip_max_nodes": limits.nodes * (1000 if limits.effort.persists else 1),
            "mip_feasibility_tolerance": 1e-8,
        }
        highs = _highs_with(own | more | self.options)
        matrix = programme.matrix
        highs.passModel(
            *(programme.columns, programme.rows, matrix.nnz),
            *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(programme.cost, programme.lower, programme.upper),
            *(programme.row_lower, programme.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data),
            programme.is_integer.astype(np.int32),
        )
        if start is not None and programme.is_integer.any():
            highs.setSolution(len(start.x), np.arange(len(start.x), dtype=np.int32), start.x)
        elif start is not None and start.basis is not None and len(start.duals) == programme.rows:
            highs.setBasis(start.basis)
        highs.run()
        return highs


def _highs_with(options: Mapping[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        try:
            is_taken = highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
        except TypeError:
            is_taken = False
        if not is_taken:
            raise InputError(f"options: HiGHS does not take {name} = {value!r}.")
    return highs


class PyomoSolver(Solver):
    """States each programme as a Pyomo model of its own, so that the user's is left alone."""

    def __init__(self, solver: Any, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(options)
        self._solver = solver
        self._kinds = str(type(solver).__mro__).lower()  # Pyomo wraps some in a class of no name
        if "highs" in self._kinds:
            self.options = {"output_flag": False, "mip_rel_gap": 0.0} | Highs(options).options

    def solve_unscaled(
        self, programme: Programme, limits: Limits, start: Solution | None = None
    ) -> Solution | None:
        from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase

        model, has_integers = _as_pyomo(programme), bool(programme.is_integer.any())
        if model is None:
            return None
        options = {key: limits.gap for kind, key in _GAP_OPTIONS.items() if kind in self._kinds}
        is_new = isinstance(self._solver, SolverBase)
        is_new &= not isinstance(self._solver, LegacySolverWrapper)
        run = self._run_new if is_new else self._run_legacy
        try:
            with LoggingIntercept(module="pyomo"):
                bound = run(model, options | self.options, limits.effort.seconds_left, has_integers)
        except (ApplicationError, PyomoException, RuntimeError, ValueError) as error:
            raise SolveError(f"The solver of the outer model failed: {error}") from None
        if bound is None:
            return None
        # A variable in no row and at no cost is never handed to the solver.
        x = np.array([one.value or 0.0 for one in model.x.values()])
        x = x.clip(programme.lower, programme.upper)
        duals = np.zeros(programme.rows)
        if has_integers:
            return Solution(x, bound, duals)
        if not model.dual:
            raise SolveError("The solver returned no duals, which the outer model needs.")
        duals[list(model.row)] = [model.dual.get(row, 0.0) for row in model.row.values()]
        return Solution(x, float(programme.cost @ x), duals)

    def _run_legacy(
        self, model: Any, options: dict[str, Any], seconds: float, has_integers: bool
    ) -> float | None:
        """Load a solution and return the solver's bound, or None if there is no solution."""
        from pyomo.opt import TerminationCondition as Ended

        model.dual.direction = pyo.Suffix.LOCAL if has_integers else pyo.Suffix.IMPORT
        limit = {"timelimit": math.ceil(seconds)} if seconds < math.inf else {}
        results = self._solver.solve(model, load_solutions=False, options=options, **limit)
        ended = results.solver.termination_condition
        if ended in (Ended.infeasible, Ended.infeasibleOrUnbounded):
            return None
        if ended == Ended.unbounded:
            raise Unbounded("The outer model is unbounded.")
        if ended == Ended.maxTimeLimit and not (has_integers and len(results.solution)):
            raise OutOfTime
        if ended not in (Ended.optimal, Ended.maxTimeLimit):
            raise Unsolved(f"The solver of the outer model ended as '{ended}'.")
        model.solutions.load_from(results)
        lowest = results.problem.lower_bound
        return -math.inf if lowest is None else float(lowest)

    def _run_new(
        self, model: Any, options: dict[str, Any], seconds: float, has_integers: bool
    ) -> float | None:
        """The same, for the solvers of ``pyomo.contrib.solver``."""
        from pyomo.contrib.solver.common.results import TerminationCondition as Ended

        results = self._solver.solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=options,
            time_limit=seconds if seconds < math.inf else None,
        )
        ended = results.termination_condition
        if ended in (Ended.provenInfeasible, Ended.infeasibleOrUnbounded):
            return None
        if ended == Ended.unbounded:
            raise Unbounded("The outer model is unbounded.")
        has_solution = has_integers and results.incumbent_objective is not None
        if ended == Ended.maxTimeLimit and not has_solution:
            raise OutOfTime
        if ended not in (Ended.convergenceCriteriaSatisfied, Ended.maxTimeLimit):
            raise Unsolved(f"The solver of the outer model ended as '{ended.name}'.")
        results.solution_loader.load_vars()
        if not has_integers:
            model.dual.update(results.solution_loader.get_duals())
        return -math.inf if results.objective_bound is None else float(results.objective_bound)


def _as_pyomo(programme: Programme) -> Any:
    """Return None if a row without any variable cannot hold."""

    def end(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    matrix, is_empty = programme.matrix, np.diff(programme.matrix.indptr) == 0
    if (is_empty & ((programme.row_lower > 1e-9) | (programme.row_upper < -1e-9))).any():
        return None
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(programme.columns),
        domain=lambda _, n: pyo.Integers if programme.is_integer[n] else pyo.Reals,
        bounds=lambda _, n: (end(programme.lower[n]), end(programme.upper[n])),
    )

    @model.Constraint(np.flatnonzero(~is_empty).tolist())
    def row(_: Any, n: int) -> Any:
        entries = slice(matrix.indptr[n], matrix.indptr[n + 1])
        terms = zip(matrix.data[entries].tolist(), matrix.indices[entries].tolist(), strict=True)
        body = pyo.quicksum(factor * model.x[column] for factor, column in terms)
        if programme.row_lower[n] == programme.row_upper[n]:
            return body == end(programme.row_upper[n])
        return end(programme.row_lower[n]), body, end(programme.row_upper[n])

    costs = enumerate(programme.cost.tolist())
    model.cost = pyo.Objective(expr=pyo.quicksum(cost * model.x[n] for n, cost in costs if cost))
    model.dual = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    return model
