"""Converge many near-roots at once, on factors that they share.

Broyden's update corrects the shared factors for each row, in the form that keeps only the steps
(Kelley, Iterative Methods for Linear and Nonlinear Equations, 1995, section 7.3). A row that lies
across a kink from its factors therefore costs a few more steps, and no factorisation of its own.
"""

from contextlib import nullcontext

import numpy as np

from sapg_opt.cores import on_all_cores, on_one_core
from sapg_opt.kernels import kernel
from sapg_opt.solver.equations import Equations
from sapg_opt.solver.factors import Factors, solve_each, stacked
from sapg_opt.solver.newton import TOLERANCE

Group = tuple[Factors, list[int]]  # with the rows that iterate on them
_NEARLY, _LAST_STEP = 1e-6, 3e-5  # the scaled residual and step that end a rough solve
_MOST_STEPS = 20
_LARGEST_RESIDUAL = 10.0
_ROWS_AT_ONCE = 256


def converge(
    equations: Equations, xs: np.ndarray, ps: np.ndarray, groups: list[Group], rough: bool = False
) -> np.ndarray:
    """Iterate ``xs`` in place, and return which rows have converged.

    A ``rough`` root is one step past residuals of 1e-6, and takes about half the work.
    """
    converged, factors = np.zeros(len(xs), bool), [one.eliminations for one, _ in groups]
    rows = np.concatenate([rows for _, rows in groups])
    group_of = np.repeat(np.arange(len(groups)), [len(rows) for _, rows in groups])
    tape, box = equations.raw_residuals.tape, np.array([equations.lower, equations.upper])
    residuals_at = tape or equations.raw_residuals.many

    def iterate(part: np.ndarray) -> None:
        x, p, group = xs[rows[part]], ps[rows[part]], group_of[part] - group_of[part[0]]
        shared = stacked(factors[group_of[part[0]] : group_of[part[-1]] + 1])
        steps, lengths = np.empty((_MOST_STEPS, *x.shape)), np.empty((_MOST_STEPS, len(x)))
        going = np.arange(len(x))
        for number in range(_MOST_STEPS):
            change = residuals_at(x[going], p[going])
            sizes = solve_each(shared, group[going], equations.row_scale, change)
            change[sizes < TOLERANCE] = 0.0
            _step(going, change, steps[: number + 1], lengths, equations.nominal, box, x)
            done = sizes < (_NEARLY if rough else TOLERANCE)
            done &= lengths[number, going] < _LAST_STEP**2
            converged[rows[part[going[done]]]] = True
            if not len(going := going[~done & (sizes < _LARGEST_RESIDUAL)]):
                break
        found = converged[rows[part]]
        xs[rows[part[found]]] = x[found]

    count = 2 * -(-len(rows) // (2 * _ROWS_AT_ONCE)) if len(rows) > _ROWS_AT_ONCE / 2 else 1
    with nullcontext() if tape else on_one_core():
        on_all_cores(iterate, np.array_split(np.arange(len(rows)), count))
    return converged


@kernel
def _step(
    rows: np.ndarray,
    change: np.ndarray,
    steps: np.ndarray,
    lengths: np.ndarray,
    nominal: np.ndarray,
    box: np.ndarray,
    x: np.ndarray,
) -> None:
    """Fill in the last of ``steps`` and its squared length, and move ``x`` by it."""
    last, size = len(steps) - 1, len(nominal)
    for n, row in enumerate(rows):
        step = change[n]
        for earlier in range(last):
            along = np.dot(steps[earlier, row], step) / lengths[earlier, row]
            if earlier + 1 < last:
                for i in range(size):
                    step[i] += along * steps[earlier + 1, row, i]
            else:
                for i in range(size):
                    step[i] *= 1 / (1 - along)
        lengths[last, row] = np.dot(step, step)
        for i in range(size):
            steps[last, row, i] = step[i]
            x[row, i] = min(max(x[row, i] + step[i] * nominal[i], box[0, i]), box[1, i])
