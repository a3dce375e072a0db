"""Branch and bound over the four sizes, with operation relaxed.

Each box keeps the cuts of its ancestors. The box with the lowest bound is refined by the cheapest
means that will lift it: a new cut from known prices, new prices, or a split, which tightens the
concave costs and the envelopes inside the cuts.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.year import Year
from sapg_opt.optimization.cuts import Cut, cut_over
from sapg_opt.optimization.master import Estimate, solve_master
from sapg_opt.optimization.merit_order import plan_by_merit
from sapg_opt.optimization.plan import Plan, Prices
from sapg_opt.optimization.problem import Effort, Problem
from sapg_opt.optimization.space import (
    EXCHANGER,
    STORAGE,
    Box,
    from_logs,
    ratings_of,
    setting_of,
    to_logs,
)
from sapg_opt.optimization.targets import Trial, blended_totals, bracket_target

Planner = Callable[[Year, Horizon, np.ndarray], Plan | None]
_NEARLY_ON_TARGET = 1 - 1e-4
_NARROWEST = 1e-5
_PLANS_KEPT = 60


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design, with its ratio when operation is relaxed. No setting means building nothing."""

    ratio: float
    setting: np.ndarray | None = None
    scale: float = 0.0  # what a tolerance is a share of


@dataclass(frozen=True, eq=False)
class _Visit:
    setting: np.ndarray
    ratio: float  # at which the totals were weighed
    plans: list[Plan]


@dataclass(eq=False)
class _Node:
    box: Box
    cuts: list[Cut]
    estimate: Estimate
    used: list[_Visit] = field(default_factory=list)


class Search:
    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort = problem, effort
        self.best, self.plans_made, self.closest_to_target = Candidate(np.inf), 0, 0.0
        self._planner: Planner = plan_by_merit
        self._visits: list[_Visit] = []
        self._nodes: list[tuple[float, int, _Node]] = []
        self._order, self._tolerance = itertools.count(), 0.0
        self._too_narrow: list[_Node] = []
        box = problem.space.box
        middle = box.clip(from_logs((to_logs(box.low) + to_logs(box.high)) / 2))
        visit = self._visit(middle)
        self._typical = np.abs(visit.plans[0].totals)
        self._typical += 1e-3 * self._typical.max() or 1.0
        cuts = [self._cut(box, middle, plan) for plan in visit.plans]
        free = Prices(*np.zeros((3, len(problem.year))))
        weights = problem.objective.weights_at(self._lowest_ratio())
        cuts.append(cut_over(problem.year, box, ratings_of(middle), weights, free))
        self._push(box, cuts)

    @property
    def bound(self) -> float:
        """No design has a lower ratio, under all the rules. Infinite where none is feasible."""
        lowest = [*self._too_narrow, *(node for _, _, node in self._nodes[:1])]
        return min((node.estimate.ratio for node in lowest), default=np.inf)

    def allow_nothing(self) -> None:
        if self.best.ratio > 0:
            self.best = Candidate(0.0)

    def use_planner(self, planner: Planner) -> None:
        """Go on with a tighter relaxation. The cuts hold, but the best design is judged again."""
        former, self._planner = self.best, planner
        if former.setting is not None:
            self.best, self._visits = Candidate(np.inf), []
            self._visit(former.setting, former.ratio)
        narrow, self._too_narrow = self._too_narrow, []
        for node in narrow:
            self._push(node.box, node.cuts)

    def add_cut(self, cut: Cut) -> None:
        """Add a cut that is valid over the whole space."""
        nodes = [*self._too_narrow, *(node for _, _, node in self._nodes)]
        self._too_narrow, self._nodes = [], []
        for node in nodes:
            self._push(node.box, [*node.cuts, cut], node.used)

    def run(self, tolerance: float, rounds: int, advance: Callable[[], None]) -> None:
        """Refine until the bound is this close to the best design. A new plan takes ten rounds."""
        self._tolerance, last = tolerance, 10 * self.plans_made + rounds
        for number in itertools.count():
            spent = number + 10 * self.plans_made >= last
            out_of_time = not self.effort.seconds_left and np.isfinite(self.best.ratio)
            if not self._nodes or self._nodes[0][0] >= self._goal() or spent or out_of_time:
                return
            self._refine(heapq.heappop(self._nodes)[2])
            advance()

    def _goal(self, share: float = 1.0) -> float:
        return self.best.ratio - share * self._tolerance * self.best.scale

    def _refine(self, node: _Node) -> None:
        box, estimate = node.box, node.estimate
        setting = box.clip(setting_of(estimate.ratings))
        visit = min(self._visits, key=lambda one: _distance(one.setting, setting))
        if visit not in node.used:
            cuts = [self._cut(box, setting, plan) for plan in visit.plans]
            node.used = [*node.used, visit]
            lift = max(self._lift(estimate, cut) for cut in cuts)
            is_last = box.log_widths.max() < _NARROWEST
            if is_last or lift > 0.3 * min(self._goal() - estimate.ratio, abs(estimate.ratio)):
                self._push(box, [*node.cuts, *cuts], node.used)
                return
        shortfall = self._goal() - estimate.ratio
        is_known = _distance(visit.setting, setting) < 1e-9 and (
            not self.problem.objective.is_fraction
            or abs(visit.ratio - self._goal(0.9)) <= 0.09 * self._tolerance * self.best.scale
        )
        errors = self._cost_errors(box, setting, estimate)
        if errors.sum() < 0.5 * shortfall and not self.problem.space.is_point:
            errors = errors + self._cut_errors(box, setting, estimate, visit.plans[-1], shortfall)
        if not is_known and errors.sum() < 0.5 * shortfall:
            visit = self._visit(setting)
            cuts = [self._cut(box, setting, plan) for plan in visit.plans]
            self._push(box, [*node.cuts, *cuts], [*node.used, visit])
        elif box.log_widths.max() < _NARROWEST:
            self._too_narrow.append(node)
        else:
            # The widths decide where no error shows, so that every box shrinks in the end.
            by_width = 0.02 * shortfall * box.log_widths / box.log_widths.max()
            axis = int(np.argmax(errors + (by_width if np.isfinite(shortfall) else box.log_widths)))
            for half in box.halves(axis, setting):
                self._push(half, node.cuts)

    def _push(self, box: Box, cuts: list[Cut], used: list[_Visit] | None = None) -> None:
        if estimate := solve_master(self.problem, box, cuts, self._typical):
            node = _Node(box, cuts, estimate, used or [])
            heapq.heappush(self._nodes, (estimate.ratio, next(self._order), node))

    def _cut(self, box: Box, setting: np.ndarray, plan: Plan) -> Cut:
        return cut_over(self.problem.year, box, ratings_of(setting), plan.weights, plan.prices)

    def _visit(self, setting: np.ndarray, ratio: float | None = None) -> _Visit:
        """Plan a design's operation, and keep the design if it is the best so far."""
        ratio = self._goal(0.9) if ratio is None else ratio
        problem, target = self.problem, self.problem.target
        trials = self._plan(setting, ratio)
        visit = _Visit(setting, ratio, [trial.answer for trial in trials])
        self._visits = [*self._visits[-_PLANS_KEPT:], visit]
        box = problem.space.box
        cheapest = np.where(np.arange(4) == EXCHANGER, box.high, box.low)
        if not problem.space.allows(setting):
            towards = cheapest if self.best.setting is None else self.best.setting
            if problem.space.allows(smallest := np.append(box.low[0], setting[1:])):
                towards = smallest
            if not problem.space.allows(towards):
                return visit
            setting = problem.space.pulled_inside(setting, towards)
            trials = self._plan(setting, ratio)
        sizes, totals = problem.space.sizes(ratings_of(setting)), blended_totals(trials, target)
        attained = target.attained(totals) if target else 1.0
        self.closest_to_target = max(self.closest_to_target, attained)
        found = problem.ratio(sizes, totals)
        if attained >= _NEARLY_ON_TARGET and found < self.best.ratio:
            objective = problem.objective
            costs = problem.year.costs.annual(sizes) / objective.denominator(totals)
            costs *= objective.cost_weight
            # The whole plant's LCOE hardly moves with the design, and an NPV can be near zero.
            scale = np.clip(abs(found), 0.02 * costs, costs) if costs else abs(found)
            self.best = Candidate(found, setting, float(scale))
        return visit

    def _plan(self, setting: np.ndarray, ratio: float) -> list[Trial[Plan]]:
        year, ratings = self.problem.year, ratings_of(setting)
        sizes = self.problem.space.sizes(ratings)
        if self.problem.space.box.high[STORAGE] > 0:  # so that the prices tell what storage earns
            sizes = replace(sizes, storage_mwh=max(sizes.storage_mwh, 1e-6 * sizes.exchanger_mw))
        horizon = year.horizon(sizes)

        def solve(weights: np.ndarray) -> Trial[Plan]:
            self.plans_made += 1
            plan = self._planner(year, horizon, weights) or plan_by_merit(year, horizon, weights)
            return Trial(plan, plan.totals - year.standby_per_m2 * sizes.aperture_m2)

        return bracket_target(solve, self.problem.objective.weights_at(ratio), self.problem.target)

    def _lowest_ratio(self) -> float:
        """Return a ratio at which no step is worth running. Its cut bounds the master below."""
        objective, rates = self.problem.objective, self.problem.year.ledger.rates
        cost = np.tensordot(objective.numerator.weights, rates, axes=1)
        amount = np.tensordot(objective.denominator.weights, rates, axes=1)
        return float(np.min(cost[amount > 0] / amount[amount > 0], initial=0.0))

    def _in_ratio(self, estimate: Estimate, weights: np.ndarray) -> float:
        """Return what one unit of a sum with these weights is worth in the ratio."""
        ratio = self.best.ratio if np.isfinite(self.best.ratio) else estimate.ratio
        own = np.abs(self.problem.objective.weights_at(ratio) * self._typical).sum()
        return float(own / max(np.abs(weights * self._typical).sum(), 1e-300) / estimate.amount)

    def _lift(self, estimate: Estimate, cut: Cut) -> float:
        excess = float(cut.weights @ estimate.totals - cut(estimate.ratings))
        return excess * self._in_ratio(estimate, cut.weights)

    def _cost_errors(self, box: Box, setting: np.ndarray, estimate: Estimate) -> np.ndarray:
        """Share out among the axes what the master's costs and limits fall short of the true."""
        space, year = self.problem.space, self.problem.year
        weight = self.problem.objective.cost_weight / estimate.amount

        def priced(ratings: np.ndarray) -> float:
            sizes = space.sizes(ratings)
            limits = zip(space.limits, estimate.limit_prices, strict=True)
            excess = sum(price * limit.excess(sizes) for limit, price in limits)
            return weight * year.costs.annual(sizes) + excess

        ratings, sags = ratings_of(setting), np.zeros(4)
        for axis in np.flatnonzero(box.log_widths):
            along = np.arange(4) == axis
            low, high = (ratings_of(np.where(along, end, setting)) for end in (box.low, box.high))
            share = (ratings[axis] - low[axis]) / (high[axis] - low[axis])
            sags[axis] = abs(priced(ratings) - (1 - share) * priced(low) - share * priced(high))
        error = max(priced(ratings) - weight * estimate.annual_cost, 0.0)
        if space.heat.size_effect and box.log_widths[0]:  # its tangent errs most at the ends
            sags[0] = max(sags[0], error - sags.sum())
        return sags * error / sags.sum() if sags.any() else sags

    def _cut_errors(
        self, box: Box, setting: np.ndarray, estimate: Estimate, plan: Plan, shortfall: float
    ) -> np.ndarray:
        """Share out among the axes what the cut loses by having to hold over the whole box."""
        ratings, worth = ratings_of(setting), self._in_ratio(estimate, plan.weights)

        def height(part: Box) -> float:
            return float(self._cut(part, setting, plan)(ratings)) * worth

        whole = height(box)
        error, gains = whole - height(Box(setting, setting)), box.log_widths
        if error >= 0.25 * shortfall:
            pinned = [box.with_range(axis, value, value) for axis, value in enumerate(setting)]
            gains = 0.01 * error * gains + [
                max(whole - height(part), 0.0) if width else 0.0
                for part, width in zip(pinned, box.log_widths, strict=True)
            ]
        return gains * max(error, 0.0) / gains.sum() if gains.any() else gains


def _distance(one: np.ndarray, other: np.ndarray) -> float:
    """The scale counts little, since prices depend mostly on the ratios between the sizes."""
    return float(np.abs(to_logs(one) - to_logs(other)) @ (0.3, 1.0, 0.5, 1.0))
