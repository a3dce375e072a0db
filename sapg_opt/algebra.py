"""Functions that take numbers, NumPy arrays and Pyomo expressions alike.

The piecewise ones are built on ``abs``, which every solver interface carries, and are exact on
their flat side.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np


def _is_symbolic(x: Any) -> bool:
    return hasattr(x, "is_expression_type")


def log(x: Any) -> Any:
    if _is_symbolic(x):
        from pyomo.core import log as symbolic_log

        return symbolic_log(x)
    return np.log(x)


def exp(x: Any) -> Any:
    if _is_symbolic(x):
        from pyomo.core import exp as symbolic_exp

        return symbolic_exp(x)
    return np.exp(x)


def positive(x: Any) -> Any:
    return 0.5 * (x + abs(x))


def at_least(x: Any, floor: Any) -> Any:
    return floor + positive(x - floor)


def at_most(x: Any, ceiling: Any) -> Any:
    return ceiling - positive(ceiling - x)


def clip(x: Any, floor: Any, ceiling: Any) -> Any:
    return at_most(at_least(x, floor), ceiling)


def polynomial(coefficients: Sequence[float], x: Any) -> Any:
    """Evaluate a polynomial whose lowest power comes first."""
    total: Any = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total
