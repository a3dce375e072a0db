"""The designs whose relaxed operation the search has planned, and the best of them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.ledger import OWN
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.dispatch.plan import Cut, NoOperation, Plan
from sapg_opt.optimization.dispatch.targets import blended_totals, bracket_target
from sapg_opt.optimization.problem import Problem
from sapg_opt.optimization.space import APERTURE, STORAGE, Box, ratings_of, setting_of, to_logs

_NEARLY_ON_TARGET = 1 - 1e-4
_WELL_ON_TARGET = 1.003
_VISITS_KEPT = 60


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design with its ratio. No setting means building nothing."""

    ratio: float
    setting: np.ndarray | None = None
    scale: float = 0.0  # what a tolerance is a share of


@dataclass(frozen=True, eq=False)
class Visit:
    setting: np.ndarray
    ratio: float | None  # at which the totals were weighed; None for a glance
    plans: list[Plan]


class Visits:
    """``shared_cuts`` come from solves of the operation block, and hold in every box."""

    def __init__(self, problem: Problem, dispatcher: Dispatcher) -> None:
        self.problem, self.dispatcher = problem, dispatcher.loose
        self.best, self.bound, self.tolerance = Candidate(np.inf), -np.inf, 0.0
        self.rounds_spent, self.closest_to_target = 0, 0.0
        self.growth = 1.5
        """By what share the field must grow to reach one share more of the target."""
        self.shared_cuts: list[Cut] = []
        self.on_block = bool(problem.objective.numerator.weights[OWN])
        self._visits: list[Visit] = []
        self._best_is_true = False

    @property
    def rounds_per_visit(self) -> int:
        """How much longer a design's plans take than a cut and a solve of the master."""
        if self.on_block or self.dispatcher.is_slow:
            return 10
        return 3 if self.problem.year.market or self.problem.target else 0

    def goal(self, share: float = 1.0) -> float:
        return self.best.ratio - share * self.tolerance * self.best.scale

    def move_to(self, dispatcher: Dispatcher) -> None:
        """Go on with slower plans that see every rule, and judge the best design again."""
        former, was_on_block = self.best, self.on_block
        self.dispatcher, self.on_block = dispatcher, dispatcher.needs_block
        if former.setting is not None and not was_on_block:
            self.best, self._visits = Candidate(np.inf), []
            self.visit(former.setting, former.ratio)

    def aim_at(self, true: Candidate) -> None:
        """From now on only a true schedule sets the goal."""
        self.best, self._best_is_true = true, True

    def nearest(self, setting: np.ndarray) -> Visit:
        unknown = Visit(setting, None, [])
        visits = reversed(self._visits)
        return min(visits, key=lambda one: _distance(one.setting, setting), default=unknown)

    def has_visited(self, setting: np.ndarray) -> bool:
        goal, margin = self.goal(0.9), 0.09 * self.tolerance * self.best.scale
        is_fixed = not self.problem.objective.weighs_two_things
        return any(
            (is_fixed or visit.ratio == goal or abs(visit.ratio - goal) <= margin)
            and _distance(visit.setting, setting) < 1e-9
            for visit in self._visits
            if visit.ratio is not None
        )

    def glance(self, box: Box, setting: np.ndarray, weights: np.ndarray) -> Visit:
        """Plan once for the prices alone, with no claim that the design is feasible."""
        plan = self.dispatcher.glance(box, ratings_of(setting), self._sizes(setting), weights)
        return self._keep(Visit(setting, None, [plan]))

    def visit(self, setting: np.ndarray, ratio: float | None = None) -> Visit:
        """Plan a design's operation, and keep it, or one nearby, if it is the best so far."""
        ratio = self.goal(0.9) if ratio is None else ratio
        problem, box = self.problem, self.problem.space.box
        visit = self._keep(Visit(setting, ratio, []))
        setting, plans = self._plan(setting, ratio)
        visit.plans.extend(plans)
        if (allowed := problem.nearest_allowed(setting)) is None or not plans:
            return visit
        if allowed is not setting:
            setting, plans = self._plan(allowed, ratio)
        reached = self._offer(setting, plans)
        if 0.5 < reached < _WELL_ON_TARGET and problem.target:
            # Cuts close in on a target from outside, so they find no design that meets it.
            step = self.growth * np.log(_WELL_ON_TARGET / reached)
            other = problem.nearest_allowed(box.clip(setting * [np.exp(step), 1, 1, 1]))
            if other is not None and (moved := np.log(other[APERTURE] / setting[APERTURE])):
                other, plans = self._plan(other, ratio)
                visit.plans.extend(plans)
                if gained := np.log(max(self._offer(other, plans), 0.1) / reached):
                    self.growth = float(np.clip(1.3 * moved / gained, -20, 20))
        return visit

    def _keep(self, visit: Visit) -> Visit:
        self._visits = [*self._visits[-_VISITS_KEPT:], visit]
        self.rounds_spent += self.rounds_per_visit
        return visit

    def _offer(self, setting: np.ndarray, plans: list[Plan]) -> float:
        """Return the share of the target that the design reaches."""
        problem, sizes = self.problem, self.problem.space.sizes(ratings_of(setting))
        if not plans or problem.nearest_allowed(setting) is not setting:
            return 0.0
        target = problem.target_at(sizes)
        totals = blended_totals(plans, target)
        attained, found = target.attained(totals) if target else 1.0, problem.ratio(sizes, totals)
        self.closest_to_target = max(self.closest_to_target, attained)
        if attained >= _NEARLY_ON_TARGET and found < self.best.ratio and not self._best_is_true:
            self.best = Candidate(found, setting, problem.scale(sizes, totals))
        return attained

    def _plan(self, setting: np.ndarray, ratio: float) -> tuple[np.ndarray, list[Plan]]:
        """Where no operation is feasible, go to the nearest design that has one."""
        problem, box = self.problem, self.problem.space.box
        open_share = (self.best.ratio - self.bound) / self.best.scale if self.best.scale else 1.0
        weights, close = problem.objective.weights_at(ratio), max(0.3 * open_share, 1e-5)
        for _ in range(2):
            target = problem.target_at(problem.space.sizes(ratings_of(setting)))
            try:
                return setting, bracket_target(
                    partial(self._plan_once, setting), weights, target, close
                )
            except NoOperation as none:
                self.shared_cuts += [none.cut] if none.cut else []
                if none.nearest is None:
                    break
                step = setting_of(none.nearest) - setting
                setting = np.clip(setting + (1 + 1e-6) * step, box.low, box.high)
        return setting, []

    def _plan_once(self, setting: np.ndarray, weights: np.ndarray) -> Plan:
        if not self.on_block:
            return self.dispatcher.plan(self._sizes(setting), weights)
        plan = self.dispatcher.linear_plan(self.problem.space.sizes(ratings_of(setting)), weights)
        self.shared_cuts += [plan.cut] if plan.cut else []
        return plan

    def _sizes(self, setting: np.ndarray) -> Sizes:
        """A sliver of storage, where any is allowed, makes the prices tell what storage earns."""
        sizes = self.problem.space.sizes(ratings_of(setting))
        sliver_mwh = 1e-6 * sizes.exchanger_mw * (self.problem.space.box.high[STORAGE] > 0)
        return replace(sizes, storage_mwh=max(sizes.storage_mwh, sliver_mwh))


def _distance(one: np.ndarray, other: np.ndarray) -> float:
    """The scale counts little, since prices depend mostly on the ratios between the sizes."""
    return float(np.abs(to_logs(one) - to_logs(other)) @ (0.3, 1.0, 0.5, 1.0))
