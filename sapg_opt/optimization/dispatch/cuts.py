"""Lagrangian bounds on what operation can earn, as planes over a box of designs.

Pricing the heat balance and the ramps leaves each step to choose its own mode and heat; only the
runs of modes still link the steps, and those are solved exactly. The bound holds for any prices,
under every operating rule, and whether or not the map is concave.
"""

import numpy as np

from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.machine import Links, Walk, mode_links
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.plan import Cut, Prices
from sapg_opt.optimization.envelopes import (
    loosest_heat_range_mw,
    reach_plane,
    tangent_slope,
    worth_plane,
)
from sapg_opt.optimization.space import APERTURE, EXCHANGER, FIELD, STORAGE, Box
from sapg_opt.performance_map.curves import Curves


class PricedSteps:
    """Each step on its own: it buys its heat, and rents the cap on that heat.

    The cap is the exchanger's rating, or else the heat in reach with full tanks. ``gain`` is what
    a step keeps at each of ``heat_mw``, by (knot, mode, step), among which its best must lie.
    """

    def __init__(
        self,
        year: Year,
        box: Box,
        ratings: np.ndarray,
        weights: np.ndarray,
        prices: Prices,
        may_rent: np.ndarray | bool = True,
    ) -> None:
        self.year, self.box, self.weights, self.prices = year, box, weights, prices
        self._per_aperture = ratings[FIELD] / ratings[APERTURE]
        reach, value = reach_plane(year, box, ratings), year.ledger.value(weights)
        self.least_mw, self.most_mw, self.can_run = loosest_heat_range_mw(year, box, reach)
        self._cap = np.where(ratings @ reach < ratings[EXCHANGER], reach, np.eye(4)[:, [EXCHANGER]])
        cap_mw = box.corners @ self._cap
        self._lowest_mw, self._rent = cap_mw.min(axis=0), np.zeros(len(year))
        self.heat_mw, profit = self.gain_on(value)
        rented_mw = np.maximum(self.heat_mw, self._lowest_mw)
        possible = np.where(self.can_run & may_rent, profit, -np.inf)
        ends = (self._lowest_mw, cap_mw.max(axis=0), ratings @ self._cap)
        self._rent = _rent(rented_mw, possible, *ends)
        self.gain = profit - self._rent * rented_mw
        self.running = np.where(self.can_run, self.gain.max(axis=0), -np.inf)
        self.resting = -self._rent * self._lowest_mw
        self.carried = year.rules.kept_per_step * np.append(prices.stored[1:], 0.0) - prices.stored
        """What a MWh gains in price by staying in the tanks after each step."""

    def gain_on(self, value: Curves) -> tuple[np.ndarray, np.ndarray]:
        """Return the heats among which a step's best lies on these curves, and what it keeps."""
        knots = value.between(self.least_mw, self.most_mw)
        free_mw = np.clip(self._lowest_mw, self.least_mw, self.most_mw)
        heat_mw = np.concatenate([knots.heat_mw, free_mw[None]])
        earned = np.concatenate([knots.value, value.at(free_mw)[None]])
        price = self.prices.heat - np.diff(self.prices.rise, append=0.0)
        return heat_mw, earned - price * heat_mw - self._rent * np.maximum(heat_mw, self._lowest_mw)

    def mode_links(self) -> Links:
        year, money = self.year, self.weights[BENEFIT]
        return mode_links(year.rules, len(self.running), year.start, len(year), money)

    def walk(self, links: Links, length: int = 0, keeps_path: bool = False) -> Walk:
        rules = self.year.rules
        running, resting = (rules.by_period(np.add, g) for g in (self.running, self.resting))
        warming = self.prices.heat * rules.start_up_mw(self.box.corners[:, EXCHANGER].min())
        by_action = np.vstack([resting, running, running - warming[:: rules.steps_per_period]])
        return Walk(links.machine, by_action[links.action] + links.gains, length, keeps_path)

    def most_gained(self) -> float:
        rules = self.year.rules
        if rules.links_modes or rules.steps_per_period > 1:
            return self.walk(self.mode_links()).value
        return float(np.maximum(self.running.max(axis=0), self.resting).sum())

    def cut(self, gained: float) -> Cut:
        """Add what the sizes earn at these prices to the most that the steps can gain."""
        year, prices = self.year, self.prices
        rules, start = year.rules, year.start
        slopes = worth_plane(year.field_yield, self.box, self._per_aperture, prices.heat)
        slopes += self._cap @ self._rent
        slopes[STORAGE] += np.maximum(self.carried, 0.0).sum() / rules.step_h
        ramped = np.flatnonzero(prices.rise)
        slopes[EXCHANGER] += np.abs(prices.rise[ramped]) @ rules.ramp_shares(len(year))[ramped]
        gained += prices.stored[0] * rules.kept_per_step * start.storage_mwh / rules.step_h
        gained += prices.rise[0] * (start.heat_mw or 0.0)
        return Cut(self.weights, gained * year.annual_h, slopes * year.annual_h)


def cut_over(year: Year, box: Box, ratings: np.ndarray, weights: np.ndarray, prices: Prices) -> Cut:
    """Return a plane that is valid over the box, and as low as it can be made at ``ratings``."""
    steps = PricedSteps(year, box, ratings, weights, prices)
    return steps.cut(steps.most_gained())


def _rent(
    heat_mw: np.ndarray, profit: np.ndarray, low: np.ndarray, high: np.ndarray, at: np.ndarray
) -> np.ndarray:
    """Return the slope of the concave envelope of a step's best profit against its cap."""
    heat_mw, profit = (values.reshape(-1, len(at)) for values in (heat_mw, profit))
    best, rent = profit.max(axis=0), np.zeros(len(at))
    used = np.flatnonzero((best > 0) & (high > low))
    x = np.vstack([low[used], heat_mw[:, used], high[used]])
    y = np.vstack([np.zeros(len(used)), profit[:, used], best[used]])
    rent[used] = np.maximum(tangent_slope(x, y, low[used], high[used], at[used]), 0.0)
    return rent
