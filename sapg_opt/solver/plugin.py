"""``SolverFactory("sapg_ipopt")``: IPOPT in process for any continuous Pyomo model."""

import contextlib
import io
import logging
import math
import shlex
import sys
import time
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from pyomo.common.tee import TeeStream
from pyomo.core.base.block import BlockData
from pyomo.core.base.PyomoModel import ConcreteModel, ModelSolutions
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from sapg_opt.cores import in_turn
from sapg_opt.errors import InputError
from sapg_opt.solver.ipopt import INFEASIBLE, SOLVED, ipopt_version
from sapg_opt.solver.nonlinear_problem import Answer, NonlinearProblem, check_components
from sapg_opt.solver.registration import SOLVER_DOC, SOLVER_NAME

# By IPOPT's status. Any other is an error.
_CONDITIONS = {
    SOLVED: TerminationCondition.optimal,
    "Feasible_Point_Found": TerminationCondition.optimal,
    "Solved_To_Acceptable_Level": TerminationCondition.optimal,
    INFEASIBLE: TerminationCondition.infeasible,
    "Diverging_Iterates": TerminationCondition.unbounded,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Search_Direction_Becomes_Too_Small": TerminationCondition.minStepLength,
    "User_Requested_Stop": TerminationCondition.userInterrupt,
}
_SUFFIXES = {"dual", "rc", "ipopt_zL_out", "ipopt_zU_out"}
# What only a solver that works through files has a use for.
_FILE_OPTIONS = ("halt_on_ampl_error", "wantsol", "solver")
_FILE_KEYWORDS = {"keepfiles", "solnfile", "report_timing", "warmstart", "file_determinism"}


@SolverFactory.register(SOLVER_NAME, doc=SOLVER_DOC)
class InProcessIpopt(OptSolver):
    """Compiles again only when a constraint, the objective or the set of fixed variables changes.

    ``options`` are IPOPT's. ``solve`` loads only a converged solution; otherwise the result's
    message names the constraints with the worst residuals.
    """

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        super().__init__(type=SOLVER_NAME, doc=SOLVER_DOC, options=options)
        self._compiled: NonlinearProblem | None = None
        # IDAES's get_solver puts settings for a file writer here. This solver writes no file.
        self.config = SimpleNamespace(writer_config={})

    def __exit__(self, *_: object) -> None:
        self._compiled = None

    def has_capability(self, cap: str) -> bool:
        return cap in ("linear", "quadratic_objective", "quadratic_constraint")

    def version(self) -> tuple[int, ...]:
        return ipopt_version()

    @in_turn
    def solve(
        self,
        model: Any,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        *,
        options_string: str = "",
        load_solutions: bool = True,
        timelimit: float | None = None,
        suffixes: Iterable[str] = (),
        logfile: str | Path | None = None,
        symbolic_solver_labels: bool = False,
        **others: Any,
    ) -> SolverResults:
        """The keywords are those of Pyomo's solvers. ``timelimit`` is in seconds of IPOPT's run."""
        if not isinstance(model, BlockData) or not model.is_constructed():
            raise InputError(
                f"{SOLVER_NAME} takes a ConcreteModel, an instance or a block; got a "
                f"{type(model).__name__}."
            )
        if ignored := sorted(set(others) - _FILE_KEYWORDS):
            logging.getLogger("pyomo.solvers").warning(f"{SOLVER_NAME} ignores {ignored}.")
        started = time.perf_counter()
        given = {**self.options, **(options or {}), **_typed_options(options_string)}
        settings = {"print_level": 5 if tee or logfile else 0} | _ipopt_options(given)
        if timelimit is not None and math.isfinite(timelimit):
            settings["max_wall_time"] = max(float(timelimit), 1e-9)

        check_components(model)
        if self._compiled is None or not self._compiled.is_of(model):
            self._compiled = NonlinearProblem(model)
        problem = self._compiled
        answer = _logged_solve(problem, settings, tee, logfile)

        results = _results(problem, answer)
        is_optimal = results.solver.termination_condition == TerminationCondition.optimal
        if not hasattr(model, "solutions"):  # only a whole model is born with them
            model.solutions = _BlockSolutions(model)
        if answer.outcome is not None and (is_optimal or not load_solutions):
            wanted = {*suffixes, *dict(active_import_suffix_generator(model))} & _SUFFIXES
            solution = Solution() if load_solutions else _solution_by_names(results)
            by_name = symbolic_solver_labels or not load_solutions  # names are slow to spell out
            symbols = _fill(solution, results, problem, answer, wanted, by_name)
            if load_solutions:
                model.solutions.clear()
                _add_to(model.solutions, solution, symbols)
                model.solutions.select(0)
        results.solver.time = results.solver.wallclock_time = time.perf_counter() - started
        return results


class _BlockSolutions(ModelSolutions):
    """Finds names in the whole model, since a block's equations may use variables outside it."""

    def __init__(self, block: BlockData) -> None:
        super().__init__(block)
        self.whole_model = block.model()

    def add_solution(self, solution: Solution, smap_id: int | None, **options: Any) -> int:
        if smap_id is None:
            symbols = SymbolMap()
            for name in (*solution.variable, *solution.constraint, *solution.objective):
                symbols.addSymbol(self.whole_model.find_component(name), name)
            self.add_symbol_map(symbols)
            smap_id, options["delete_symbol_map"] = id(symbols), True
        return super().add_solution(solution, smap_id, **options)


def _typed_options(text: str) -> dict[str, str]:
    options = {}
    for word in shlex.split(text):
        name, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"options_string: expected option=value, got {word!r}.")
        options[name] = value
    return options


def _ipopt_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Take them as the executable does, which reads text and has a file for those with ``OF_``."""
    options = {}
    for name, value in given.items():
        if isinstance(value, str):
            with contextlib.suppress(ValueError):
                value = float(value)
        if isinstance(value, bool):
            value = "yes" if value else "no"
        if name not in _FILE_OPTIONS and value is not None:
            options[name.removeprefix("OF_")] = value
    if options.get("nlp_scaling_method") == "user-scaling":  # the compiled model is scaled already
        options["nlp_scaling_method"] = "none"
    return options


def _logged_solve(
    problem: NonlinearProblem, settings: dict[str, Any], tee: bool, logfile: str | Path | None
) -> Answer:
    if logfile is None:
        return problem.solve(settings)
    log = io.StringIO()
    with TeeStream(log, *[sys.stdout] * tee) as both, contextlib.redirect_stdout(both.STDOUT):
        answer = problem.solve(settings)
    Path(logfile).write_text(log.getvalue(), encoding="utf-8")
    return answer


def _results(problem: NonlinearProblem, answer: Answer) -> SolverResults:
    results = SolverResults()
    results.problem.name = problem.model.name
    results.problem.number_of_objectives = int(problem.objective is not None)
    results.problem.number_of_variables = sum(not v.fixed for v in problem.copies.variables)
    rows = len(problem.compilation.constraints) + len(problem.copies.links)
    results.problem.number_of_constraints = rows
    condition = _CONDITIONS.get(answer.status, TerminationCondition.error)
    if problem.objective is not None:
        results.problem.sense = problem.objective.sense
        if condition == TerminationCondition.optimal:  # a local optimum bounds only one side
            side = "upper_bound" if problem.sign > 0 else "lower_bound"
            setattr(results.problem, side, answer.objective)
    statuses = {
        TerminationCondition.optimal: SolverStatus.ok,
        TerminationCondition.error: SolverStatus.error,
    }
    results.solver.name = SOLVER_NAME
    results.solver.termination_condition = condition
    results.solver.status = statuses.get(condition, SolverStatus.warning)
    results.solver.message = "; ".join(filter(None, (answer.status, answer.reason)))
    results.solver.iterations = answer.outcome.iterations if answer.outcome else 0
    return results


def _add_to(solutions: ModelSolutions, solution: Solution, symbols: SymbolMap) -> None:
    solutions.add_symbol_map(symbols)
    solutions.add_solution(solution, id(symbols))


def _solution_by_names(results: SolverResults) -> Solution:
    """Give the results an empty solution that Pyomo loads by names. Only ``store_to`` makes one."""
    empty = ConcreteModel()
    _add_to(empty.solutions, Solution(), SymbolMap())
    empty.solutions.store_to(results)
    return results.solution(0)


def _fill(
    solution: Solution,
    results: SolverResults,
    problem: NonlinearProblem,
    answer: Answer,
    suffixes: Collection[str],
    by_name: bool,
) -> SymbolMap:
    symbols = SymbolMap()

    def label(component: Any) -> str:
        symbol = component.name if by_name else f"x{len(symbols.bySymbol)}"
        symbols.addSymbol(component, symbol)
        return symbol

    is_optimal = results.solver.termination_condition == TerminationCondition.optimal
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.stoppedByLimit
    if results.solver.termination_condition == TerminationCondition.infeasible:
        solution.status = SolutionStatus.infeasible
    duals, on_bounds = problem.sensitivities(answer) if suffixes else ({}, None)
    for variable, value in answer.values.items():
        entry = solution.variable[label(variable)] = {"Value": value}
        if on_bounds is not None:
            slope = on_bounds[variable] + 0.0
            entry["rc"] = slope
            if variable.has_lb():
                entry["ipopt_zL_out"] = slope if problem.sign * slope > 0 else 0.0
            if variable.has_ub():
                entry["ipopt_zU_out"] = slope if problem.sign * slope < 0 else 0.0
    for constraint, dual in duals.items():
        solution.constraint[label(constraint)] = {"Dual": dual}
    if problem.objective is not None:
        solution.objective[label(problem.objective)] = {"Value": answer.objective}
    return symbols
