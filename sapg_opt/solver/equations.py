"""Compiled equations as numbers. Using them needs no Pyomo."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from sapg_opt.solver.tape import Tape

_LEAST_ROWS, _ROWS_THAT_REPAY = 3, 300


class Evaluator:
    """Calls a function of (x, p) through fixed buffers, which is far quicker than a plain call."""

    def __init__(self, function: casadi.Function) -> None:
        self.function = function
        self._buffer, self._run = function.buffer()
        self._rows_so_far = 0
        self._x, self._p = np.zeros(function.nnz_in(0)), np.zeros(function.nnz_in(1))
        self._result = np.zeros(function.nnz_out(0))
        self._buffer.set_arg(0, memoryview(self._x))  # type: ignore[arg-type]
        self._buffer.set_arg(1, memoryview(self._p))  # type: ignore[arg-type]
        self._buffer.set_res(0, memoryview(self._result))  # type: ignore[arg-type]

    def __call__(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        self._x[:], self._p[:] = x, p
        self._run()
        return self._result.copy()

    def bound(self, constants: np.ndarray) -> "Evaluator":
        """Compile the last parameters in."""
        x = casadi.SX.sym("x", len(self._x))
        p = casadi.SX.sym("p", len(self._p) - len(constants))
        result = self.function(x, casadi.vertcat(p, casadi.DM(constants)))
        return Evaluator(casadi.Function(self.function.name(), [x, p], [result]))

    @cached_property
    def tape(self) -> Tape | None:
        """Unlike the buffers, it can be shared by threads."""
        tape = Tape(self.function)
        return tape if tape.can_run else None

    def is_busy(self, rows: int) -> bool:
        """Count these rows, and return whether there have been enough to repay the kernels."""
        self._rows_so_far += rows * (rows >= _LEAST_ROWS)
        return rows >= _LEAST_ROWS and self._rows_so_far >= _ROWS_THAT_REPAY

    def many(self, xs: np.ndarray, ps: np.ndarray) -> np.ndarray:
        if self.is_busy(len(xs)) and self.tape:
            return self.tape(xs, ps)
        results = np.empty((len(xs), len(self._result)))
        for row in range(len(xs)):
            self._x[:], self._p[:] = xs[row], ps[row]
            self._run()
            results[row] = self._result
        return results


class Equations:
    """Residuals and their Jacobian, scaled so that each row and unknown is near one."""

    def __init__(
        self,
        residuals: casadi.Function,
        labels: Sequence[str],
        lower: np.ndarray,
        upper: np.ndarray,
    ) -> None:
        self.raw_residuals = Evaluator(residuals)
        self.labels, self.lower, self.upper = list(labels), lower, upper
        self.shape = (len(self.labels), len(lower))
        self.nominal, self.row_scale = np.ones(self.shape[1]), np.ones(self.shape[0])

    @cached_property
    def raw_jacobian(self) -> Evaluator:
        """Deriving it is as quick as reading it from the cache."""
        function = self.raw_residuals.function
        x, p = function.sx_in()
        return Evaluator(casadi.Function("jacobian", [x, p], [casadi.jacobian(function(x, p), x)]))

    @cached_property
    def _pattern(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each entry's row and column, and where each column starts."""
        starts, rows = self.raw_jacobian.function.sparsity_out(0).get_ccs()
        columns = np.repeat(np.arange(self.shape[1]), np.diff(starts))
        return np.array(rows, np.int32), columns, np.array(starts, np.int32)

    def bound(self, constants: np.ndarray) -> "Equations":
        """Return these equations with their last parameters compiled in, not yet scaled."""
        residuals = self.raw_residuals.bound(constants).function
        return Equations(residuals, self.labels, self.lower, self.upper)

    def rescale(self, stated: np.ndarray, x: np.ndarray, p: np.ndarray) -> None:
        """Scale each unknown by its stated size, or where that is 0, by its size in ``x``.

        Each row is scaled by its largest term, at ``x`` or with the zeros of ``x`` at their size.
        """
        nominal = np.where(stated > 0, stated, np.maximum(np.abs(x), 1.0))
        largest, (rows, columns, _) = np.zeros(self.shape[0]), self._pattern
        for point in (x, np.where(np.abs(x) < 1e-6 * nominal, nominal, x)):
            entries = np.abs(np.nan_to_num(self.raw_jacobian(point, p), posinf=0, neginf=0))
            np.maximum.at(largest, rows, entries * nominal[columns])
        self.nominal, self.row_scale = nominal, 1 / np.where(largest > 0, largest, 1.0)

    def residuals(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        return self.raw_residuals(x, p) * self.row_scale

    def jacobian(self, x: np.ndarray, p: np.ndarray) -> sparse.csc_array:
        rows, columns, _ = self._pattern
        scale = self.row_scale[rows] * self.nominal[columns]
        return self._matrix(self.raw_jacobian(x, p) * scale)

    def structure(self) -> sparse.csc_array:
        return self._matrix(np.ones(len(self._pattern[0])))

    def _matrix(self, entries: np.ndarray) -> sparse.csc_array:
        rows, _, starts = self._pattern
        return sparse.csc_array((entries, rows, starts), shape=self.shape)

    def worst(self, violations: np.ndarray, count: int = 3) -> str:
        """Name the rows with the largest scaled residuals."""
        sizes = np.nan_to_num(np.abs(violations), nan=np.inf)
        rows = [row for row in np.argsort(-sizes)[:count] if sizes[row] > 0]
        return "; ".join(f"{self.labels[row]} ({sizes[row]:.1e})" for row in rows)

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in _ARRAYS}
        return arrays | {"function": self.raw_residuals.function.serialize(), "labels": self.labels}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Equations":
        residuals = casadi.Function.deserialize(stored["function"])
        lower, upper, nominal, row_scale = (np.array(stored[name]) for name in _ARRAYS)
        equations = cls(residuals, stored["labels"], lower, upper)
        equations.nominal, equations.row_scale = nominal, row_scale
        return equations


_ARRAYS = ("lower", "upper", "nominal", "row_scale")
