"""Branch and bound over the four sizes.

Each box keeps the cuts of its ancestors. The box with the lowest bound is refined by the cheapest
means that will lift it: a new cut from known prices, new prices, a tight cut, or a split, which
tightens the concave costs and the envelopes inside the cuts.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from sapg_opt.operation.ledger import OWN
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.dispatch.plan import Cut, Plan, Prices
from sapg_opt.optimization.envelopes import loosest_heat_range_mw, reach_plane
from sapg_opt.optimization.model.solvers import Choice, Unsolved
from sapg_opt.optimization.problem import Effort, OutOfTime, Problem
from sapg_opt.optimization.sizing.master import Estimate, Master
from sapg_opt.optimization.sizing.visits import Visit, Visits
from sapg_opt.optimization.space import STORAGE, Box, ratings_of, setting_of, to_logs

_NARROWEST = 1e-5
_MEASURE_AGAIN = 0.05  # of a box's volume
_STORAGE_CLASS = 0.1  # on the logarithmic scale of the settings
_BLUR = np.array([0.4, 0.6, 1.0, 1.0])  # how much each axis's width costs a tight cut


@dataclass(eq=False)
class _Node:
    box: Box
    cuts: list[Cut]
    estimate: Estimate
    shared_cuts: int = 0  # how many of those that hold everywhere the estimate has seen
    used: list[Visit] = field(default_factory=list)
    is_tight: bool = False
    slackness: tuple[np.ndarray, np.ndarray] | None = None  # errors, at these log widths


class Search:
    def __init__(
        self, problem: Problem, dispatcher: Dispatcher, choice: Choice | None = None
    ) -> None:
        self.problem, self.dispatcher = problem, dispatcher
        self.visits, self.tight_cuts = Visits(problem, dispatcher), 0
        self._nodes: list[tuple[float, int, _Node]] = []
        self._too_narrow: list[_Node] = []
        self._order, self._tightens = itertools.count(), False
        box = problem.space.box
        plans = self.visits.visit(box.middle).plans
        self._master = Master(
            problem, plans[0].totals if plans else np.ones(OWN + 1), choice or Choice()
        )
        cuts = [self._cut(box, box.middle, plan) for plan in [*plans, *self._lowest_plans()]]
        if estimate := self._master.solve(box, [*cuts, *self.visits.shared_cuts]):
            self._nodes.append((estimate.ratio, next(self._order), _Node(box, cuts, estimate)))

    @property
    def bound(self) -> float:
        """No design has a lower ratio, under all the rules. Infinite where none is feasible."""
        while self._nodes and self._nodes[0][2].shared_cuts < len(self.visits.shared_cuts):
            self._push(heapq.heappop(self._nodes)[2])
        lowest = [*self._too_narrow, *(node for _, _, node in self._nodes[:1])]
        return min((node.estimate.ratio for node in lowest), default=np.inf)

    @property
    def typical_ratio(self) -> float:
        return self._master.typical_ratio

    def promising(self, below: float) -> list[np.ndarray]:
        """Return the design with the lowest bound for each size of storage, the lowest first."""
        nodes = [*self._too_narrow, *(node for _, _, node in self._nodes)]
        settings: dict[int, np.ndarray] = {}
        for node in sorted(nodes, key=lambda node: node.estimate.ratio):
            if node.estimate.ratio < below:
                setting = node.box.clip(setting_of(node.estimate.ratings))
                settings.setdefault(round(to_logs(setting)[STORAGE] / _STORAGE_CLASS), setting)
        return list(settings.values())

    def run(
        self,
        tolerance: float,
        rounds: int,
        effort: Effort,
        advance: Callable[[], None] = lambda: None,
        tight_cuts: int = 0,
    ) -> None:
        """Refine until the bound is this close to the best design. A new plan takes ten rounds."""
        visits, self._tightens = self.visits, tight_cuts > 0
        narrow, self._too_narrow = self._too_narrow, []
        for node in narrow:
            self._push(node)
        visits.tolerance, last = tolerance, 10 * visits.plans_made + rounds
        last_tight = self.tight_cuts + (tight_cuts or np.inf)
        for number in itertools.count():
            visits.bound = self.bound
            spent = number + 10 * visits.plans_made >= last or self.tight_cuts >= last_tight
            out_of_time = not effort.seconds_left and np.isfinite(visits.best.ratio)
            if not self._nodes or self._nodes[0][0] >= visits.goal() or spent or out_of_time:
                return
            node = heapq.heappop(self._nodes)[2]
            try:
                self._refine(node)
            except OutOfTime:
                self._push(node)
                return
            advance()

    def _refine(self, node: _Node) -> None:
        box, estimate, visits = node.box, node.estimate, self.visits
        setting, shortfall = box.clip(setting_of(estimate.ratings)), visits.goal() - estimate.ratio
        shortfall = shortfall if np.isfinite(shortfall) else 0.05 * abs(estimate.ratio) or np.inf
        is_last = box.log_widths.max() < _NARROWEST
        enough = -np.inf if is_last else 0.3 * min(shortfall, abs(estimate.ratio))
        if tangents := self._master.tangents(estimate):
            self._push(replace(node, cuts=[*node.cuts, *tangents]))
            return
        visit = visits.nearest(setting)
        if visit not in node.used and self._add_cuts(node, setting, visit, enough):
            return
        errors = self._master.errors(box, setting, estimate)
        if errors.sum() < 0.5 * shortfall and not is_last and not visits.on_block:
            if self._target_price(estimate) > 0 or self.problem.year.rules.minimum_flow:
                visit = self._glance(node, setting)
                if self._add_cuts(node, setting, visit, enough):
                    return
            errors = errors + self._cut_errors(node, setting, visit.plans[-1])
        is_sharp = errors.sum() < 0.5 * shortfall
        if is_sharp and self._tightens and not node.is_tight:
            self._add_tight_cut(node, setting)
        elif is_sharp and not node.is_tight and not visits.has_visited(setting):
            self._add_cuts(node, setting, visits.visit(setting), -np.inf)
        elif is_last:
            self._too_narrow.append(node)
        else:
            widths = box.log_widths * (self._blur(box) if node.is_tight else 1.0)
            # The widths decide where no error shows, so that every box shrinks in the end.
            share = 0.5 if node.is_tight else 0.02
            scores = errors + share * shortfall * widths / widths.max()
            axis = int(np.argmax(scores if np.isfinite(shortfall) else widths))
            for half in box.halves(axis, setting):
                self._push(replace(node, box=half, used=[], is_tight=False))

    def _blur(self, box: Box) -> np.ndarray:
        steps_held = box.high[STORAGE] / self.problem.year.rules.step_h
        return _BLUR * np.where(np.arange(4) == STORAGE, max(steps_held / 3, 1.0), 1.0)

    def _add_cuts(self, node: _Node, setting: np.ndarray, visit: Visit, enough: float) -> bool:
        """Put the node back with cuts from a visit's prices, if they lift it by enough."""
        cuts = [self._cut(node.box, setting, plan) for plan in visit.plans]
        node.used = [*node.used, visit]
        lift = max((self._lift(node.estimate, cut) for cut in cuts), default=0.0)
        if enough > -np.inf and lift <= enough:
            return False
        self._push(replace(node, cuts=[*node.cuts, *cuts]))
        return True

    def _add_tight_cut(self, node: _Node, setting: np.ndarray) -> None:
        plan = self._glance(node, setting).plans[-1]
        cut = self.dispatcher.tight_cut(node.box, ratings_of(setting), plan)
        self.tight_cuts += 1
        self._push(replace(node, cuts=[*node.cuts, cut], is_tight=True))

    def _push(self, node: _Node) -> None:
        shared = self.visits.shared_cuts
        try:
            estimate = self._master.solve(node.box, [*node.cuts, *shared])
        except Unsolved:  # the bound that the box had still holds
            self._too_narrow.append(node)
            return
        if estimate:
            node.estimate, node.shared_cuts = estimate, len(shared)
            heapq.heappush(self._nodes, (estimate.ratio, next(self._order), node))

    def _cut(self, box: Box, setting: np.ndarray, plan: Plan) -> Cut:
        return self.dispatcher.cut(box, ratings_of(setting), plan)

    def _target_price(self, estimate: Estimate) -> float:
        return float(estimate.prices[-1]) if self.problem.target else 0.0

    def _weights(self, estimate: Estimate, ratio: float) -> np.ndarray:
        """Return what operation should maximise, with the target at the master's price."""
        problem, is_known = self.problem, np.isfinite(self.visits.best.ratio)
        weights = problem.objective.weights_at(ratio if is_known else estimate.ratio)
        if problem.target:
            return weights - self._target_price(estimate) * problem.target.excess.weights
        return weights

    def _glance(self, node: _Node, setting: np.ndarray) -> Visit:
        """Plan once for prices that suit the box: a mode may run wherever the cut will let it."""
        year, box = self.problem.year, node.box
        reach = reach_plane(year, box, ratings_of(setting))
        weights = self._weights(node.estimate, self.visits.goal(0.9))
        return self.visits.glance(setting, weights, loosest_heat_range_mw(year, box, reach)[2])

    def _lowest_plans(self) -> list[Plan]:
        """Return free heat at a ratio at which no step is worth running, to bound the master."""
        objective, year = self.problem.objective, self.problem.year
        cost, amount = (
            year.ledger.value(part.weights).slopes[0]
            for part in (objective.numerator, objective.denominator)
        )
        lowest = float(np.min(cost[amount > 0] / amount[amount > 0], initial=0.0))
        weights = objective.weights_at(lowest)
        if weights[OWN]:
            return self.visits.visit(self.problem.space.box.middle, lowest).plans
        return [Plan(weights, np.zeros(0), np.zeros(0), Prices(*np.zeros((3, len(year)))))]

    def _in_ratio(self, estimate: Estimate, weights: np.ndarray) -> float:
        """Return what one unit of a sum with these weights is worth in the ratio."""
        own = np.abs(self._weights(estimate, self.visits.best.ratio)) @ self._master.typical
        return float(own / max(np.abs(weights) @ self._master.typical, 1e-300) / estimate.amount)

    def _lift(self, estimate: Estimate, cut: Cut) -> float:
        excess = float(cut.weights @ estimate.totals - cut(estimate.ratings))
        return excess * self._in_ratio(estimate, cut.weights)

    def _cut_errors(self, node: _Node, setting: np.ndarray, plan: Plan) -> np.ndarray:
        """Share out among the axes what a cut loses by having to hold over the whole box.

        That takes six cuts to measure, so descendants scale the figures until they are far smaller.
        """
        box = node.box
        if node.slackness is not None:
            errors, widths = node.slackness
            shrunk = np.divide(box.log_widths, widths, out=np.ones(4), where=widths > 0)
            if shrunk.prod() > _MEASURE_AGAIN:
                return errors * shrunk**1.3
        ratings, worth = ratings_of(setting), self._in_ratio(node.estimate, plan.weights)

        def height(part: Box) -> float:
            return float(self._cut(part, setting, plan)(ratings)) * worth

        whole = height(box)
        error = max(whole - height(Box(setting, setting)), 0.0)
        gains = 0.01 * error * box.log_widths
        for axis in np.flatnonzero(gains).tolist():
            gains[axis] += max(whole - height(box.with_range(axis, *setting[[axis, axis]])), 0.0)
        errors = gains * error / gains.sum() if gains.any() else gains
        node.slackness = errors, box.log_widths
        return errors
