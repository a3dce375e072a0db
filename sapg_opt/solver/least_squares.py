"""Exact derivatives through a solved system, and bounded least squares by IPOPT."""

from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
from scipy import sparse
from scipy.optimize import lsq_linear

from sapg_opt.errors import SolveError
from sapg_opt.solver.equations import Equations, Evaluator
from sapg_opt.solver.ipopt import run_interruptibly
from sapg_opt.solver.newton import Newton

# Gives the residuals and their Jacobian, or None where the model has no solution.
Residuals = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray] | None]
_SETTLED = 0.25  # what a further step may still take off the sum of squares
_RESTARTS = 6
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 40,
    "max_soc": 0,
    "tol": 1e-2,
    "mu_init": 1e-3,
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    # A model with kinks has no zero gradient, so a sum that stops falling ends the search too.
    "acceptable_tol": 1e10,
    "acceptable_dual_inf_tol": 1e10,
    "acceptable_obj_change_tol": 1e-4,
    "acceptable_iter": 2,
}


class TotalDerivative:
    """How outputs g(x, p) change with p, where x stays a root of f(x, p) = 0.

    By the implicit function theorem it is ∂g/∂p − ∂g/∂x · (∂f/∂x)⁻¹ · ∂f/∂p.
    """

    def __init__(self, equations: Equations, outputs: casadi.Function) -> None:
        self._equations, self.outputs = equations, Evaluator(outputs)
        x, p = outputs.sx_in()
        both = casadi.vertcat(x, p)
        parts = (
            casadi.jacobian(equations.raw_residuals.function(x, p), p),
            casadi.jacobian(outputs(x, p), both),
        )
        self._parts = [
            (Evaluator(casadi.Function("slopes", [x, p], [part])), part.sparsity().get_triplet())
            for part in parts
        ]
        self._shapes = [part.shape for part in parts]

    def __call__(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        equations = self._equations
        of_residuals, of_outputs = (
            sparse.coo_array((entries(x, p), places), shape=shape).toarray()
            for (entries, places), shape in zip(self._parts, self._shapes, strict=True)
        )
        by_x, by_p = np.hsplit(of_outputs, [len(x)])
        factors = Newton(equations).factorise(x, p)
        if factors is None:
            raise SolveError("the equations are singular")
        adjoint = factors.solve((by_x * equations.nominal).T, trans="T").T * equations.row_scale
        return by_p - adjoint @ of_residuals


def least_squares(
    residuals: Residuals, start: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Minimise the sum of squares within bounds, with the Gauss-Newton matrix as Hessian.

    Residuals are in standard deviations, and the unknowns of order one.
    """
    if not len(start):
        return start
    cost, x, none = (
        _SumOfSquares(residuals, len(start)),
        casadi.MX.sym("x", len(start)),
        casadi.MX(0, 1),
    )
    value, gradient, hessian = cost(x)
    weight = casadi.MX.sym("weight")
    functions = {
        "grad_f": casadi.Function("grad_f", [x, none], [value, gradient]),
        "jac_g": casadi.Function("jac_g", [x, none], [none, casadi.MX(0, len(start))]),
        "hess_lag": casadi.Function(
            "hess_lag", [x, none, weight, none], [weight * casadi.triu(hessian)]
        ),
    }
    quiet = {"print_time": False, "show_eval_warnings": False}
    settings = functions | quiet | {"no_nlp_grad": True, "calc_lam_p": False, "ipopt": _OPTIONS}
    solver = casadi.nlpsol("fit", "ipopt", {"x": x, "f": value}, settings)
    found = np.clip(start, lower, upper)
    for _ in range(_RESTARTS):
        run_interruptibly(solver, x0=found, lbx=lower, ubx=upper)
        cost.raise_if_interrupted()
        if cost.best is None:
            raise SolveError("the model has no solution at the first guess")
        found, errors, jacobian = cost.best
        # The linear model says whether anything is left to gain. At a kink it promises in vain.
        step = lsq_linear(jacobian, -errors, (lower - found - 1e-12, upper - found + 1e-12))
        if errors @ errors - 2 * step.cost > _SETTLED:
            for share in (1.0, 0.3, 0.1):
                cost.at(np.clip(found + share * step.x, lower, upper))
        found, left, _ = cost.best
        if errors @ errors - left @ left < _SETTLED:
            return found
    raise SolveError(f"IPOPT did not reach the minimum ({solver.stats()['return_status']})")


class _SumOfSquares(casadi.Callback):
    """Half the sum, its gradient and its Gauss-Newton matrix. NaN makes IPOPT step back."""

    def __init__(self, residuals: Residuals, count: int) -> None:
        super().__init__()
        self._residuals, self._count = residuals, count
        self._last: tuple[bytes, list[Any]] = (b"", [])
        self.best: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self._is_interrupted = False
        self.construct("sum_of_squares", {})

    def get_n_out(self) -> int:
        return 3

    def get_sparsity_in(self, _: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(self._count, 1)

    def get_sparsity_out(self, number: int) -> casadi.Sparsity:
        count = self._count
        return casadi.Sparsity.dense(*((1, 1), (count, 1), (count, count))[number])

    def eval(self, arguments: list[Any]) -> list[Any]:
        """CasADi would print an interrupt and go on, so from then on IPOPT gets only NaN."""
        try:
            if not self._is_interrupted:
                return self.at(arguments[0].full().ravel())
        except KeyboardInterrupt:
            self._is_interrupted = True
        count = self._count
        return [np.nan, np.full(count, np.nan), np.full((count, count), np.nan)]

    def raise_if_interrupted(self) -> None:
        if self._is_interrupted:
            raise KeyboardInterrupt

    def at(self, x: np.ndarray) -> list[Any]:
        if x.tobytes() != self._last[0]:
            found = self._residuals(x)
            errors, jacobian = found or (np.full(1, np.nan), np.full((1, len(x)), np.nan))
            if found and (self.best is None or errors @ errors < self.best[1] @ self.best[1]):
                self.best = x, errors, jacobian
            self._last = (
                x.tobytes(),
                [errors @ errors / 2, errors @ jacobian, jacobian.T @ jacobian],
            )
        return self._last[1]
