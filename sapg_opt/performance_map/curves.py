"""Piecewise-linear functions of solar heat, one for each mode and step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

HEAT_TOLERANCE_MW = 1e-7


@dataclass(frozen=True, eq=False)
class Curves:
    """Knots, indexed by (knot, mode, step).

    Each curve starts at zero heat with zero value and ends at the most heat that the plant takes.
    A curve with fewer knots than the others repeats its last.
    """

    heat_mw: np.ndarray
    value: np.ndarray

    @property
    def limit_mw(self) -> np.ndarray:
        return self.heat_mw[-1]

    @property
    def peak_mw(self) -> np.ndarray:
        """The least heat at which each curve reaches its highest value."""
        return np.take_along_axis(self.heat_mw, self.value.argmax(axis=0)[None], axis=0)[0]

    @cached_property
    def widths_mw(self) -> np.ndarray:
        return np.diff(self.heat_mw, axis=0)

    @cached_property
    def slopes(self) -> np.ndarray:
        rise, width = np.diff(self.value, axis=0), self.widths_mw
        return np.divide(rise, width, out=np.zeros_like(rise), where=width > 0)

    def at(self, heat_mw: np.ndarray | float) -> np.ndarray:
        """Return the values at heats whose last two axes broadcast with (mode, step)."""
        total = np.zeros(np.broadcast_shapes(np.shape(heat_mw), self.limit_mw.shape))
        part = np.empty_like(total)
        for start, width, slope in zip(self.heat_mw, self.widths_mw, self.slopes, strict=False):
            np.subtract(heat_mw, start, out=part)
            np.maximum(part, 0.0, out=part)
            np.minimum(part, width, out=part)
            part *= slope
            total += part
        return total

    def heat_reaching(self, value: np.ndarray) -> np.ndarray:
        """Return the heat at which rising curves reach a value, or else their limit."""
        return np.where(
            value >= self.value[-1], self.limit_mw, Curves(self.value, self.heat_mw).at(value)
        )

    def capped(self, limit_mw: np.ndarray) -> "Curves":
        beyond = self.heat_mw > limit_mw
        return Curves(
            np.where(beyond, limit_mw, self.heat_mw),
            np.where(beyond, self.at(limit_mw), self.value),
        )

    def between(self, low_mw: np.ndarray, high_mw: np.ndarray) -> "Curves":
        """Move the knots into a range. The result's first knot need not be at zero."""
        capped = self.capped(high_mw)
        if not low_mw.any():
            return capped
        below = capped.heat_mw < low_mw
        return Curves(
            np.where(below, low_mw, capped.heat_mw), np.where(below, self.at(low_mw), capped.value)
        )

    def steps(self, part: slice) -> "Curves":
        return Curves(self.heat_mw[:, :, part], self.value[:, :, part])

    def modes(self, indices: list[int]) -> "Curves":
        return Curves(self.heat_mw[:, indices], self.value[:, indices])


def side_by_side(curves: list[Curves]) -> Curves:
    """Join the curves of single modes."""
    knots = np.arange(max(len(one.heat_mw) for one in curves))
    return Curves(
        np.concatenate([one.heat_mw.take(knots, axis=0, mode="clip") for one in curves], axis=1),
        np.concatenate([one.value.take(knots, axis=0, mode="clip") for one in curves], axis=1),
    )
