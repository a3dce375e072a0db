"""Solve one problem: search the sizes, make the schedule, and have the bound say how good it is."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sapg_opt.operation import ledger
from sapg_opt.operation.ratings import NOTHING, DesignPoint
from sapg_opt.operation.rules import Schedule
from sapg_opt.optimization.bound.branch_and_bound import CutSource, lower_bound
from sapg_opt.optimization.bound.level_cells import CellCuts
from sapg_opt.optimization.bound.solver_cuts import SolverCuts
from sapg_opt.optimization.dispatch.exact import SHORT_RUN_PERIODS, ExactDispatch
from sapg_opt.optimization.dispatch.interface import Dispatch
from sapg_opt.optimization.dispatch.selection import exact_run
from sapg_opt.optimization.dispatch.size_terms import has_bent_field
from sapg_opt.optimization.dispatch.solutions import Answer, NoOperation, Run
from sapg_opt.optimization.model.reading import Additions
from sapg_opt.optimization.problem import Effort, Limit, OutOfTime, Problem, Sum
from sapg_opt.optimization.search import Search, nothing_built

_TINY_RUN_PERIODS = 48  # up to which a schedule is solved to its last digits
_SHARE_FOR_THE_ANSWER = 0.7  # of a time limit; the bound has the rest
_SHARE_FOR_CHEAPNESS = 0.7  # of the gap, that the objective co2 gives up for a cheaper design


@dataclass(frozen=True, eq=False)
class Methods:
    """``exact`` builds the exact dispatch on its first call."""

    fast: Dispatch
    exact: Callable[[], ExactDispatch]
    need_exact: bool
    additions: Additions

    @property
    def effort(self) -> Effort:
        return self.fast.effort


@dataclass(frozen=True, eq=False)
class Optimum:
    """``bound`` is None where none is proven, and ``notes`` then say why."""

    problem: Problem
    methods: Methods
    answer: Answer
    bound: float | None = None
    notes: tuple[str, ...] = ()
    is_out_of_time: bool = False

    @property
    def design(self) -> DesignPoint:
        setting = self.answer.setting
        return NOTHING if setting is None else self.problem.space.design(setting)

    @property
    def gap(self) -> float | None:
        if self.bound is None:
            return None
        return self.problem.gap(self.answer.sizes, self.answer.run.totals, self.bound)

    def with_schedule(self, schedule: Schedule) -> "Optimum":
        """Return the same problem, answered by another schedule."""
        totals = self.problem.year.gross_totals(schedule)
        totals[ledger.OWN] = self.answer.run.totals[ledger.OWN]
        value = self.problem.value(self.answer.sizes, totals)
        return replace(self, answer=replace(self.answer, value=value, run=Run(schedule, totals)))

    def run_for(self, weights: np.ndarray) -> Run | None:
        """Run the same design for something else, if there is time."""
        assert self.answer.setting is not None
        with suppress(OutOfTime, NoOperation):
            if self.methods.need_exact:
                return exact_run(self.methods.exact(), self.answer.setting, weights)
            return self.methods.fast.run(self.answer.sizes, weights)
        return None


def best_answer(
    problem: Problem, methods: Methods, start: np.ndarray | None = None
) -> tuple[Answer | None, Search]:
    """Return None if no design was found that meets the limits and has a value."""
    answer, search = _searched(problem, methods, start)
    if answer and problem.objective.name == "co2" and not problem.space.box.is_point:
        answer = _cheapest_near(problem, methods, answer)
    if problem.space.may_build_nothing and (answer is None or answer.value >= 0):
        answer = nothing_built(problem.year)
    return answer, search


def _searched(
    problem: Problem, methods: Methods, start: np.ndarray | None = None
) -> tuple[Answer | None, Search]:
    effort = methods.effort.share(_SHARE_FOR_THE_ANSWER)
    search = Search(problem, methods.fast, effort.share(0.6))
    optima = search.local_optima(start)
    search.effort, best, answer = effort, optima[0], None
    if problem.space.may_build_nothing and best.rank >= 0 and methods.additions.only_restrict:
        return None, search
    if methods.need_exact:
        with suppress(OutOfTime):
            answer = methods.exact().solve(problem, best.setting, best.value)
    else:
        answer = search.answer(optima)
    if answer is None and not methods.additions and len(problem.targets) < 2:
        answer = search.answer_by_rule(best)
    return answer, search


def _cheapest_near(problem: Problem, methods: Methods, most: Answer) -> Answer:
    """The most CO2 puts no price on sizes. So take the cheapest design within the gap of it."""
    if most.value >= 0 or most.setting is None:
        return most
    year, lacking = problem.year, problem.objective.numerator
    floor_t = -most.value / (1 + _SHARE_FOR_CHEAPNESS * methods.effort.gap)
    floor_t = max(floor_t, year.case.design.min_co2_avoided_t or 0.0)
    enough = Sum(lambda vector: 1 + lacking.of_sizes(vector) / floor_t, lacking.weights / floor_t)
    # A trace of the CO2 stays in the objective, so that operation still makes the most of it.
    trace = 1e-6 * year.costs.annual(most.sizes) / floor_t
    cost = Sum(problem.space.as_function(year.costs.annual), trace * lacking.weights)
    others = tuple(one for one in problem.targets if one.key != "design.min_co2_avoided_t")
    cheap = replace(problem, objective=replace(problem.objective, numerator=cost))
    if others and not methods.need_exact:  # the fast dispatch pursues one target
        cheap = replace(cheap, targets=(Limit("co2", enough),))
    else:
        cheap = replace(cheap, targets=(Limit("co2", enough), *others))
    found, _ = _searched(cheap, methods)
    if found is None or year.costs.annual(found.sizes) >= year.costs.annual(most.sizes):
        return most
    vector = problem.space.vector(found.sizes)
    if any(one.excess(vector, found.run.totals) > 1e-7 for one in others):
        return most
    return replace(found, value=problem.value(found.sizes, found.run.totals), duals=())


def proven(problem: Problem, methods: Methods, answer: Answer) -> Optimum:
    """Add the bound. A short schedule that it leaves in doubt is solved whole."""
    effort, optimum = methods.effort, Optimum(problem, methods, answer)
    if not methods.fast.serves(problem, with_solver=methods.need_exact):
        return replace(optimum, notes=(_FOLLOWS_PROFIT,))
    if problem.not_concave and not problem.space.box.is_point:
        return replace(optimum, notes=(_not_concave_note(problem),))
    is_long_schedule = problem.space.box.is_point and not _is_tiny(problem)
    by_cells = is_long_schedule and methods.fast.has_one_future
    source: CutSource = CellCuts(methods.fast) if by_cells else methods.fast
    with suppress(OutOfTime):
        if methods.need_exact:
            source = SolverCuts(methods.exact(), methods.fast, problem.targets)
            optimum = replace(optimum, bound=methods.exact().proven_for(problem))
    is_reached = optimum.gap is not None and optimum.gap <= effort.gap
    if not is_reached and (methods.additions.only_restrict or isinstance(source, SolverCuts)):
        optimum = _with_bound(optimum, lower_bound(problem, source, answer, effort))
    if methods.fast.has_one_future and _is_worth_solving_whole(optimum):
        with suppress(OutOfTime):
            optimum = _solved_whole(optimum)
    if optimum.bound is None or optimum.bound == -np.inf:
        optimum = replace(optimum, bound=None, notes=(_NONE_FOUND,))
    return replace(optimum, is_out_of_time=not effort.seconds_left)


def _with_bound(optimum: Optimum, bound: float) -> Optimum:
    best = bound if optimum.bound is None else max(bound, optimum.bound)
    return replace(optimum, bound=min(best, optimum.answer.value))


def _is_worth_solving_whole(optimum: Optimum) -> bool:
    problem, methods, gap = optimum.problem, optimum.methods, optimum.gap
    if gap is None or optimum.answer.setting is None or methods.additions.need_solver:
        return False
    if _is_tiny(problem):
        return gap > 1e-8
    is_open = gap > methods.effort.gap and not methods.need_exact
    if problem.space.box.is_point:
        return is_open and _periods(problem) <= SHORT_RUN_PERIODS
    is_plain = not (
        problem.year.market or has_bent_field(problem) or problem.objective.name == "co2"
    )
    return is_open and is_plain and _periods(problem) <= _TINY_RUN_PERIODS


def _periods(problem: Problem) -> float:
    return len(problem.year) / problem.year.rules.steps_per_period


def _is_tiny(problem: Problem) -> bool:
    return problem.space.box.is_point and _periods(problem) <= _TINY_RUN_PERIODS


def _solved_whole(optimum: Optimum) -> Optimum:
    problem, answer, exact = optimum.problem, optimum.answer, optimum.methods.exact()
    assert answer.setting is not None
    if _is_tiny(problem):
        exact.effort = replace(exact.effort, gap=min(exact.effort.gap, 1e-8))
    found = exact.solve(problem, answer.setting, answer.value)
    if found and found.value < answer.value - 1e-9 * abs(answer.value) - 1e-6:
        optimum = replace(optimum, answer=found)
    return _with_bound(optimum, exact.proven_for(problem))


def listed(names: list[str]) -> str:
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


def _not_concave_note(problem: Problem) -> str:
    return (
        "This may be only a local optimum, and no bound is proven. The bound needs costs and "
        f"limits that are concave in the sizes; see {listed(problem.not_concave)}."
    )


_FOLLOWS_PROFIT = (
    "No bound is proven. The unit's load and starts follow profit, so they change with the design "
    "in ways that this objective does not steer. The sizes are the best found."
)
_NONE_FOUND = "No bound was proven in the time that there was. This is the best answer found."
