"""Make the solution of a long programme's relaxation whole, a few days at a time.

This is relax-and-fix (Pochet and Wolsey, Production Planning by Mixed Integer Programming, 2006).
Each block's integers are solved for exactly, with some relaxed steps after it. All other steps are
held where they are, so every row still holds after each block, those across the year included. It
is a heuristic: what it gives up against the relaxation shows in the gap.
"""

from dataclasses import dataclass, replace

import numpy as np

from sapg_opt.optimization.linear.programme import Programme
from sapg_opt.optimization.linear.solvers import Limits, Solution, Solver
from sapg_opt.progress import task

NO_STEP = -1
_NODES_PER_BLOCK = 200


@dataclass(frozen=True, eq=False)
class Blocks:
    """``steps`` has each column's step. The ``sizes`` move only if a block has no other way."""

    steps: np.ndarray
    sizes: np.ndarray
    length: int
    look_ahead: int


def with_inferred_steps(
    programme: Programme, steps: np.ndarray, span: int, of_design: np.ndarray
) -> np.ndarray:
    """Give a step to each other column than the design's whose rows lie within ``span`` steps."""
    entries = programme.matrix.tocoo()
    row, column = entries.row, entries.col
    steps = steps.copy()
    for _ in range(3):
        first, last = np.full(programme.rows, np.inf), np.full(programme.rows, -np.inf)
        is_known = steps[column] != NO_STEP
        np.minimum.at(first, row[is_known], steps[column[is_known]])
        np.maximum.at(last, row[is_known], steps[column[is_known]])
        earliest, latest = np.full(len(steps), np.inf), np.full(len(steps), -np.inf)
        np.minimum.at(earliest, column, first[row])
        np.maximum.at(latest, column, last[row])
        is_local = (steps == NO_STEP) & np.isfinite(earliest) & (latest - earliest <= span)
        is_local[of_design] = False
        steps[is_local] = earliest[is_local]
    return steps


def with_whole_design(
    programme: Programme, relaxed: Solution, blocks: Blocks, solver: Solver, limits: Limits
) -> tuple[Programme, Solution] | None:
    """Fix the integers that belong to no step, each at the better of its two neighbours."""
    of_design = programme.is_integer & (blocks.steps == NO_STEP)
    while (open_ones := np.flatnonzero(programme.fractional(relaxed.x) & of_design)).size:
        column, value = open_ones[0], relaxed.x[open_ones[0]]
        sides = [programme.with_fixed(column, whole) for whole in (np.floor(value), np.ceil(value))]
        solved = [(side, solver.solve(side.relaxed(), limits, relaxed)) for side in sides]
        feasible = [(side, found) for side, found in solved if found is not None]
        if not feasible:
            return None
        programme, relaxed = min(feasible, key=lambda pair: pair[1].bound)
    return programme.with_fixed(of_design, relaxed.x[of_design].round()), relaxed


def solve_by_blocks(
    programme: Programme, x: np.ndarray, blocks: Blocks, solver: Solver, limits: Limits
) -> np.ndarray | None:
    """Return a whole solution near the relaxed x, whose integers of no step are already fixed."""
    x, steps = x.copy(), blocks.steps
    firsts = range(0, steps.max() + 1, blocks.length)
    limits = Limits(
        replace(limits.effort, persists=False), limits.gap / len(firsts), _NODES_PER_BLOCK
    )
    with task("Solving the schedule, block by block", len(firsts)) as advance:
        for first in firsts:
            is_due = (steps != NO_STEP) & (steps < first + blocks.length)
            if (programme.fractional(x) & is_due).any():
                for free in _neighbourhoods(programme, blocks, first):
                    part = programme.restricted(free, x)
                    part = replace(part, is_integer=part.is_integer & is_due[free])
                    if found := solver.solve(part, limits):
                        x[free] = np.where(part.is_integer, found.x.round(), found.x)
                        break
                else:
                    return None
            advance()
    return x


def _neighbourhoods(programme: Programme, blocks: Blocks, first: int) -> list[np.ndarray]:
    """Return the columns to free for one block, and wider sets for when that has no solution."""
    steps, end = blocks.steps, first + blocks.length + blocks.look_ahead
    of_no_step = (steps == NO_STEP) & (programme.lower < programme.upper)
    but_sizes = of_no_step.copy()
    but_sizes[blocks.sizes] = False
    near = (steps >= first) & (steps < end)
    wide = (steps >= max(first - blocks.length, 0)) & (steps < end + 3 * blocks.length)
    return [near | but_sizes, wide | but_sizes, wide | of_no_step]
