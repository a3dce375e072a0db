"""Move the sizes by linear programmes on the tangents of their costs.

Each programme holds the operation block with its integers relaxed or fixed, and Dinkelbach's
shortfall at the last value. A tangent lies above a concave cost, so each solution is at least as
good as the last, and the sequence ends at a local optimum.
"""

from dataclasses import dataclass, replace

import numpy as np

from sapg_opt.operation.ledger import OWN
from sapg_opt.optimization.dispatch import size_terms
from sapg_opt.optimization.linear.programme import Programme
from sapg_opt.optimization.linear.solvers import Limits, Solution, Solver
from sapg_opt.optimization.model.compiled import Compiled
from sapg_opt.optimization.problem import Effort, OutOfTime, Problem
from sapg_opt.optimization.sizes import setting_of

_MOST_LINEARISATIONS = 12
_TRUST_REGIONS = np.array([0.08, 0.4])  # how far the sizes may move in a first solve, tried in turn
_HOLDS = 1e-7  # the excess that a limit may have


@dataclass(frozen=True, eq=False)
class Point:
    """A solution of a programme, whose cost is in ``unit``, with the true objective there."""

    programme: Programme
    solution: Solution
    unit: float
    vector: np.ndarray
    amount: float  # the denominator
    value: float
    tolerance: float  # the gap that was asked for, in the objective's units
    keeps_limits: bool

    @property
    def gap_in_cost(self) -> float:
        """The part of the tolerance that a mixed-integer solve may leave open."""
        return 0.4 * self.tolerance * self.amount / self.unit


@dataclass(frozen=True, eq=False)
class Descent:
    compiled: Compiled
    solver: Solver
    effort: Effort
    is_short: bool

    def unit(self, weights: np.ndarray) -> float:
        """Return what a MW in one step typically earns, by which costs are divided for a solver."""
        per_mwh = float(np.abs(self.compiled.year.ledger.value(weights).slopes[0]).mean())
        own = [abs(factor * weights[OWN]) for factor, _ in self.compiled.additions.goal]
        return per_mwh * self.compiled.year.annual_h or max(own, default=0.0) or 1.0

    def is_one_programme(self, problem: Problem) -> bool:
        return _is_linear(problem) and (self.is_short or problem.space.box.is_point)

    def relaxation(self, problem: Problem, vector: np.ndarray, value: float) -> Point | None:
        """Hold the sizes first: that is quicker, and gives a start and a true value."""
        if problem.space.box.is_point:
            return self.descend(problem, vector, value)
        held = self.solved(problem, [vector], value, holds_sizes=True)
        if held is not None and np.isfinite(held.value):
            value = held.value
        else:
            value = raised(problem, value)
        moved = self.descend(problem, vector, value, held.solution if held else None)
        return better(moved, held if held and held.keeps_limits else None)

    def descend(
        self,
        problem: Problem,
        vector: np.ndarray,
        value: float,
        start: Solution | None = None,
        integers: np.ndarray | None = None,
    ) -> Point | None:
        """Solve linear programmes on the costs' tangents, until the value has settled."""
        vectors, best = [vector], None
        for _ in range(_MOST_LINEARISATIONS):
            try:
                last = self.solved(problem, vectors, value, start, integers)
            except OutOfTime:
                if best is None:
                    raise
                break
            if last is None:
                break
            if last.keeps_limits:
                best = better(last, best)
                if abs(last.value - value) <= last.tolerance / (
                    20 if self.is_short else 4
                ) or self.is_one_programme(problem):
                    break
            vectors.append(last.vector)
            start = last.solution
            value = last.value if np.isfinite(last.value) else value + abs(value)
        return best

    def solved(
        self,
        problem: Problem,
        vectors: list[np.ndarray],
        value: float,
        start: Solution | None = None,
        integers: np.ndarray | None = None,
        holds_sizes: bool = False,
    ) -> Point | None:
        """Solve one linear programme. ``integers`` has a value for each that is held, else NaN."""
        goal = size_terms.shortfall(problem, value)
        programme, _ = size_terms.with_tangents(self.compiled, problem, goal, vectors)
        unit = self.unit(goal.weights)
        programme = replace(programme, cost=programme.cost / unit)
        if holds_sizes:
            programme = size_terms.held_at(self.compiled, programme, vectors[-1])
        if integers is not None:
            is_held = ~np.isnan(integers)
            programme = programme.with_fixed(is_held, integers[is_held])
        # Sizes touch every step, so that over a long run the simplex method moves them slowly.
        is_slow = start is not None and not (
            self.is_short or holds_sizes or problem.space.box.is_point
        )
        shares = _TRUST_REGIONS * len(vectors) if is_slow else np.zeros(0)
        # Once the relaxation has settled them, hold them if that leaves a solution.
        may_hold = is_slow and integers is not None and not problem.limits
        if may_hold and (held := self.solved(problem, vectors, value, None, integers, True)):
            return held
        for share in shares:
            nearby = size_terms.near(self.compiled, programme, vectors[-1], share)
            if found := self.solver.solve(nearby.relaxed(), Limits(self.effort), start):
                return self.point(problem, programme, found, unit)
        found = self.solver.solve(programme.relaxed(), Limits(self.effort), start)
        return self.point(problem, programme, found, unit) if found else None

    def point(self, problem: Problem, programme: Programme, found: Solution, unit: float) -> Point:
        vector, totals = self.compiled.sizes(found.x), self.compiled.gross_totals(found.x)
        amount = problem.objective.denominator(vector, totals)
        if amount <= 0:
            return Point(programme, found, unit, vector, amount, np.inf, 0.0, False)
        value = problem.objective.numerator(vector, totals) / amount
        base = problem.tolerance_base(problem.space.sizes(setting_of(vector[:-1])), totals)
        keeps_limits = all(one.excess(vector, totals) <= _HOLDS for one in problem.all_limits)
        tolerance = max(self.effort.gap, 1e-9) * base
        return Point(programme, found, unit, vector, amount, value, tolerance, keeps_limits)


def better(one: Point | None, other: Point | None) -> Point | None:
    """Return the first, unless the other is better by more than round-off."""
    if one is None or other is None:
        return one or other
    return other if other.value < one.value - 1e-10 * abs(one.value) else one


def raised(problem: Problem, value: float) -> float:
    """Too low an estimate of a fraction would shrink the field to nothing."""
    return value + abs(value) / 2 if problem.objective.is_fraction else value


def has_constant_denominator(problem: Problem) -> bool:
    below, typical = problem.objective.denominator, problem.space.typical
    is_flat = problem.space.box.is_point or below.of_sizes(typical) == below.of_sizes(0 * typical)
    return bool(is_flat) and not problem.objective.is_fraction


def _is_linear(problem: Problem) -> bool:
    """Whether one linear programme states the problem exactly, but for its integers."""
    sums = [problem.objective.numerator, *(limit.excess for limit in problem.all_limits)]
    is_straight = all(one.is_linear for one in sums) and not size_terms.has_bent_field(problem)
    return has_constant_denominator(problem) and (problem.space.box.is_point or is_straight)
