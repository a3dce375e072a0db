"""Find a start for a square system from rough values, by solving it in calculation order."""

import contextlib

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from sapg_opt.errors import SolveError
from sapg_opt.solver.equations import Equations
from sapg_opt.solver.newton import Newton

_ATTEMPTS = ((1e9, 25), (0.15, 120), (0.03, 400))  # the longest scaled step, and how many


def solve_from_rough_values(equations: Equations, x: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Solve in calculation order, and where that fails, all at once."""
    try:
        return solve_in_order(equations, x, p)
    except SolveError:
        if equations.shape[0] != equations.shape[1]:
            raise
        return Newton(equations).solve(x, p)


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
    block = _blocks(needs)
    count = block.max(initial=-1) + 1
    user, used = block[needs.row], block[needs.col]
    user, used = user[user != used], used[user != used]
    level, before = np.zeros(count, int), np.ones(count, int)
    while (level != before).any():
        before = level.copy()
        np.maximum.at(level, user, before[used] + 1)
    by_level = [np.flatnonzero(level[block] == n) for n in range(level.max(initial=-1) + 1)]
    return [(rows, column_of[rows]) for rows in by_level]


def _solve_level(
    equations: Equations, x: np.ndarray, p: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> None:
    """Take full Newton steps, and start the blocks where those fail again with short ones."""
    numbered = equations.structure()
    numbered.data = np.arange(1, numbered.nnz + 1)
    part = numbered[:, columns][rows].sorted_indices()  # slicing is slow, so it is done once
    start, blocks, entries = x.copy(), _blocks(part), part.data - 1
    for longest_step, iterations in _ATTEMPTS:
        for _ in range(iterations):
            part.data = equations.jacobian(x, p).data[entries]
            change = _newton_step(part, equations.residuals(x, p)[rows])
            if not np.isfinite(change).all():
                break
            longest = np.zeros(len(rows))
            np.maximum.at(longest, blocks, np.abs(change))
            change *= equations.nominal[columns] / np.maximum(longest[blocks] / longest_step, 1.0)
            if np.all(np.abs(change) <= 1e-10 * np.maximum(np.abs(x[columns]), 1.0)):
                break
            x[columns] = (x[columns] - change).clip(
                equations.lower[columns], equations.upper[columns]
            )
        violations = np.zeros(equations.shape[0])
        violations[rows] = equations.residuals(x, p)[rows]
        failed = np.isin(blocks, blocks[~(np.abs(violations[rows]) < 1e-8)])
        if not failed.any():
            return
        x[columns[failed]] = start[columns[failed]]
    raise SolveError(f"not converged; the worst residuals are {equations.worst(violations)}")


def _newton_step(jacobian: sparse.csc_array, residuals: np.ndarray) -> np.ndarray:
    """Equal starting values can make a block singular. A least-squares step parts them."""
    with contextlib.suppress(RuntimeError):
        return splu(jacobian).solve(residuals)
    damped = jacobian.T @ jacobian + 1e-8 * sparse.eye_array(len(residuals))
    with contextlib.suppress(RuntimeError):
        return splu(sparse.csc_array(damped)).solve(jacobian.T @ residuals)
    return np.full(len(residuals), np.nan)


def _blocks(needs: sparse.sparray) -> np.ndarray:
    """Number the sets of rows that must be solved together. Row n solves for column n."""
    return csgraph.connected_components(needs, connection="strong")[1]
