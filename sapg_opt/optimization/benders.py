"""Search the sizes under a user's constraints, with cuts from their Pyomo model.

A constraint can only take designs and schedules away, so the boxes and cuts of the search without
it still hold. This search goes on from them.
"""

import heapq
import itertools
from collections.abc import Callable

import numpy as np

from sapg_opt.optimization.cuts import Cut
from sapg_opt.optimization.master import Estimate, axis_to_split, cost_errors, solve_master
from sapg_opt.optimization.pyomo_solves import Solves
from sapg_opt.optimization.search import Candidate, Search
from sapg_opt.optimization.space import Box, ratings_of, setting_of

_MOST_VISITS = 80
_MOST_ROUNDS = 5000
_NARROWEST = 1e-4


class Benders:
    def __init__(self, solves: Solves, free: Search) -> None:
        self.solves, self.problem, self._typical = solves, solves.problem, free.typical
        self.best, self.cuts = Candidate(np.inf), list[Cut]()
        self._ratio, self._visits = free.best.ratio, 0
        self._order = itertools.count()
        self._nodes: list[tuple[float, int, int, Box, list[Cut], Estimate]] = []
        for box, cuts in free.leaves():
            self._push(box, cuts)

    @property
    def bound(self) -> float:
        """Bring the lowest box up to date with the cuts, and return its ratio."""
        while self._nodes and self._nodes[0][2] < len(self.cuts):
            self._push(*heapq.heappop(self._nodes)[3:5])
        return self._nodes[0][0] if self._nodes else np.inf

    def run(self, tolerance: float, advance: Callable[[], None]) -> None:
        for _ in range(_MOST_ROUNDS):
            goal, bound = self.best.ratio - tolerance * self.best.scale, self.bound
            out_of_time = not self.solves.effort.seconds_left and np.isfinite(goal)
            if bound >= goal or out_of_time or self._visits >= _MOST_VISITS:
                return
            *_, box, cuts, estimate = self._nodes[0]
            setting = box.clip(setting_of(estimate.ratings))
            errors = cost_errors(self.problem, box, setting, estimate)
            # Before any design is feasible, the unconstrained optimum sets the scale.
            shortfall = goal - bound if np.isfinite(goal) else 0.02 * abs(self._ratio)
            if errors.sum() < 0.5 * shortfall or box.log_widths.max() < _NARROWEST:
                if self._visit(setting, cuts):
                    advance()
                    continue
                if box.log_widths.max() < _NARROWEST:
                    return
            heapq.heappop(self._nodes)
            for half in box.halves(axis_to_split(box, errors, shortfall), setting):
                self._push(half, cuts)

    def _push(self, box: Box, cuts: list[Cut]) -> None:
        if found := solve_master(self.problem, box, cuts + self.cuts, self._typical):
            node = (found.ratio, next(self._order), len(self.cuts), box, cuts, found)
            heapq.heappush(self._nodes, node)

    def _visit(self, setting: np.ndarray, box_cuts: list[Cut]) -> bool:
        """Add cuts at a design. Return whether that raised the bound or found a better one."""
        problem, space, before = self.problem, self.problem.space, (self.bound, self.best)
        weights, self._visits = problem.objective.weights_at(self._ratio), self._visits + 1
        if self.best.setting is not None and space.allows(self.best.setting):
            setting = space.pulled_inside(setting, self.best.setting)
        cut = self.solves.cut_at(ratings_of(setting), weights)
        if cut is None:
            if (found := self.solves.nearest_feasible(ratings_of(setting))) is None:
                self._nodes = []
                return True
            self.cuts.append(found[1])
            setting, box_cuts = space.box.clip(setting_of(found[0])), []
            cut = self.solves.cut_at(ratings_of(setting), weights)
        if cut is not None:
            self.cuts.append(cut)
            self._offer(setting, box_cuts)
        return self.bound > before[0] + 1e-7 * abs(before[0]) or self.best is not before[1]

    def _offer(self, setting: np.ndarray, box_cuts: list[Cut]) -> None:
        """The box's cuts may know of losses that the model hides, such as a tower's turndown."""
        problem, totals = self.problem, self.solves.totals()
        sizes = problem.space.sizes(ratings_of(setting))
        ratio, point = problem.ratio(sizes, totals), Box(setting, setting)
        if box_cuts and (known := solve_master(problem, point, box_cuts, self._typical)):
            ratio = max(ratio, known.ratio)
        within = all(limit.excess(sizes) < 1e-4 for limit in problem.space.limits)
        if within and ratio < self.best.ratio:
            self.best = Candidate(ratio, setting, problem.scale(sizes, totals))
            if abs(ratio - self._ratio) > 1e-3 * self.best.scale:
                self._ratio = ratio
