"""Round off each ``abs`` of a model, since IPOPT needs second derivatives.

|x| becomes (x⁴ + ε⁴)^¼, where ε is a thousandth of the largest term that makes up x. Its error
falls with the cube of the distance from the kink.
"""

from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo_expr
from pyomo.environ import Constraint, units, value

_WIDTH = 1e-3


def round_kinks(model: Any) -> None:
    """The model's values and its ``scaling_factor`` suffix give the terms their sizes."""
    rounder = _Rounder(model.scaling_factor)
    for constraint in model.component_data_objects(Constraint, active=True):
        if (rounded := rounder.rounded(constraint.expr)) is not constraint.expr:
            constraint.set_value(rounded)


class _Rounder:
    """Steam tables share their terms, so each node is visited once, and stays shared."""

    def __init__(self, scaling: Any) -> None:
        self._scaling = scaling
        self._done: dict[int, tuple[Any, Any]] = {}  # holds the node, so that its id stays its own

    def rounded(self, node: Any) -> Any:
        if type(node) in native_types or not node.is_expression_type():
            return node
        if id(node) not in self._done:
            self._done[id(node)] = node, self._rebuilt(node)
        return self._done[id(node)][1]

    def _rebuilt(self, node: Any) -> Any:
        args = [self.rounded(arg) for arg in node.args]
        if node.is_named_expression_type():
            node.set_value(args[0])
            return node
        if isinstance(node, pyomo_expr.AbsExpression):
            width = _WIDTH * (self._size(node.args[0]) or 1.0) * units.get_units(node.args[0])
            return width * ((args[0] / width) ** 4 + 1) ** 0.25
        if all(new is old for new, old in zip(args, node.args, strict=True)):
            return node
        return node.create_node_with_local_data(tuple(args))

    def _size(self, node: Any) -> float:
        if type(node) in native_types:
            return abs(node)
        if node.is_variable_type() and not node.fixed:
            return max(abs(node.value or 0.0), 1 / self._scaling.get(node, float("inf")))
        if isinstance(node, pyomo_expr.ProductExpression):
            return self._size(node.args[0]) * self._size(node.args[1])
        if isinstance(node, pyomo_expr.DivisionExpression):
            return self._size(node.args[0]) / self._size(node.args[1])
        passes_on = pyomo_expr.SumExpression, pyomo_expr.NegationExpression
        if isinstance(node, (*passes_on, pyomo_expr.AbsExpression)):
            return max(map(self._size, node.args))
        if node.is_named_expression_type():
            return self._size(node.expr)
        return abs(value(node))
