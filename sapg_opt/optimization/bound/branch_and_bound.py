"""A proven bound on the objective, by spatial branch and bound over boxes of sizes.

The master problem bounds each box, and the boxes always cover every design, so the lowest of their
bounds holds for all. The lowest box is raised by a cut if that gains enough, and is split if not,
which tightens both the blend of the concave costs and the envelopes inside the cuts (Horst and Tuy,
Global Optimization, 1996). The answer only says when to stop, and which multipliers to try.
"""

import heapq
import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import SolveError
from sapg_opt.optimization.bound.master import Estimate, Master
from sapg_opt.optimization.dispatch.solutions import Answer, Cut
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.linear.solvers import Unbounded, Unsolved
from sapg_opt.optimization.problem import Effort, OutOfTime, Problem
from sapg_opt.optimization.sizes import STORAGE, Box, ratings_of, setting_of
from sapg_opt.progress import task

_ROUNDS = 1000
_ROUNDS_TO_TIGHTEN = 40  # spent after the gap is reached, since the last digits often come cheaply
_PATIENCE, _STALLED = 120, 0.85  # rounds, and the share of the shortfall that is left after them
_ENOUGH = 0.3  # of a box's shortfall, for a cut to be worth more than a split
_BISECTIONS = 5
_NARROW, _NARROWEST = 0.05, 1e-5  # in logarithms
_ROUNDING = 1e-6


class CutSource(Protocol):
    def cuts(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Iterator[Cut]: ...

    def cut_at_no_price(self, over: Envelope, weights: np.ndarray) -> Cut: ...


@dataclass(frozen=True, eq=False)
class _Node:
    """Without an ``estimate`` the master could not tell, and ``bound`` is the parent's."""

    box: Box
    cuts: tuple[Cut, ...]
    bound: float
    estimate: Estimate | None = None
    global_cuts: int = 0  # how many of them the estimate has seen


def lower_bound(problem: Problem, source: CutSource, answer: Answer, effort: Effort) -> float:
    """Return a value that no design and schedule can beat, or −∞ if none is proven."""
    tree = _Tree(problem, source, answer)
    base = problem.gap_base(answer.sizes, answer.run.totals)
    goal, at_answer = answer.value - 0.999 * effort.gap * base, -np.inf
    if answer.setting is not None:
        at_answer = tree.bound_at(answer.setting, goal)
    if problem.space.box.is_point:
        bound = at_answer
    else:
        if -np.inf < at_answer < goal:  # no split can then reach the goal
            goal = at_answer - (answer.value - at_answer) / 4
        with task("Proving how near the optimum it is"):
            tree.plant(goal)
            tree.raise_to(goal, np.inf if effort.persists else _ROUNDS, effort)
            if tree.bound < goal and problem.objective.weighs_two_things:
                _settle_below(tree, goal, effort)
            elif tree.bound >= goal and answer.setting is not None:
                closer = min(at_answer, answer.value) - 0.05 * effort.gap * base
                tree.raise_to(closer, _ROUNDS_TO_TIGHTEN, effort)
        bound = tree.bound
    _require_sound(problem, answer, max(bound, at_answer), tree.master.typical_value)
    return min(bound, answer.value)


def _settle_below(tree: "_Tree", goal: float, effort: Effort) -> None:
    """Cuts that were made for a goal out of reach say little below it. So bisect on the goal."""
    for _ in range(_BISECTIONS):
        lower = (tree.bound + goal) / 2
        tree.raise_to(lower, _PATIENCE / 2, effort)
        goal = goal if tree.bound >= lower else lower


def _require_sound(problem: Problem, answer: Answer, bound: float, typical: float) -> None:
    """A bound that passes a true answer by more than rounding is a fault, and is reported."""
    size = max(abs(answer.value) + problem.tolerance_base(answer.sizes, answer.run.totals), typical)
    if answer.setting is not None and bound > answer.value + _ROUNDING * size:
        sign = problem.objective.sign
        raise SolveError(
            f"The optimiser's bound of {sign * bound:.8g} is worse than its own answer of "
            f"{sign * answer.value:.8g}. That is a fault in sapg-opt; please report it."
        )


def _gain(estimate: Estimate, cut: Cut) -> float:
    """Return by how much a cut raises the value of the estimate's own design."""
    return float((cut.weights @ estimate.totals - cut(estimate.ratings)) / estimate.amount)


class _Tree:
    def __init__(self, problem: Problem, source: CutSource, answer: Answer) -> None:
        self.problem, self.source, self.value = problem, source, answer.value
        self.master = Master(problem, is_positive=answer.value > 0)
        self._prices = np.resize(answer.target_prices or [0.0], len(problem.targets))
        self._open: list[tuple[float, int, _Node]] = []
        self._closed = np.inf  # the lowest bound of the boxes that cannot be raised
        self._global_cuts: list[Cut] = []
        self._order = itertools.count()

    @property
    def bound(self) -> float:
        while self._open and self._lowest.global_cuts < len(self._global_cuts):
            self._push(self._pop())
        return min(self._closed, self._lowest.bound if self._open else np.inf)

    def bound_at(self, setting: np.ndarray, goal: float) -> float:
        """Return a bound for one design, from cuts that are tried until it reaches the goal."""
        node = self._first_node(self.problem.space.box.at(setting))
        value = self.value
        with suppress(OutOfTime):
            for _ in range(5 if self.problem.targets or self.problem.objective.is_fraction else 1):
                former = node.bound
                for cut in self._cuts(node, setting, value):
                    node = self._estimated(self._with(node, cut))
                    if node.bound >= goal and not self.problem.targets:
                        return node.bound
                if node.bound <= former + 1e-5 * abs(node.bound):
                    break
                value = node.bound if np.isfinite(node.bound) else value
        return node.bound

    def plant(self, goal: float) -> None:
        box = self.problem.space.box
        node = self._first_node(box)
        with suppress(OutOfTime):
            node = self._with(node, next(self._cuts(node, box.middle, goal)))
        self._push(node)

    def raise_to(self, goal: float, rounds: float, effort: Effort) -> None:
        """A finite number of ``rounds`` is not used up once the bound has stopped gaining."""
        shortfalls = list[float]()
        while self.bound < goal and self._open and self._lowest.bound < goal:
            shortfalls.append(goal - self.bound)
            before = shortfalls[-_PATIENCE] if len(shortfalls) > _PATIENCE else np.inf
            is_stalled = shortfalls[-1] > _STALLED * before and rounds < np.inf
            if len(shortfalls) > rounds or is_stalled or not effort.seconds_left:
                return
            node = self._pop()
            try:
                self._refine(node, goal)
            except OutOfTime:
                self._push(node)
                return

    def _refine(self, node: _Node, goal: float) -> None:
        box, estimate, before = node.box, node.estimate, node
        setting = box.middle if estimate is None else box.clip(setting_of(estimate.ratings))
        widths = self._widths(box)
        is_last = max(widths.values()) < _NARROWEST
        shortfall = goal - node.bound
        if estimate and (is_last or self.master.cost_error(estimate) < shortfall / 2):
            # A narrow box that is still short may never reach the goal. Cut at its value too.
            is_short = self.problem.objective.weighs_two_things and max(widths.values()) < _NARROW
            values = [goal, node.bound] if is_short else [goal]
            for cut in (cut for value in values for cut in self._cuts(before, setting, value)):
                gain = _gain(estimate, cut)
                if gain > 0 or cut.is_global:
                    node = self._with(node, cut)
                if gain > _ENOUGH * min(shortfall, abs(node.bound)):
                    self._push(node)
                    return
        if is_last:
            self._closed = min(self._closed, self._estimated(node).bound)
            return
        for half in box.halves(max(widths, key=widths.__getitem__), setting):
            self._push(replace(node, box=half))

    @staticmethod
    def _widths(box: Box) -> dict[int | None, float]:
        """Return how much each range weakens the box's bound; under None, the exchanger's."""
        logs = box.to_logs(box.high) - box.to_logs(box.low)
        least_mw, most_mw = box.exchanger_range_mw
        widths: dict[int | None, float] = {None: float(np.log(most_mw / least_mw))}
        return widths | {n: logs[n] * size.branching_priority for n, size in enumerate(box.table)}

    def _first_node(self, box: Box) -> _Node:
        """Its cuts bound the master on both sides.

        One is at a value so low that no step is worth running, and one on the denominator alone.
        """
        objective, book = self.problem.objective, self.problem.year.ledger
        cost = book.value(objective.numerator.weights).slopes[0]
        amount = book.value(objective.denominator.weights).slopes[0]
        lowest = float(np.min(cost[amount > 0] / amount[amount > 0], initial=0.0))
        over = Envelope(self.problem.year, box, ratings_of(box.middle))
        node = _Node(box, (), -np.inf)
        with suppress(OutOfTime):
            for value in (lowest, np.inf) if objective.is_fraction else (lowest,):
                cut = self.source.cut_at_no_price(over, objective.weights_at(value))
                node = self._with(node, cut)
        return node

    def _cuts(self, node: _Node, setting: np.ndarray, value: float) -> Iterator[Cut]:
        box, sizes = node.box, self.problem.space.sizes(setting)
        if box.high[STORAGE] > 0:  # with a trace of storage, the multipliers tell what it earns
            sizes = replace(sizes, storage_mwh=max(sizes.storage_mwh, 1e-6 * sizes.exchanger_mw))
        over = Envelope(self.problem.year, box, ratings_of(setting))
        for weights in self._weights(node.estimate, value):
            yield from self.source.cuts(over, sizes, weights)

    def _weights(self, estimate: Estimate | None, value: float) -> Iterator[np.ndarray]:
        """Yield what operation should maximise, with the targets at a price.

        The master knows only the prices of the cuts that it has. So the answer's are tried too,
        and a target that seems to be free is maximised alone.
        """
        weights, targets = self.problem.objective.weights_at(value), self.problem.targets
        of_targets = np.reshape([one.excess.weights for one in targets], (-1, len(weights)))
        prices = estimate.limit_prices[len(self.problem.limits) :] if estimate else self._prices
        yield weights - prices @ of_targets
        if not np.allclose(prices, self._prices, rtol=0.02):
            yield weights - self._prices @ of_targets
        yield from -self.master.typical_numerator * of_targets[prices <= 0]

    def _with(self, node: _Node, cut: Cut) -> _Node:
        if cut.is_global:
            self._global_cuts.append(cut)
            return node
        return replace(node, cuts=(*node.cuts, cut))

    def _estimated(self, node: _Node) -> _Node:
        node = replace(node, global_cuts=len(self._global_cuts))
        try:
            estimate = self.master.solve(node.box, [*node.cuts, *self._global_cuts])
        except (Unsolved, Unbounded):
            return replace(node, estimate=None)
        return replace(node, estimate=estimate, bound=estimate.value if estimate else np.inf)

    def _push(self, node: _Node) -> None:
        node = self._estimated(node)
        heapq.heappush(self._open, (node.bound, next(self._order), node))

    def _pop(self) -> _Node:
        *_, node = heapq.heappop(self._open)
        return node

    @property
    def _lowest(self) -> _Node:
        *_, node = self._open[0]
        return node
