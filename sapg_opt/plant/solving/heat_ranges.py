"""Many operating points of one mode, each ready to be asked for the saving at any solar heat."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sapg_opt.plant.solving.operating_points import OperatingPoints
from sapg_opt.plant.solving.point_solves import Range, Runner
from sapg_opt.plant.solving.states import PointError, States

_ROWS_AT_ONCE = 1500


class HeatRanges:
    """A saving is coal in t/h when saving fuel, and power in MW when boosting.

    ``edges_mw`` has a row for each point: zero, the heats at which a displaced heater shuts off,
    and the limit. ``edge_saving`` is the saving there. A `PointError` gives the point's number.
    """

    def __init__(
        self,
        runner: Runner,
        points: OperatingPoints,
        with_sun: Callable[[OperatingPoints, Range], States],
    ) -> None:
        self._points, self._with_sun = points, with_sun
        self._span = span = runner.with_kinks(runner.range(points))
        everyone = np.arange(len(points))
        self.baseline_coal_t_h = span.baseline.reading("coal_t_h")
        allowances = span.baseline.p[:, runner.solver.columns("allowance")]
        self.passes_a_rating = (allowances > 0).any(axis=1)
        edges = [span.baseline, *span.kinks, span.limit]
        heat_mw = np.column_stack([edge.reading("solar_heat_mw") for edge in edges])
        saving = np.column_stack([self._saved(everyone, edge) for edge in edges])
        heat_mw[:, 0] = 0.0
        heat_mw = heat_mw.clip(0.0, span.limit_mw[:, None])
        order = heat_mw.argsort(axis=1, kind="stable")
        self.edges_mw = np.take_along_axis(heat_mw, order, axis=1)
        self.edge_saving = np.take_along_axis(saving, order, axis=1)

    def saving(self, points: np.ndarray, heat_mw: np.ndarray) -> np.ndarray:
        """Solve each of these points, given by number, at its heat."""
        span, saving = self._span, np.zeros(len(points))
        for first in range(0, len(points), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            rows = points[part]
            asked = replace(self._points[rows], solar_heat_mw=heat_mw[part])
            try:
                saving[part] = self._saved(rows, self._with_sun(asked, span[rows]))
            except PointError as error:
                problem = f"with {heat_mw[part][error.row]:.4g} MW of solar heat, {error}"
                raise PointError(rows[error.row], problem) from None
        return saving

    def _saved(self, rows: np.ndarray, states: States) -> np.ndarray:
        def rise(name: str) -> np.ndarray:
            return states.reading(name) - self._span.baseline.reading(name)[rows]

        return np.where(self._points.boosting[rows], rise("net_power_mw"), -rise("coal_t_h"))
