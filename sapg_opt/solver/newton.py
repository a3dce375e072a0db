"""Newton's method for square systems, one at a time or in batches, with IPOPT behind it."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import spilu, splu

from sapg_opt.errors import SolveError
from sapg_opt.solver.equations import Equations
from sapg_opt.solver.ipopt import Ipopt

TOLERANCE = 1e-10  # on every scaled residual
# An incomplete factorisation that drops nothing.
_compact_lu = partial(spilu, drop_tol=0, drop_rule="basic", fill_factor=4, diag_pivot_thresh=1)


class Newton:
    def __init__(self, equations: Equations) -> None:
        self.equations = equations

    @cached_property
    def _ipopt(self) -> Ipopt:
        return Ipopt(self.equations, options={"max_iter": 150})

    def solve(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        """Return the root that is connected to ``x``, or raise with the worst residuals."""
        root = self.follow(x, p)
        return self.solve_by_ipopt(x, p) if root is None else root

    def solve_by_ipopt(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        outcome = self._ipopt.solve(x, p)
        if not outcome.converged:
            raise SolveError(f"not converged; the worst residuals are {outcome.worst_residuals}")
        return outcome.x

    def follow(self, x: np.ndarray, p: np.ndarray) -> np.ndarray | None:
        """Shrink the starting residual to zero: in one step if that works, else in several."""
        x = np.clip(x, self.equations.lower, self.equations.upper)
        start = self.equations.residuals(x, p)
        left, step = 1.0, 1.0
        for _ in range(40):
            target = max(left - step, 0.0)
            root = self.iterate(x, p, target * start, 1e-6 if target else TOLERANCE)
            if root is None:
                step /= 3
                if step < 1e-3:
                    break
            elif target == 0:
                return root
            else:
                x, left, step = root, target, min(2 * step, target)
        return None

    def iterate(
        self,
        x: np.ndarray,
        p: np.ndarray,
        offset: Any = 0.0,
        tolerance: float = TOLERANCE,
        factors: Any = None,
    ) -> np.ndarray | None:
        """Plain Newton steps towards residuals of ``offset``, reusing factors while that pays."""
        equations, previous, slowest = self.equations, np.inf, 0.03 if factors is None else 0.2
        for _ in range(25):
            residuals = equations.residuals(x, p) - offset
            size = np.abs(residuals).max()
            if size < tolerance:
                return x
            if not size < 1e3:
                break
            if size > slowest * previous or factors is None:
                factors = self.factorise(x, p)
                if factors is None:
                    break
            previous = size
            change = factors.solve(residuals)
            change /= max(1.0, np.abs(change).max() / 3)
            x = np.clip(x - change * equations.nominal, equations.lower, equations.upper)
        return None

    def factorise(self, x: np.ndarray, p: np.ndarray, to_keep: bool = False) -> Any:
        """Return the Jacobian's LU factors, or None where it is singular.

        Those ``to_keep`` take a little longer, and reserve a tenth of the memory.
        """
        factorise = _compact_lu if to_keep else splu
        try:
            return factorise(self.equations.jacobian(x, p), relax=1, panel_size=1)
        except RuntimeError:
            return None
