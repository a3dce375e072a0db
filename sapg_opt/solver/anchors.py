"""Solve many neighbouring problems on few factorisations."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sapg_opt.solver.broyden import converge
from sapg_opt.solver.factors import Factors
from sapg_opt.solver.newton import Newton

Cell = tuple[Hashable, tuple[int, ...]]  # a family of problems, and a place on its grid
# Given a row's number and a start, returns that row's root or None.
RowSolver = Callable[[int, np.ndarray], np.ndarray | None]
_FEW_ROWS = 8  # in a larger batch, the factors at a good start serve as well as a root's


class Anchors:
    """Keeps one state and its Jacobian's factors for each cell of a grid over the parameters.

    The other problems in a cell iterate on those factors, to the same tolerance as any solve
    unless ``rough`` roots are asked for.
    """

    def __init__(self, newton: Newton) -> None:
        self._newton = newton
        self._anchors: dict[Hashable, dict[tuple[int, ...], tuple[np.ndarray, Factors]]] = {}

    def solve(
        self,
        ps: np.ndarray,
        cells: Sequence[Cell],
        starts: np.ndarray,
        solve_row: RowSolver,
        from_anchor: bool,
        rough: bool = False,
    ) -> np.ndarray:
        """Return the roots by row, NaN where ``solve_row`` gave up.

        With ``from_anchor``, the nearest anchor of the family is a better start than ``starts``.
        """
        xs, rows_in, groups = starts.copy(), defaultdict(list), []
        for row, cell in enumerate(cells):
            rows_in[cell].append(row)
        for (family, place), rows in rows_in.items():
            known = self._anchors.setdefault(family, {})
            if place not in known and not from_anchor and len(xs) > _FEW_ROWS:
                near = rows[len(rows) // 2]
                known[place] = self._anchor(starts[near], ps[near])
            while rows and place not in known:
                first = rows.pop()
                start = known[nearest(known, place)][0] if known and from_anchor else xs[first]
                root = solve_row(first, start)
                xs[first] = np.nan if root is None else root
                if root is not None:
                    known[place] = self._anchor(root, ps[first])
            if rows:
                anchor, factors = known[place]
                groups.append((factors, rows))
                if from_anchor:
                    xs[rows] = anchor
        equations, converged = self._newton.equations, np.zeros(len(xs), bool)
        usable = [(factors, rows) for factors, rows in groups if not factors.is_singular]
        if equations.raw_residuals.is_busy(sum(len(rows) for _, rows in usable)):
            converged = converge(equations, xs, ps, usable, rough)
        else:
            for factors, row in ((factors, row) for factors, rows in usable for row in rows):
                if (root := self._newton.iterate(xs[row], ps[row], factors=factors.lu)) is not None:
                    xs[row], converged[row] = root, True
        for row in (row for _, rows in groups for row in rows if not converged[row]):
            root = solve_row(row, xs[row].copy())
            xs[row] = np.nan if root is None else root
        return xs

    def _anchor(self, x: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, Factors]:
        x = x.copy()
        return x, Factors(partial(self._newton.factorise, x, p.copy(), to_keep=True))


def nearest(places: Any, place: tuple[int, ...]) -> tuple[int, ...]:
    return min(places, key=lambda other: sum(abs(a - b) for a, b in zip(other, place, strict=True)))
