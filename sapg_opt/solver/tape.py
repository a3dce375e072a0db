"""Run a compiled function's instructions on whole columns of points at once.

CasADi's interpreter pays for each instruction at each point. NumPy pays once for all of them, which
is several times quicker from a few hundred points on.
"""

import functools
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

_UFUNCS: dict[int, Callable[..., Any]] = {
    casadi.OP_ADD: np.add,
    casadi.OP_SUB: np.subtract,
    casadi.OP_MUL: np.multiply,
    casadi.OP_DIV: np.divide,
    casadi.OP_NEG: np.negative,
    casadi.OP_SQ: np.square,
    casadi.OP_SQRT: np.sqrt,
    casadi.OP_POW: np.power,
    casadi.OP_CONSTPOW: np.power,
    casadi.OP_EXP: np.exp,
    casadi.OP_LOG: np.log,
    casadi.OP_FABS: np.abs,
    casadi.OP_INV: np.reciprocal,
    casadi.OP_TWICE: functools.partial(np.multiply, 2.0),
}
_MOVES = {casadi.OP_CONST, casadi.OP_INPUT, casadi.OP_OUTPUT}


class Tape:
    """``can_run`` is false where the function has an operation that is not listed above."""

    def __init__(self, function: casadi.Function) -> None:
        self._size, self._outputs = function.sz_w(), function.nnz_out(0)
        self._steps: list[tuple[Any, int, int, Any]] = []
        for n in range(function.n_instructions()):
            code, target = function.instruction_id(n), function.instruction_output(n)[-1]
            read = (
                function.instruction_constant
                if code == casadi.OP_CONST
                else function.instruction_input
            )
            self._steps.append((_UFUNCS.get(code), code, target, read(n)))
        self.can_run = all(apply or code in _MOVES for apply, code, _, _ in self._steps)

    def __call__(self, *arguments: np.ndarray) -> np.ndarray:
        """Each argument, and the result, has a row for each point."""
        columns = [np.ascontiguousarray(argument.T) for argument in arguments]
        results = np.empty((self._outputs, len(arguments[0])))
        work: list[Any] = [0.0] * self._size
        with np.errstate(all="ignore"):
            for apply, code, target, source in self._steps:
                if apply is None:
                    if code == casadi.OP_CONST:
                        work[target] = source
                    elif code == casadi.OP_INPUT:
                        work[target] = columns[source[0]][source[1]]
                    else:
                        results[target] = work[source[0]]
                elif len(source) == 2:
                    work[target] = apply(work[source[0]], work[source[1]])
                else:
                    work[target] = apply(work[source[0]])
        return results.T
