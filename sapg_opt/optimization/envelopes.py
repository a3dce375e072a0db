"""What holds for every design in a box: planes above the heat, and each step's range of heat.

At a field rating of r per effective aperture, a step collects min(gain − r × loss, r) per effective
aperture, and nothing once r is so large that this is below the turndown.
"""

import numpy as np

from sapg_opt.kernels import helper, kernel
from sapg_opt.operation.year import Year
from sapg_opt.optimization.space import APERTURE, EXCHANGER, FIELD, STORAGE, Box
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW


class Envelope:
    """Its planes touch at ``ratings``. ``collected`` and ``reach`` are by (rating, step).

    The *reach* is the heat that a step has with full tanks. Its *overflow* is the heat that even
    empty tanks have no room for. The ranges are the loosest over the box, by (mode, step).
    """

    def __init__(self, year: Year, box: Box, ratings: np.ndarray) -> None:
        self.box, self.ratings = box, ratings
        rules, rating_mw = year.rules, box.corners[:, EXCHANGER]
        self._field, self._order = year.field_yield.per_aperture
        self._range = (box.low[FIELD], ratings[FIELD] / ratings[APERTURE], box.high[FIELD])
        self.collected, ends_mw = np.zeros((4, len(year))), np.zeros((4, len(year)))
        from_tanks_mw = box.corners[:, STORAGE] * rules.kept_per_step / rules.step_h
        room_mw = rules.room_mw(box.corners[:, STORAGE], rating_mw)
        by_corner = [*box.corners.T[:2], from_tanks_mw, rules.minimum_flow * rating_mw, room_mw]
        _by_step(self._field, *self._range, np.array(by_corner), self.collected, ends_mw)
        self.reach = self.collected.copy()
        self.reach[STORAGE] = rules.kept_per_step / rules.step_h
        self.least_reach_mw, self.most_reach_mw, spare_mw, self.overflow_mw = ends_mw
        limit_mw = rules.held(np.minimum, year.ledger.electricity.limit_mw)
        self.most_mw = np.minimum(limit_mw, np.minimum(self.most_reach_mw, rating_mw.max()))
        self.least_mw = np.minimum(rules.floor_mw(rating_mw.min(), limit_mw), self.most_mw)
        spare_mw = np.maximum(spare_mw, self.most_reach_mw - limit_mw)
        self.can_run = (spare_mw >= -HEAT_TOLERANCE_MW) & (self.most_mw > 0)

    def worth(self, price: np.ndarray) -> np.ndarray:
        """Return a plane above the worth of all the heat collected, at these prices.

        Each step of a tower drops out at its own rating, so the steps' planes add up to far more.
        """
        (gain, loss, largest), (low, at, high), order = self._field, self._range, self._order
        kinks = np.append(gain / (1 + loss), largest)[order]
        changes = (np.array([[gain, -gain], [-1 - loss, loss]]) * price).reshape(2, -1)[:, order]
        lines = np.cumsum(np.column_stack([[0.0, price[gain > 0].sum()], changes]), axis=1)
        x = np.concatenate([[low, high], kinks[(kinks > low) & (kinks < high)]])
        intercepts, slopes = lines[:, np.searchsorted(kinks, x)]
        points = np.column_stack([x, intercepts + slopes * x])
        slope = _tangent_slope(points, low, at, high)
        return np.array([(points @ (-slope, 1)).max(), slope, 0.0, 0.0])


@kernel
def _by_step(
    field: np.ndarray,
    low: float,
    at: float,
    high: float,
    by_corner: np.ndarray,
    plane: np.ndarray,
    ends_mw: np.ndarray,
) -> None:
    points = np.zeros((4, 2))
    for step in range(plane.shape[1]):
        gain, loss, largest = field[0, step], field[1, step], field[2, step]
        per_m2, per_mw = 0.0, 0.0
        if gain > 0:
            for n, kink in enumerate((low, gain / (1 + loss), largest, high)):
                r = min(max(kink, low), high)
                points[n, 0], points[n, 1] = r, min(gain - r * loss, r) * (r <= largest)
            per_m2, per_mw = -np.inf, tangent_slope(points, 4, low, at, high)
            for n in range(4):
                per_m2 = max(per_m2, points[n, 1] - per_mw * points[n, 0])
        least_mw, most_mw, spare_mw, overflow_mw = np.inf, -np.inf, -np.inf, np.inf
        for corner in range(by_corner.shape[1]):
            m2, rating_mw = by_corner[0, corner], by_corner[1, corner]
            reach_mw = per_m2 * m2 + per_mw * rating_mw + by_corner[2, corner]
            least_mw, most_mw = min(least_mw, reach_mw), max(most_mw, reach_mw)
            spare_mw = max(spare_mw, reach_mw - by_corner[3, corner])
            collected_mw = min(gain * m2 - loss * rating_mw, rating_mw)
            overflow_mw = min(overflow_mw, collected_mw - by_corner[4, corner])
        plane[APERTURE, step], plane[FIELD, step] = per_m2, per_mw
        ends_mw[0, step], ends_mw[1, step], ends_mw[2, step] = least_mw, most_mw, spare_mw
        ends_mw[3, step] = max(overflow_mw, 0.0) * (high <= largest)


@helper
def tangent_slope(points: np.ndarray, count: int, low: float, at: float, high: float) -> float:
    """Return the slope at ``at`` of the points' upper hull, whose ends are at low and high."""
    slope, margin = 0.0, 1e-6 * (high - low)
    at = min(max(at, low + margin), high - margin)
    for _ in range(3):
        left, right, highest_left, highest_right = 0, 0, -np.inf, -np.inf
        for n in range(count):
            height = points[n, 1] - slope * points[n, 0]
            if points[n, 0] <= at and height > highest_left:
                left, highest_left = n, height
            elif points[n, 0] > at and height > highest_right:
                right, highest_right = n, height
        run = points[right, 0] - points[left, 0]
        former, slope = slope, (points[right, 1] - points[left, 1]) / run if run > 0 else 0.0
        if slope == former:
            break
    return slope


@kernel
def _tangent_slope(points: np.ndarray, low: float, at: float, high: float) -> float:
    return tangent_slope(points, len(points), low, at, high)
