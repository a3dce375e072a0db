"""The Lagrangian relaxation of operation, over a box of designs.

Multipliers on the tanks' balance, the ramps and each step's cap on heat leave every step to choose
its own mode and heat. Only the runs of modes still link the steps, and a longest path solves those
exactly. By weak duality the result is above what any schedule earns: for any multipliers, under
every operating rule, and whether or not the map is concave (Geoffrion, Mathematical Programming
Study 2, 1974). It is linear in the ratings, and so a cut.
"""

from typing import NamedTuple

import numpy as np

from sapg_opt.kernels import helper, kernel
from sapg_opt.operation.ledger import HEAT_COST
from sapg_opt.operation.state_graph import WeightedGraph, longest_path
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.solutions import Cut, Multipliers
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.hulls import MODE, X, Y, add_points, room_for_points, tangent_slope
from sapg_opt.optimization.sizes import EXCHANGER, STORAGE


class StepProblems(NamedTuple):
    """A step pays ``price`` for the heat that it delivers, and ``heat_price`` for any overflow
    beyond that. It pays ``cap_price`` on its heat, but on no less than its ``least_cap_mw``."""

    knots_mw: np.ndarray
    value: np.ndarray
    least_mw: np.ndarray
    most_mw: np.ndarray
    can_run: np.ndarray
    overflow_mw: np.ndarray
    price: np.ndarray
    heat_price: np.ndarray
    least_cap_mw: np.ndarray
    cap_mw: np.ndarray  # where the planes touch
    most_cap_mw: np.ndarray
    cap_price: np.ndarray


class Lagrangian:
    """A step's *cap* is the exchanger's rating, or the heat in reach where that is less.

    ``running`` is the most that a step gains, by (mode, step), and ``resting`` what it gains
    without heat. The cap has a multiplier only where it ``may_bind``.
    """

    def __init__(
        self,
        year: Year,
        over: Envelope,
        weights: np.ndarray,
        multipliers: Multipliers,
        may_bind: np.ndarray | None = None,
    ) -> None:
        self.year, self.envelope = year, over
        self.weights, self.multipliers = weights, multipliers
        value, rating_mw = year.ledger.value(weights), over.ratings[EXCHANGER]
        least_rating_mw, most_rating_mw = over.box.exchanger_range_mw
        reach_mw = over.ratings @ over.reach
        self._is_short = is_short = (reach_mw < rating_mw) & (over.offered_mw == 0)
        self.steps = steps = StepProblems(
            knots_mw=value.heat_mw,
            value=value.value,
            least_mw=over.least_mw,
            most_mw=over.most_mw,
            can_run=over.can_run,
            overflow_mw=over.overflow_mw,
            price=multipliers.heat - np.diff(multipliers.rise, append=0.0),
            heat_price=multipliers.heat,
            least_cap_mw=np.where(is_short, over.least_reach_mw, least_rating_mw),
            cap_mw=np.where(is_short, reach_mw, rating_mw),
            most_cap_mw=np.where(is_short, over.most_reach_mw, most_rating_mw),
            cap_price=np.zeros(len(year)),
        )
        self.running = np.full(over.can_run.shape, -np.inf)
        may_bind = np.ones(len(year), bool) if may_bind is None else may_bind
        _solve_steps(steps, may_bind, room_for_points(value), self.running)
        self.resting = -steps.cap_price * steps.least_cap_mw - multipliers.heat * over.overflow_mw
        later = year.rules.kept_per_step * np.append(multipliers.stored[1:], 0.0)
        self.gained_by_keeping = later - multipliers.stored

    def gains(self, graph: WeightedGraph) -> np.ndarray:
        """Return what each row of a state graph gains, by period."""
        rules = self.year.rules
        running = rules.by_period(np.add, self.running)
        resting = rules.by_period(np.add, self.resting)
        least_rating_mw, _ = self.envelope.box.exchanger_range_mw
        warming = self.multipliers.heat * rules.start_up_mw(least_rating_mw)
        by_action = np.vstack([resting, running, running - warming[:: rules.steps_per_period]])
        return by_action[graph.action] + graph.gains

    def cut(self, graph: WeightedGraph, baseline: float = 0.0, at_most: float = np.inf) -> Cut:
        """Add what the sizes earn at the multipliers to the most that the steps can gain."""
        year, over, cap_price = self.year, self.envelope, self.steps.cap_price
        rules, start = year.rules, year.start
        stored, heat, rise = self.multipliers.stored, self.multipliers.heat, self.multipliers.rise
        slopes = over.worth(heat) + over.reach @ (cap_price * self._is_short)
        slopes[STORAGE] += np.maximum(self.gained_by_keeping, 0.0).sum() / rules.step_h
        ramped = np.flatnonzero(rise)
        slopes[EXCHANGER] += np.abs(rise[ramped]) @ rules.ramp_shares(len(year))[ramped]
        slopes[EXCHANGER] += cap_price @ ~self._is_short
        gained, _ = longest_path(graph.states, self.gains(graph))
        constant = min(gained, at_most)
        constant += stored[0] * rules.kept_per_step * start.storage_mwh / rules.step_h
        constant += rise[0] * (start.heat_mw or 0.0)
        names = [size.name for size in over.box.table]
        for source in year.heat_sources.values():
            margin = np.maximum(heat + self.weights[HEAT_COST] * source.price_per_mwh, 0.0)
            constant += margin @ source.fixed_mw
            for name, per_mw in source.per_size_mw.items():
                slopes[names.index(name)] += margin @ per_mw
        return Cut(self.weights, (constant - baseline) * year.annual_h, slopes * year.annual_h)


class Relaxation(NamedTuple):
    """All that a cut is made from. ``baseline`` is what the steps gain without the retrofit."""

    lagrangian: Lagrangian
    graph: WeightedGraph
    baseline: float = 0.0


@helper
def add_gains(
    steps: StepProblems,
    curve: tuple[int, int],
    ends_mw: tuple[float, float],
    overflow_mw: float,
    points: np.ndarray,
    first: int,
) -> int:
    """As `add_points`, with the heat that counts against the cap, and the gain before its price."""
    _, step = curve
    low_mw, high_mw = ends_mw
    least_cap_mw = steps.least_cap_mw[step]
    heats_mw = (low_mw, overflow_mw, least_cap_mw, high_mw)
    count = add_points(steps.knots_mw, steps.value, curve, heats_mw, points, first)
    for n in range(first, count):
        dumped_mw = max(overflow_mw - points[n, X], 0.0)
        points[n, Y] -= steps.price[step] * points[n, X] + steps.heat_price[step] * dumped_mw
        points[n, X] = max(points[n, X], least_cap_mw)
    return count


@kernel
def _solve_steps(
    steps: StepProblems, may_bind: np.ndarray, points: np.ndarray, running: np.ndarray
) -> None:
    """A cap's multiplier is the slope of the concave envelope of the best gain against it."""
    ends = 2  # the first points are kept for the two ends of the cap's range
    for step in range(len(may_bind)):
        count = ends
        for mode in range(len(running)):
            if steps.can_run[mode, step]:
                ends_mw = (steps.least_mw[mode, step], steps.most_mw[mode, step])
                count = add_gains(
                    steps, (mode, step), ends_mw, steps.overflow_mw[step], points, count
                )
        resting = best = -steps.heat_price[step] * steps.overflow_mw[step]
        for n in range(ends, count):
            best = max(best, points[n, Y])
        low_mw, high_mw = steps.least_cap_mw[step], steps.most_cap_mw[step]
        if may_bind[step] and best > resting and high_mw > low_mw:
            points[0, X], points[0, Y] = low_mw, resting
            points[1, X], points[1, Y] = high_mw, best
            slope = tangent_slope(points, count, low_mw, steps.cap_mw[step], high_mw)
            steps.cap_price[step] = max(slope, 0.0)
        for n in range(ends, count):
            mode = int(points[n, MODE])
            gain = points[n, Y] - steps.cap_price[step] * points[n, X]
            running[mode, step] = max(running[mode, step], gain)
