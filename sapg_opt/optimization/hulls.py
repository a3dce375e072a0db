"""Points on a step's curves, and their upper hull, for the kernels of the dispatch."""

import numpy as np

from sapg_opt.kernels import helper
from sapg_opt.performance_map.curves import Curves

X, Y, MODE = range(3)  # the columns of an array of points


def room_for_points(curves: Curves) -> np.ndarray:
    """Return an array that holds the points of all the modes of any step, and two more."""
    return np.zeros((4 * curves.heat_mw[..., 0].size + 2, 3))


@helper
def add_points(
    heat_mw: np.ndarray,
    value: np.ndarray,
    curve: tuple[int, int],
    heats_mw: tuple[float, float, float, float],
    points: np.ndarray,
    count: int,
) -> int:
    """Add rows of heat, value and mode to ``points``, and return how many it then holds.

    They are on the curve of one mode and step, from the first of ``heats_mw`` to the last: at
    those four, and at the knots between.
    """
    mode, step = curve
    low_mw, one_mw, other_mw, high_mw = heats_mw
    for knot in range(len(heat_mw) - 1):
        left_mw, right_mw = heat_mw[knot, mode, step], heat_mw[knot + 1, mode, step]
        if right_mw < low_mw:
            continue
        left = value[knot, mode, step]
        slope = (value[knot + 1, mode, step] - left) / max(right_mw - left_mw, 1e-300)
        from_mw, to_mw = max(left_mw, low_mw), min(right_mw, high_mw)
        for at_mw in (low_mw, one_mw, other_mw, to_mw):
            if from_mw <= at_mw <= to_mw:
                points[count, X] = at_mw
                points[count, Y] = left + slope * (at_mw - left_mw)
                points[count, MODE] = mode
                count += 1
        if right_mw >= high_mw:
            break
    return count


@helper
def tangent_slope(points: np.ndarray, count: int, low: float, at: float, high: float) -> float:
    """Return the slope at ``at`` of the points' upper hull, whose ends are at low and high.

    Each round joins the highest point on either side, as seen along the last slope. A slope that
    has not settled makes a looser plane, but never a wrong one.
    """
    margin = 1e-6 * (high - low)
    at = min(max(at, low + margin), high - margin)
    slope = 0.0
    for _ in range(3):
        left = right = 0
        highest_left = highest_right = -np.inf
        for n in range(count):
            height = points[n, Y] - slope * points[n, X]
            if points[n, X] <= at and height > highest_left:
                left, highest_left = n, height
            elif points[n, X] > at and height > highest_right:
                right, highest_right = n, height
        run = points[right, X] - points[left, X]
        former = slope
        slope = (points[right, Y] - points[left, Y]) / run if run > 0 else 0.0
        if slope == former:
            break
    return slope
