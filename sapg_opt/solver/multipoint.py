"""One IPOPT problem on many copies of the same equations, which a small model joins.

The copies' derivatives are derived once, so a problem is set up in a moment, however many there
are. The joining model is written in CasADi's symbols.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from scipy.sparse.linalg import splu

from sapg_opt.solver.equations import Equations
from sapg_opt.solver.ipopt import SOLVED, run_interruptibly

_NEWTON_STEPS, _SETTLED = 20, 1e-9
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-6,
    "constr_viol_tol": 1e-8,
    "acceptable_tol": 1e-4,
    "acceptable_constr_viol_tol": 1e-7,
    "acceptable_iter": 5,
    "max_iter": 120,
    "mu_init": 1e-4,
    "bound_push": 1e-6,
    "bound_frac": 1e-6,
    "nlp_scaling_method": "none",
    "mumps_pivot_order": 0,
}
# On a kink the gradient jumps, and its test of optimality never passes. A feasible point from
# which IPOPT no longer moves is then the answer.
_WITH_KINKS = {
    "mu_init": 1e-6,
    "acceptable_tol": 1e20,
    "acceptable_dual_inf_tol": 1e20,
    "acceptable_compl_inf_tol": 1e-5,
    "acceptable_obj_change_tol": 1e-8,
    "acceptable_iter": 2,
}


class Derivatives:
    """Of scaled equations, in their scaled unknowns."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        residuals = equations.raw_residuals.function
        y, p = casadi.SX.sym("y", equations.shape[1]), casadi.SX.sym("p", residuals.nnz_in(1))
        rows = residuals(y * equations.nominal, p) * equations.row_scale
        weights = casadi.SX.sym("weights", equations.shape[0])
        curvature = casadi.triu(casadi.hessian(casadi.dot(weights, rows), y)[0])
        self.rows = casadi.Function("rows", [y, p], [rows])
        self.jacobian = casadi.Function("jacobian", [y, p], [casadi.jacobian(rows, y)])
        self.hessian = casadi.Function("hessian", [y, p, weights], [curvature])


@dataclass(frozen=True)
class Solution:
    """``x`` and ``rows`` have a row for each copy. ``problem`` is empty if it has converged."""

    x: np.ndarray
    rows: np.ndarray
    iterations: int
    problem: str
    _symbols: casadi.SX
    _values: np.ndarray

    def __call__(self, expression: Any) -> np.ndarray:
        """Return the values of an expression of the joining model."""
        function = casadi.Function("value", [self._symbols], [casadi.SX(expression)])
        return function(self._values).full().ravel()


class Multipoint:
    """``x``, ``p`` and the four arrays of bounds have a row for each copy, and may be changed.

    An unknown whose bounds are equal is fixed. ``names`` name the copies in messages.
    """

    def __init__(
        self,
        derivatives: Derivatives,
        x: np.ndarray,
        p: np.ndarray,
        row_bounds: tuple[np.ndarray, np.ndarray],
        names: Sequence[str],
    ) -> None:
        self._derivatives, self._equations = derivatives, derivatives.equations
        self.x, self.p, self._names = x.copy(), p, names
        bounds = self._equations.lower, self._equations.upper, *row_bounds
        self.lower, self.upper, self.row_lower, self.row_upper = (
            np.tile(bound, (len(x), 1)) for bound in bounds
        )
        self._y = casadi.SX.sym("y", x.shape[1], len(x))
        self._shared: list[casadi.SX] = []
        self._shared_values: list[np.ndarray] = []  # the start and both bounds, scaled
        self._joins: list[casadi.SX] = []
        self._join_labels: list[str] = []
        self._join_upper: list[float] = []

    def unknown(self, position: int) -> casadi.SX:
        """Return this unknown of every copy, as a column."""
        return self._y[position, :].T * self._equations.nominal[position]

    def variable(self, start: Any, lower: Any, upper: Any, size: float) -> casadi.SX:
        """Add a variable of the joining model, or a column of them. ``size`` is a typical value."""
        values = np.array(np.broadcast_arrays(np.atleast_1d(start), lower, upper), dtype=float)
        self._shared.append(casadi.SX.sym("shared", values.shape[1]))
        self._shared_values.append(values / size)
        return self._shared[-1] * size

    def require(self, label: str, margin: Any, exactly: bool = False) -> None:
        """Keep an expression of order one, or a column of them, at zero or above."""
        self._joins.append(casadi.SX(margin))
        self._join_labels += [label] * self._joins[-1].numel()
        self._join_upper += [0.0 if exactly else np.inf] * self._joins[-1].numel()

    def at_start(self, expression: Any) -> float:
        """Return the value of a scalar expression of the joining model, where IPOPT will start."""
        symbols = casadi.vertcat(casadi.vec(self._y), *self._shared)
        start = np.hstack(
            [(self.x / self._equations.nominal).ravel(), *(v[0] for v in self._shared_values)]
        )
        return float(casadi.Function("value", [symbols], [casadi.SX(expression)])(start))

    def settle(self) -> None:
        """While each copy is square, move its start to the root, if Newton's method finds one."""
        equations = self._equations
        for copy, p in enumerate(self.p):
            x, free = self.x[copy].copy(), self.lower[copy] < self.upper[copy]
            rows = self.row_lower[copy] == self.row_upper[copy]
            for _ in range(_NEWTON_STEPS):
                residuals = equations.residuals(x, p)[rows]
                if np.abs(residuals).max() < _SETTLED:
                    self.x[copy] = x
                    break
                try:
                    change = splu(equations.jacobian(x, p)[rows][:, free]).solve(residuals)
                except RuntimeError:  # singular, which IPOPT may still cope with
                    break
                x[free] -= change / max(1.0, np.abs(change).max() / 3) * equations.nominal[free]

    def minimise(self, objective: Any, has_kinks: bool = False) -> Solution:
        """The objective should be of order one."""
        equations, count = self._equations, len(self.x)
        symbols = casadi.vertcat(casadi.vec(self._y), *self._shared)
        shared = np.hstack([np.zeros((3, 0)), *self._shared_values])
        start, lower, upper = (
            np.append(own / equations.nominal, joined)
            for own, joined in zip((self.x, self.lower, self.upper), shared, strict=True)
        )
        row_lower = np.append(self.row_lower * equations.row_scale, [0.0] * len(self._join_upper))
        row_upper = np.append(self.row_upper * equations.row_scale, self._join_upper)
        options = _OPTIONS | (_WITH_KINKS if has_kinks else {})
        solver = self._solver(symbols, casadi.SX(objective), options)
        found = run_interruptibly(
            solver, x0=start, lbx=lower, ubx=upper, lbg=row_lower, ubg=row_upper
        )
        values, rows = found["x"].full().ravel(), found["g"].full().ravel()
        status, problem = solver.stats()["return_status"], ""
        if status not in (SOLVED, "Solved_To_Acceptable_Level"):
            labels = [f"{label}, in {name}" for name in self._names for label in equations.labels]
            misses = np.nan_to_num(np.abs(rows - rows.clip(row_lower, row_upper)), nan=np.inf)
            worst = [*labels, *self._join_labels][int(misses.argmax())]
            problem = f"{status.replace('_', ' ').lower()}; furthest off is {worst}"
        return Solution(
            values[: self.x.size].reshape(count, -1) * equations.nominal,
            rows[: self.row_lower.size].reshape(count, -1) / equations.row_scale,
            solver.stats()["iter_count"],
            problem,
            symbols,
            values,
        )

    def _solver(
        self, symbols: casadi.SX, objective: casadi.SX, options: dict[str, Any]
    ) -> casadi.Function:
        derivatives, (row_count, unknown_count) = self._derivatives, self._equations.shape
        joins = casadi.vertcat(casadi.SX(0, 1), *self._joins)
        factor, weights = casadi.SX.sym("factor"), casadi.SX.sym("weights", joins.numel())
        lagrangian = factor * objective + casadi.dot(weights, joins)
        curvature = casadi.triu(casadi.hessian(lagrangian, symbols)[0])

        z, no_p = casadi.MX.sym("z", symbols.numel()), casadi.MX.sym("p", 0)
        z_factor = casadi.MX.sym("factor")
        z_weights = casadi.MX.sym("weights", self.row_lower.size + joins.numel())

        def of_z(expression: casadi.SX) -> casadi.MX:
            return casadi.Function("joining", [symbols], [expression])(z)

        *ys, shared = casadi.vertsplit(z, [*range(0, self.x.size + 1, unknown_count), z.numel()])
        *row_weights, join_weights = casadi.vertsplit(
            z_weights, [*range(0, self.row_lower.size + 1, row_count), z_weights.numel()]
        )
        rows = casadi.vertcat(*map(derivatives.rows, ys, self.p), of_z(joins))
        jacobian = casadi.vertcat(
            casadi.diagcat(*map(derivatives.jacobian, ys, self.p), casadi.MX(0, shared.numel())),
            of_z(casadi.jacobian(joins, symbols)),
        )
        hessian = casadi.diagcat(
            *map(derivatives.hessian, ys, self.p, row_weights),
            casadi.MX(shared.numel(), shared.numel()),
        )
        joining = casadi.Function("curvature", [symbols, factor, weights], [curvature])
        hessian += joining(z, z_factor, join_weights)
        settings = {
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
            "jac_g": casadi.Function("jac_g", [z, no_p], [rows, jacobian]),
            "hess_lag": casadi.Function("hess_lag", [z, no_p, z_factor, z_weights], [hessian]),
            "ipopt": options,
        }
        problem = {"x": z, "f": casadi.densify(of_z(objective)), "g": casadi.densify(rows)}
        return casadi.nlpsol("multipoint", "ipopt", problem, settings)
