"""Solve with an IPOPT executable, through Pyomo's ``.nl`` files."""

import logging
import shutil
from typing import Any

from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.environ import SolverFactory

from sapg_opt.errors import InputError, SolveError

_OPTIONS = {"nlp_scaling_method": "user-scaling", "tol": 1e-9, "constr_viol_tol": 1.0}
_NEAR_START = {"bound_push": 1e-8, "mu_init": 1e-6, "max_iter": 300}


def find_ipopt() -> str:
    """Return the executable of idaes-extensions, or else the first ``ipopt`` on the path."""
    from idaes import bin_directory

    found = shutil.which("ipopt", path=bin_directory) or shutil.which("ipopt")
    if found is None:
        raise InputError(
            "No ipopt executable was found on PATH or in the IDAES extensions. Install one with "
            "'idaes get-extensions', or use the default solver, which needs none."
        )
    return found


def solve_with_executable(model: Any, executable: str) -> None:
    """Load the solver's last point into the model, converged or not."""
    solver = SolverFactory("ipopt", executable=executable, options=_OPTIONS | _NEAR_START)
    with LoggingIntercept(module="pyomo", level=logging.WARNING):
        try:
            results = solver.solve(model, load_solutions=False)
        except ApplicationError as error:
            raise SolveError(f"{executable} failed: {error}") from None
        if len(results.solution):
            results.solver.status = "ok"
            model.solutions.load_from(results)
