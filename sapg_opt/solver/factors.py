"""A Jacobian's LU factors, in a form that solves many rows without leaving compiled code."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sapg_opt.kernels import kernel


class Eliminations(NamedTuple):
    """For each set of factors: reorder, subtract ``weight × source`` from ``target``, and scale.

    ``counts`` says how many of the subtractions are each set's.
    """

    row_order: np.ndarray
    column_order: np.ndarray
    per_pivot: np.ndarray
    counts: np.ndarray
    target: np.ndarray
    source: np.ndarray
    weight: np.ndarray


class Factors:
    """``factorise`` returns SciPy's factors, or None for a singular matrix."""

    def __init__(self, factorise: Callable[[], Any]) -> None:
        self._factorise = factorise
        self.is_singular = self.lu is None

    @cached_property
    def lu(self) -> Any:
        return self._factorise()

    @cached_property
    def eliminations(self) -> Eliminations:
        lu = self.lu
        del self.lu  # it takes three times the memory, and is seldom asked for again
        lower, upper, size = lu.L, lu.U, lu.shape[0]
        per_pivot = 1 / upper.diagonal()
        columns = [np.repeat(np.arange(size), np.diff(part.indptr)) for part in (lower, upper)]
        target = np.append(lower.indices, upper.indices[::-1]).astype(np.uint32)
        source = np.append(columns[0], columns[1][::-1]).astype(np.uint32)
        weight = np.append(lower.data, (upper.data * per_pivot[columns[1]])[::-1])
        kept = (target != source) & (weight != 0)
        return Eliminations(
            lu.perm_r.astype(int)[None],
            lu.perm_c.astype(int)[None],
            per_pivot[None],
            np.array([kept.sum()]),
            *(values[kept] for values in (target, source, weight)),
        )


def stacked(sets: list[Eliminations]) -> Eliminations:
    return Eliminations(*map(np.concatenate, zip(*sets, strict=True)))


def solve_each(
    sets: Eliminations, set_of: np.ndarray, row_scale: np.ndarray, residuals: np.ndarray
) -> np.ndarray:
    """Turn each row of raw residuals into its Newton step. Return its largest scaled residual."""
    sizes, ends = np.zeros(len(residuals)), np.cumsum(sets.counts)
    _solve_each(sets, ends, set_of, row_scale, residuals, np.empty(len(row_scale)), sizes)
    return sizes


@kernel
def _solve_each(
    sets: Eliminations,
    ends: np.ndarray,
    set_of: np.ndarray,
    row_scale: np.ndarray,
    residuals: np.ndarray,
    work: np.ndarray,
    sizes: np.ndarray,
) -> None:
    for row, one in enumerate(set_of):
        for i in range(len(work)):
            scaled = residuals[row, i] * row_scale[i]
            work[sets.row_order[one, i]] = -scaled
            if not abs(scaled) <= sizes[row]:
                sizes[row] = abs(scaled) if scaled == scaled else np.inf
        for n in range(ends[one] - sets.counts[one], ends[one]):
            work[sets.target[n]] -= sets.weight[n] * work[sets.source[n]]
        for i in range(len(work)):
            column = sets.column_order[one, i]
            residuals[row, i] = work[column] * sets.per_pivot[one, column]
