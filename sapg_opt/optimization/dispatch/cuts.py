"""Lagrangian bounds on what operation can earn, as planes over a box of designs.

Pricing the heat balance and the ramps leaves each step to choose its own mode and heat; only the
runs of modes still link the steps, and those are solved exactly. The bound holds for any prices,
under every operating rule, and whether or not the map is concave.
"""

from typing import NamedTuple

import numpy as np

from sapg_opt.kernels import helper, kernel
from sapg_opt.operation.state_graph import WeightedGraph, longest_path
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.plan import Cut, Prices
from sapg_opt.optimization.envelopes import Envelope, tangent_slope
from sapg_opt.optimization.space import EXCHANGER, RATING, STORAGE
from sapg_opt.performance_map.curves import add_points, room_for_points


class Terms(NamedTuple):
    """A step pays ``price`` for the heat that it delivers, and ``heat_price`` for any overflow
    beyond that. It pays ``rent`` on its heat, but on no less than its ``least_cap_mw``."""

    knots_mw: np.ndarray
    value: np.ndarray
    least_mw: np.ndarray
    most_mw: np.ndarray
    can_run: np.ndarray
    price: np.ndarray
    heat_price: np.ndarray
    least_cap_mw: np.ndarray
    rent: np.ndarray
    points: np.ndarray  # room to work in


class PricedSteps:
    """Each step on its own: it buys its heat, and rents the cap on that heat.

    The cap is the exchanger's rating, or else the heat in reach. ``running`` is the most that a
    step keeps, by (mode, step), and ``resting`` what it keeps without heat.
    """

    def __init__(
        self,
        year: Year,
        over: Envelope,
        weights: np.ndarray,
        prices: Prices,
        may_rent: np.ndarray | None = None,
    ) -> None:
        self.year, self.envelope, self.weights, self.prices = year, over, weights, prices
        value, ratings = year.ledger.value(weights), over.ratings
        self._rated_mw = least_mw, most_mw = over.box.ranges[:, RATING]
        reaches_mw = np.array([over.least_reach_mw, ratings @ over.reach, over.most_reach_mw])
        self._is_short = reaches_mw[1] < ratings[EXCHANGER]
        rated_mw = [[least_mw], [ratings[EXCHANGER]], [most_mw]]
        caps_mw, rent = np.where(self._is_short, reaches_mw, rated_mw), np.zeros(len(year))
        curves = (value.heat_mw, value.value, over.least_mw, over.most_mw, over.can_run)
        price = prices.heat - np.diff(prices.rise, append=0.0)
        self.terms = Terms(*curves, price, prices.heat, caps_mw[0], rent, room_for_points(value))
        self.running = np.full(over.can_run.shape, -np.inf)
        may_rent = np.ones(len(year), bool) if may_rent is None else may_rent
        _choose(self.terms, caps_mw, may_rent, over.overflow_mw, self.running)
        self.resting = -rent * caps_mw[0] - prices.heat * over.overflow_mw
        self.carried = year.rules.kept_per_step * np.append(prices.stored[1:], 0.0) - prices.stored
        """What a MWh gains in price by staying in the tanks after each step."""

    def gains(self, links: WeightedGraph) -> np.ndarray:
        """Return what each row of a machine gains, by period."""
        rules = self.year.rules
        running, resting = (rules.by_period(np.add, g) for g in (self.running, self.resting))
        warming = self.prices.heat * rules.start_up_mw(self._rated_mw[0])
        by_action = np.vstack([resting, running, running - warming[:: rules.steps_per_period]])
        return by_action[links.action] + links.gains

    def most_gained(self, links: WeightedGraph) -> float:
        return longest_path(links.states, self.gains(links))[0]

    def cut(self, gained: float) -> Cut:
        """Add what the sizes earn at these prices to the most that the steps can gain."""
        year, prices, rent = self.year, self.prices, self.terms.rent
        rules, start = year.rules, year.start
        slopes = self.envelope.worth(prices.heat) + self.envelope.reach @ (rent * self._is_short)
        slopes[STORAGE] += np.maximum(self.carried, 0.0).sum() / rules.step_h
        ramped = np.flatnonzero(prices.rise)
        slopes[EXCHANGER] += np.abs(prices.rise[ramped]) @ rules.ramp_shares(len(year))[ramped]
        slopes[EXCHANGER] += rent @ ~self._is_short
        gained += prices.stored[0] * rules.kept_per_step * start.storage_mwh / rules.step_h
        gained += prices.rise[0] * (start.heat_mw or 0.0)
        gained -= self.weights @ year.market.baseline_totals if year.market else 0.0
        return Cut(self.weights, gained * year.annual_h, slopes * year.annual_h)


@helper
def add_profits(
    terms: Terms, curve: tuple[int, int], ends_mw: tuple[float, float], overflow_mw: float, at: int
) -> int:
    """As `add_points`, with the heat that is rented, and what the step keeps before that rent."""
    step, points = curve[1], terms.points
    heats_mw = (ends_mw[0], overflow_mw, terms.least_cap_mw[step], ends_mw[1])
    count = add_points(terms.knots_mw, terms.value, curve, heats_mw, points, at)
    for n in range(at, count):
        dumped_mw = max(overflow_mw - points[n, 0], 0.0)
        points[n, 1] -= terms.price[step] * points[n, 0] + terms.heat_price[step] * dumped_mw
        points[n, 0] = max(points[n, 0], terms.least_cap_mw[step])
    return count


@kernel
def _choose(
    terms: Terms,
    caps_mw: np.ndarray,
    may_rent: np.ndarray,
    overflow_mw: np.ndarray,
    running: np.ndarray,
) -> None:
    """The rent is the slope of the concave envelope of a step's best profit against its cap."""
    points = terms.points
    for step in range(len(may_rent)):
        low_mw, high_mw, count = caps_mw[0, step], caps_mw[2, step], 2
        for mode in range(len(running)):
            if terms.can_run[mode, step]:
                ends_mw = (terms.least_mw[mode, step], terms.most_mw[mode, step])
                count = add_profits(terms, (mode, step), ends_mw, overflow_mw[step], count)
        resting = best = -terms.heat_price[step] * overflow_mw[step]
        for n in range(2, count):
            best = max(best, points[n, 1])
        if may_rent[step] and best > resting and high_mw > low_mw:
            points[0, 0], points[0, 1], points[1, 0], points[1, 1] = low_mw, resting, high_mw, best
            slope = tangent_slope(points, count, low_mw, caps_mw[1, step], high_mw)
            terms.rent[step] = max(slope, 0.0)
        for n in range(2, count):
            mode, kept = int(points[n, 2]), points[n, 1] - terms.rent[step] * points[n, 0]
            running[mode, step] = max(running[mode, step], kept)
