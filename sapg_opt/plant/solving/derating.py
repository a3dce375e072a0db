"""The highest load at which the unit, without sun, stays within its ratings."""

import numpy as np

from sapg_opt.plant.solving.states import ROUNDING, PointError, States, StateSolver

_AIM = 3e-7  # the margin sought, which is just inside
_FIRST_SLOPE = -2.0  # of the margin against load: steeper than any, so the first step is short


def tightest_rating(states: States) -> np.ndarray:
    return states.limits[:, : states.plant.rating_count].min(axis=1)


def derated(solver: StateSolver, asked: States, rows: np.ndarray, least_load: float) -> States:
    """Lower the load of these rows, where they pass a rating, by the secant method."""
    found = asked[np.arange(len(asked))]
    rows = rows[tightest_rating(asked)[rows] < -ROUNDING]
    load, margin = asked.parameter("load")[rows], tightest_rating(asked)[rows]
    slope = np.full(len(rows), _FIRST_SLOPE)
    for _ in range(30):
        if not len(rows):
            return found
        lower = np.maximum(load + np.clip((_AIM - margin) / slope, -0.2, 0.2), least_load)
        try:
            tried = solver.without_sun(solver.changed(asked.p[rows], load=lower))
        except PointError as error:
            raise PointError(rows[error.row], str(error)) from None
        found[rows], now = tried, tightest_rating(tried)
        stuck = (lower == least_load) & (now < -ROUNDING)
        if stuck.any():
            rows = rows[stuck]
            break
        going = ~((now > -ROUNDING / 2) & (now < 3 * _AIM))
        slope = np.minimum((now - margin)[going] / (lower - load)[going], -0.05)
        rows, load, margin = rows[going], lower[going], now[going]
    if not len(rows):
        return found
    cause = asked.plant.limits[found.limits[rows[0], : asked.plant.rating_count].argmin()]
    raise PointError(rows[0], f"no load down to the minimum is within the limits ({cause})")
