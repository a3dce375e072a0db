"""The master problem: the design block over one box, with cuts in place of the operation block.

It is a small Pyomo model that stays loaded in its solver. From one box to the next, only its
parameters and its cuts change.
"""

import itertools
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.solver.common.results import TerminationCondition as Ended
from pyomo.contrib.solver.solvers.highs import Highs

from sapg_opt.errors import InputError
from sapg_opt.optimization.dispatch.plan import Cut
from sapg_opt.optimization.model.block_knots import weighted_sum
from sapg_opt.optimization.model.solvers import Choice, Unsolved, loaded_duals, loaded_values
from sapg_opt.optimization.problem import Problem, Sum
from sapg_opt.optimization.space import MOST_CORNERS, Box, Space, ratings_of

_ROUND_OFF = 1e-9  # a solver drops smaller coefficients too, but with a warning
_LEAST_AMOUNT = 1e-6  # of a typical denominator
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


@dataclass(frozen=True, eq=False)
class Estimate:
    """No design in the box has a lower ratio. The rest describes the one that comes closest."""

    ratio: float
    ratings: np.ndarray
    totals: np.ndarray
    amount: float  # the denominator
    of_sizes: np.ndarray  # each sum's function of the sizes, as the master sees it
    prices: np.ndarray  # by how much the numerator falls as each limit's excess may rise


class Master:
    """A design is a blend of the box's corners. A concave cost is never below its blend there.

    Every variable is divided by the denominator, which makes the ratio linear (Charnes and Cooper).
    The gross ``totals`` of a design in the middle scale the variables.
    """

    def __init__(self, problem: Problem, totals: np.ndarray, choice: Choice) -> None:
        self.problem, self._choice = problem, choice
        self.typical = typical = np.abs(totals) + (1e-3 * np.abs(totals).max() or 1.0)
        space, objective = problem.space, problem.objective
        self._sums = [objective.numerator, objective.denominator]
        self._sums += [limit.excess for limit in problem.all_limits]
        middle = ratings_of(space.box.middle)
        self._ratings = np.maximum(middle, middle[3] * np.eye(4)[2])
        at_middle = [abs(one.of_sizes(space.vectors(middle[None])[0])) for one in self._sums]
        units = np.array([np.abs(one.weights) @ typical for one in self._sums]) + at_middle
        self._units = np.where((np.arange(len(units)) < 2) & (units > 0), units, 1.0)
        self.typical_ratio = float(self._units[0] / self._units[1])
        # A larger denominator lowers a positive ratio, and raises a negative one.
        self._sides = np.ones(len(self._sums))
        self._sides[1] = (
            -1 if objective.numerator(space.vectors(middle[None])[0], totals) > 0 else 1
        )
        self.model = self._build()
        self._parameters = [*self.model.corner.values(), *self.model.of_sizes.values()]
        self._rows: dict[Cut, int] = {}
        self._numbers, self._highs = itertools.count(), _persistent_highs(_TIGHT)

    def _build(self) -> Any:
        model, corners, sums = (
            pyo.ConcreteModel("master"),
            range(MOST_CORNERS),
            range(len(self._sums)),
        )
        given = {"initialize": 1.0, "mutable": True, "within": pyo.Reals}
        model.corner = pyo.Param(range(4), corners, doc="Its ratings", **given)
        model.of_sizes = pyo.Param(sums, corners, doc="Each sum's part in the sizes", **given)
        model.blend = pyo.Var(corners, bounds=(0, None))
        model.scale = pyo.Var(bounds=(0, 1 / _LEAST_AMOUNT), doc="One over the denominator")
        model.ratings = pyo.Var(range(4))
        model.totals = pyo.Var(range(len(self.typical)), initialize=0.0)

        def blended(parameter: Any, row: int) -> Any:
            return sum(parameter[row, corner] * model.blend[corner] for corner in corners)

        def whole(n: int) -> Any:
            factors = self._sums[n].weights * self.typical / self._units[n]
            return blended(model.of_sizes, n) + weighted_sum(
                factors.tolist(), model.totals.values()
            )

        model.blends = pyo.Constraint(expr=sum(model.blend.values()) == model.scale)
        model.in_box = pyo.Constraint(
            range(4), rule=lambda m, n: m.ratings[n] == blended(m.corner, n)
        )
        model.ratio = pyo.Objective(expr=whole(0))
        model.denominator = pyo.Constraint(expr=whole(1) == 1)
        model.limits = pyo.Constraint(sums[2:], rule=lambda _, n: whole(n) <= 0)
        model.cuts = pyo.Constraint(pyo.Any)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        return model

    def solve(self, box: Box, cuts: list[Cut]) -> Estimate | None:
        """None means that the box holds no feasible design."""
        if any(cut.constant == -np.inf for cut in cuts):
            return None
        model, corners = self.model, np.resize(box.corners, (MOST_CORNERS, 4))
        of_sizes = self._of_sizes(box, corners)
        given = np.vstack([(corners / self._ratings).T, of_sizes / self._units[:, None]])
        for parameter, value in zip(self._parameters, given.ravel().tolist(), strict=True):
            parameter.set_value(value)
        self._hold(cuts)
        if (duals := self._run()) is None:
            return None
        scale = max(model.scale.value, 1e-300)
        shares = np.maximum(loaded_values(model.blend.values()), 0.0) / scale
        return Estimate(
            ratio=pyo.value(model.ratio) * self.typical_ratio,
            ratings=shares @ corners,
            totals=loaded_values(model.totals.values()) * self.typical / scale,
            amount=self._units[1] / scale,
            of_sizes=of_sizes @ shares,
            prices=-duals * self._units[0],
        )

    def _of_sizes(self, box: Box, corners: np.ndarray) -> np.ndarray:
        """Return values whose blend errs towards a lower ratio everywhere in the box."""
        space = self.problem.space
        vectors = np.array([space.vectors(corners), space.least_vectors(box, corners)])
        names = ["objective", "objective", *(limit.key for limit in self.problem.all_limits)]
        rows = []
        for name, one, sign in zip(names, self._sums, self._sides, strict=True):
            with np.errstate(all="ignore"):
                values = (sign * one.of_sizes(vectors)).min(axis=0)
                rows.append(
                    sign * (values - (0 if one.is_concave else _sag(space, box, one, sign)))
                )
            if not np.isfinite(rows[-1]).all():
                raise InputError(f"{name}: it has no value at some sizes within the bounds.")
        return np.array(rows)

    def _hold(self, cuts: list[Cut]) -> None:
        model = self.model
        for cut in set(self._rows).difference(cuts):
            del model.cuts[self._rows.pop(cut)]
        variables = [*model.totals.values(), *model.ratings.values(), model.scale]
        for cut in cuts:
            row = np.array(
                [*cut.weights * self.typical, *-cut.slopes * self._ratings, -cut.constant]
            )
            if cut not in self._rows and row.any() and np.isfinite(row).all():
                number = self._rows[cut] = next(self._numbers)
                row /= np.abs(row).max()
                row[np.abs(row) <= _ROUND_OFF] = 0.0
                model.cuts[number] = weighted_sum(row.tolist(), variables) <= 0

    def _run(self) -> np.ndarray | None:
        """Load the solution, and return the limits' duals."""
        model, rows = self.model, list(self.model.limits.values())
        if self._choice.solver is not None:
            with suppress(Unsolved):
                return None if self._choice.run(model) is None else loaded_duals(model.dual, rows)
        results = self._highs.solve(model)
        if results.termination_condition != Ended.convergenceCriteriaSatisfied:
            # Nearly parallel cuts can defeat the tight tolerances, or a warm start.
            results = _persistent_highs({"solver": "ipm"}).solve(model)
        ended = results.termination_condition
        if ended in (Ended.provenInfeasible, Ended.infeasibleOrUnbounded):
            return None
        if ended != Ended.convergenceCriteriaSatisfied:
            raise Unsolved(f"The solver of the outer model ended as '{ended.name}'.")
        results.solution_loader.load_vars()
        return np.array([*results.solution_loader.get_duals(rows).values()])

    def tangents(self, estimate: Estimate) -> list[Cut]:
        """Return the tangent of each limit that is not concave and that the estimate breaks."""
        ratings, steps = estimate.ratings, 1e-6 * self._ratings
        vectors, cuts = self.problem.space.vectors(ratings + np.eye(5, 4, -1) * steps), []
        for excess in (one for one in self._sums[2:] if not one.is_concave):
            if excess(vectors[0], estimate.totals) > 1e-4:
                here, *near = excess.of_sizes(vectors)
                slopes = (here - np.array(near)) / steps
                cuts.append(Cut(excess.weights, -here - slopes @ ratings, slopes))
        return cuts

    def cost_error(self, estimate: Estimate) -> float:
        """Return how much of the ratio is lost by blending the costs and limits from corners."""
        sizes = self.problem.space.vectors(estimate.ratings[None])[0]
        short = np.array([one.of_sizes(sizes) for one in self._sums]) - estimate.of_sizes
        return float(np.array([1.0, -estimate.ratio, *estimate.prices]) @ short / estimate.amount)


def _sag(space: Space, box: Box, one: Sum, sign: float) -> float:
    """Estimate how far a function that is not concave falls below its blend of the corners."""
    settings = np.array(list(itertools.product(*zip(box.low, box.high, strict=True))))
    corners, total = ratings_of(settings).reshape(2, 2, 2, 2, 4), 0.0
    for axis in range(4):
        low, high = np.moveaxis(corners, axis, 0).reshape(2, -1, 4)
        ends, other, middle = (
            one.of_sizes(space.vectors(x)) for x in (low, high, (low + high) / 2)
        )
        total += 2 * max(float(np.max(sign * ((ends + other) / 2 - middle))), 0.0)
    return total


def _persistent_highs(options: dict[str, Any]) -> Any:
    solver = Highs()
    config = solver.config
    config.load_solutions = config.raise_exception_on_nonoptimal_result = False
    config.solver_options.update(output_flag=False, presolve="off", **options)
    for name in config.auto_updates:
        is_needed = name in ("update_parameters", "check_for_new_or_removed_constraints")
        config.auto_updates[name] = is_needed
    return solver
