"""What holds for every design in a box: planes above the heat, and each step's range of heat."""

import numpy as np

from sapg_opt.operation.year import Year
from sapg_opt.optimization.space import APERTURE, EXCHANGER, FIELD, STORAGE, Box
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW
from sapg_opt.solar.yields import FieldYield

_TANGENT_STEPS = 3


def reach_plane(year: Year, box: Box, ratings: np.ndarray) -> np.ndarray:
    """Return, by (rating, step), a plane above the heat in reach with full tanks."""
    reach = collected_plane(year.field_yield, box, ratings[FIELD] / ratings[APERTURE])
    reach[STORAGE] = year.rules.kept_per_step / year.rules.step_h
    return reach


def loosest_heat_range_mw(
    year: Year, box: Box, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the loosest of ``Horizon.heat_range_mw`` over the box, under a plane of reach."""
    reach_mw, rating_mw = box.corners @ reach, box.corners[:, [EXCHANGER]]
    rules, highest_mw = year.rules, reach_mw.max(axis=0)
    limit_mw = rules.held(np.minimum, year.ledger.electricity.limit_mw)
    most_mw = np.minimum(limit_mw, np.minimum(highest_mw, rating_mw.max()))
    least_mw = np.minimum(rules.floor_mw(rating_mw.min(), limit_mw), most_mw)
    spare_mw = np.maximum((reach_mw - rules.minimum_flow * rating_mw).max(0), highest_mw - limit_mw)
    return least_mw, most_mw, (spare_mw >= -HEAT_TOLERANCE_MW) & (most_mw > 0)


def collected_plane(heat: FieldYield, box: Box, per_aperture: float) -> np.ndarray:
    """Return, by (rating, step), a plane that is nowhere in the box below the heat collected."""
    lit, gain, loss, largest = _lit_steps(heat)
    plane, low, high = np.zeros((4, len(heat.gain_w_m2))), box.low[FIELD], box.high[FIELD]
    kinks = np.clip([0 * gain, gain / (1 + loss), largest, np.full(len(lit), high)], low, high)
    collected = np.minimum(gain - kinks * loss, kinks) * (kinks <= largest)
    slope = tangent_slope(kinks, collected, low, high, per_aperture)
    plane[APERTURE, lit], plane[FIELD, lit] = (collected - slope * kinks).max(axis=0), slope
    return plane


def worth_plane(heat: FieldYield, box: Box, per_aperture: float, price: np.ndarray) -> np.ndarray:
    """Return a plane above the worth of all the heat collected, at these prices.

    Each step of a tower drops out at its own rating, so the steps' planes add up to far more.
    """
    lit, gain, loss, largest = _lit_steps(heat)
    low, high, price = box.low[FIELD], box.high[FIELD], price[lit]
    kinks = np.concatenate([gain / (1 + loss), largest])
    changes = np.array([[gain, -gain], [-1 - loss, loss]]) * price
    order = np.argsort(kinks)
    lines = np.cumsum(np.column_stack([[0.0, price.sum()], changes.reshape(2, -1)[:, order]]), 1)
    at = np.concatenate([[low, high], kinks[(kinks > low) & (kinks < high)]])
    intercepts, slopes = lines[:, np.searchsorted(kinks[order], at)]
    worth = intercepts + slopes * at
    slope = tangent_slope(at[:, None], worth[:, None], low, high, per_aperture)[0]
    return np.array([(worth - slope * at).max(), slope, 0.0, 0.0])


def _lit_steps(heat: FieldYield) -> tuple[np.ndarray, ...]:
    """Return the steps with sun, and their gain, loss and largest rating, per effective aperture.

    At a field rating of r, the heat is min(gain − r × loss, r), and nothing once r is so large
    that this is below the turndown.
    """
    gain = heat.gain_w_m2 * 1e-6 if heat.series_mw is None else heat.series_mw
    lit = np.flatnonzero(gain > 0)
    gain, loss = gain[lit], heat.loss_per_rating[lit]
    return lit, gain, loss, gain / np.maximum(loss + heat.turndown, 1e-12) * (1 + 1e-12)


def tangent_slope(
    x: np.ndarray,
    y: np.ndarray,
    low: np.ndarray | float,
    high: np.ndarray | float,
    at: np.ndarray | float,
) -> np.ndarray:
    """Return the slope at ``at`` of each column's upper hull, whose ends are at low and high."""
    slope, columns = np.zeros(x.shape[1]), np.arange(x.shape[1])
    margin = 1e-6 * (high - low)
    is_left = x <= np.clip(at, low + margin, high - margin)
    left_y, right_y = np.where(is_left, y, -np.inf), np.where(is_left, -np.inf, y)
    for _ in range(_TANGENT_STEPS):
        tilt = slope * x
        left, right = (left_y - tilt).argmax(axis=0), (right_y - tilt).argmax(axis=0)
        run = x[right, columns] - x[left, columns]
        rise = y[right, columns] - y[left, columns]
        slope = np.divide(rise, run, out=np.zeros_like(run), where=run > 0)
    return slope
