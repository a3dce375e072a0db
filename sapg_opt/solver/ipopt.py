"""IPOPT in process, from the copy that ships with CasADi."""

import contextlib
import io
import re
import signal
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from sapg_opt.errors import InputError
from sapg_opt.solver.equations import Equations

_OPTIONS = {"print_level": 0, "sb": "yes", "tol": 1e-9, "max_iter": 500, "bound_push": 1e-8}
SOLVED, INFEASIBLE = "Solve_Succeeded", "Infeasible_Problem_Detected"
_SQUARE_OPTIONS = {"constr_viol_tol": 1e-9, "mu_init": 1e-6, "acceptable_iter": 0}


@dataclass(frozen=True)
class Outcome:
    x: np.ndarray
    status: str
    iterations: int
    worst_residuals: str
    row_multipliers: np.ndarray  # of the rows as they were given, in `objective + weight * row`

    @property
    def converged(self) -> bool:
        return self.status in (SOLVED, "Feasible_Point_Found")


class Ipopt:
    """Minimises ``objective(x, p)`` subject to the equations, or just solves them."""

    def __init__(
        self,
        equations: Equations,
        objective: casadi.Function | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self._equations = equations
        self._nominal, self._row_scale = equations.nominal, equations.row_scale
        residuals = equations.raw_residuals.function
        y, p = casadi.MX.sym("y", equations.shape[1]), casadi.MX.sym("p", residuals.nnz_in(1))
        x = y * self._nominal
        rows = residuals(x, p) * self._row_scale
        settings: dict[str, Any] = {
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
        }
        if objective is None:
            # Without an objective the multipliers vanish, so second derivatives are not needed.
            left, right = (casadi.diag(casadi.DM(s)) for s in (self._row_scale, self._nominal))
            jacobian = casadi.mtimes([left, equations.raw_jacobian.function(x, p), right])
            weights = [casadi.MX.sym("f"), casadi.MX.sym("g", equations.shape[0])]
            no_curvature = casadi.MX(equations.shape[1], equations.shape[1])
            settings |= {
                "jac_g": casadi.Function("jac_g", [y, p], [rows, jacobian]),
                "hess_lag": casadi.Function("hess_lag", [y, p, *weights], [no_curvature]),
                "no_nlp_grad": True,
                "ipopt": _OPTIONS | _SQUARE_OPTIONS | dict(options or {}),
            }
        else:
            settings |= {"expand": True, "ipopt": _OPTIONS | dict(options or {})}
        cost = casadi.MX(0) if objective is None else objective(x, p)
        problem = {"x": y, "p": p, "f": casadi.densify(cost), "g": casadi.densify(rows)}
        try:
            self._solver = casadi.nlpsol("ipopt", "ipopt", problem, settings)
        except RuntimeError as error:
            if "option" not in str(error).lower():
                raise
            reason = str(error).strip().splitlines()[-1].rpartition(".cpp:")[2].partition(" ")[2]
            raise InputError(f"IPOPT refuses the options {dict(options or {})}: {reason}") from None

    def solve(
        self,
        x: np.ndarray,
        p: np.ndarray,
        row_bounds: tuple[Any, Any] = (0.0, 0.0),
        multipliers: tuple[Any, Any] = (0.0, 0.0),
    ) -> Outcome:
        """``multipliers`` are the rows' and the bounds', for a warm start."""
        equations = self._equations
        low, high = (bound * self._row_scale for bound in row_bounds)
        found = run_interruptibly(
            self._solver,
            x0=x / self._nominal,
            p=p,
            lbx=equations.lower / self._nominal,
            ubx=equations.upper / self._nominal,
            lbg=low,
            ubg=high,
            lam_g0=multipliers[0] / self._row_scale,
            lam_x0=multipliers[1] * self._nominal,
        )
        x = found["x"].full().ravel() * self._nominal
        rows = equations.raw_residuals.function(x, p).full().ravel() * self._row_scale
        stats = self._solver.stats()
        worst = equations.worst(rows - np.clip(rows, low, high))
        weights = found["lam_g"].full().ravel() * self._row_scale
        return Outcome(x, stats["return_status"], stats.get("iter_count", 0), worst, weights)


def run_interruptibly(solver: casadi.Function, **arguments: Any) -> dict[str, casadi.DM]:
    """Call a solver. CasADi stops it at Ctrl-C, but then returns as if it had merely failed."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        return solver(**arguments)
    raised: list[BaseException] = []

    def remembering(number: int, frame: Any) -> None:
        try:
            handler(number, frame)
        except BaseException as interrupt:
            raised.append(interrupt)
            raise

    signal.signal(signal.SIGINT, remembering)
    try:
        return solver(**arguments)
    finally:
        signal.signal(signal.SIGINT, handler)
        if raised:
            raise raised[0] from None


def ipopt_version() -> tuple[int, ...]:
    """CasADi does not tell it, but IPOPT's log does."""
    x, log = casadi.SX.sym("x"), io.StringIO()
    settings = {"print_time": False, "ipopt": {"sb": "yes"}}
    with contextlib.redirect_stdout(log):
        casadi.nlpsol("version", "ipopt", {"x": x, "f": x**2}, settings)()
    found = re.search(r"version (\d+)\.(\d+)\.(\d+)", log.getvalue())
    return (*map(int, found.groups() if found else (0, 0, 0)), 0)
