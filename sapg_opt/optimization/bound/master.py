"""The master problem: the objective over one box, with cuts in place of the operation block.

A design is a blend of the box's corners. A concave cost is never below the same blend of its values
there, and a cut is never below what operation earns, so the master's optimum is a bound. Dividing
every variable by the denominator makes the ratio linear (Charnes and Cooper, Naval Research
Logistics Quarterly 9, 1962).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sapg_opt.errors import InputError
from sapg_opt.optimization.dispatch.solutions import Cut
from sapg_opt.optimization.linear.programme import Programme
from sapg_opt.optimization.linear.solvers import Highs, Limits
from sapg_opt.optimization.problem import Effort, Problem
from sapg_opt.optimization.sizes import Box

_LEAST_AMOUNT = 1e-6  # of a typical denominator
_OPTIONS = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_NUMERATOR, _DENOMINATOR = 0, 1  # among the sums; the limits follow
_LIMITS = slice(2, None)


@dataclass(frozen=True, eq=False)
class Estimate:
    """No design in the box has a lower value. The rest describes the one that comes closest."""

    value: float
    ratings: np.ndarray
    totals: np.ndarray
    amount: float  # the denominator
    of_sizes: np.ndarray  # each sum's function of the sizes, as the master sees it
    limit_prices: np.ndarray  # by how much the numerator falls as each limit's excess may rise


class Master:
    """If the objective's value ``is_positive``, a larger denominator lowers it."""

    def __init__(self, problem: Problem, is_positive: bool) -> None:
        self.problem, objective = problem, problem.objective
        self.typical_totals = problem.year.typical_totals
        self._names = ["objective", "objective", *(limit.key for limit in problem.all_limits)]
        self._sums = [objective.numerator, objective.denominator]
        self._sums += [limit.excess for limit in problem.all_limits]
        self._weights = np.array([one.weights for one in self._sums])
        of_sizes = np.array([abs(one.of_sizes(problem.space.typical)) for one in self._sums])
        self._units = np.abs(self._weights) @ self.typical_totals + of_sizes
        self._units[self._units == 0] = 1.0
        self._units[_LIMITS] = 1.0
        self.typical_numerator = float(self._units[_NUMERATOR])
        self.typical_value = float(self._units[_NUMERATOR] / self._units[_DENOMINATOR])
        self._sides = np.ones(len(self._sums))
        self._sides[_DENOMINATOR] = -1 if is_positive else 1
        self._solver = Highs(_OPTIONS)

    def solve(self, box: Box, cuts: list[Cut]) -> Estimate | None:
        """None means that the box holds no feasible design."""
        if any(cut.constant == -np.inf for cut in cuts):
            return None
        corners, of_sizes = box.corners, self._of_sizes(box)
        found = self._solver.solve_unscaled(self._programme(box, of_sizes, cuts), Limits(Effort()))
        if found is None:
            return None
        blend, totals = np.split(found.x, [len(corners)])
        scale = max(blend.sum(), 1e-300)
        shares = np.maximum(blend, 0.0) / scale
        return Estimate(
            value=found.bound * self.typical_value,
            ratings=shares @ corners,
            totals=totals * self.typical_totals / scale,
            amount=self._units[_DENOMINATOR] / scale,
            of_sizes=of_sizes @ shares,
            limit_prices=-found.duals[: len(self._sums)][_LIMITS] * self._units[_NUMERATOR],
        )

    def cost_error(self, estimate: Estimate) -> float:
        """Return how much of the value is lost by blending the costs and limits from corners."""
        (vector,) = self.problem.space.vectors(estimate.ratings[None])
        short = np.array([one.of_sizes(vector) for one in self._sums]) - estimate.of_sizes
        prices = np.array([1.0, -estimate.value, *estimate.limit_prices])
        return float(prices @ short / estimate.amount)

    def _programme(self, box: Box, of_sizes: np.ndarray, cuts: list[Cut]) -> Programme:
        """The columns are the corners' shares and the totals. The rows are the sums and the cuts.

        The numerator is the cost. Its row holds the sum of the shares: one over the denominator.
        """
        rows = np.hstack([of_sizes, self._weights * self.typical_totals]) / self._units[:, None]
        is_share = np.arange(rows.shape[1]) < len(box.corners)
        cost = rows[_NUMERATOR].copy()
        rows[_NUMERATOR] = is_share
        for cut in cuts:
            row = np.append(-cut(box.corners), cut.weights * self.typical_totals)
            if row.any() and np.isfinite(row).all():
                rows = np.vstack([rows, row / np.abs(row).max()])
        row_lower, row_upper = np.full(len(rows), -np.inf), np.zeros(len(rows))
        row_upper[_NUMERATOR] = 1 / _LEAST_AMOUNT
        row_lower[_DENOMINATOR] = row_upper[_DENOMINATOR] = 1.0
        return Programme(
            matrix=sparse.csr_array(rows),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=np.where(is_share, 0.0, -np.inf),
            upper=np.full(len(cost), np.inf),
            is_integer=np.zeros(len(cost), dtype=bool),
            typical=np.ones(len(cost)),
            cost=cost,
        )

    def _of_sizes(self, box: Box) -> np.ndarray:
        """Return values by (sum, corner), whose blend errs towards a lower value in all the box."""
        space = self.problem.space
        vectors = np.array([space.vectors(box.corners), space.least_vectors(box)])
        rows = []
        for name, one, sign in zip(self._names, self._sums, self._sides, strict=True):
            with np.errstate(all="ignore"):
                rows.append(sign * (sign * one.of_sizes(vectors)).min(axis=0))
            if not np.isfinite(rows[-1]).all():
                raise InputError(f"{name}: it has no value at some sizes within the bounds.")
        return np.array(rows)
