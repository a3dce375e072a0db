"""What holds for every design in a box: planes above the heat, and each step's range of heat.

At a field rating of r per effective aperture, a step collects min(gain − r × loss, r) per effective
aperture, and nothing once r is so large that this is below the turndown. A line above that function
of r is, multiplied by the aperture, a plane in the ratings above the heat.
"""

from typing import NamedTuple

import numpy as np

from sapg_opt.kernels import kernel
from sapg_opt.operation.year import Year
from sapg_opt.optimization.hulls import X, Y, tangent_slope
from sapg_opt.optimization.sizes import APERTURE, EXCHANGER, FIELD, STORAGE, Box
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW


class _Field(NamedTuple):
    """By step, as in `FieldYield.per_aperture`; then r over the box, and where planes touch."""

    gain: np.ndarray
    loss: np.ndarray
    largest: np.ndarray
    low: float
    at: float
    high: float


class _Corners(NamedTuple):
    aperture_m2: np.ndarray
    field_mw: np.ndarray
    from_tanks_mw: np.ndarray
    minimum_flow_mw: np.ndarray
    room_mw: np.ndarray


class _ByStep(NamedTuple):
    per_m2: np.ndarray
    per_mw: np.ndarray
    least_reach_mw: np.ndarray
    most_reach_mw: np.ndarray
    spare_mw: np.ndarray  # the most by which the reach exceeds the minimum flow
    overflow_mw: np.ndarray


class Envelope:
    """Its planes touch at ``ratings``. ``collected`` and ``reach`` are by (rating, step).

    The *reach* is the field's heat and that of full tanks. The *overflow* is the heat that even
    empty tanks have no room for. The ranges are the loosest over the box, by (mode, step).
    """

    def __init__(self, year: Year, box: Box, ratings: np.ndarray) -> None:
        self.box, self.ratings = box, ratings
        rules, corners = year.rules, box.corners
        per_aperture, self._order = year.field_yield.per_aperture
        touch = ratings[FIELD] / ratings[APERTURE]
        self._field = _Field._make([*per_aperture, box.low[FIELD], touch, box.high[FIELD]])
        from_tanks_per_mwh = rules.kept_per_step / rules.step_h
        at_corners = _Corners(
            aperture_m2=corners[:, APERTURE],
            field_mw=corners[:, FIELD],
            from_tanks_mw=corners[:, STORAGE] * from_tanks_per_mwh,
            minimum_flow_mw=corners[:, EXCHANGER] * rules.minimum_flow,
            room_mw=rules.room_mw(corners[:, STORAGE], corners[:, EXCHANGER]),
        )
        found = _ByStep._make(np.zeros((len(_ByStep._fields), len(year))))
        _fill_steps(self._field, at_corners, found)
        self.least_reach_mw = found.least_reach_mw
        self.most_reach_mw = found.most_reach_mw
        self.overflow_mw = found.overflow_mw
        self.collected = np.zeros((len(ratings), len(year)))
        self.collected[APERTURE] = found.per_m2
        self.collected[FIELD] = found.per_mw
        self.reach = self.collected.copy()
        self.reach[STORAGE] = from_tanks_per_mwh

        largest = dict(zip((size.name for size in box.table), corners.max(axis=0), strict=True))
        self.offered_mw = sum(
            (source.offered_mw(largest) for source in year.heat_sources.values()),
            np.zeros(len(year)),
        )
        least_rating_mw, most_rating_mw = box.exchanger_range_mw
        limit_mw = rules.held(np.minimum, year.ledger.electricity.limit_mw)
        supply_mw = self.most_reach_mw + self.offered_mw
        self.most_mw = np.minimum(limit_mw, np.minimum(supply_mw, most_rating_mw))
        self.least_mw = np.minimum(rules.floor_mw(least_rating_mw, limit_mw), self.most_mw)
        spare_mw = np.maximum(found.spare_mw + self.offered_mw, supply_mw - limit_mw)
        self.can_run = (spare_mw >= -HEAT_TOLERANCE_MW) & (self.most_mw > 0)

    def worth(self, price: np.ndarray) -> np.ndarray:
        """Return the slopes of a plane above the worth of all the heat collected, at these prices.

        Each step of a tower drops out at its own rating, so the steps' planes add up to far more.
        The sum is piecewise linear in r, and changes its line where a step stops clipping or drops.
        """
        gain, loss, largest, low, at, high = self._field
        kinks = np.append(gain / (1 + loss), largest)[self._order]
        changes = (np.array([[gain, -gain], [-1 - loss, loss]]) * price).reshape(2, -1)
        first_line = [0.0, price[gain > 0].sum()]
        lines = np.cumsum(np.column_stack([first_line, changes[:, self._order]]), axis=1)
        r = np.concatenate([[low, high], kinks[(kinks > low) & (kinks < high)]])
        intercepts, slopes = lines[:, np.searchsorted(kinks, r)]
        worth = intercepts + slopes * r
        plane = np.zeros(len(self.ratings))
        plane[FIELD] = _tangent_slope(np.column_stack([r, worth]), low, at, high)
        plane[APERTURE] = (worth - plane[FIELD] * r).max()
        return plane


@kernel
def _fill_steps(field: _Field, corners: _Corners, found: _ByStep) -> None:
    points = np.zeros((4, 2))
    for step, gain in enumerate(field.gain):
        loss, largest = field.loss[step], field.largest[step]
        per_m2 = per_mw = 0.0
        if gain > 0:
            for n, kink in enumerate((field.low, gain / (1 + loss), largest, field.high)):
                r = min(max(kink, field.low), field.high)
                points[n, X] = r
                points[n, Y] = min(gain - r * loss, r) * (r <= largest)
            per_mw = tangent_slope(points, len(points), field.low, field.at, field.high)
            per_m2 = -np.inf
            for n in range(len(points)):
                per_m2 = max(per_m2, points[n, Y] - per_mw * points[n, X])
        least_mw = overflow_mw = np.inf
        most_mw = spare_mw = -np.inf
        for corner, m2 in enumerate(corners.aperture_m2):
            rating_mw = corners.field_mw[corner]
            reach_mw = per_m2 * m2 + per_mw * rating_mw + corners.from_tanks_mw[corner]
            least_mw = min(least_mw, reach_mw)
            most_mw = max(most_mw, reach_mw)
            spare_mw = max(spare_mw, reach_mw - corners.minimum_flow_mw[corner])
            collected_mw = min(gain * m2 - loss * rating_mw, rating_mw)
            overflow_mw = min(overflow_mw, collected_mw - corners.room_mw[corner])
        found.per_m2[step] = per_m2
        found.per_mw[step] = per_mw
        found.least_reach_mw[step] = least_mw
        found.most_reach_mw[step] = most_mw
        found.spare_mw[step] = spare_mw
        found.overflow_mw[step] = max(overflow_mw, 0.0) * (field.high <= largest)


@kernel
def _tangent_slope(points: np.ndarray, low: float, at: float, high: float) -> float:
    return tangent_slope(points, len(points), low, at, high)
