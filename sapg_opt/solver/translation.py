"""Walk Pyomo expressions into CasADi's."""

import functools
from collections.abc import Callable
from typing import Any

import casadi
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo_expr
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from sapg_opt.errors import InputError


def _inequalities(node: Any, args: list[Any]) -> Any:
    strict = node.strict if isinstance(node.strict, tuple) else (node.strict,)
    tests = [a < b if s else a <= b for a, b, s in zip(args, args[1:], strict, strict=False)]
    return functools.reduce(casadi.logic_and, tests)


def _external(node: Any, _: list[Any]) -> Any:
    raise InputError(
        f"The in-process solver cannot call the external function {node.getname()}; "
        "use the ipopt executable."
    )


def _unknown(node: Any, _: list[Any]) -> Any:
    raise InputError(f"The in-process solver cannot compile a {type(node).__name__}.")


_BINARY = {
    pyomo_expr.SumExpression: casadi.OP_ADD,
    pyomo_expr.LinearExpression: casadi.OP_ADD,
    pyomo_expr.ProductExpression: casadi.OP_MUL,
    pyomo_expr.MonomialTermExpression: casadi.OP_MUL,
    pyomo_expr.DivisionExpression: casadi.OP_DIV,
    pyomo_expr.PowExpression: casadi.OP_POW,
}
_LONGEST_PRODUCT = 100  # as in CasADi
_RULES: tuple[tuple[Any, Callable[[Any, list[Any]], Any]], ...] = (
    (pyomo_expr.SumExpression, lambda _, args: sum(args)),
    (pyomo_expr.ProductExpression, lambda _, args: args[0] * args[1]),
    (pyomo_expr.DivisionExpression, lambda _, args: args[0] / args[1]),
    (pyomo_expr.PowExpression, lambda _, args: args[0] ** args[1]),
    (pyomo_expr.NegationExpression, lambda _, args: -args[0]),
    (pyomo_expr.EqualityExpression, lambda _, args: args[0] == args[1]),
    (pyomo_expr.NotEqualExpression, lambda _, args: args[0] != args[1]),
    (pyomo_expr.AbsExpression, lambda _, args: casadi.fabs(args[0])),
    (pyomo_expr.UnaryFunctionExpression, lambda n, args: getattr(casadi, n.getname())(args[0])),
    (pyomo_expr.Expr_ifExpression, lambda _, args: casadi.if_else(*map(casadi.SX, args))),
    ((pyomo_expr.InequalityExpression, pyomo_expr.RangedExpression), _inequalities),
    (pyomo_expr.AndExpression, lambda _, args: functools.reduce(casadi.logic_and, args)),
    (pyomo_expr.OrExpression, lambda _, args: functools.reduce(casadi.logic_or, args)),
    (pyomo_expr.NotExpression, lambda _, args: casadi.logic_not(args[0])),
    (MaxExpression, lambda _, args: functools.reduce(casadi.fmax, args)),
    (MinExpression, lambda _, args: functools.reduce(casadi.fmin, args)),
    (pyomo_expr.ExternalFunctionExpression, _external),
)


@functools.cache
def _rule_for(node_type: type) -> Callable[[Any, list[Any]], Any]:
    for types, rule in _RULES:
        if issubclass(node_type, types):
            return rule
    return _unknown


class Translator(pyomo_expr.StreamBasedExpressionVisitor):
    """Translates each node once. Every variable and mutable parameter becomes a symbol."""

    def __init__(self) -> None:
        super().__init__()
        self.leaves: dict[int, tuple[Any, casadi.SX]] = {}
        self._done: dict[int, tuple[Any, Any]] = {}  # holds the node, so that its id stays its own
        self._made: dict[Any, tuple[Any, ...]] = {}  # likewise holds the operands
        self._named: list[tuple[Any, Any]] = []

    def __call__(self, expression: Any) -> casadi.SX:
        known = self._done.get(id(expression))
        result = self.walk_expression(expression) if known is None else known[1]
        return result if isinstance(result, casadi.SX) else casadi.SX(result)

    def is_current(self) -> bool:
        """Whether every named expression still holds what it held when it was translated."""
        return all(named.expr is body for named, body in self._named)

    def initializeWalker(self, expression: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, expression, 0)

    def beforeChild(self, _: Any, child: Any, __: int) -> tuple[bool, Any]:
        if type(child) in native_types:
            return False, float(child)
        known = self._done.get(id(child))
        if known is not None:
            return False, known[1]
        if child.is_expression_type():
            return True, None
        if child.is_constant() or not (child.is_variable_type() or child.is_parameter_type()):
            return False, float(child())  # a unit of measure is 1
        symbol = casadi.SX.sym("v")
        self.leaves[id(child)] = self._done[id(child)] = (child, symbol)
        return False, symbol

    def exitNode(self, node: Any, args: list[Any]) -> Any:
        node_type: type = type(node)
        if node_type in _BINARY and casadi.SX in map(type, args):
            result = args[0]
            for operand in args[1:]:
                result = self._binary(_BINARY[node_type], result, operand)
        elif node.is_named_expression_type():
            self._named.append((node, node.expr))
            result = args[0]
        else:
            result = _rule_for(node_type)(node, args)
        self._done[id(node)] = (node, result)
        return result

    def _binary(self, operation: int, left: Any, right: Any) -> casadi.SX:
        """Steam tables repeat their powers, so each is made once. CasADi's operators are slow."""
        key = (
            operation,
            id(left) if type(left) is casadi.SX else (left,),
            id(right) if type(right) is casadi.SX else (right,),
        )
        if key not in self._made:
            is_whole = isinstance(right, float) and right.is_integer()
            if operation != casadi.OP_POW or not is_whole or not 2 < abs(right) <= _LONGEST_PRODUCT:
                result = casadi.SX.binary(operation, left, right)
            elif right < 0:
                result = self._binary(casadi.OP_DIV, 1.0, self._binary(operation, left, -right))
            elif right % 2:
                result = self._binary(casadi.OP_MUL, left, self._binary(operation, left, right - 1))
            else:
                result = self._binary(operation, self._binary(operation, left, right / 2), 2.0)
            self._made[key] = (result, left, right)
        return self._made[key][0]
