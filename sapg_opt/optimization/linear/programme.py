"""A mixed-integer linear programme as arrays, which is cheap to narrow, extend and cut up."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

WHOLE = 1e-6  # how far from an integer a value may be


@dataclass(frozen=True, eq=False)
class Programme:
    """Minimise cost · x, with row_lower ≤ matrix x ≤ row_upper and lower ≤ x ≤ upper.

    ``typical`` is each column's magnitude, by which a solver scales it.
    """

    matrix: Any
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_integer: np.ndarray
    typical: np.ndarray
    cost: np.ndarray

    @classmethod
    def empty(cls) -> "Programme":
        none = np.zeros(0)
        return cls(sparse.csr_array((0, 0)), none, none, none, none, none > 0, none, none)

    @property
    def columns(self) -> int:
        return len(self.cost)

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    def with_columns(
        self, lower: Any, upper: Any, cost: Any = 0.0, is_integer: Any = False, typical: Any = 1.0
    ) -> "Programme":
        """Add as many columns as the longest argument has entries."""
        lower, upper, cost, is_integer, typical = np.broadcast_arrays(
            lower, upper, cost, is_integer, typical
        )
        held = (self.matrix.data, self.matrix.indices, self.matrix.indptr)
        return replace(
            self,
            matrix=sparse.csr_array(held, shape=(self.rows, self.columns + len(cost))),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            cost=np.append(self.cost, cost),
            is_integer=np.append(self.is_integer, is_integer.astype(bool)),
            typical=np.append(self.typical, typical),
        )

    def with_rows(self, matrix: Any, lower: Any, upper: Any) -> "Programme":
        matrix = sparse.csr_array(matrix)
        count = matrix.shape[0]
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, count)),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
        )

    def with_sums(self, terms: list[tuple[Any, Any]], lower: Any, upper: Any) -> "Programme":
        """Add rows of Σ factor × column. A factor or a column may differ from row to row."""
        arrays = np.broadcast_arrays(*(np.atleast_1d(part) for term in terms for part in term))
        factors, columns = np.array(arrays[::2], dtype=float), np.array(arrays[1::2], dtype=int)
        rows = np.broadcast_to(np.arange(factors.shape[1]), factors.shape)
        entries = (factors.ravel(), (rows.ravel(), columns.ravel()))
        matrix = sparse.csr_array(entries, shape=(factors.shape[1], self.columns))
        return self.with_rows(matrix, lower, upper)

    def with_bounds(self, columns: np.ndarray, lower: Any, upper: Any) -> "Programme":
        changed = replace(self, lower=self.lower.copy(), upper=self.upper.copy())
        changed.lower[columns] = lower
        changed.upper[columns] = upper
        return changed

    def with_fixed(self, columns: np.ndarray, values: Any) -> "Programme":
        return self.with_bounds(columns, values, values)

    def relaxed(self) -> "Programme":
        return replace(self, is_integer=np.zeros(self.columns, dtype=bool))

    def fractional(self, x: np.ndarray) -> np.ndarray:
        """Return which integer columns are not whole."""
        return self.is_integer & (np.abs(x - x.round()) > WHOLE)

    def restricted(self, free: np.ndarray, x: np.ndarray) -> "Programme":
        """Return the programme in the ``free`` columns, with all others held at the solution x."""
        part = self._by_column[:, free].tocsr()
        rows = np.flatnonzero(np.diff(part.indptr))
        part, activity = part[rows], self.matrix[rows] @ x
        held = activity - part @ x[free]
        # A row that x misses by a solver's tolerance would else leave no solution at all.
        return Programme(
            matrix=part,
            row_lower=np.minimum(self.row_lower[rows], activity) - held,
            row_upper=np.maximum(self.row_upper[rows], activity) - held,
            lower=self.lower[free],
            upper=self.upper[free],
            is_integer=self.is_integer[free],
            typical=self.typical[free],
            cost=self.cost[free],
        )

    @cached_property
    def _by_column(self) -> Any:
        return self.matrix.tocsc()
