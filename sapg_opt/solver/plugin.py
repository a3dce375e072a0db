"""``SolverFactory("sapg_ipopt")``: IPOPT in process for any continuous Pyomo model."""

from collections.abc import Mapping
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.core import Constraint, Objective, Var, maximize
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

from sapg_opt.errors import InputError
from sapg_opt.solver.compilation import Compilation
from sapg_opt.solver.ipopt import Ipopt

SOLVER_NAME = "sapg_ipopt"
_CONDITIONS = {
    "Solve_Succeeded": TerminationCondition.optimal,
    "Feasible_Point_Found": TerminationCondition.optimal,
    "Solved_To_Acceptable_Level": TerminationCondition.feasible,
    "Infeasible_Problem_Detected": TerminationCondition.infeasible,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Diverging_Iterates": TerminationCondition.unbounded,
}


@SolverFactory.register(SOLVER_NAME, doc="IPOPT in process, on a compiled copy of the model")
class InProcessIpopt:
    """Compiles again only when a constraint, the objective or the set of fixed variables changes.

    ``options`` are IPOPT's. Only a converged solution is loaded into the model; otherwise the
    result's message names the constraints with the worst residuals.
    """

    name = SOLVER_NAME

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))
        self._structure: list[Any] = []
        self._settings: dict[str, Any] = {}
        self._compiled: tuple[Compilation, Ipopt] | None = None

    def __enter__(self) -> "InProcessIpopt":
        return self

    def __exit__(self, *_: object) -> None:
        self._compiled = None

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def solve(
        self, model: Any, tee: bool = False, options: Mapping[str, Any] | None = None, **_: Any
    ) -> SolverResults:
        settings = {"print_level": 5 if tee else 0, **self.options, **(options or {})}
        compilation, ipopt = self._compile(model, settings)
        compilation.equations.lower, compilation.equations.upper = compilation.bounds()
        outcome = ipopt.solve(*compilation.read(), compilation.row_bounds())
        condition = _CONDITIONS.get(outcome.status, TerminationCondition.error)
        message = outcome.status
        if not compilation.aliases_within_bounds():
            condition, message = TerminationCondition.infeasible, "A fixed value breaks a bound"
        elif condition in (TerminationCondition.optimal, TerminationCondition.feasible):
            compilation.write(outcome.x)
        else:
            message += f"; the worst residuals are {outcome.worst_residuals}"
        results = SolverResults()
        results.solver.name = SOLVER_NAME
        results.solver.termination_condition = condition
        optimal = condition == TerminationCondition.optimal
        results.solver.status = SolverStatus.ok if optimal else SolverStatus.warning
        results.solver.message = message
        results.solver.iterations = outcome.iterations
        return results

    def _compile(self, model: Any, settings: dict[str, Any]) -> tuple[Compilation, Ipopt]:
        objectives = list(model.component_data_objects(Objective, active=True))
        structure = [
            model,
            *(part for goal in objectives for part in (goal.expr, goal.sense)),
            *(c.expr for c in model.component_data_objects(Constraint, active=True)),
            *(v for v in model.model().component_data_objects(Var) if v.fixed),
        ]
        same = list(map(id, structure)) == list(map(id, self._structure))
        same = same and settings == self._settings
        if self._compiled and same and self._compiled[0].translator.is_current():
            return self._compiled
        if len(objectives) > 1:
            raise InputError(f"Expected at most one active objective, found {len(objectives)}.")
        costs = [-goal.expr if goal.sense == maximize else goal.expr for goal in objectives]
        compilation = Compilation(model, extras=costs)
        for variable in compilation.unknowns:
            if not variable.is_continuous():
                raise InputError(f"IPOPT needs continuous variables, and {variable.name} is not.")
        if not costs and compilation.equations.shape[0] != compilation.equations.shape[1]:
            costs = [0.0]  # the shortcut for square systems does not apply
        cost = compilation.function(costs) if costs else None
        self._structure, self._settings = structure, settings
        self._compiled = compilation, Ipopt(compilation.equations, cost, settings)
        return self._compiled
