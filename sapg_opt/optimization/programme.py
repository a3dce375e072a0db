"""Linear programmes stated with arrays, and solved by HiGHS.

A year has some 100,000 variables and is stated anew for each design, which takes Pyomo seconds and
NumPy milliseconds. ``pyomo_model.py`` turns the same statement into Pyomo components.
"""

from dataclasses import dataclass, field
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from sapg_opt.errors import SolveError


class Linear:
    """An array of affine expressions. The last axis of ``column`` and ``factor`` lists terms."""

    __array_ufunc__ = None  # so that NumPy leaves ``array * linear`` to this class

    def __init__(self, column: np.ndarray, factor: np.ndarray, constant: Any = 0.0) -> None:
        self.shape = np.broadcast_shapes(column.shape[:-1], factor.shape[:-1], np.shape(constant))
        self.column = np.broadcast_to(column, (*self.shape, column.shape[-1]))
        self.factor = np.broadcast_to(factor, self.column.shape)
        self.constant = np.broadcast_to(constant, self.shape)

    def __add__(self, other: Any) -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.column, self.factor, self.constant + other)
        constant = self.constant + other.constant
        both = [Linear(one.column, one.factor, constant) for one in (self, other)]
        column = np.concatenate([one.column for one in both], axis=-1)
        return Linear(column, np.concatenate([one.factor for one in both], axis=-1), constant)

    def __mul__(self, by: Any) -> "Linear":
        return Linear(self.column, self.factor * np.asarray(by)[..., None], self.constant * by)

    def __sub__(self, other: Any) -> "Linear":
        return self + other * -1.0

    def __rsub__(self, other: Any) -> "Linear":
        return self * -1.0 + other

    __radd__, __rmul__ = __add__, __mul__

    def __getitem__(self, first_axis: Any) -> "Linear":
        return Linear(self.column[first_axis], self.factor[first_axis], self.constant[first_axis])

    def sum(self, axes: int = 1) -> "Linear":
        """Sum over this many leading axes."""
        leading = tuple(range(axes))

        def folded(terms: np.ndarray) -> np.ndarray:
            moved = np.moveaxis(terms, leading, range(-axes, 0))
            return moved.reshape(*self.shape[axes:], -1)

        return Linear(folded(self.column), folded(self.factor), self.constant.sum(axis=leading))

    def earlier(self, steps: int = 1, before: Any = 0.0) -> "Linear":
        """Look back along the last axis. ``before`` stands for what precedes the first step."""
        source = np.arange(self.shape[-1]) - steps
        exists, source = source >= 0, np.maximum(source, 0)
        return Linear(
            self.column[..., source, :],
            self.factor[..., source, :] * exists[:, None],
            np.where(exists, self.constant[..., source], before),
        )


@dataclass(frozen=True, eq=False)
class Family:
    """Variables or constraints of one name. They exist at the true entries of ``where``."""

    doc: str
    axes: tuple[str, ...]
    where: np.ndarray
    first: int
    lower: np.ndarray
    upper: np.ndarray
    integer: bool = False


@dataclass(frozen=True, eq=False)
class Solution:
    """``bound`` is a lower bound on the minimum. ``duals`` are those of a continuous programme."""

    columns: np.ndarray
    objective: float
    bound: float
    duals: np.ndarray
    basis: Any = None

    def __call__(self, expression: Linear) -> np.ndarray:
        terms = expression.factor * self.columns[expression.column]
        return terms.sum(axis=-1) + expression.constant

    def dual(self, family: Family) -> np.ndarray:
        """Return by how much the minimum falls as each upper limit rises."""
        spread = np.zeros(family.where.shape)
        spread[family.where] = -self.duals[family.first : family.first + len(family.lower)]
        return spread


@dataclass
class Programme:
    variables: dict[str, Family] = field(default_factory=dict)
    constraints: dict[str, Family] = field(default_factory=dict)
    _rows: list[Linear] = field(default_factory=list)

    def variable(
        self,
        name: str,
        doc: str,
        where: Any = True,
        axes: tuple[str, ...] = (),
        lower: Any = 0.0,
        upper: Any = np.inf,
        integer: bool = False,
    ) -> Linear:
        """Add variables in the shape of ``where``. Its false entries stand for zero."""
        where, first = np.asarray(where), _count(self.variables)
        limits = [np.broadcast_to(limit, where.shape)[where] * 1.0 for limit in (lower, upper)]
        self.variables[name] = Family(doc, axes, where, first, limits[0], limits[1], integer)
        column = np.where(where, first + np.cumsum(where).reshape(where.shape) - 1, 0)
        return Linear(column[..., None], where[..., None] * 1.0)

    def require(
        self,
        name: str,
        doc: str,
        expression: Linear,
        axes: tuple[str, ...] = (),
        lower: float = -np.inf,
        where: Any = True,
    ) -> Family:
        """Hold expressions between ``lower`` and zero. Rows that hold by themselves are dropped."""
        constant = expression.constant
        at_stake = expression.factor.any(axis=-1) | (constant > 0) | (constant < lower)
        where = np.asarray(at_stake & where)
        rows = expression[where]
        first = _count(self.constraints)
        family = Family(doc, axes, where, first, lower - rows.constant, -rows.constant)
        self.constraints[name] = family
        self._rows.append(rows)
        return family

    def matrix(self) -> csr_array:
        terms = np.concatenate([np.full(r.shape[0], r.column.shape[-1]) for r in self._rows])
        factor = np.concatenate([rows.factor.ravel() for rows in self._rows])
        column = np.concatenate([rows.column.ravel() for rows in self._rows])
        starts = np.concatenate([[0], np.cumsum(terms)])
        matrix = csr_array((factor, column, starts), shape=(len(terms), _count(self.variables)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def coefficients(self, expression: Linear) -> np.ndarray:
        """Return a single expression's factor on each variable."""
        return np.bincount(expression.column, expression.factor, _count(self.variables))

    def minimise(self, cost: Linear, basis: Any = None, **options: Any) -> Solution | None:
        """Return None if nothing feasible is found. ``options`` are those of HiGHS."""
        highs, matrix = highspy.Highs(), self.matrix()
        for option, value in ({"output_flag": False} | options).items():
            highs.setOptionValue(option, value)
        columns, rows = self.variables.values(), self.constraints.values()
        integer = np.concatenate([np.full(len(one.lower), int(one.integer)) for one in columns])
        highs.passModel(
            *matrix.shape[::-1],
            matrix.nnz,
            highspy.MatrixFormat.kRowwise,
            highspy.ObjSense.kMinimize,
            float(cost.constant),
            self.coefficients(cost),
            np.concatenate([one.lower for one in columns]),
            np.concatenate([one.upper for one in columns]),
            np.concatenate([one.lower for one in rows]),
            np.concatenate([one.upper for one in rows]),
            matrix.indptr,
            matrix.indices,
            matrix.data,
            integer,
        )
        if basis is not None and basis[0] == matrix.shape:
            highs.setBasis(basis[1])
        highs.run()
        return _solution(highs, matrix.shape, bool(integer.any()))


def _solution(highs: Any, shape: tuple[int, ...], has_integers: bool) -> Solution | None:
    status, info, states = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status in (states.kInfeasible, states.kUnboundedOrInfeasible):
        return None
    if status in (states.kTimeLimit, states.kSolutionLimit):
        if not has_integers or info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
    elif status != states.kOptimal:
        raise SolveError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'.")
    found, objective = highs.getSolution(), info.objective_function_value
    if has_integers:
        return Solution(np.array(found.col_value), objective, info.mip_dual_bound, np.zeros(0))
    duals, basis = np.array(found.row_dual), (shape, highs.getBasis())
    return Solution(np.array(found.col_value), objective, objective, duals, basis)


def _count(families: dict[str, Family]) -> int:
    return sum(len(family.lower) for family in families.values())
