"""The exact dispatch: a solver on the Pyomo model itself, for what the fast dispatch cannot hold.

That is a ramp, a control interval, and any linear or integer row that a user adds. The relaxation
is solved first, and moves the sizes from where the search left them, as far as the new rows call
for. Its modes are then rounded. If that costs too much, a short run is solved whole, which also
proves a bound, and a long one block by block. A last linear programme, with the integers held,
settles the sizes and gives the marginal values.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sapg_opt.errors import InputError
from sapg_opt.operation.ledger import OWN
from sapg_opt.operation.rules import OFF
from sapg_opt.optimization.dispatch import size_terms
from sapg_opt.optimization.dispatch.descent import (
    Descent,
    Point,
    better,
    has_constant_denominator,
    raised,
)
from sapg_opt.optimization.dispatch.given import schedule_by_grid
from sapg_opt.optimization.dispatch.solutions import Answer, Run
from sapg_opt.optimization.linear import time_blocks
from sapg_opt.optimization.linear.programme import WHOLE, Programme
from sapg_opt.optimization.linear.solvers import Limits, Solution, Solver, Unbounded
from sapg_opt.optimization.model.compiled import Compiled
from sapg_opt.optimization.problem import Effort, OutOfTime, Problem
from sapg_opt.optimization.sizes import EXCHANGER, ratings_of, setting_of
from sapg_opt.performance_map.curves import Curves
from sapg_opt.progress import task

SHORT_RUN_PERIODS = 400  # up to which a solver takes all the steps at once
_BLOCK_H, _LOOK_AHEAD_H = 48.0, 16.0
_MOST_WHOLE_SOLVES = 10


class _Whole(NamedTuple):
    """Of a mixed-integer solve: a true point near it, its sizes, and about its lowest value."""

    point: Point | None
    vector: np.ndarray
    lowest: float
    can_prove: bool


class ExactDispatch:
    def __init__(self, compiled: Compiled, solver: Solver, effort: Effort) -> None:
        self.compiled, self.solver, self.effort = compiled, solver, effort
        self.year = compiled.year
        self._proven: dict[Problem, float] = {}
        self.has_relaxed_solution = False

    @property
    def is_short(self) -> bool:
        return len(self.year) <= SHORT_RUN_PERIODS * self.year.rules.steps_per_period

    @property
    def descent(self) -> Descent:
        return Descent(self.compiled, self.solver, self.effort, self.is_short)

    def solve(self, problem: Problem, setting: np.ndarray, value: float) -> Answer | None:
        """Start from a design and an estimate of the objective. None means that none was found."""
        vector = problem.space.vectors(ratings_of(setting)[None])[0]
        try:
            with task("Solving the outer model"):
                relaxed = self.descent.relaxation(problem, vector, value)
                self.has_relaxed_solution = relaxed is not None
                best = self._made_whole(problem, relaxed) if relaxed else None
        except Unbounded:
            names = [one.name for _, one in self.compiled.additions.goal if None in one.bounds]
            which = ", ".join(names[:3]) or "your variables"
            raise InputError(f"The objective has no best value. Give bounds to {which}.") from None
        return self._answer(problem, best) if best else None

    def proven_for(self, problem: Problem) -> float:
        """Return the bound that the solver found on its way to the answer, or −∞."""
        return self._proven.get(problem, -np.inf)

    def _prove(self, problem: Problem, bound: float) -> None:
        self._proven[problem] = max(bound, self.proven_for(problem))

    def best_without_heat(self, weights: np.ndarray) -> tuple[np.ndarray, float] | None:
        """Return the unit's best firing with no solar heat, and how much more any could earn."""
        compiled, unit = self.compiled, self.descent.unit(weights)
        programme = replace(compiled.programme, cost=-compiled.weighted(weights) / unit)
        for family in ("running", "solar_heat_mw"):
            programme = programme.with_fixed(compiled.family(family), 0.0)
        limits = Limits(self.effort)
        found = self.solver.solve(programme if self.is_short else programme.relaxed(), limits)
        if found is None:
            return None
        x = found.x if self.is_short else self._by_blocks(programme, found, limits)
        firing = None if x is None else compiled.firing(x)
        if firing is None:
            return None
        return firing, (programme.cost @ x - found.bound) * unit

    def _made_whole(self, problem: Problem, relaxed: Point) -> Point | None:
        if self.descent.is_one_programme(problem):
            self._prove(problem, relaxed.value)
        best, enough = None, relaxed.value + relaxed.tolerance / 4
        try:
            start = self._with_whole_design(problem, relaxed)
            best = self._rounded(problem, start, relaxed.value) if start else None
            is_close = best is not None and best.value <= enough
            if self.is_short and not (is_close and problem.space.box.is_point):
                best = self._solve_whole(problem, relaxed, best)
            elif start and not is_close:
                limits = Limits(self.effort, gap=relaxed.gap_in_cost)
                x = self._by_blocks(start.programme, start.solution, limits)
                best = best if x is None else better(best, self._settled(problem, start, x))
        except OutOfTime:
            if best is None:
                raise
        return best

    def _with_whole_design(self, problem: Problem, relaxed: Point) -> Point | None:
        found = time_blocks.with_whole_design(
            relaxed.programme, relaxed.solution, self._blocks, self.solver, Limits(self.effort)
        )
        return found and self.descent.point(problem, *found, relaxed.unit)

    def _roundings(self, problem: Problem, point: Point) -> Iterator[np.ndarray]:
        """Yield modes near a relaxed solution: those that ran most, and the grid's."""
        compiled, year, x = self.compiled, self.year, point.solution.x
        if year.market:  # the commitment and the firing cannot be rounded so
            return
        running = year.rules.held(np.add, x[compiled.family("running")].reshape(-1, len(year)))
        heat_mw = x[compiled.family("solar_heat_mw")]
        is_on = (heat_mw > WHOLE) | (running.max(axis=0) > 1 - WHOLE)
        yield np.where(is_on, running.argmax(axis=0), OFF)
        weights = problem.objective.weights_at(point.value)
        sizes = problem.space.sizes(setting_of(point.vector[:-1]))
        horizon = year.horizon(sizes).with_bought(compiled.bought_mw(x))
        value = _following(year.ledger.value(weights), heat_mw)
        if by_grid := schedule_by_grid(year, horizon, value, weights, self.effort):
            yield by_grid.mode

    def _in_modes(self, problem: Problem, start: Point, modes: np.ndarray) -> Point | None:
        """Find the best heats in these modes, and keep each step on the segment that they reach."""
        compiled, programme = self.compiled, start.programme
        is_fixed = programme.is_integer & (programme.lower == programme.upper)
        integers = np.where(is_fixed, programme.lower, np.nan)
        for columns, values in compiled.binaries_of_modes(modes, start.vector[EXCHANGER]):
            integers[columns] = values
        point = self.descent.solved(problem, [start.vector], start.value, start.solution, integers)
        if point is None:
            return None
        x = compiled.with_whole_segments(point.solution.x)
        return None if programme.fractional(x).any() else self._settled(problem, point, x)

    def _completed(
        self, problem: Problem, near: Point, x: np.ndarray, solved: Programme
    ) -> Point | None:
        """Make whole a solution of a programme in which some binaries were relaxed."""
        compiled, columns = self.compiled, self.compiled.programme.columns
        if solved.is_integer[compiled.family("running")].all():
            return self._settled(problem, near, x)
        integers = np.where(solved.is_integer, x.round(), np.nan)[:columns]
        start = self.descent.descend(
            problem, compiled.sizes(x), near.value, near.solution, integers
        )
        return self._rounded(problem, start, start.value) if start else None

    def _rounded(self, problem: Problem, start: Point, relaxed_value: float) -> Point | None:
        """Return the best point in modes near a relaxed one, or the first that is close enough."""
        best = None
        for modes in self._roundings(problem, start):
            try:
                best = better(best, self._in_modes(problem, start, modes))
            except OutOfTime:
                if best is None:
                    raise
            if best and best.value <= relaxed_value + start.tolerance / 4:
                break
        return best

    def _settled(self, problem: Problem, near: Point, x: np.ndarray) -> Point | None:
        """Return the best point with the integers of x."""
        programme = self.compiled.programme
        x = self.compiled.with_whole_segments(x[: programme.columns])
        integers = np.where(programme.is_integer, x.round(), np.nan)
        return self.descent.descend(
            problem, self.compiled.sizes(x), near.value, near.solution, integers
        )

    def _solve_whole(self, problem: Problem, relaxed: Point, best: Point | None) -> Point | None:
        """Ask for a design a little better than the best. If there is none, that is a bound.

        The binaries that are mostly whole are asked for only once nothing else gains.
        """
        near, vectors, is_relaxed = best or relaxed, [(best or relaxed).vector], True
        wanted = near.value - near.tolerance / 2 if best else raised(problem, near.value)
        for _ in range(_MOST_WHOLE_SOLVES):
            try:
                found = self._whole(problem, near, wanted, vectors, is_relaxed, best)
            except OutOfTime:
                if best is None:
                    raise
                break
            if found is None:
                break
            former, best = best, better(best, found.point)
            lowest = self.proven_for(problem) if found.can_prove else found.lowest
            if best and lowest >= best.value - best.tolerance:
                break
            is_new = not any(np.allclose(found.vector, other, rtol=0.03) for other in vectors)
            vectors += [found.vector] if is_new else []
            has_gained = best is not None and (not former or best.value < wanted)
            if best and (has_gained or is_new):
                near, wanted = best, best.value - best.tolerance / 2
            elif is_relaxed:
                is_relaxed = False
            elif best is None or has_constant_denominator(problem):
                break
            else:
                wanted -= max(1.5 * (wanted - found.lowest), near.tolerance / 4)
        return best

    def _whole(
        self,
        problem: Problem,
        near: Point,
        wanted: float,
        vectors: list[np.ndarray],
        is_relaxed: bool,
        start: Point | None,
    ) -> _Whole | None:
        """Solve one mixed-integer programme for a design whose value is below the one wanted."""
        compiled, goal = self.compiled, size_terms.shortfall(problem, wanted)
        by_chords = size_terms.with_chords(compiled, problem, goal, vectors)
        programme, constant = by_chords or size_terms.with_tangents(
            compiled, problem, goal, [near.vector]
        )
        is_integer = programme.is_integer.copy()
        is_integer[compiled.mostly_whole] = not is_relaxed
        programme = replace(programme, cost=programme.cost / near.unit, is_integer=is_integer)
        # The programme that settles the answer must have time too.
        limits = Limits(self.effort.share(0.9), gap=near.gap_in_cost)
        found = self.solver.solve(programme, limits, start.solution if start else None)
        if found is None:
            return None
        least_shortfall = found.bound * near.unit + constant
        lowest = wanted + least_shortfall / near.amount
        if by_chords and has_constant_denominator(problem):
            self._prove(problem, lowest)
        elif by_chords and least_shortfall >= 0:  # a fraction is bounded only by the value wanted
            self._prove(problem, wanted)
        point = self._completed(problem, near, found.x, programme)
        return _Whole(point, compiled.sizes(found.x), lowest, by_chords is not None)

    def _by_blocks(self, programme: Programme, relaxed: Solution, limits: Limits) -> Any:
        blocks, solver = self._blocks, self.solver
        start = time_blocks.with_whole_design(programme, relaxed, blocks, solver, limits)
        if start is None:
            return None
        programme, relaxed = start
        return time_blocks.solve_by_blocks(programme, relaxed.x, blocks, solver, limits)

    @cached_property
    def _blocks(self) -> time_blocks.Blocks:
        rules, compiled = self.year.rules, self.compiled

        def steps(hours: float) -> int:
            periods = math.ceil(hours / rules.step_h / rules.steps_per_period)
            return max(periods, 4, rules.periods_committed) * rules.steps_per_period

        length = steps(_BLOCK_H)
        by_column = time_blocks.with_inferred_steps(
            compiled.programme, compiled.steps, length, compiled.of_design
        )
        return time_blocks.Blocks(by_column, compiled.vector, length, steps(_LOOK_AHEAD_H))

    def _answer(self, problem: Problem, point: Point) -> Answer:
        compiled, space = self.compiled, problem.space
        x, duals = point.solution.x, point.solution.duals * point.unit / point.amount
        setting = space.box.clip(setting_of(point.vector[:-1]))
        sizes = space.sizes(setting)
        schedule = compiled.schedule(x, sizes)
        totals = self.year.gross_totals(schedule)
        totals[OWN] = compiled.gross_totals(x)[OWN]
        rows = [row for row in compiled.additions.rows if row.constraint is not None]
        of_rows = duals[compiled.rows(row.constraint for row in rows)]
        of_limits = duals[len(duals) - len(problem.all_limits) :]
        marginal = [
            (row.key, row.constraint, dual) for row, dual in zip(rows, of_rows, strict=True)
        ]
        marginal += [
            (limit.key, limit.constraint, dual * limit.per_unit)
            for limit, dual in zip(problem.all_limits, of_limits, strict=True)
        ]
        variables = list(zip(compiled.variables, x.tolist(), strict=True))
        run = Run(schedule, totals)
        prices = (-of_limits[len(problem.limits) :] * point.amount).clip(0.0).tolist()
        value = problem.value(sizes, totals)
        return Answer(value, setting, sizes, run, prices, variables, marginal)


def _following(value: Curves, heat_mw: np.ndarray) -> Curves:
    """Return curves that reward a planned heat, and a little less for any more."""
    premium = 2 * float(np.abs(value.slopes[0]).mean()) or 1.0
    planned_mw = np.clip(heat_mw, 0.0, value.limit_mw)
    worth = value.at(planned_mw) + premium * planned_mw
    beyond = worth - 0.1 * premium * (value.limit_mw - planned_mw)
    knots_mw = np.array([0 * planned_mw, planned_mw, value.limit_mw])
    return Curves(knots_mw, np.array([0 * worth, worth, beyond]))
