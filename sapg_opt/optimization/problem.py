"""The problem as the search and the bound see it, and how much effort they may spend.

``model/reading.py`` takes it from the Pyomo model. Totals here are *gross*: what the field's
standby power takes from them is part of each sum's function of the sizes.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.year import Year
from sapg_opt.optimization.sizes import Space

_GAP = 0.005
_GAP_WITH_RUNS = 0.01
_LEAST_SHARE_OF_COSTS = 0.02


@dataclass(frozen=True, eq=False)
class Sum:
    """A function of a vector of sizes, which is its argument's last axis, plus weighted totals."""

    of_sizes: Callable[[np.ndarray], np.ndarray]
    weights: np.ndarray
    is_concave: bool = True
    is_linear: bool = False

    def __call__(self, vector: np.ndarray, totals: np.ndarray) -> float:
        return float(self.of_sizes(vector) + self.weights @ totals)

    def plus(self, amount: float) -> "Sum":
        return replace(self, of_sizes=lambda vector: self.of_sizes(vector) + amount)


@dataclass(frozen=True, eq=False)
class Objective:
    """Minimise one sum over another. Users see ``sign`` times that value: −1 to maximise."""

    name: str
    numerator: Sum
    denominator: Sum
    sign: float

    @property
    def is_fraction(self) -> bool:
        return bool(self.denominator.weights.any())

    @cached_property
    def weighs_two_things(self) -> bool:
        """Whether the best operation depends on the objective's value."""
        return np.linalg.matrix_rank([self.numerator.weights, self.denominator.weights]) > 1

    def weights_at(self, value: float) -> np.ndarray:
        """Return the weights on the totals that operation should maximise.

        A fraction is below a value exactly where numerator − value × denominator is negative
        (Dinkelbach, Management Science 13, 1967). With no value yet, the denominator is maximised.
        """
        if not self.is_fraction:
            return -self.numerator.weights
        if not np.isfinite(value):
            return self.denominator.weights
        return value * self.denominator.weights - self.numerator.weights


@dataclass(frozen=True, eq=False)
class Limit:
    """``excess ≤ 0``. Raising the constraint's right side by one lowers the excess by ``per_unit``.

    ``constraint`` is its row of the Pyomo model, if it has one.
    """

    key: str
    excess: Sum
    per_unit: float = 1.0
    constraint: Any = None


@dataclass(frozen=True, eq=False)
class Target:
    """At one design, what is left of a limit on the totals: they must make up this excess."""

    weights: np.ndarray
    excess: float

    def attained(self, totals: np.ndarray) -> float:
        """Return the share of the target that these totals reach."""
        return 1 - self.excess + float(self.weights @ totals)


@dataclass(frozen=True, eq=False)
class Problem:
    """``limits`` are on the sizes alone. ``targets`` are on the totals too."""

    year: Year
    space: Space
    objective: Objective
    limits: tuple[Limit, ...] = ()
    targets: tuple[Limit, ...] = ()

    @property
    def all_limits(self) -> tuple[Limit, ...]:
        return (*self.limits, *self.targets)

    @property
    def not_concave(self) -> list[str]:
        """The parts whose form does not show them to be concave in the sizes."""
        objective = self.objective
        is_concave = objective.numerator.is_concave and objective.denominator.is_concave
        keys = [limit.key for limit in self.all_limits if not limit.excess.is_concave]
        return list(dict.fromkeys(keys if is_concave else ["the objective", *keys]))

    def value(self, sizes: Sizes, totals: np.ndarray) -> float:
        if not sizes.is_built:
            return 0.0
        vector = self.space.vector(sizes)
        amount = self.objective.denominator(vector, totals)
        return self.objective.numerator(vector, totals) / amount if amount > 0 else np.inf

    def costs(self, sizes: Sizes, totals: np.ndarray) -> float:
        """Return what the sizes add to the objective's value."""
        vector, of_sizes = self.space.vector(sizes), self.objective.numerator.of_sizes
        with np.errstate(all="ignore"):
            costs = float(of_sizes(vector) - of_sizes(0 * vector))
        return costs / (self.objective.denominator(vector, totals) or np.inf)

    def tolerance_base(self, sizes: Sizes, totals: np.ndarray) -> float:
        """Return what a tolerance on the value is a share of.

        The whole plant's LCOE hardly moves with the design, and an NPV can be near zero.
        """
        base, costs = self.gap_base(sizes, totals), self.costs(sizes, totals)
        if costs > _LEAST_SHARE_OF_COSTS * base:
            return float(np.clip(base, _LEAST_SHARE_OF_COSTS * costs, costs))
        return base

    def gap_base(self, sizes: Sizes, totals: np.ndarray) -> float:
        """Return what a gap is a share of.

        In a market, that is what operation adds to the objective: the benefit, with any support.
        """
        weights = -self.objective.numerator.weights
        if self.year.market and weights[BENEFIT] and not self.objective.is_fraction:
            net = totals - self.year.standby_per_m2 * sizes.aperture_m2
            return float(max(abs(weights[BENEFIT] * net[BENEFIT]), weights @ net))
        return abs(self.value(sizes, totals))

    def gap(self, sizes: Sizes, totals: np.ndarray, bound: float) -> float:
        distance = max(self.value(sizes, totals) - bound, 0.0)
        base = self.gap_base(sizes, totals)
        return float(distance / base) if base else float(distance > 0)

    def target_at(self, sizes: Sizes) -> Target | None:
        """Return the first target. Only the exact dispatch can hold more than one."""
        if not self.targets:
            return None
        excess = self.targets[0].excess
        return Target(-excess.weights, float(excess.of_sizes(self.space.vector(sizes))))


class OutOfTime(Exception):
    """Ends a piece of work that the time limit leaves no room for."""


@dataclass(frozen=True)
class Effort:
    """The gap to reach, and the time on the monotonic clock at which to stop trying.

    The bound gives up after so many rounds, unless it ``persists``: when a user has given both.
    """

    gap: float = _GAP
    deadline: float = math.inf
    persists: bool = False

    @classmethod
    def of(cls, year: Year, gap: float | None, time_limit_s: float | None) -> "Effort":
        persists = gap is not None
        if gap is None:
            has_runs = year.rules.periods_in_mode > 1 or year.rules.switch_cost or year.market
            gap = _GAP_WITH_RUNS if has_runs else _GAP
        if not 0 <= gap < 1:
            raise InputError(f"gap: expected a share from 0 to 1, such as 0.005; got {gap:g}.")
        if time_limit_s is None:
            return cls(gap)
        if not time_limit_s > 0:
            raise InputError(f"time limit: expected seconds above zero, got {time_limit_s:g}.")
        return cls(gap, time.monotonic() + time_limit_s, persists)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def share(self, share: float) -> "Effort":
        """Return an effort that stops after this share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)

    def require(self, seconds: float = 0.0) -> None:
        if self.seconds_left <= seconds:
            raise OutOfTime
