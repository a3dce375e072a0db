"""Lagrangian bounds on what operation can earn, as planes over a box of designs.

Pricing the heat balance and the ramps leaves each step to choose its own mode and heat; only the
runs of modes still link the steps, and those are solved exactly. The bound holds for any prices,
under every operating rule, and whether or not the map is concave.
"""

from dataclasses import dataclass

import numpy as np

from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.year import Year
from sapg_opt.optimization.plan import Prices
from sapg_opt.optimization.runs import best_runs_value
from sapg_opt.optimization.space import APERTURE, EXCHANGER, FIELD, STORAGE, Box
from sapg_opt.performance_map.curves import HEAT_TOLERANCE_MW
from sapg_opt.solar.yields import FieldYield

_TANGENT_STEPS = 3


@dataclass(frozen=True, eq=False)
class Cut:
    """weights · totals ≤ constant + slopes · ratings, for the totals without standby power."""

    weights: np.ndarray
    constant: float
    slopes: np.ndarray

    def __call__(self, ratings: np.ndarray) -> np.ndarray:
        return self.constant + ratings @ self.slopes


def cut_over(year: Year, box: Box, ratings: np.ndarray, weights: np.ndarray, prices: Prices) -> Cut:
    """Return a plane that is valid over the box, and as low as it can be made at ``ratings``."""
    rules, start, corners = year.rules, year.start, box.corners
    collected, reach = _planes(year, box, ratings)
    reach_mw, rating_mw = corners @ reach, corners[:, [EXCHANGER]]
    value = year.ledger.value(weights)
    least_mw, most_mw, can_run = _heat_range_mw(year, reach_mw, rating_mw)

    # Each step's heat is capped by the exchanger or by its reach. Rent that cap at a price.
    by_reach = ratings @ reach < ratings[EXCHANGER]
    cap = np.where(by_reach, reach, np.eye(4)[EXCHANGER, :, None])
    cap_mw = np.where(by_reach, reach_mw, rating_mw)
    lowest_mw = cap_mw.min(axis=0)
    # Profit less rent is piecewise linear in the heat, so it is greatest at one of these.
    knots, free_mw = value.between(least_mw, most_mw), np.clip(lowest_mw, least_mw, most_mw)
    heat_mw = np.concatenate([knots.heat_mw, free_mw[None]])
    earned = np.concatenate([knots.value, value.at(free_mw)[None]])
    heat_price = prices.heat - np.diff(prices.rise, append=0.0)
    profit = np.where(can_run, earned - heat_price * heat_mw, -np.inf)
    rented_mw = np.maximum(heat_mw, lowest_mw)
    rent = _rent(rented_mw, profit, lowest_mw, cap_mw.max(axis=0), ratings @ cap)
    running, resting = (profit - rent * rented_mw).max(axis=0), -rent * lowest_mw
    if rules.links_modes or rules.steps_per_period > 1:
        start_cost = prices.heat * rules.start_up_mw(rating_mw.min())
        switch_cost = weights[BENEFIT] * rules.switch_cost / rules.step_h
        constant = best_runs_value(rules, start, running, resting, start_cost, switch_cost)
    else:
        constant = float(np.maximum(running.max(axis=0), resting).sum())

    slopes = collected @ prices.heat + cap @ rent
    carried = rules.kept_per_step * np.append(prices.stored[1:], 0.0) - prices.stored
    slopes[STORAGE] += np.maximum(carried, 0.0).sum() / rules.step_h
    ramped = np.flatnonzero(prices.rise)
    slopes[EXCHANGER] += np.abs(prices.rise[ramped]) @ rules.ramp_shares(len(year))[ramped]
    constant += prices.stored[0] * rules.kept_per_step * start.storage_mwh / rules.step_h
    constant += prices.rise[0] * (start.heat_mw or 0.0)
    return Cut(weights, constant * year.annual_h, slopes * year.annual_h)


def heat_range_in(
    year: Year, box: Box, ratings: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return, by (mode, step), the least and most heat that a cut allows, and where it may run."""
    reach_mw = box.corners @ _planes(year, box, ratings)[1]
    return _heat_range_mw(year, reach_mw, box.corners[:, [EXCHANGER]])


def _planes(year: Year, box: Box, ratings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return planes above the heat collected, and above the heat in reach with full tanks."""
    collected = collected_plane(year.field_yield, box, ratings[FIELD] / ratings[APERTURE])
    from_tanks = np.eye(4)[STORAGE, :, None] * year.rules.kept_per_step / year.rules.step_h
    return collected, collected + from_tanks


def _heat_range_mw(
    year: Year, reach_mw: np.ndarray, rating_mw: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the loosest of ``Horizon.heat_range_mw`` over the corners, which are the rows."""
    rules, highest_mw = year.rules, reach_mw.max(axis=0)
    limit_mw = rules.held(np.minimum, year.ledger.electricity.limit_mw)
    most_mw = np.minimum(limit_mw, np.minimum(highest_mw, rating_mw.max()))
    least_mw = np.minimum(rules.floor_mw(rating_mw.min(), limit_mw), most_mw)
    spare_mw = np.maximum((reach_mw - rules.minimum_flow * rating_mw).max(0), highest_mw - limit_mw)
    return least_mw, most_mw, (spare_mw >= -HEAT_TOLERANCE_MW) & (most_mw > 0)


def collected_plane(heat: FieldYield, box: Box, per_aperture: float) -> np.ndarray:
    """Return, by (rating, step), a plane that is nowhere in the box below the heat collected.

    Per effective aperture, that heat is min(gain − r × loss, r) at a field rating of r, and
    nothing once r is so large that the gain is below the turndown.
    """
    gain = heat.gain_w_m2 * 1e-6 if heat.series_mw is None else heat.series_mw
    loss, low, high = heat.loss_per_rating, box.low[FIELD], box.high[FIELD]
    plane = np.zeros((4, len(gain)))
    lit = np.flatnonzero(gain > 0)
    gain, loss = gain[lit], loss[lit]
    largest = gain / np.maximum(loss + heat.turndown, 1e-12)
    kinks = np.clip([0 * gain, gain / (1 + loss), largest, np.full(len(lit), high)], low, high)
    collected = np.minimum(gain - kinks * loss, kinks) * (kinks <= largest * (1 + 1e-12))
    slope = _tangent_slope(kinks, collected, low, high, per_aperture)
    plane[APERTURE, lit], plane[FIELD, lit] = (collected - slope * kinks).max(axis=0), slope
    return plane


def _rent(
    heat_mw: np.ndarray, profit: np.ndarray, low: np.ndarray, high: np.ndarray, at: np.ndarray
) -> np.ndarray:
    """Return the slope of the concave envelope of a step's best profit against its cap."""
    heat_mw, profit = (values.reshape(-1, len(at)) for values in (heat_mw, profit))
    best, rent = profit.max(axis=0), np.zeros(len(at))
    used = np.flatnonzero((best > 0) & (high > low))
    x = np.vstack([low[used], heat_mw[:, used], high[used]])
    y = np.vstack([np.zeros(len(used)), profit[:, used], best[used]])
    rent[used] = np.maximum(_tangent_slope(x, y, low[used], high[used], at[used]), 0.0)
    return rent


def _tangent_slope(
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
