"""Net present value, rate of return and payback of a list of yearly cash flows.

The first entry is that of year 0 and is not discounted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sapg_opt.errors import InputError

Flows = Sequence[float] | np.ndarray
_BRACKET = 1e-6


@dataclass(frozen=True)
class Absent:
    """A figure that does not exist, and why."""

    reason: str


def discounted(flows: Flows, rate: float) -> np.ndarray:
    values = np.asarray(flows, dtype=float)
    if not rate > -1 or values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError("Expected a list of finite cash flows and a discount rate above -1.")
    return values * (1.0 + rate) ** -np.arange(len(values))


def npv(flows: Flows, rate: float) -> float:
    return float(discounted(flows, rate).sum())


def irr(flows: Flows) -> float | Absent:
    """Return the highest rate at which the net present value turns from gain to loss.

    A cost in the last year adds a second, lower root, at which the value *rises* with the rate.
    That root says nothing about the return.
    """
    from scipy.optimize import brentq  # slow to import, and only the rate needs it

    values = np.trim_zeros(discounted(flows, 0.0))
    if not (values < 0).any():
        return Absent("nothing is invested")
    if not (values > 0).any():
        return Absent("no year has a positive cash flow")
    # A polynomial in 1 + rate: the value at the end of the last year, which has the same sign.
    values = values / np.abs(values).max()
    roots = np.roots(values)
    real = roots.real[(np.abs(roots.imag) < _BRACKET) & (roots.real > 0)]
    for root in sorted(real, reverse=True):
        below, above = root * (1 - _BRACKET), root * (1 + _BRACKET)
        if _scaled_value(below, values) > 0 > _scaled_value(above, values):
            return float(brentq(_scaled_value, below, above, args=(values,), xtol=1e-14)) - 1
    if values[0] > 0:
        return Absent("the income comes before the outlay, so a higher rate is no worse")
    return Absent("the net present value is negative at every rate")


def _scaled_value(growth: float, values: np.ndarray) -> float:
    """Return a positive multiple of the net present value that cannot overflow."""
    return float(np.polyval(values, growth) if growth < 1 else np.polyval(values[::-1], 1 / growth))


def payback_years(flows: Flows, rate: float = 0.0) -> float | Absent:
    """Return the time from year 0 after which the running total stays at or above zero.

    A rate makes it the dynamic payback (Zhu Eqs. 15 and 18). It is interpolated within its year.
    """
    values = discounted(flows, rate)
    running = values.cumsum()
    owing = np.flatnonzero(running < 0)
    if not owing.size:
        return 0.0
    last = owing[-1]
    if last == len(values) - 1:
        return Absent("the outlay is not recovered by the end of life")
    return float(last - running[last] / values[last + 1])


def annuity_factor(rate: float, years: int) -> float:
    """Return the level yearly payment that repays one unit (Zhao Eq. A3), also at a zero rate."""
    return 1 / npv([0.0] + [1.0] * years, rate)
