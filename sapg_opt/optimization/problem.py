"""What is to be optimised, and how far."""

import math
import time
from dataclasses import dataclass

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError
from sapg_opt.operation.rules import Rules
from sapg_opt.operation.year import Year
from sapg_opt.optimization.objectives import Objective, Target
from sapg_opt.optimization.space import Space

_GAP, _GAP_WITH_RUNS = 0.005, 0.02


@dataclass(frozen=True, eq=False)
class Problem:
    year: Year
    space: Space
    objective: Objective
    target: Target | None = None

    def ratio(self, sizes: Sizes, totals: np.ndarray) -> float:
        return self.objective.ratio(self.year.costs.annual(sizes), totals)

    def scale(self, sizes: Sizes, totals: np.ndarray) -> float:
        """Return what a tolerance on the ratio is a share of.

        The whole plant's LCOE hardly moves with the design, and an NPV can be near zero.
        """
        size = abs(self.ratio(sizes, totals))
        costs = self.objective.cost_weight * self.year.costs.annual(sizes)
        costs /= self.objective.denominator(totals)
        return float(np.clip(size, 0.02 * costs, costs)) if costs else size


@dataclass(frozen=True)
class Effort:
    """The gap to reach, and the time on the monotonic clock at which to stop trying."""

    gap: float = _GAP
    deadline: float = math.inf

    @classmethod
    def of(cls, rules: Rules, gap: float | None, time_limit_s: float | None) -> "Effort":
        if gap is None:
            gap = _GAP_WITH_RUNS if rules.periods_in_mode > 1 or rules.switch_cost else _GAP
        if not 0 <= gap < 1:
            raise InputError(f"gap: expected a share from 0 to 1, such as 0.005; got {gap:g}.")
        if time_limit_s is None:
            return cls(gap)
        if not time_limit_s > 0:
            raise InputError(f"time limit: expected seconds above zero, got {time_limit_s:g}.")
        return cls(gap, time.monotonic() + time_limit_s)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)


def gap_between(ratio: float, bound: float) -> float:
    if bound >= ratio:
        return 0.0
    return (ratio - bound) / abs(ratio) if ratio else 1.0
