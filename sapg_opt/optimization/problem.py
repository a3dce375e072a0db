"""The design block as the search sees it, and how far to search.

``model/reading.py`` takes all of this from the Pyomo model. Totals here are *gross*: what the
field's standby power takes from them is part of each sum's function of the sizes.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.year import Year
from sapg_opt.optimization.space import Space, from_logs, ratings_of, to_logs

_GAP, _GAP_WITH_RUNS = 0.005, 0.01
_ALLOWED_EXCESS = 1e-9


@dataclass(frozen=True, eq=False)
class Sum:
    """A function of the sizes, which are the last axis of its argument, plus weighted totals."""

    of_sizes: Callable[[np.ndarray], np.ndarray]
    weights: np.ndarray
    is_concave: bool = True

    def __call__(self, sizes: np.ndarray, totals: np.ndarray) -> float:
        return float(self.of_sizes(sizes) + self.weights @ totals)

    def plus(self, amount: float) -> "Sum":
        return replace(self, of_sizes=lambda sizes: self.of_sizes(sizes) + amount)


@dataclass(frozen=True, eq=False)
class Objective:
    """Minimise the *ratio* of two sums. Users see ``sign`` times it, which is −1 to maximise."""

    name: str
    numerator: Sum
    denominator: Sum
    sign: float

    @property
    def is_fraction(self) -> bool:
        return bool(self.denominator.weights.any())

    @property
    def weighs_two_things(self) -> bool:
        """Whether the best operation depends on the ratio."""
        return self.is_fraction and bool(self.numerator.weights.any())

    def weights_at(self, ratio: float) -> np.ndarray:
        """Return what Dinkelbach's step maximises. At no known ratio it is the denominator."""
        if not self.is_fraction:
            return -self.numerator.weights
        if not np.isfinite(ratio):
            return self.denominator.weights
        return ratio * self.denominator.weights - self.numerator.weights


@dataclass(frozen=True, eq=False)
class Limit:
    """``excess ≤ 0``. An excess of 1 is as much as ``size``, which is mostly the limit itself."""

    key: str
    excess: Sum
    size: float = 1.0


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
    """``limits`` are on the sizes alone. ``target`` is one on the totals too."""

    year: Year
    space: Space
    objective: Objective
    limits: tuple[Limit, ...] = ()
    target: Limit | None = None

    @property
    def all_limits(self) -> tuple[Limit, ...]:
        return (*self.limits, self.target) if self.target else self.limits

    @property
    def unproven(self) -> list[str]:
        """The parts for which the search's bounds are estimates, since they are not concave."""
        objective = self.objective
        is_sound = objective.numerator.is_concave and objective.denominator.is_concave
        keys = [limit.key for limit in self.all_limits if not limit.excess.is_concave]
        return list(dict.fromkeys(keys if is_sound else ["the objective", *keys]))

    def ratio(self, sizes: Sizes, totals: np.ndarray) -> float:
        vector = self.space.vector(sizes)
        amount = self.objective.denominator(vector, totals)
        return self.objective.numerator(vector, totals) / amount if amount > 0 else np.inf

    def scale(self, sizes: Sizes, totals: np.ndarray) -> float:
        """Return what a tolerance on the ratio is a share of.

        The whole plant's LCOE hardly moves with the design, and an NPV can be near zero.
        """
        vector, size = self.space.vector(sizes), self.size(sizes, totals)
        if self.year.market:
            return size
        of_sizes = self.objective.numerator.of_sizes
        with np.errstate(all="ignore"):
            costs = float(of_sizes(vector) - of_sizes(0 * vector))
        costs /= self.objective.denominator(vector, totals) or np.inf
        return float(np.clip(size, 0.02 * costs, costs)) if costs > 0.02 * size else size

    def size(self, sizes: Sizes, totals: np.ndarray) -> float:
        """Return what a gap is a share of.

        In a market, that is what operation adds to the objective: the benefit, with any support.
        """
        weights = -self.objective.numerator.weights
        if self.year.market and weights[BENEFIT]:
            net = totals - self.year.standby_per_m2 * sizes.aperture_m2
            return float(max(abs(weights[BENEFIT] * net[BENEFIT]), weights @ net))
        return abs(self.ratio(sizes, totals)) if sizes.is_built else 0.0

    def gap(self, sizes: Sizes, totals: np.ndarray, bound: float) -> float:
        short = max((self.ratio(sizes, totals) if sizes.is_built else 0.0) - bound, 0.0)
        return float(short / size) if (size := self.size(sizes, totals)) else float(short > 0)

    def target_at(self, sizes: Sizes) -> Target | None:
        if self.target is None:
            return None
        excess = self.target.excess
        return Target(-excess.weights, float(excess.of_sizes(self.space.vector(sizes))))

    def excesses(self, settings: np.ndarray) -> np.ndarray:
        """Return each limit's excess, by (limit, row of settings)."""
        vectors = self.space.vectors(ratings_of(np.atleast_2d(settings)))
        excesses = [limit.excess.of_sizes(vectors) for limit in self.limits]
        return np.reshape(excesses, (-1, len(vectors)))

    def nearest_allowed(self, setting: np.ndarray) -> np.ndarray | None:
        """Return a setting nearby that keeps the limits, by the Gauss–Newton method."""
        box, broken = self.space.box, np.zeros(len(self.limits), dtype=bool)
        for _ in range(25):
            excess = self.excesses(setting)[:, 0]
            if (excess <= _ALLOWED_EXCESS).all():
                return setting
            broken |= excess > 0
            logs, free = to_logs(setting), box.log_widths > 0
            slopes = (self.excesses(from_logs(logs + 1e-6 * np.eye(4))) - excess[:, None]) / 1e-6
            for _ in range(3):
                wanted = -excess[broken] - 2 * _ALLOWED_EXCESS
                step = np.linalg.lstsq(slopes[broken] * free, wanted, rcond=1e-5)[0]
                free &= np.where(step > 0, setting < box.high, setting > box.low)
            setting = np.clip(from_logs(logs + np.clip(step, -1, 1)), box.low, box.high)
        return None


class OutOfTime(Exception):
    """Ends a piece of work that the time limit leaves no room for."""


@dataclass(frozen=True)
class Effort:
    """The gap to reach, and the time on the monotonic clock at which to stop trying.

    A search ends after so many rounds, unless it ``persists``: when a user has given both.
    """

    gap: float = _GAP
    deadline: float = math.inf
    persists: bool = False

    @classmethod
    def of(cls, year: Year, gap: float | None, time_limit_s: float | None) -> "Effort":
        rules, persists = year.rules, gap is not None
        if gap is None:
            has_runs = rules.periods_in_mode > 1 or rules.switch_cost or year.market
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
