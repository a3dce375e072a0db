"""Compile the active constraints of a Pyomo model, without the copies that ports and arcs add."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import Constraint, Suffix, value
from pyomo.core.expr import EqualityExpression

from sapg_opt.solver.equations import Equations
from sapg_opt.solver.translation import Translator


def _is_variable(node: Any) -> bool:
    return hasattr(node, "is_variable_type") and node.is_variable_type()


def _is_given(leaf: Any) -> bool:
    return not _is_variable(leaf) or leaf.fixed


class _Aliases:
    """Groups of variables that ``a == b`` constraints make equal. A fixed one leads its group."""

    def __init__(self) -> None:
        self._leader: dict[int, Any] = {}
        self.members: list[Any] = []
        self.absorbed: list[tuple[Any, Any]] = []  # each constraint with its member

    def leader(self, variable: Any) -> Any:
        while id(variable) in self._leader:
            variable = self._leader[id(variable)]
        return variable

    def absorb(self, constraint: Any) -> bool:
        relation = constraint.expr
        if not isinstance(relation, EqualityExpression) or not all(
            map(_is_variable, relation.args)
        ):
            return False
        follower, leader = sorted(map(self.leader, relation.args), key=lambda v: v.fixed)
        if follower is leader or follower.fixed:
            return False
        self._leader[id(follower)] = leader
        self.members.append(follower)
        self.absorbed.append((constraint, follower))
        return True


class Compilation:
    """A model's equations for one set of fixed variables, and the way back to the model.

    Fixed variables and mutable parameters become solver parameters. If ``parameters`` lists some,
    only those do, and the others are compiled in as constants. ``extras`` are further expressions
    that ``function`` will be asked for. ``solved_once`` skips a tidying that pays over many
    solves. The equations are unscaled until `rescale` is called.
    """

    def __init__(
        self,
        model: Any,
        translator: Translator | None = None,
        parameters: Sequence[Any] | None = None,
        extras: Sequence[Any] = (),
        label: Callable[[Any], str] = lambda constraint: constraint.name,
        solved_once: bool = False,
    ) -> None:
        self.translator = translate = translator or Translator()
        self._is_solved_once = solved_once
        self._aliases = aliases = _Aliases()
        active = model.component_data_objects(Constraint, active=True, descend_into=True)
        self.constraints = [constraint for constraint in active if not aliases.absorb(constraint)]
        rows = casadi.vertcat(casadi.SX(0, 1), *(self._row(c) for c in self.constraints))
        used = casadi.symvar(casadi.vertcat(rows, *map(translate, extras)))
        leaf_of = {symbol.element_hash(): leaf for leaf, symbol in translate.leaves.values()}
        self._leaves = [leaf_of[symbol.element_hash()] for symbol in used]
        leaders = {id(v): v for v in map(aliases.leader, [*self._leaves, *aliases.members])}
        self.unknowns = [leaf for leaf in leaders.values() if not _is_given(leaf)]
        given = [leaf for leaf in leaders.values() if _is_given(leaf)]
        self.parameters = given if parameters is None else list(parameters)
        self._x = casadi.SX.sym("x", len(self.unknowns))
        self._p = casadi.SX.sym("p", len(self.parameters))
        self._suffix = model.model().component("scaling_factor")
        residuals = self._reduced(rows)
        self.equations = Equations(
            casadi.Function("residuals", [self._x, self._p], [casadi.densify(residuals)]),
            [label(constraint) for constraint in self.constraints],
            *self.bounds(),
        )

    def _row(self, constraint: Any) -> casadi.SX:
        if isinstance(constraint.expr, EqualityExpression):
            left, right = constraint.expr.args
            return self.translator(left) - self.translator(right)
        return self.translator(constraint.body)

    def _reduced(self, expressions: casadi.SX) -> casadi.SX:
        symbol_of = dict(zip(map(id, self.unknowns), self._x.elements(), strict=True))
        symbol_of |= dict(zip(map(id, self.parameters), self._p.elements(), strict=True))
        leaders = map(self._aliases.leader, self._leaves)
        new = [symbol_of[id(v)] if id(v) in symbol_of else value(v) for v in leaders]
        old = casadi.vertcat(casadi.SX(0, 1), *map(self.translator, self._leaves))
        reduced = casadi.substitute(expressions, old, casadi.vertcat(casadi.SX(0, 1), *new))
        return reduced if self._is_solved_once else casadi.cse(reduced)

    def function(self, expressions: Sequence[Any]) -> casadi.Function:
        """Compile expressions, out of ``extras``, as a function of unknowns and parameters."""
        column = self._reduced(casadi.vertcat(*map(self.translator, expressions)))
        return casadi.Function("outputs", [self._x, self._p], [casadi.densify(column)])

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the unknowns' bounds: the tightest in each group of aliases."""
        position = {id(variable): n for n, variable in enumerate(self.unknowns)}
        lower, upper = np.full(len(position), -np.inf), np.full(len(position), np.inf)
        for variable in [*self.unknowns, *self._aliases.members]:
            n = position.get(id(self._aliases.leader(variable)))
            if n is not None:
                low, high = variable.bounds
                lower[n] = max(lower[n], -np.inf if low is None else low)
                upper[n] = min(upper[n], np.inf if high is None else high)
        return lower, upper

    def row_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = np.zeros((2, len(self.constraints)))
        for n, constraint in enumerate(self.constraints):
            if not isinstance(constraint.expr, EqualityExpression):
                lower[n] = -np.inf if constraint.lb is None else constraint.lb
                upper[n] = np.inf if constraint.ub is None else constraint.ub
        return lower, upper

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the model's present unknowns and parameters."""
        x = np.array([variable.value or 0.0 for variable in self.unknowns], dtype=float)
        return x, np.array([value(parameter) for parameter in self.parameters], dtype=float)

    def write(self, x: np.ndarray, p: np.ndarray | None = None) -> None:
        for variable, number in zip(self.unknowns, x.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
        if p is not None:
            for parameter, number in zip(self.parameters, p.tolist(), strict=True):
                parameter.set_value(number)
        for variable in self._aliases.members:
            variable.set_value(self._aliases.leader(variable).value, skip_validation=True)

    def export_row_scaling(self) -> None:
        """Put the rows' scales in the model's suffix, where an executable reads them."""
        for constraint, factor in zip(self.constraints, self.equations.row_scale, strict=True):
            self._suffix[constraint] = float(factor)
        for constraint, variable in self._aliases.absorbed:
            self._suffix[constraint] = self._suffix.get(variable, 1.0)

    def positions(self, variables: Sequence[Any]) -> np.ndarray:
        """Return the number of the unknown that each variable is or copies, or else -1."""
        position = {id(variable): n for n, variable in enumerate(self.unknowns)}
        return np.array([position.get(id(self._aliases.leader(v)), -1) for v in variables])

    def stated_sizes(self) -> np.ndarray:
        """Return each unknown's size by the model's ``scaling_factor`` suffix, or else 0."""
        factors: Any = self._suffix if isinstance(self._suffix, Suffix) else ComponentMap()
        return np.array([1 / (factors.get(v, 0.0) or np.inf) for v in self.unknowns], dtype=float)

    def rescale(self) -> None:
        """Scale by the model's ``scaling_factor`` suffix, or else by its present values."""
        self.equations.rescale(self.stated_sizes(), *self.read())
