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
from sapg_opt.optimization.cuts import Cut, cut_over, heat_range_in
from sapg_opt.optimization.master import Estimate, axis_to_split, cost_errors, solve_master
from sapg_opt.optimization.merit_order import plan_by_merit
from sapg_opt.optimization.plan import Plan, Prices
from sapg_opt.optimization.problem import Effort, Problem
from sapg_opt.optimization.space import (
    APERTURE,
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
_WELL_ON_TARGET = 1.003
_NARROWEST = 1e-5
_PLANS_KEPT = 60
_MEASURE_AGAIN = 0.05  # of a box's volume


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design, with its ratio when operation is relaxed. No setting means building nothing."""

    ratio: float
    setting: np.ndarray | None = None
    scale: float = 0.0  # what a tolerance is a share of


@dataclass(frozen=True, eq=False)
class _Visit:
    setting: np.ndarray
    ratio: float | None  # at which the totals were weighed; None for a glance
    plans: list[Plan]


@dataclass(frozen=True, eq=False)
class _Slackness:
    """What a cut lost, on each axis, by having to hold over a box of these widths."""

    errors: np.ndarray
    log_widths: np.ndarray


@dataclass(eq=False)
class _Node:
    box: Box
    cuts: list[Cut]
    estimate: Estimate
    used: list[_Visit] = field(default_factory=list)
    slackness: _Slackness | None = None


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
        self.typical = np.abs(visit.plans[0].totals)
        self.typical += 1e-3 * self.typical.max() or 1.0
        cuts = [self._cut(box, middle, plan) for plan in visit.plans]
        free = Prices(*np.zeros((3, len(problem.year))))
        weights = problem.objective.weights_at(self._lowest_ratio())
        cuts.append(cut_over(problem.year, box, ratings_of(middle), weights, free))
        if estimate := solve_master(problem, box, cuts, self.typical):
            self._nodes.append((estimate.ratio, next(self._order), _Node(box, cuts, estimate)))

    @property
    def bound(self) -> float:
        """No design has a lower ratio, under all the rules. Infinite where none is feasible."""
        lowest = [*self._too_narrow, *(node for _, _, node in self._nodes[:1])]
        return min((node.estimate.ratio for node in lowest), default=np.inf)

    def leaves(self) -> list[tuple[Box, list[Cut]]]:
        """Return boxes that cover every feasible design, each with the cuts that hold in it."""
        return [(node.box, node.cuts) for node in self._all_nodes()]

    def _all_nodes(self) -> list[_Node]:
        return [*self._too_narrow, *(node for _, _, node in self._nodes)]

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
            self._push(node)

    def add_cut(self, cut: Cut) -> None:
        """Add a cut that is valid over the whole space."""
        nodes = self._all_nodes()
        self._too_narrow, self._nodes = [], []
        for node in nodes:
            self._push(replace(node, cuts=[*node.cuts, cut]))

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
        setting, shortfall = box.clip(setting_of(estimate.ratings)), self._goal() - estimate.ratio
        is_last = box.log_widths.max() < _NARROWEST
        enough = -np.inf if is_last else 0.3 * min(shortfall, abs(estimate.ratio))
        visit = min(reversed(self._visits), key=lambda one: _distance(one.setting, setting))
        if visit not in node.used and self._add_cuts(node, setting, visit, enough):
            return
        errors = cost_errors(self.problem, box, setting, estimate)
        if errors.sum() < 0.5 * shortfall and not is_last:
            wants_own_prices = estimate.target_price > 0 or self.problem.year.rules.minimum_flow
            if wants_own_prices:
                visit = self._glance(node, setting)
                if self._add_cuts(node, setting, visit, enough):
                    return
            errors = errors + self._cut_errors(node, setting, visit.plans[-1])
        if errors.sum() < 0.5 * shortfall and not self._has_visited(setting):
            self._add_cuts(node, setting, self._visit(setting), -np.inf)
        elif is_last:
            self._too_narrow.append(node)
        else:
            for half in box.halves(axis_to_split(box, errors, shortfall), setting):
                self._push(replace(node, box=half, used=[]))

    def _add_cuts(self, node: _Node, setting: np.ndarray, visit: _Visit, enough: float) -> bool:
        """Put the node back with cuts from a visit's prices, if they lift it by enough."""
        cuts = [self._cut(node.box, setting, plan) for plan in visit.plans]
        node.used = [*node.used, visit]
        if enough > -np.inf and max(self._lift(node.estimate, cut) for cut in cuts) <= enough:
            return False
        self._push(replace(node, cuts=[*node.cuts, *cuts]))
        return True

    def _has_visited(self, setting: np.ndarray) -> bool:
        is_fixed = not self.problem.objective.weighs_two_things
        margin = 0.09 * self._tolerance * self.best.scale
        return any(
            (
                is_fixed
                or visit.ratio == self._goal(0.9)
                or abs(visit.ratio - self._goal(0.9)) <= margin
            )
            and _distance(visit.setting, setting) < 1e-9
            for visit in self._visits
            if visit.ratio is not None
        )

    def _push(self, node: _Node) -> None:
        if estimate := solve_master(self.problem, node.box, node.cuts, self.typical):
            node.estimate = estimate
            heapq.heappush(self._nodes, (estimate.ratio, next(self._order), node))

    def _cut(self, box: Box, setting: np.ndarray, plan: Plan) -> Cut:
        return cut_over(self.problem.year, box, ratings_of(setting), plan.weights, plan.prices)

    def _visit(self, setting: np.ndarray, ratio: float | None = None) -> _Visit:
        """Plan a design's operation, and keep the design if it is the best so far."""
        ratio = self._goal(0.9) if ratio is None else ratio
        problem, target = self.problem, self.problem.target
        trials, self.plans_made = self._plan(setting, ratio), self.plans_made + 1
        visit = _Visit(setting, ratio, [trial.answer for trial in trials])
        self._visits = [*self._visits[-_PLANS_KEPT:], visit]
        box = problem.space.box
        if target and 0.5 < (reached := target.attained(trials[-1].totals)) < _WELL_ON_TARGET:
            # Cuts close in on a target from below, where no prices weigh it against the objective.
            larger = box.clip(setting * [(_WELL_ON_TARGET / reached) ** 1.5, 1, 1, 1])
            if larger[APERTURE] > setting[APERTURE] and problem.space.allows(larger):
                self._offer(setting, trials)
                setting, trials = larger, self._plan(larger, ratio)
                visit.plans.extend(trial.answer for trial in trials)
        cheapest = np.where(np.arange(4) == EXCHANGER, box.high, box.low)
        if not problem.space.allows(setting):
            towards = cheapest if self.best.setting is None else self.best.setting
            if problem.space.allows(smallest := np.append(box.low[0], setting[1:])):
                towards = smallest
            if not problem.space.allows(towards):
                return visit
            setting = problem.space.pulled_inside(setting, towards)
            trials = self._plan(setting, ratio)
        self._offer(setting, trials)
        return visit

    def _offer(self, setting: np.ndarray, trials: list[Trial[Plan]]) -> None:
        problem, target = self.problem, self.problem.target
        sizes, totals = problem.space.sizes(ratings_of(setting)), blended_totals(trials, target)
        attained = target.attained(totals) if target else 1.0
        self.closest_to_target = max(self.closest_to_target, attained)
        found = problem.ratio(sizes, totals)
        if attained >= _NEARLY_ON_TARGET and found < self.best.ratio:
            self.best = Candidate(found, setting, problem.scale(sizes, totals))

    def _glance(self, node: _Node, setting: np.ndarray) -> _Visit:
        """Plan once for prices that suit the box, with no claim that the design is feasible.

        The target has the master's price, and a mode may run wherever the cut will let it.
        """
        problem = self.problem
        ratio = self._goal(0.9) if np.isfinite(self.best.ratio) else node.estimate.ratio
        weights = problem.objective.weights_at(ratio)
        if problem.target:
            weights = weights + node.estimate.target_price * problem.target.weights
        within_reach = heat_range_in(problem.year, node.box, ratings_of(setting))[2]
        plan = self._planning(setting, within_reach)(weights).answer
        self._visits = [*self._visits[-_PLANS_KEPT:], _Visit(setting, None, [plan])]
        self.plans_made += 1
        return self._visits[-1]

    def _plan(self, setting: np.ndarray, ratio: float) -> list[Trial[Plan]]:
        open_share = (self.best.ratio - self.bound) / self.best.scale if self.best.scale else 1.0
        weights, close = self.problem.objective.weights_at(ratio), max(0.3 * open_share, 1e-5)
        return bracket_target(self._planning(setting), weights, self.problem.target, close)

    def _planning(
        self, setting: np.ndarray, within_reach: np.ndarray | bool = False
    ) -> Callable[[np.ndarray], Trial[Plan]]:
        year, sizes = self.problem.year, self.problem.space.sizes(ratings_of(setting))
        if self.problem.space.box.high[STORAGE] > 0:  # so that the prices tell what storage earns
            sizes = replace(sizes, storage_mwh=max(sizes.storage_mwh, 1e-6 * sizes.exchanger_mw))
        horizon = replace(year.horizon(sizes), within_reach=within_reach)

        def solve(weights: np.ndarray) -> Trial[Plan]:
            plan = self._planner(year, horizon, weights) or plan_by_merit(year, horizon, weights)
            return Trial(plan, plan.totals - year.standby_per_m2 * sizes.aperture_m2)

        return solve

    def _lowest_ratio(self) -> float:
        """Return a ratio at which no step is worth running. Its cut bounds the master below."""
        objective, rates = self.problem.objective, self.problem.year.ledger.rates
        cost = np.tensordot(objective.numerator.weights, rates, axes=1)
        amount = np.tensordot(objective.denominator.weights, rates, axes=1)
        return float(np.min(cost[amount > 0] / amount[amount > 0], initial=0.0))

    def _in_ratio(self, estimate: Estimate, weights: np.ndarray) -> float:
        """Return what one unit of a sum with these weights is worth in the ratio."""
        ratio = self.best.ratio if np.isfinite(self.best.ratio) else estimate.ratio
        own = np.abs(self.problem.objective.weights_at(ratio) * self.typical).sum()
        return float(own / max(np.abs(weights * self.typical).sum(), 1e-300) / estimate.amount)

    def _lift(self, estimate: Estimate, cut: Cut) -> float:
        excess = float(cut.weights @ estimate.totals - cut(estimate.ratings))
        return excess * self._in_ratio(estimate, cut.weights)

    def _cut_errors(self, node: _Node, setting: np.ndarray, plan: Plan) -> np.ndarray:
        """Share out among the axes what a cut loses by having to hold over the whole box.

        That takes six cuts to measure, so descendants scale the figures until they are far smaller.
        """
        box, known = node.box, node.slackness
        if known is not None:
            shrunk = np.divide(
                box.log_widths, known.log_widths, out=np.ones(4), where=known.log_widths > 0
            )
            if shrunk.prod() > _MEASURE_AGAIN:
                return known.errors * shrunk**1.3
        ratings, worth = ratings_of(setting), self._in_ratio(node.estimate, plan.weights)

        def height(part: Box) -> float:
            return float(self._cut(part, setting, plan)(ratings)) * worth

        whole = height(box)
        error = max(whole - height(Box(setting, setting)), 0.0)
        gains = 0.01 * error * box.log_widths
        for axis in np.flatnonzero(gains).tolist():
            gains[axis] += max(whole - height(box.with_range(axis, *setting[[axis, axis]])), 0.0)
        errors = gains * error / gains.sum() if gains.any() else gains
        node.slackness = _Slackness(errors, box.log_widths)
        return errors


def _distance(one: np.ndarray, other: np.ndarray) -> float:
    """The scale counts little, since prices depend mostly on the ratios between the sizes."""
    return float(np.abs(to_logs(one) - to_logs(other)) @ (0.3, 1.0, 0.5, 1.0))
