"""Solve many neighbouring problems on few factorisations."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from sapg_opt.solver.newton import Newton

Cell = tuple[Hashable, tuple[int, ...]]  # a family of problems, and a place on its grid
# Given a row's number and a start, returns that row's root or None.
RowSolver = Callable[[int, np.ndarray], np.ndarray | None]
_SAMPLES, _DEGREE = 7, 5
_STRAIGHT = 0.02  # the spread across the curve, over that along it


class Anchors:
    """Keeps one root and its Jacobian's factors for each cell of a grid over the parameters.

    The other problems in a cell iterate on those factors, to the same tolerance as any solve.
    """

    def __init__(self, newton: Newton) -> None:
        self._newton = newton
        self._anchors: dict[Hashable, dict[tuple[int, ...], tuple[np.ndarray, Any]]] = {}

    def solve(
        self,
        ps: np.ndarray,
        cells: Sequence[Cell],
        starts: np.ndarray,
        solve_row: RowSolver,
        from_anchor: bool,
    ) -> np.ndarray:
        """Return the roots by row, NaN where ``solve_row`` gave up.

        With ``from_anchor``, the nearest anchor of the family is a better start than ``starts``.
        """
        xs, rows_in = starts.copy(), defaultdict(list)
        for row, cell in enumerate(cells):
            rows_in[cell].append(row)
        for (family, place), rows in rows_in.items():
            known = self._anchors.setdefault(family, {})
            while rows and place not in known:
                first = rows.pop()
                start = known[nearest(known, place)][0] if known and from_anchor else xs[first]
                root = solve_row(first, start)
                xs[first] = np.nan if root is None else root
                if root is not None:
                    known[place] = root, self._newton.factorise(root, ps[first])
            if not rows:
                continue
            anchor, factors = known[place]
            begun = np.tile(anchor, (len(rows), 1)) if from_anchor else xs[rows]
            roots = self._predicted(begun, ps[rows], factors)
            for n in np.flatnonzero(~self._newton.refine(roots, ps[rows], factors)):
                root = solve_row(rows[n], begun[n])
                roots[n] = np.nan if root is None else root
            xs[rows] = roots
        return xs

    def _predicted(self, starts: np.ndarray, ps: np.ndarray, factors: Any) -> np.ndarray:
        """Where many problems lie on one curve, solve a few and start the rest on a polynomial."""
        varies = np.ptp(ps, axis=0) > 0
        if len(ps) < 2 * _SAMPLES or not varies.any():
            return starts.copy()
        moves = (ps[:, varies] - ps[:, varies].mean(axis=0)) / np.ptp(ps[:, varies], axis=0)
        directions, lengths, _ = np.linalg.svd(moves, full_matrices=False)
        if lengths[1:].sum() > _STRAIGHT * lengths[0]:
            return starts.copy()
        along = directions[:, 0] / np.abs(directions[:, 0]).max()
        few = np.argsort(along)[np.linspace(0, len(ps) - 1, _SAMPLES).astype(int)]
        roots, powers = starts[few], np.vander(along, _DEGREE + 1)
        if not self._newton.refine(roots, ps[few], factors).all():
            return starts.copy()
        curve = np.linalg.lstsq(powers[few], roots, rcond=None)[0]
        equations = self._newton.equations
        return np.clip(powers @ curve, equations.lower, equations.upper)


def nearest(places: Any, place: tuple[int, ...]) -> tuple[int, ...]:
    return min(places, key=lambda other: sum(abs(a - b) for a, b in zip(other, place, strict=True)))
