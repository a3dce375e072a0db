"""Solve a problem to its gap: search the sizes, make a true schedule, and tighten as needed."""

from dataclasses import dataclass

import numpy as np

from sapg_opt.errors import SolveError
from sapg_opt.operation.ratings import NOTHING, DesignPoint
from sapg_opt.operation.rules import Schedule
from sapg_opt.optimization import blocks
from sapg_opt.optimization.cuts import Cut
from sapg_opt.optimization.linear_plan import LinearPlanner
from sapg_opt.optimization.merit_order import plan_by_merit
from sapg_opt.optimization.problem import Effort, Problem, gap_between
from sapg_opt.optimization.scheduling import at_rest, schedule_to_target
from sapg_opt.optimization.search import Search
from sapg_opt.optimization.space import APERTURE, EXCHANGER, STORAGE, from_logs, to_logs
from sapg_opt.progress import task

_POLISHED = 3e-4  # the optimum is flat, so a tight tolerance steadies the sizes where it is cheap
_ROUNDS = 2000
_ROUNDS_TO_POLISH = 150
_ROUNDS_ON_HIGHS = 700
_SNAP = 0.02  # on the logarithmic scale of the settings
_DINKELBACH_STEPS = 6
_LOCAL_TRIALS = 12


@dataclass(frozen=True, eq=False)
class Answer:
    """A design and its schedule. Without a setting, nothing is built."""

    ratio: float
    setting: np.ndarray | None
    design: DesignPoint
    schedule: Schedule
    totals: np.ndarray


class Solver:
    """After ``solve``, no design and schedule have a ratio below ``bound``."""

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort, self.year = problem, effort, problem.year
        # Once it has freed a block this large, glibc stops handing a year's arrays back to the
        # system after each use, which saves a seventh of the time.
        np.empty(30_000_000, dtype=np.uint8)
        self.search = Search(problem, effort)
        self.answer: Answer | None = None
        self._thorough = False
        if (
            problem.objective.name == "npv"
            and problem.space.may_build_nothing
            and not problem.target
        ):
            self.search.allow_nothing()
            self.answer = Answer(
                0.0, None, NOTHING, at_rest(self.year), 0 * self.year.standby_per_m2
            )

    @property
    def bound(self) -> float:
        return min(self.search.bound, self.answer.ratio if self.answer else np.inf)

    def solve(self) -> Answer:
        rules, gap = self.year.rules, self.effort.gap
        is_linked = rules.links_modes or rules.links_heats
        self._search(gap / 2, _ROUNDS)
        if not is_linked:
            self._search(min(_POLISHED, gap / 2), _ROUNDS_TO_POLISH)
        self._build_best()
        if self._is_open() and not rules.minimum_flow:
            self._thorough = True
            self._build_best()
        if self._is_open() and not is_linked and (spare := self._spare_tolerance()) > gap / 10:
            self._search(spare, _ROUNDS)
            self._build_best()
        if is_linked:
            self._try_neighbours(trials=2)  # a sliver of storage often pads out a minimum time
        if self._is_open() and is_linked:
            self.search.use_planner(LinearPlanner())
            for share in (0.5, 0.15):
                if self._is_open():
                    self._search(share * gap, _ROUNDS_ON_HIGHS)
                    self._build_best()
        if not self.problem.space.is_point:
            self._try_neighbours()
        elif len(self.year) <= blocks.ONE_BLOCK_PERIODS * rules.steps_per_period:
            self._solve_whole()
        self._close_by_blocks()
        if self.answer is None:
            raise SolveError(self._why_none())
        return self.answer

    def _is_open(self) -> bool:
        if self.answer is None:
            return True
        gap = gap_between(self.answer.ratio, self.bound)
        return gap > self.effort.gap and self.effort.seconds_left > 0

    def _spare_tolerance(self) -> float:
        """Return what the gap leaves for the search, after the loss in making the schedule."""
        best = self.search.best
        if self.answer is None or not best.scale:
            return 0.0
        spare = self.effort.gap * abs(self.answer.ratio) - (self.answer.ratio - best.ratio)
        return 0.9 * spare / best.scale

    def _search(self, tolerance: float, rounds: int) -> None:
        with task("Searching for the optimum") as advance:
            self.search.run(max(tolerance, 1e-7), rounds, advance)

    def _build_best(self) -> None:
        """Sizes that nearly touch a bound are put on it, unless that costs."""
        best, box = self.search.best, self.problem.space.box
        if best.setting is None or (self.answer and self.answer.ratio <= best.ratio):
            return
        snapped = best.setting
        for end in (box.low, box.high):
            snapped = np.where(np.abs(to_logs(snapped) - to_logs(end)) < _SNAP, end, snapped)
        with task("Making the schedule"):
            if (snapped != best.setting).any():
                self._build(snapped, best.ratio)
            if self.answer is None or self.answer.ratio > best.ratio + 1e-4 * best.scale:
                self._build_to_target(best.setting, best.ratio)

    def _build_to_target(self, setting: np.ndarray, ratio: float) -> None:
        """A true schedule may just miss a target that the relaxed one meets. Then build more."""
        box = self.problem.space.box
        largest = np.where(np.arange(4) == EXCHANGER, box.low, box.high)
        for attempt in range(8):
            attained = self._build(setting, ratio)
            if attained >= 1 or (setting == largest).all():
                return
            more = (1 / max(attained, 0.5) - 1) * 1.5**attempt + 1e-6
            if setting[APERTURE] < box.high[APERTURE]:
                setting = box.clip(setting * (1 + more * np.eye(4)[APERTURE]))
            else:
                setting = box.clip(setting + min(more * 2**attempt, 1.0) * (largest - setting))

    def _build(self, setting: np.ndarray, ratio: float) -> float:
        """Schedule a design by Dinkelbach's iteration. Return the share of the target reached."""
        problem, objective, target = self.problem, self.problem.objective, self.problem.target
        if not problem.space.allows(setting):
            return 0.0
        design = problem.space.design(setting)
        sizes = design.sizes(self.year.field_yield)
        for _ in range(_DINKELBACH_STEPS):
            weights = objective.weights_at(ratio)
            trial = schedule_to_target(self.year, sizes, weights, target, self._thorough)
            if target and target.attained(trial.totals) < 1:
                return target.attained(trial.totals)
            former, ratio = ratio, self._offer(setting, trial.answer)
            if not objective.weighs_two_things or abs(ratio - former) <= 0.02 * abs(ratio):
                break
        return 1.0

    def _offer(self, setting: np.ndarray, schedule: Schedule) -> float:
        """Keep a schedule if it is the best so far, and return its ratio."""
        design, target = self.problem.space.design(setting), self.problem.target
        sizes = design.sizes(self.year.field_yield)
        totals = self.year.totals(sizes, schedule)
        ratio = self.problem.ratio(sizes, totals)
        is_better = ratio < (self.answer.ratio if self.answer else np.inf)
        if is_better and (target is None or target.attained(totals) >= 1):
            self.answer = Answer(ratio, setting, design, schedule, totals)
        return ratio

    def _try_neighbours(self, trials: int = _LOCAL_TRIALS) -> None:
        """Whole steps of heat favour sizes that the relaxation cannot see. Look nearby."""
        box = self.problem.space.box
        moves = [(STORAGE, 0.04), (EXCHANGER, 0.04), (STORAGE, 0.015), (APERTURE, 0.02)]
        with task("Trying sizes nearby"):
            for axis, step in moves:
                for sign in (1, -1):
                    while trials and self._is_open() and self.answer:
                        former = self.answer
                        if former.setting is None or not box.log_widths[axis]:
                            break
                        logs = to_logs(former.setting) + sign * step * np.eye(4)[axis]
                        self._build(box.clip(from_logs(logs)), former.ratio)
                        trials -= 1
                        if self.answer is former:
                            break

    def _solve_whole(self) -> None:
        year, objective = self.year, self.problem.objective
        for _ in range(_DINKELBACH_STEPS):
            answer = self.answer
            if answer is None or answer.setting is None:
                return
            if gap_between(answer.ratio, self.bound) < 1e-9:
                return
            weights = objective.weights_at(answer.ratio)
            horizon = year.horizon(answer.design.sizes(year.field_yield))
            if not (found := blocks.solve_whole(year, horizon, weights, self.effort)):
                return
            self.search.add_cut(Cut(weights, found[1], np.zeros(4)))
            ratio = self._offer(answer.setting, found[0])
            if ratio >= answer.ratio or not objective.weighs_two_things:
                return

    def _close_by_blocks(self) -> None:
        """Make a better schedule for the best sizes. At fixed sizes, also tighten the bound."""
        year, answer = self.year, self.answer
        if answer is None or answer.setting is None or not self._is_open():
            return
        if not (self.problem.space.is_point or year.rules.links_heats):
            return  # the grid's schedule is then as good, and the bound stays as it is
        weights = self.problem.objective.weights_at(answer.ratio)
        horizon = year.horizon(answer.design.sizes(year.field_yield))
        plan = LinearPlanner()(year, horizon, weights) or plan_by_merit(year, horizon, weights)
        work = (year, horizon, plan, answer.schedule, self.effort)
        count = len(blocks.cut_into_blocks(year, horizon, answer.schedule))
        with task("Improving the schedule", count) as advance:
            if better := blocks.schedule_by_blocks(*work, advance):
                self._offer(answer.setting, better)
        if self._is_open() and self.problem.space.is_point:
            with task("Tightening the bound", count) as advance:
                if np.isfinite(most := blocks.bound_by_blocks(*work, advance)):
                    self.search.add_cut(Cut(weights, most, np.zeros(4)))

    def _why_none(self) -> str:
        space, target = self.problem.space, self.problem.target
        cheapest = np.where(np.arange(4) == EXCHANGER, space.box.high, space.box.low)
        keys = ", ".join(limit.key for limit in space.limits)
        if not space.allows(cheapest) and not target:
            least = self.year.costs.capital(space.design(cheapest).sizes(space.heat))
            return (
                f"No design within the bounds meets {keys}. The smallest costs {least:,.0f} "
                f"{self.year.costs.currency}."
            )
        if target:
            within = f"the bounds, the land and {keys}" if keys else "the bounds and the land"
            return (
                f"{target.key}: no design within {within} reaches the target. The best that was "
                f"tried reaches {self.search.closest_to_target:.1%} of it."
            )
        return (
            f"The objective {self.problem.objective.name} has no value, because no design makes "
            "solar electricity or avoids CO2 with this weather, load and mode."
        )
