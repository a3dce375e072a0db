"""A Pyomo expression in the sizes and totals, as a ``Sum`` that the search can evaluate fast."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core import expr as nodes
from pyomo.repn import generate_standard_repn

from sapg_opt.errors import InputError
from sapg_opt.operation import ledger
from sapg_opt.operation.year import Year
from sapg_opt.optimization.model.design_block import TOTALS
from sapg_opt.optimization.problem import Sum
from sapg_opt.optimization.sizes import Space

_CONCAVE, _LINEAR, _CONVEX, _UNKNOWN = -1.0, 0.0, 1.0, float("nan")
_NUMPY_NAMES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_OPERATORS: dict[Any, Callable[[Any, Any], Any]] = {
    nodes.SumExpression: operator.add,
    nodes.ProductExpression: operator.mul,
    nodes.DivisionExpression: operator.truediv,
    nodes.PowExpression: operator.pow,
}
Terms = list[tuple[float, Any]]  # factors with their variables


class Reader:
    def __init__(self, model: Any, year: Year, space: Space) -> None:
        self._standby_per_m2, self._names = year.standby_per_m2, space.names
        self._size_of = {id(model.component(name)): n for n, name in enumerate(space.names)}
        self._total_of = {
            id(model.component(name)): ledger.TOTALS.index(key) for key, (name, _) in TOTALS.items()
        }

    def is_of_design(self, variable: Any) -> bool:
        return id(variable) in self._size_of or id(variable) in self._total_of

    def read(self, name: str, expression: Any) -> tuple[Sum, Terms]:
        """Return the part in sizes and totals, and the terms in any other variables."""
        parts = generate_standard_repn(expression, quadratic=False)
        if wrong := [one.name for one in parts.nonlinear_vars if id(one) not in self._size_of]:
            raise InputError(
                f"{name}: expected it to be linear in {wrong[0]}. Only the sizes and their costs "
                "may enter otherwise; multiply a ratio out by its denominator."
            )
        slopes, weights, others = np.zeros(len(self._names)), ledger.weights(), []
        for factor, variable in zip(parts.linear_coefs, parts.linear_vars, strict=True):
            if id(variable) in self._size_of:
                slopes[self._size_of[id(variable)]] = factor
            elif id(variable) in self._total_of:
                weights[self._total_of[id(variable)]] = factor
            else:
                others.append((factor, variable))
        slopes[self._names.index("aperture_m2")] -= weights @ self._standby_per_m2
        is_linear = parts.nonlinear_expr is None
        rest = 0.0 if is_linear else parts.nonlinear_expr
        constant, function = parts.constant, self._function(rest)

        def of_sizes(vector: np.ndarray) -> np.ndarray:
            return constant + vector @ slopes + function(vector)

        return Sum(of_sizes, weights, curvature(rest) <= 0, is_linear), others

    @staticmethod
    def linear_terms(expression: Any) -> tuple[float, Terms]:
        """Return the constant and the terms of a linear expression."""
        parts = generate_standard_repn(expression, quadratic=False)
        return parts.constant, list(zip(parts.linear_coefs, parts.linear_vars, strict=True))

    def _function(self, node: Any) -> Callable[[np.ndarray], Any]:
        if pyo.is_fixed(node):
            value = pyo.value(node)
            return lambda vector: value
        if node.is_variable_type():
            place = self._size_of[id(node)]
            return lambda vector: vector[..., place]
        parts = [self._function(argument) for argument in node.args]
        if node.is_named_expression_type():
            return parts[0]
        if isinstance(node, nodes.NegationExpression):
            return lambda vector: -parts[0](vector)
        if isinstance(node, nodes.UnaryFunctionExpression):
            unary = getattr(np, _NUMPY_NAMES.get(node.getname(), node.getname()))
            return lambda vector: unary(parts[0](vector))
        binary = next((one for kind, one in _OPERATORS.items() if isinstance(node, kind)), None)
        if binary is not None:
            return lambda vector: reduce(binary, [part(vector) for part in parts])

        def of_numbers(*values: float) -> float:
            return pyo.value(node.create_node_with_local_data(values))

        rare = np.vectorize(of_numbers, otypes=[float])
        return lambda vector: rare(*(part(vector) for part in parts))


def curvature(node: Any) -> float:
    """Return −1, 0 or 1 where the form proves it concave, linear or convex in positive sizes."""
    if pyo.is_fixed(node) or node.is_variable_type():
        return _LINEAR
    inner = [curvature(argument) for argument in node.args]
    constants = [pyo.value(one) if pyo.is_fixed(one) else None for one in node.args]
    if node.is_named_expression_type():
        return inner[0]
    if isinstance(node, nodes.NegationExpression):
        return -inner[0]
    if isinstance(node, nodes.SumExpression):
        bent = set(inner) - {_LINEAR}
        return _UNKNOWN if len(bent) > 1 else bent.pop() if bent else _LINEAR
    if isinstance(node, nodes.ProductExpression) and constants[0] is not None:
        return float(np.sign(constants[0])) * inner[1]
    if isinstance(node, nodes.ProductExpression | nodes.DivisionExpression) and constants[1]:
        return float(np.sign(constants[1])) * inner[0]
    is_root = isinstance(node, nodes.PowExpression) and 0 < (constants[1] or 0) <= 1
    if (is_root or node.getname() in ("sqrt", "log", "log10")) and inner[0] <= 0:
        return _CONCAVE
    if isinstance(node, nodes.PowExpression) and constants[1] and node.arg(0).is_variable_type():
        return _CONVEX
    return _UNKNOWN


def as_fraction(expression: Any) -> tuple[Any, Any]:
    """Return the numerator and the denominator of a ratio, or of a multiple of one."""
    node, factor = expression, 1.0
    while not pyo.is_fixed(node) and node.is_expression_type():
        first, last = node.args[0], node.args[-1]
        if node.is_named_expression_type():
            node = first
        elif isinstance(node, nodes.NegationExpression):
            node, factor = first, -factor
        elif isinstance(node, nodes.DivisionExpression):
            if not pyo.is_fixed(last):
                return factor * first, last
            node, factor = first, factor / pyo.value(last)
        elif isinstance(node, nodes.ProductExpression) and pyo.is_fixed(first):
            node, factor = last, factor * pyo.value(first)
        elif isinstance(node, nodes.ProductExpression) and pyo.is_fixed(last):
            node, factor = first, factor * pyo.value(last)
        else:
            break
    return expression, 1.0
