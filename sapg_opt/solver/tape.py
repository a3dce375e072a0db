"""Run a compiled function on many points at once.

CasADi's interpreter pays for each instruction at each point. Here an instruction is done for a
block of points, by the processor's vector unit, which is some ten times quicker.
"""

import casadi
import numpy as np

from sapg_opt.kernels import kernel

_NAMES = "CONST INPUT OUTPUT ADD MUL SQ DIV SUB FABS SQRT TWICE NEG INV EXP LOG POW CONSTPOW"
_CODES = {getattr(casadi, f"OP_{name}"): code for code, name in enumerate(_NAMES.split())}
_CONST, _INPUT, _OUTPUT, _ADD, _MUL, _SQ, _DIV, _SUB, _ABS, _SQRT, _TWICE, _NEG, _INV = range(13)
_EXP, _LOG = 13, 14
_BLOCK = 128  # points, so that the values in use stay in the processor's cache
_LANES = 16  # a block is a multiple of this, or its last points would be done one by one


class Tape:
    """``can_run`` is false where the function has an operation that is not listed above."""

    def __init__(self, function: casadi.Function) -> None:
        count = function.n_instructions()
        codes = [_CODES.get(function.instruction_id(number), -1) for number in range(count)]
        self.can_run = min(codes, default=0) >= 0
        self._shape, self._constants = (function.sz_w(), function.nnz_out(0)), np.zeros(count)
        if not self.can_run:
            return
        rows = []  # of the code, the target and two sources
        for number, code in enumerate(codes):
            sources, target = (
                function.instruction_input(number),
                function.instruction_output(number),
            )
            if code == _CONST:
                self._constants[number] = function.instruction_constant(number)
            elif code == _INPUT:
                argument, entry = sources
                sources = [argument * function.nnz_in(0) + entry]
            rows.append([code, target[-1], *sources, 0, 0][:4])
        self._instructions = np.array(rows, dtype=np.int64).reshape(-1, 4)

    def __call__(self, xs: np.ndarray, ps: np.ndarray) -> np.ndarray:
        """Each argument, and the result, has a row for each point."""
        registers, outputs = self._shape
        blocks = -(-len(xs) // _BLOCK)
        width = -(-len(xs) // (blocks * _LANES)) * _LANES
        results, work = np.empty((len(xs), outputs)), np.empty((registers + 1, width))
        given, slots = np.hstack([xs, ps], dtype=float), np.arange(registers)
        _run(self._instructions, self._constants, given, work, slots, results)
        return results


@kernel
def _run(
    instructions: np.ndarray,
    constants: np.ndarray,
    given: np.ndarray,
    work: np.ndarray,
    slots: np.ndarray,
    results: np.ndarray,
) -> None:
    """A result goes to a spare row of ``work``, since a loop that overwrites is not vectorised."""
    out, width = len(slots), work.shape[1]
    for first in range(0, len(given), width):
        count = min(width, len(given) - first)
        for n in range(len(instructions)):
            code, target = instructions[n, 0], instructions[n, 1]
            if code == _OUTPUT:
                for i in range(count):
                    results[first + i, target] = work[slots[instructions[n, 2]], i]
                continue
            if code == _INPUT:
                for i in range(width):
                    work[out, i] = given[first + min(i, count - 1), instructions[n, 2]]
                slots[target], out = out, slots[target]
                continue
            a, b = slots[instructions[n, 2]], slots[instructions[n, 3]]
            if code in (_MUL, _SQ):
                b = b if code == _MUL else a
                for i in range(width):
                    work[out, i] = work[a, i] * work[b, i]
            elif code in (_ADD, _TWICE):
                b = b if code == _ADD else a
                for i in range(width):
                    work[out, i] = work[a, i] + work[b, i]
            elif code == _DIV:
                for i in range(width):
                    work[out, i] = work[a, i] / work[b, i]
            elif code == _SUB:
                for i in range(width):
                    work[out, i] = work[a, i] - work[b, i]
            elif code == _CONST:
                for i in range(width):
                    work[out, i] = constants[n]
            elif code == _ABS:
                for i in range(width):
                    work[out, i] = abs(work[a, i])
            elif code == _SQRT:
                for i in range(width):
                    work[out, i] = np.sqrt(work[a, i])
            else:
                for i in range(count):
                    x = work[a, i]
                    if code in (_NEG, _INV):
                        work[out, i] = -x if code == _NEG else 1 / x
                    elif code in (_EXP, _LOG):
                        work[out, i] = np.exp(x) if code == _EXP else np.log(x)
                    else:
                        work[out, i] = x ** work[b, i]
            slots[target], out = out, slots[target]
