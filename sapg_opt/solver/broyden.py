"""Converge many near-roots at once, on factors that they share.

Broyden's update corrects the shared factors for each row, in the form that keeps only the steps
(Kelley, Iterative Methods for Linear and Nonlinear Equations, 1995, section 7.3). A row that lies
across a kink from its factors therefore costs a few more steps, and no factorisation of its own.
"""

from typing import Any

import numpy as np

from sapg_opt.solver.equations import Equations
from sapg_opt.solver.newton import TOLERANCE

Group = tuple[Any, list[int]]  # LU factors, and the rows that iterate on them
_NEARLY, _LAST_STEP = 1e-6, 3e-5  # the scaled residual and step that end a rough solve
_MOST_STEPS = 20
_LARGEST_RESIDUAL = 10.0
_ROWS_AT_ONCE = 512


def converge(
    equations: Equations, xs: np.ndarray, ps: np.ndarray, groups: list[Group], rough: bool = False
) -> np.ndarray:
    """Iterate ``xs`` in place, and return which rows have converged.

    A ``rough`` root is one step past residuals of 1e-6, and takes about half the work.
    """
    converged = np.zeros(len(xs), bool)
    groups = [group for group in groups if group[0] is not None]
    if not groups:
        return converged
    rows = np.concatenate([rows for _, rows in groups])
    group_of = np.repeat(np.arange(len(groups)), [len(rows) for _, rows in groups])
    factors = [one for one, _ in groups]
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        _iterate(equations, xs, ps, converged, rows[part], group_of[part], factors, rough)
    return converged


def _iterate(
    equations: Equations,
    xs: np.ndarray,
    ps: np.ndarray,
    converged: np.ndarray,
    rows: np.ndarray,
    group_of: np.ndarray,
    factors: list[Any],
    rough: bool,
) -> None:
    x, p = xs[rows], ps[rows]
    steps: list[np.ndarray] = []
    lengths: list[np.ndarray] = []  # squared
    for _ in range(_MOST_STEPS):
        residuals = equations.raw_residuals.many(x, p) * equations.row_scale
        sizes = np.abs(residuals).max(axis=1)
        step, ends = -residuals, (np.flatnonzero(np.diff(group_of, append=-1)) + 1).tolist()
        for first, end in zip([0, *ends], ends, strict=False):
            step[first:end] = factors[group_of[first]].solve(step[first:end].T).T
        with np.errstate(all="ignore"):
            for number, (earlier, length) in enumerate(zip(steps, lengths, strict=True)):
                along = (np.einsum("ij,ij->i", earlier, step) / length)[:, None]
                if number + 1 < len(steps):
                    step += along * steps[number + 1]
                else:
                    step /= 1 - along
            step[sizes < TOLERANCE] = 0.0
            steps.append(step)
            lengths.append(np.einsum("ij,ij->i", step, step))
            x = np.clip(x + step * equations.nominal, equations.lower, equations.upper)
        done = (sizes < (_NEARLY if rough else TOLERANCE)) & (lengths[-1] < _LAST_STEP**2)
        xs[rows[done]], converged[rows[done]] = x[done], True
        going = ~done & (sizes < _LARGEST_RESIDUAL)
        if not going.any():
            return
        if not going.all():
            rows, group_of, x, p = (one[going] for one in (rows, group_of, x, p))
            steps, lengths = [one[going] for one in steps], [one[going] for one in lengths]
