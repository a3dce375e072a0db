"""A Pyomo expression in the sizes and totals, as a ``Sum`` that the search can evaluate fast."""

import operator
from collections.abc import Callable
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
from sapg_opt.optimization.space import SIZES

_CONCAVE, _LINEAR, _CONVEX, _UNKNOWN = -1.0, 0.0, 1.0, float("nan")
_NUMPY_NAMES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
Terms = list[tuple[float, Any]]


class Reader:
    def __init__(self, model: Any, year: Year) -> None:
        self._standby_per_m2 = year.standby_per_m2
        self._size_of = {id(model.component(name)): n for n, name in enumerate(SIZES)}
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
        slopes, weights, others = np.zeros(len(SIZES)), ledger.weights(), []
        for factor, variable in zip(parts.linear_coefs, parts.linear_vars, strict=True):
            if id(variable) in self._size_of:
                slopes[self._size_of[id(variable)]] = factor
            elif id(variable) in self._total_of:
                weights[self._total_of[id(variable)]] = factor
            else:
                others.append((factor, variable))
        slopes[SIZES.index("aperture_m2")] -= weights @ self._standby_per_m2
        bent = 0.0 if parts.nonlinear_expr is None else parts.nonlinear_expr
        constant, function = parts.constant, self._function(bent)
        total = Sum(lambda x: constant + x @ slopes + function(x), weights, curvature(bent) <= 0)
        return total, others

    def _function(self, node: Any) -> Callable[[np.ndarray], Any]:
        if pyo.is_fixed(node):
            value = pyo.value(node)
            return lambda sizes: value
        if node.is_variable_type():
            place = self._size_of[id(node)]
            return lambda sizes: sizes[..., place]
        parts = [self._function(argument) for argument in node.args]
        if isinstance(node, nodes.UnaryFunctionExpression):
            unary = getattr(np, _NUMPY_NAMES.get(node.getname(), node.getname()))
            return lambda sizes: unary(parts[0](sizes))
        operation = _operation_of(node)
        return lambda sizes: operation(*(part(sizes) for part in parts))


def _operation_of(node: Any) -> Callable[..., Any]:
    """Return what a node does to its arguments, for arrays."""
    if node.is_named_expression_type():
        return lambda body: body
    if isinstance(node, nodes.SumExpression):
        return lambda *terms: sum(terms)
    if isinstance(node, nodes.ProductExpression):
        return operator.mul
    if isinstance(node, nodes.PowExpression):
        return operator.pow
    return np.vectorize(lambda *values: node.create_node_with_local_data(values)(), otypes=[float])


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
