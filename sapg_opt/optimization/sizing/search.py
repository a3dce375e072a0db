"""Branch and bound over the four sizes.

Each box keeps the cuts of its ancestors. The box with the lowest bound is refined by the cheapest
means that will lift it: a cut from known prices, a cut from new prices, or a split, which tightens
the concave costs and the envelopes inside the cuts.
"""

import heapq
import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from weakref import WeakSet

import numpy as np

from sapg_opt.operation.ledger import OWN
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.dispatch.plan import Cut, Plan, Prices
from sapg_opt.optimization.model.solvers import Choice, Unsolved
from sapg_opt.optimization.problem import Effort, OutOfTime, Problem
from sapg_opt.optimization.sizing.master import Estimate, Master
from sapg_opt.optimization.sizing.visits import Visit, Visits
from sapg_opt.optimization.space import Box, ratings_of, setting_of, to_logs
from sapg_opt.progress import task

_NARROWEST = 1e-5
_PATIENCE, _STALLED = 120, 0.85  # rounds, and the share of the gap that is left after them
_ENOUGH = 0.3  # of what a box lacks
_LOOSENING = np.array([1.0, 1.0, 0.6, 0.5, 1.0])  # how much the width of each range costs a bound


@dataclass(eq=False)
class _Node:
    box: Box
    cuts: list[Cut]
    estimate: Estimate
    shared_cuts: int = 0  # how many of those that hold everywhere the estimate has seen
    used: WeakSet[Visit] = field(default_factory=WeakSet)  # weak, as each holds a year of prices


class Search:
    def __init__(
        self, problem: Problem, dispatcher: Dispatcher, choice: Choice | None = None
    ) -> None:
        self.problem, self.visits = problem, Visits(problem, dispatcher)
        self._nodes: list[tuple[float, int, _Node]] = []
        self._too_narrow: list[_Node] = []
        self._order = itertools.count()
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

    def add_shared(self, cut: Cut) -> None:
        """Add a cut that holds in every box."""
        self.visits.shared_cuts.append(cut)
        self._reopen()

    def _reopen(self) -> None:
        narrow, self._too_narrow = self._too_narrow, []
        for node in narrow:
            self._push(node)

    def bound_at(self, setting: np.ndarray) -> float:
        """Return a bound for one design, from the prices that were found nearest to it."""
        box, visits = Box(setting, setting), self.visits
        cuts = [self._cut(box, setting, plan) for plan in visits.nearest(setting).plans]
        with suppress(Unsolved):
            estimate = cuts and self._master.solve(box, [*cuts, *visits.shared_cuts])
            return estimate.ratio if estimate else -np.inf
        return -np.inf

    @property
    def typical_ratio(self) -> float:
        return self._master.typical_ratio

    def run(self, tolerance: float, rounds: float, effort: Effort) -> None:
        """Refine until the bound is this close to the best design.

        A finite number of ``rounds`` is not used up once the bound has stopped gaining.
        """
        self._reopen()
        visits, shortfalls = self.visits, list[float]()
        visits.tolerance, visits.rounds_spent = max(tolerance, 1e-7), 0
        with task("Searching for the optimum") as advance:
            while True:
                visits.bound = self.bound
                if not self._nodes or self._nodes[0][0] >= visits.goal():
                    return
                shortfalls.append(visits.goal() - visits.bound)
                before = shortfalls[-_PATIENCE] if len(shortfalls) > _PATIENCE else np.inf
                is_stalled = shortfalls[-1] > _STALLED * before and rounds < np.inf
                is_late = not effort.seconds_left and np.isfinite(visits.best.ratio)
                if len(shortfalls) + visits.rounds_spent > rounds or is_stalled or is_late:
                    return
                node = heapq.heappop(self._nodes)[2]
                try:
                    self._refine(node)
                except OutOfTime:
                    self._push(node)
                    return
                advance()

    def _refine(self, node: _Node) -> None:
        """Put the node back with cuts that lift it by enough, or else put back its halves."""
        box, estimate = node.box, node.estimate
        if tangents := self._master.tangents(estimate):
            self._push(replace(node, cuts=[*node.cuts, *tangents]))
            return
        setting = box.clip(setting_of(estimate.ratings))
        shortfall = self.visits.goal() - estimate.ratio
        shortfall = shortfall if np.isfinite(shortfall) else 0.05 * abs(estimate.ratio) or np.inf
        widths = np.ptp(to_logs(box.ranges), axis=0) * _LOOSENING
        is_last = widths.max() < _NARROWEST
        for visit in self._sources(node, setting, shortfall, is_last):
            cuts = [self._cut(box, setting, plan) for plan in visit.plans]
            lift = max((self._lift(estimate, cut) for cut in cuts), default=0.0)
            node.used.add(visit)
            node.cuts = [*node.cuts, *(cuts * (lift > 0))]
            if is_last or lift > _ENOUGH * min(shortfall, abs(estimate.ratio)):
                self._push(node)
                return
        if is_last:
            self._too_narrow.append(node)
            return
        for half in box.halves(int(widths.argmax()), setting):
            self._push(replace(node, box=half, used=WeakSet()))

    def _sources(
        self, node: _Node, setting: np.ndarray, shortfall: float, is_last: bool
    ) -> Iterator[Visit]:
        """Yield prices for cuts, the cheapest first. Where the costs are blunt, a split is best."""
        visits, known = self.visits, self.visits.nearest(setting)
        are_costs_sharp = self._master.cost_error(node.estimate) < 0.5 * shortfall
        may_glance = are_costs_sharp and not (is_last or visits.on_block)
        if known not in node.used and (visits.rounds_per_visit or not may_glance):
            yield known
        if may_glance:
            yield visits.glance(node.box, setting, self._weights(node.estimate, visits.goal(0.9)))
        if are_costs_sharp and not visits.has_visited(setting):
            yield visits.visit(setting)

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
        return self.visits.dispatcher.cut(box, ratings_of(setting), plan)

    def _weights(self, estimate: Estimate, ratio: float) -> np.ndarray:
        """Return what operation should maximise, with the target at the master's price."""
        problem, is_known = self.problem, np.isfinite(self.visits.best.ratio)
        weights = problem.objective.weights_at(ratio if is_known else estimate.ratio)
        if problem.target:
            return weights - estimate.prices[-1] * problem.target.excess.weights
        return weights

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
        return [Plan(weights, Prices(*np.zeros((3, len(year)))))]

    def _lift(self, estimate: Estimate, cut: Cut) -> float:
        """Return by about how much a cut raises the estimate's ratio."""
        own = np.abs(self._weights(estimate, self.visits.best.ratio)) @ self._master.typical
        worth = own / max(np.abs(cut.weights) @ self._master.typical, 1e-300) / estimate.amount
        return float((cut.weights @ estimate.totals - cut(estimate.ratings)) * worth)
