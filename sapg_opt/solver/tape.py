"""Run a compiled function on many points at once.

CasADi's interpreter pays for each instruction at each point. Here all the instructions of one kind
and depth are one NumPy call for a block of points, and all the weighted sums of one depth are one
sparse product. That is several times quicker, from a dozen points on.
"""

from collections import Counter, defaultdict
from typing import Any

import casadi
import numpy as np
from scipy import sparse

_UFUNCS: dict[int, np.ufunc] = {
    casadi.OP_MUL: np.multiply,
    casadi.OP_DIV: np.divide,
    casadi.OP_SQ: np.square,
    casadi.OP_SQRT: np.sqrt,
    casadi.OP_POW: np.power,
    casadi.OP_CONSTPOW: np.power,
    casadi.OP_EXP: np.exp,
    casadi.OP_LOG: np.log,
    casadi.OP_FABS: np.abs,
    casadi.OP_INV: np.reciprocal,
}
_WEIGHTS = {
    casadi.OP_ADD: (1.0, 1.0),
    casadi.OP_SUB: (1.0, -1.0),
    casadi.OP_NEG: (-1.0,),
    casadi.OP_TWICE: (2.0,),
}
_SUM = casadi.OP_ADD
_POINTS_IN_A_BLOCK = 64  # so that the values in use stay in the processor's cache

Terms = list[tuple[int, float]]  # the number of each operand, with its weight in a sum


class Tape:
    """``can_run`` is false where the function has an operation that is not listed above."""

    def __init__(self, function: casadi.Function) -> None:
        constants, inputs, operations, outputs = _read(function)
        self.can_run = all(code == _SUM or code in _UFUNCS for code, _ in operations.values())
        _merge_sums(operations, outputs)
        depth: dict[int, int] = defaultdict(int)
        groups = defaultdict(list)
        for number, (code, terms) in operations.items():
            depth[number] = 1 + max(depth[operand] for operand, _ in terms)
            groups[depth[number], code].append(number)
        order = [*constants, *inputs, *(n for key in sorted(groups) for n in groups[key])]
        row = {number: place for place, number in enumerate(order)}
        self._size, self._constants = len(order), np.array(list(constants.values()))[:, None]
        self._inputs = np.array(list(inputs.values()), int)
        self._outputs = np.array([row[number] for number in outputs], int)
        self._memory = np.empty(self._size * _POINTS_IN_A_BLOCK)
        self._steps: list[tuple[slice, np.ufunc | None, Any]] = []
        for (_, code), numbers in sorted(groups.items()):
            terms = [term for number in numbers for term in operations[number][1]]
            rows = np.array([row[operand] for operand, _ in terms])
            operands: Any
            if code == _SUM:
                starts = np.cumsum([0, *(len(operations[number][1]) for number in numbers)])
                weights = [weight for _, weight in terms]
                operands = sparse.csr_array((weights, rows, starts), (len(numbers), self._size))
            else:
                operands = rows.reshape(len(numbers), -1).T.copy()
            target = slice(row[numbers[0]], row[numbers[-1]] + 1)
            self._steps.append((target, _UFUNCS.get(code), operands))

    def __call__(self, xs: np.ndarray, ps: np.ndarray) -> np.ndarray:
        """Each argument, and the result, has a row for each point."""
        given = np.hstack([xs, ps])[:, self._inputs]
        results, work = np.empty((len(xs), len(self._outputs))), np.empty((0, 0))
        first_input = len(self._constants)
        with np.errstate(all="ignore"):
            for first in range(0, len(xs), _POINTS_IN_A_BLOCK):
                block = given[first : first + _POINTS_IN_A_BLOCK].T
                if work.shape[1] != block.shape[1]:
                    work = self._memory[: self._size * block.shape[1]].reshape(self._size, -1)
                    work[:first_input] = self._constants
                work[first_input : first_input + len(block)] = block
                for target, ufunc, operands in self._steps:
                    if ufunc is None:
                        work[target] = operands @ work
                    else:
                        ufunc(*work.take(operands, axis=0), out=work[target])
                results[first : first + _POINTS_IN_A_BLOCK] = work[self._outputs].T
        return results


def _read(
    function: casadi.Function,
) -> tuple[dict[int, float], dict[int, int], dict[int, tuple[int, Terms]], list[int]]:
    """Return the constants, inputs and operations by instruction number, and the outputs'."""
    constants, inputs, operations = {}, {}, {}
    outputs, in_register = [0] * function.nnz_out(0), dict[int, int]()
    for number in range(function.n_instructions()):
        code, target = function.instruction_id(number), function.instruction_output(number)[-1]
        sources = function.instruction_input(number)
        if code == casadi.OP_OUTPUT:
            outputs[target] = in_register[sources[0]]
            continue
        if code == casadi.OP_CONST:
            constants[number] = function.instruction_constant(number)
        elif code == casadi.OP_INPUT:
            inputs[number] = sources[1] + sources[0] * function.nnz_in(0)
        else:
            operands = [in_register[source] for source in sources]
            if code in _WEIGHTS:
                operations[number] = _SUM, list(zip(operands, _WEIGHTS[code], strict=True))
            elif code == casadi.OP_MUL and (operands[0] in constants or operands[1] in constants):
                factor, other = operands if operands[0] in constants else operands[::-1]
                operations[number] = _SUM, [(other, constants[factor])]
            else:
                operations[number] = code, [(operand, 1.0) for operand in operands]
        in_register[target] = number
    return constants, inputs, operations, outputs


def _merge_sums(operations: dict[int, tuple[int, Terms]], outputs: list[int]) -> None:
    """Write a sum that is used once into the sum that uses it, where that rounds the same way."""
    uses = Counter(
        [*outputs, *(operand for _, terms in operations.values() for operand, _ in terms)]
    )
    for number, (code, terms) in list(operations.items()):
        if code != _SUM:
            continue
        merged: Terms = []
        for operand, weight in terms:
            inner_code, inner = operations.get(operand, (None, []))
            is_free = inner_code == _SUM and uses[operand] == 1 and abs(weight) == 1
            if not is_free or (len(inner) > 1 and len(merged) > 1):
                merged.append((operand, weight))
                continue
            del operations[operand]
            signed = inner if weight > 0 else [(one, -factor) for one, factor in inner]
            merged = signed + merged if len(inner) > 1 else merged + signed
        operations[number] = code, merged
