"""Solve a problem to its gap: search the sizes, make a true schedule, and tighten as needed."""

import itertools
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import SolveError
from sapg_opt.operation import ledger
from sapg_opt.operation.ratings import NOTHING, DesignPoint
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.dispatch.plan import NoOperation, Run
from sapg_opt.optimization.dispatch.windows import cut_by_windows, run_by_windows
from sapg_opt.optimization.problem import Limit, OutOfTime, Problem, Sum
from sapg_opt.optimization.sizing.search import Search
from sapg_opt.optimization.sizing.visits import Candidate
from sapg_opt.optimization.space import (
    APERTURE,
    EXCHANGER,
    cost_at,
    from_logs,
    to_logs,
)
from sapg_opt.progress import task

_POLISHED = 3e-4  # the optimum is flat, so a tight tolerance steadies the sizes where it is cheap
_ROUNDS, _ROUNDS_TO_POLISH, _ROUNDS_TO_CLOSE, _ROUNDS_ON_BLOCK = 800, 60, 300, 700
_HOPELESS_GAP = 0.05
_CHEAPEST_GAP = 0.02
_SNAP = 0.02  # on the logarithmic scale of the settings
_DINKELBACH_STEPS = 6
_TRIALS, _SLOW_TRIALS = 48, 4
# On that scale too. The last adds field and storage to the same exchanger, which changes little.
_MOVES = np.array([[0, 0, 0.05, 0], [0, 0.03, 0, 0], [0.04, 0, 0, 0], [0.05, 0, 0.25, 0.05]])
_ROUNDING = 1e-6  # of the ratio's scale


@dataclass(frozen=True, eq=False)
class Answer:
    """A design and its run. Without a setting, nothing is built."""

    ratio: float
    setting: np.ndarray | None
    design: DesignPoint
    sizes: Sizes
    run: Run


def nothing_built(year: Year) -> Answer:
    at_rest = Run(year.at_rest(), ledger.weights())
    return Answer(0.0, None, NOTHING, NOTHING.sizes(year.field_yield), at_rest)


class Solver:
    """After ``solve``, no design and schedule have a ratio below ``bound``."""

    def __init__(self, problem: Problem, dispatcher: Dispatcher) -> None:
        self.problem, self.dispatcher, self.effort = problem, dispatcher, dispatcher.effort
        self.search = Search(problem, dispatcher, dispatcher.choice)
        self.answer: Answer | None = None
        if problem.space.may_build_nothing:
            self.answer = nothing_built(problem.year)
            self.search.visits.best = min(
                self.search.visits.best, Candidate(0.0), key=lambda c: c.ratio
            )

    @property
    def bound(self) -> float:
        return min(self.search.bound, self.answer.ratio if self.answer else np.inf)

    def require_sound(self) -> None:
        """A bound that passes a true answer by more than rounding is a fault, and is reported."""
        answer, search, sign = self.answer, self.search, self.problem.objective.sign
        if answer is None or answer.setting is None or self.problem.unproven:
            return
        bound = max(search.bound, search.bound_at(answer.setting))
        size = abs(answer.ratio) + self.problem.scale(answer.sizes, answer.run.totals)
        if bound > answer.ratio + _ROUNDING * max(size, search.typical_ratio):
            raise SolveError(
                f"The optimiser's bound of {sign * bound:.8g} is worse than its own answer of "
                f"{sign * answer.ratio:.8g}. That is a fault in sapg-opt; please report it."
            )

    def solve(self, proves: bool = True) -> Answer | None:
        """Return None if no design was found that meets the limits and has a value.

        Without ``proves``, the first true schedule is the answer, whatever gap it leaves.
        """
        if self.problem.objective.name == "co2" and not self.problem.space.box.is_point:
            return self._solve_cheaply()
        return self._solve(self.effort.gap, proves)

    def _solve(self, gap: float, proves: bool = False) -> Answer | None:
        dispatcher, rules = self.dispatcher, self.problem.year.rules
        search, effort, is_point = self.search, self.effort, self.problem.space.box.is_point
        search.run(gap / 2, _ROUNDS, effort.share(0.4))
        if proves and not (rules.links_modes or self.dispatcher.is_slow):
            search.run(min(_POLISHED, gap / 2), _ROUNDS_TO_POLISH, effort.share(0.3))
        if effort.deadline < np.inf:
            self._build_quickly()
        with suppress(OutOfTime):
            if self.dispatcher.is_slow:
                search.visits.move_to(dispatcher)
                search.run(
                    gap / 2,
                    _ROUNDS_ON_BLOCK if dispatcher.needs_block else _ROUNDS_TO_CLOSE,
                    effort.share(0.6),
                )
            self._build_best()
            if proves:
                (self._close_at_given_sizes if is_point else self._close_over_sizes)()
                if dispatcher.needs_block and not dispatcher.is_constrained:
                    self._close_by_windows()
        return self.answer

    def _solve_cheaply(self) -> Answer | None:
        """The most CO2 puts no price on sizes. So take the cheapest design within the gap of it."""
        problem, effort, space = self.problem, self.effort, self.problem.space
        if (most := self._solve(effort.gap / 4)) is None or most.ratio >= 0:
            return most
        floor_t = -self.bound / (1 + 0.98 * effort.gap)
        floor_t = floor_t if floor_t <= -most.ratio else -most.ratio / (1 + effort.gap)
        floor_t = max(floor_t, problem.year.case.design.min_co2_avoided_t or 0.0)
        lacking, annual = problem.objective.numerator, problem.year.costs.annual
        enough = Sum(lambda sizes: 1 + lacking.of_sizes(sizes) / floor_t, lacking.weights / floor_t)
        cost = Sum(lambda sizes: cost_at(annual, sizes), ledger.weights())
        goal = replace(problem.objective, numerator=cost)
        with suppress(OutOfTime):
            cheap = Solver(
                replace(problem, objective=goal, target=Limit("co2", enough)), self.dispatcher
            )
            found = cheap._solve(_CHEAPEST_GAP)
            if found and found.setting is not None and found.ratio < annual(most.sizes):
                self.answer, sizes = None, space.vector(found.sizes)
                self._offer(found.setting, found.run)
                with suppress(OutOfTime):
                    self._build(found.setting, most.ratio)
                if self.answer is None or enough(sizes, self.answer.run.totals) > 1e-9:
                    self.answer = most
        return self.answer

    def _gap(self) -> float:
        answer = self.answer
        return self.problem.gap(answer.sizes, answer.run.totals, self.bound) if answer else np.inf

    def _build_quickly(self) -> None:
        best = self.search.visits.best
        if best.setting is not None:
            sizes = self.problem.space.design(best.setting).sizes(self.problem.space.heat)
            run = self.dispatcher.quick_run(sizes, self.problem.objective.weights_at(best.ratio))
            if run:
                self._offer(best.setting, run)

    def _build_best(self) -> None:
        """Sizes that nearly touch a bound are put on it, unless that costs."""
        best, box = self.search.visits.best, self.problem.space.box
        if best.setting is None:
            return
        snapped, former = best.setting, self.answer
        for end in (box.low, box.high):
            snapped = np.where(np.abs(to_logs(snapped) - to_logs(end)) < _SNAP, end, snapped)
        with task("Making the schedule"):
            if (snapped != best.setting).any():
                self._build(snapped, best.ratio)
            answer = self.answer
            if answer is None or answer is former or answer.ratio > best.ratio + 1e-4 * best.scale:
                self._build_to_target(best.setting, best.ratio)

    def _build_to_target(self, setting: np.ndarray, ratio: float) -> None:
        """A true schedule may just miss a floor that the relaxed one meets. Then build more."""
        box = self.problem.space.box
        largest = np.where(np.arange(4) == EXCHANGER, box.low, box.high)
        for attempt in range(8):
            attained = self._build(setting, ratio)
            if attained >= 1 or (setting == largest).all():
                return
            more = (1 / max(attained, 0.5) - 1 + 1e-6 if attained else 1e-3) * 2**attempt
            growth = self.search.visits.growth
            if setting[APERTURE] < box.high[APERTURE] or growth < 0:
                setting = box.clip(setting * np.exp(more * growth * np.eye(4)[APERTURE]))
            else:
                setting = box.clip(setting + min(more * 2**attempt, 1.0) * (largest - setting))

    def _build(self, setting: np.ndarray, ratio: float) -> float:
        """Schedule a design by Dinkelbach's iteration. Return the share of the target reached."""
        problem, objective = self.problem, self.problem.objective
        if (allowed := problem.nearest_allowed(setting)) is None:
            return 0.0
        sizes = problem.space.design(allowed).sizes(problem.space.heat)
        target = problem.target_at(sizes)
        for _ in range(_DINKELBACH_STEPS):
            run = self.dispatcher.run(sizes, objective.weights_at(ratio), target)
            if run is None or (target and target.attained(run.totals) < 1):
                return target.attained(run.totals) if run and target else 0.0
            former, ratio = ratio, self._offer(allowed, run)
            if not objective.weighs_two_things or abs(ratio - former) <= 0.05 * abs(ratio):
                break
        return 1.0

    def _offer(self, setting: np.ndarray, run: Run) -> float:
        """Keep a run if it is the best so far, and return its ratio."""
        design = self.problem.space.design(setting)
        sizes = design.sizes(self.problem.space.heat)
        ratio, target = self.problem.ratio(sizes, run.totals), self.problem.target_at(sizes)
        is_better = ratio < (self.answer.ratio if self.answer else np.inf)
        if is_better and (target is None or target.attained(run.totals) >= 1):
            self.answer = Answer(ratio, setting, design, sizes, run)
        return ratio

    def _try_neighbours(self) -> None:
        """Whole steps of heat favour sizes that the relaxation cannot see. Look for them nearby.

        The moves take turns. One that gains grows, and one that fails turns back and shrinks.
        """
        box, moves = self.problem.space.box, _MOVES.copy()
        trials = _SLOW_TRIALS if self.dispatcher.is_slow else _TRIALS
        with task("Trying sizes nearby", trials) as advance:
            for move in itertools.islice(itertools.cycle(moves), trials):
                former = self.answer
                if former is None or former.setting is None or self._gap() <= self.effort.gap:
                    return
                moved = box.clip(from_logs(to_logs(former.setting) + move))
                if not np.allclose(moved, former.setting, rtol=1e-6, atol=0):
                    self._build(moved, former.ratio)
                move *= -0.6 if self.answer is former else 1.5
                advance()

    def _close_by_windows(self) -> None:
        """Make a better schedule for the best sizes. At fixed sizes, also tighten the bound."""
        answer, year, effort = self.answer, self.problem.year, self.effort
        if answer is None or answer.setting is None or self._gap() <= effort.gap:
            return
        weights = self.problem.objective.weights_at(answer.ratio)
        plan = self.dispatcher.linear_plan(answer.sizes, weights)
        with suppress(NoOperation):
            self._offer(answer.setting, run_by_windows(year, answer.sizes, plan, effort))
            if self._gap() > effort.gap and self.problem.space.box.is_point:
                self.search.add_shared(cut_by_windows(year, answer.sizes, plan, effort))

    def _close_over_sizes(self) -> None:
        """Look for a better design nearby, and search on with the true answer as the goal."""
        self._try_neighbours()
        answer, effort = self.answer, self.effort
        if answer is None or answer.setting is None or self.dispatcher.is_slow:
            return
        if effort.persists or self._gap() < _HOPELESS_GAP:
            size = self.problem.size(answer.sizes, answer.run.totals)
            self.search.visits.aim_at(Candidate(answer.ratio, answer.setting, size))
            rounds = np.inf if effort.persists else _ROUNDS_TO_CLOSE
            self.search.run(0.999 * effort.gap, rounds, effort)

    def _close_at_given_sizes(self) -> None:
        """Solve a short run whole. Over a long one, follow the tanks' level for a tighter cut."""
        objective, dispatcher = self.problem.objective, self.dispatcher
        for _ in range(_DINKELBACH_STEPS * dispatcher.is_short):
            answer = self.answer
            if answer is None or answer.setting is None or self._gap() < 1e-9:
                return
            found = dispatcher.exact_run(answer.sizes, objective.weights_at(answer.ratio))
            if found is None:
                break
            self.search.add_shared(found[1])
            ratio = self._offer(answer.setting, found[0])
            if ratio >= answer.ratio or not objective.weighs_two_things:
                break
        if (answer := self.answer) and self._gap() > self.effort.gap and not dispatcher.needs_block:
            with task("Tightening the bound"):
                plan = dispatcher.plan(answer.sizes, objective.weights_at(answer.ratio))
                self.search.add_shared(dispatcher.tight_cut(answer.sizes, plan))
