"""Find a start for a square system from rough values, by solving it in calculation order."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from sapg_opt.errors import SolveError
from sapg_opt.solver.equations import Equations


def solve_in_order(equations: Equations, x: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Solve each block of the block-triangular form once those that it depends on are solved.

    Most blocks are one monotonic equation, so no starting value has to be good.
    """
    x = np.clip(x, equations.lower, equations.upper)
    for rows, columns in _levels(equations):
        _solve_level(equations, x, p, rows, columns)
    return x


def _levels(equations: Equations) -> list[tuple[np.ndarray, np.ndarray]]:
    """Group the blocks that do not depend on each other."""
    structure = sparse.csr_array(equations.structure())
    column_of = csgraph.maximum_bipartite_matching(structure, perm_type="column")
    if equations.shape[0] != equations.shape[1] or (column_of < 0).any():
        spare = ", ".join(equations.labels[row] for row in np.flatnonzero(column_of < 0)[:3])
        raise SolveError(
            f"{equations.shape[0]} equations do not determine {equations.shape[1]} unknowns; "
            f"left over: {spare or 'none'}"
        )
    needs = sparse.coo_array(structure[:, column_of])
    count, block = csgraph.connected_components(needs, connection="strong")
    user, used = block[needs.row], block[needs.col]
    user, used = user[user != used], used[user != used]
    level, before = np.zeros(count, int), np.ones(count, int)
    while (level != before).any():
        before = level.copy()
        np.maximum.at(level, user, before[used] + 1)
    by_level = [np.flatnonzero(level[block] == n) for n in range(level.max() + 1)]
    return [(rows, column_of[rows]) for rows in by_level]


def _solve_level(
    equations: Equations, x: np.ndarray, p: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> None:
    for iteration in range(80):
        residuals = equations.residuals(x, p)[rows]
        try:
            change = splu(equations.jacobian(x, p)[:, columns][rows]).solve(residuals)
        except RuntimeError:
            break
        change *= equations.nominal[columns]
        if np.all(np.abs(change) <= 1e-10 * np.maximum(np.abs(x[columns]), 1.0)):
            return
        if iteration > 20:  # a slow block is probably jumping across a kink
            change /= 2
        x[columns] = np.clip(
            x[columns] - change, equations.lower[columns], equations.upper[columns]
        )
    violations = np.zeros(equations.shape[0])
    violations[rows] = equations.residuals(x, p)[rows]
    if not np.abs(violations).max() < 1e-8:
        raise SolveError(f"not converged; the worst residuals are {equations.worst(violations)}")
