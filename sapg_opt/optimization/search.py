"""The search for the sizes: Nelder and Mead's simplex method, from several starts.

It asks the dispatch only for the value of a design, so it serves any objective and any number of
sizes. It works on the logarithms of the settings, first on quick plans, and at the end on true
schedules. Sobol points, which are the same on every run, give the starts. Tanks have economies of
scale, so designs with and without them are searched apart. A design that breaks a limit is moved
onto it, and one that misses a target gets a larger field. The result is a local optimum, and only
the bound can say how good.
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.stats import qmc

from sapg_opt.operation import ledger
from sapg_opt.operation.ratings import NOTHING
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.interface import Dispatch
from sapg_opt.optimization.dispatch.solutions import Answer, NoOperation, Run
from sapg_opt.optimization.dispatch.targets import blended_totals, bracket_target, price_of
from sapg_opt.optimization.problem import Effort, OutOfTime, Problem, Target
from sapg_opt.optimization.sizes import APERTURE, STORAGE, Box, ratings_of, setting_of
from sapg_opt.progress import task

_SAMPLES = 16  # in each part of the box
_BUFFERS_H = np.array([0.012, 0.025, 0.05, 0.1, 0.3])
_MOST_RESTARTS = 6
_INFEASIBLE = 1e30
_ALLOWED_EXCESS = 1e-9
_NEAR_A_BOUND = 0.02  # in logarithms
_WORTH_A_LOOK = 0.006  # of the tolerance's base: a local optimum this near the best is kept
_NEARLY_PAYS = 0.02  # a loss of this share of the costs may still turn into a profit


@dataclass(frozen=True)
class Stage:
    """The first simplex's edge in logarithms, and when to stop.

    Each edge moves one setting, or one rating: ridges lie where a rating meets the plant's limit.
    """

    edge: float
    tolerance: float
    evaluations_per_size: int
    moves_ratings: bool = False


ROUGH = Stage(edge=0.3, tolerance=5e-4, evaluations_per_size=18)
FINE = Stage(edge=0.06, tolerance=5e-5, evaluations_per_size=18)
TRUE = replace(FINE, tolerance=2e-4)


@dataclass(frozen=True, eq=False)
class Trial:
    """A design with its totals. Only one that was judged on a true schedule has a ``run``."""

    setting: np.ndarray
    value: float
    totals: np.ndarray
    attained: float = 1.0  # the share of the target
    run: Run | None = None

    @property
    def is_feasible(self) -> bool:
        return self.attained >= 1 and np.isfinite(self.value)

    @property
    def rank(self) -> float:
        return self.value if self.is_feasible else _INFEASIBLE * (2 - min(self.attained, 1.0))


def nothing_built(year: Year) -> Answer:
    return Answer(0.0, None, NOTHING.sizes(year.field_yield), Run(year.at_rest(), ledger.weights()))


class Search:
    """``best`` is the best design on a plan so far, feasible or not."""

    def __init__(self, problem: Problem, dispatch: Dispatch, effort: Effort) -> None:
        self.problem, self.dispatch, self.effort = problem, dispatch, effort
        self.best = Trial(problem.space.box.middle, np.inf, ledger.weights(), -np.inf)

    def local_optima(self, start: np.ndarray | None = None) -> list[Trial]:
        """Return the good designs on plans, the best first. With a ``start``, look only near it."""
        box, optima = self.problem.space.box, list[Trial]()
        first = self._judged(box.middle if start is None else start, box)
        if box.is_point:
            return [self._judged(box.low, box)] if self.problem.objective.is_fraction else [first]
        with task("Searching for the best sizes"), suppress(OutOfTime):
            if start is None:
                optima += [found for part in _parts(box) for found in self._rough_optima(part)]
                # A simplex can collapse in one part, so each also tries the best of the others.
                optima += [self._timed(part.clip(self.best.setting), part) for part in _parts(box)]
            optima = self._good(optima or [first])
            optima = [self._refined(trial) for trial in optima]
        return self._good([self.best, *optima])

    def answer(self, optima: list[Trial]) -> Answer | None:
        """Return the best of these designs on true schedules, or of others near them."""
        feasible = [trial for trial in optima if trial.is_feasible]
        if not feasible:
            return None
        best = None
        with task("Making the schedule"), suppress(OutOfTime):
            for planned in feasible:
                if best is None or planned.value < best.rank:
                    true = self._judged(
                        self._snapped(planned), self._part_of(planned), is_true=True
                    )
                    best = true if best is None or true.rank < best.rank else best
            assert best is not None
            # Whole steps of heat favour sizes that a plan cannot see.
            if best.rank > feasible[0].value + self.effort.gap / 5 * self._base(feasible[0]):
                best = self._with_buffer(best)
                best = self._minimised(best, self._part_of(best), TRUE, is_true=True)
        if best is None or best.run is None or not best.is_feasible:
            return None
        sizes, prices = self.problem.space.sizes(best.setting), []
        if (target := self.problem.target_at(sizes)) and self.dispatch.pursues_targets:
            plans = bracket_target(
                partial(self.dispatch.plan, sizes), self._weights(), target, 1e-6
            )
            prices.append(price_of(plans, self._weights(), target))
        return Answer(best.value, best.setting, sizes, best.run, prices)

    def answer_by_rule(self, trial: Trial) -> Answer | None:
        """Return a legal answer in the least time, for when the time limit has passed."""
        problem, sizes = self.problem, self.problem.space.sizes(trial.setting)
        run = self.dispatch.run_by_rule(sizes, self._weights())
        target = problem.target_at(sizes)
        if run is None or not trial.is_feasible or (target and target.attained(run.totals) < 1):
            return None
        return Answer(problem.value(sizes, run.totals), trial.setting, sizes, run)

    def _with_buffer(self, trial: Trial) -> Trial:
        """Try tanks too small for any plan to want: they can carry a minimum flow past a cloud."""
        box, best = self.problem.space.box, trial
        if trial.setting[STORAGE] == 0 and self.problem.year.rules.minimum_flow:
            for hours in _BUFFERS_H[box.high[STORAGE] >= _BUFFERS_H]:
                setting = trial.setting.copy()
                setting[STORAGE] = hours
                other = self._timed(setting, box, is_true=True)
                best = (
                    other if other.rank < best.rank - ROUGH.tolerance * self._base(best) else best
                )
        return best

    def _rough_optima(self, part: Box) -> Iterator[Trial]:
        samples = [self._timed(setting, part) for setting in _samples(part)]
        is_profit = not (self.problem.objective.is_fraction or self.problem.targets)
        if is_profit and min(one.rank for one in samples) >= 0:
            # The least loss is the smallest field. A narrow profit lies at the best return on cost.
            start = min(samples, key=self._per_cost)
            found = self._minimised(start, part, ROUGH, per_cost=True)
            yield self._minimised(found, part, ROUGH) if found.rank < 0 else found
            if found.rank < 0 or self.problem.space.may_build_nothing:
                return
        free = int((part.low < part.high).sum())
        for start in sorted(samples, key=lambda one: one.rank)[: 1 + (free > 3)]:
            found = self._minimised(start, part, ROUGH)
            # A simplex that was pressed flat against a bound cannot leave it again.
            is_pressed = (part.low < part.high) & (found.setting >= part.high)
            yield self._minimised(found, part, ROUGH) if is_pressed.any() else found

    def _refined(self, trial: Trial) -> Trial:
        """A simplex can collapse on a ridge, so start afresh for as long as that gains."""
        if self.problem.space.may_build_nothing and self._per_cost(trial) > _NEARLY_PAYS:
            return trial
        for restart in range(_MOST_RESTARTS):
            former = trial
            stage = replace(FINE, moves_ratings=restart % 2 == 0)
            trial = self._minimised(trial, self._part_of(trial), stage)
            if former.rank - trial.rank <= 2 * FINE.tolerance * self._base(trial):
                break
        return trial

    def _minimised(
        self, start: Trial, box: Box, stage: Stage, is_true: bool = False, per_cost: bool = False
    ) -> Trial:
        """Run SciPy's simplex method once. On true schedules, the time limit only ends it early."""
        free = box.low < box.high
        if not free.any():
            return start
        origin, low, high = (
            box.to_logs(one) for one in (box.clip(start.setting), box.low, box.high)
        )
        rank = self._per_cost if per_cost else lambda trial: trial.rank
        base = 1.0 if per_cost else self._base(start)
        trials = [start]

        def merit(logs: np.ndarray) -> float:
            origin[free] = logs
            trial = self._timed(box.clip(box.from_logs(origin)), box, is_true)
            trials.append(trial)
            # Without this, all the designs that are moved onto one point of a limit would tie.
            moved = np.abs(box.to_logs(trial.setting) - origin).sum()
            finite = min(rank(trial), 3 * _INFEASIBLE)  # SciPy subtracts one merit from another
            return finite / base + 0.01 * moved

        first = origin[free]
        simplex = _first_simplex(box, box.clip(start.setting), stage)[:, free]
        evaluations = stage.evaluations_per_size * len(first)
        options = {
            "initial_simplex": simplex,
            "fatol": stage.tolerance,
            "xatol": stage.edge / 4,
            "maxfev": self.dispatch.true_evaluations if is_true else evaluations,
        }
        bounds = Bounds(low[free], high[free])
        with suppress(*[OutOfTime] * is_true):
            minimize(merit, first, method="Nelder-Mead", bounds=bounds, options=options)
        return min(trials, key=rank)

    def _timed(self, setting: np.ndarray, box: Box, is_true: bool = False) -> Trial:
        self.effort.require()
        return self._judged(setting, box, is_true)

    def _judged(self, setting: np.ndarray, box: Box, is_true: bool = False) -> Trial:
        """Operate a design. If it misses the target, find the aperture that just meets it."""
        trial = best = self._operated(setting, box, is_true)
        margin, per_log = 2e-3 if is_true else 1e-4, 0.8
        for _ in range(6 if 0 < trial.attained < 1 else 0):
            growth = np.clip((1 + margin / 4 - trial.attained) / per_log, -1.0, 1.0)
            grown = trial.setting.copy()
            grown[APERTURE] *= np.exp(growth)
            if (box.clip(grown) == trial.setting).all():
                break
            former, trial = trial, self._operated(box.clip(grown), box, is_true)
            best = trial if trial.rank < best.rank else best
            moved = np.log(trial.setting[APERTURE] / former.setting[APERTURE])
            gained = trial.attained - former.attained
            if (
                1 <= trial.attained <= 1 + margin
                or abs(moved) < 1e-9
                or not np.isfinite(gained)
                or not gained
            ):
                break
            per_log = gained / moved
        if not is_true and best.rank < self.best.rank:
            self.best = best
        return best

    def _operated(self, setting: np.ndarray, box: Box, is_true: bool) -> Trial:
        problem, dispatch = self.problem, self.dispatch
        allowed = _nearest_allowed(problem, box, setting)
        if allowed is None:
            allowed = _nearest_allowed(problem, problem.space.box, setting)
        if allowed is None:
            return Trial(setting, np.inf, ledger.weights(), -np.inf)
        sizes = problem.space.sizes(allowed)
        target = problem.target_at(sizes)
        pursued = target if dispatch.pursues_targets else None
        run = None
        if is_true:
            try:
                run = self._run(allowed, pursued)
            except NoOperation:
                return Trial(allowed, np.inf, ledger.weights(), 0.0)
            totals = run.totals
        else:
            plans = bracket_target(partial(dispatch.plan, sizes), self._weights(), pursued, 3e-4)
            totals = blended_totals(plans, pursued)
        attained = target.attained(totals) + 1e-12 if target else 1.0
        return Trial(allowed, problem.value(sizes, totals), totals, attained, run)

    def _run(self, setting: np.ndarray, target: Target | None) -> Run:
        sizes = self.problem.space.sizes(setting)
        runs = bracket_target(partial(self.dispatch.run, sizes), self._weights(), target)
        if target and len(runs) > 1 and target.attained(runs[-1].totals) >= 1:
            return self.dispatch.spliced(sizes, target, *runs)
        return runs[-1]

    def _weights(self) -> np.ndarray:
        """The best value so far is Dinkelbach's parameter."""
        return self.dispatch.weights_for(self.problem.objective, self.best.value)

    def _base(self, trial: Trial) -> float:
        """Return what tolerances are a share of. Short of the target, they are shares of that."""
        if not trial.is_feasible:
            return _INFEASIBLE
        sizes = self.problem.space.sizes(trial.setting)
        return self.problem.tolerance_base(sizes, trial.totals) or 1.0

    def _per_cost(self, trial: Trial) -> float:
        if not trial.is_feasible:
            return trial.rank
        costs = self.problem.costs(self.problem.space.sizes(trial.setting), trial.totals)
        return trial.value / costs if costs > 0 else trial.value

    def _good(self, trials: list[Trial]) -> list[Trial]:
        """Return the trials near the best, the best first, and each place only once."""
        box, kept = self.problem.space.box, list[Trial]()
        for trial in sorted(trials, key=lambda one: one.rank):
            places = [box.to_logs(one.setting) for one in kept]
            is_new = all(np.abs(box.to_logs(trial.setting) - at).max() > 0.15 for at in places)
            is_near = not kept or trial.rank <= kept[0].rank + _WORTH_A_LOOK * self._base(kept[0])
            if is_new and is_near:
                kept.append(trial)
        return kept

    def _part_of(self, trial: Trial) -> Box:
        """Return the part of the box that holds a trial. Between the parts, its storage is held."""
        box = self.problem.space.box
        setting = box.clip(trial.setting)
        for part in _parts(box):
            if (part.clip(setting) == setting).all():
                return part
        is_storage = np.arange(len(setting)) == STORAGE
        return Box(
            np.where(is_storage, setting, box.low),
            np.where(is_storage, setting, box.high),
            box.table,
        )

    def _snapped(self, trial: Trial) -> np.ndarray:
        """Put the settings that nearly touch a bound on it, unless that costs."""
        box, setting = self.problem.space.box, trial.setting
        for end in (box.low, box.high):
            is_near = np.abs(box.to_logs(setting) - box.to_logs(end)) < _NEAR_A_BOUND
            setting = np.where(is_near, end, setting)
        if (setting == trial.setting).all():
            return setting
        snapped = self._judged(setting, box)
        is_as_good = snapped.rank <= trial.rank + FINE.tolerance * self._base(trial)
        return snapped.setting if is_as_good else trial.setting


def _parts(box: Box) -> list[Box]:
    """Split the box where a size is either zero or useful."""
    ranges = [
        [(0.0, 0.0), (size.least_useful, high)]
        if low == 0 < size.least_useful < high
        else [(low, high)]
        for size, low, high in zip(box.table, box.low, box.high, strict=True)
    ]
    ends = [np.array(part).T for part in itertools.product(*ranges)]
    return [Box(low, high, box.table) for low, high in ends]


def _samples(box: Box) -> np.ndarray:
    """Spread evenly in the settings' square roots, which is dense where good designs lie."""
    shares = qmc.Sobol(len(box.low), scramble=False).random(_SAMPLES) + 0.5 / _SAMPLES
    roots = np.sqrt(box.low) + shares * (np.sqrt(box.high) - np.sqrt(box.low))
    return np.unique(box.clip(roots**2), axis=0)


def _first_simplex(box: Box, setting: np.ndarray, stage: Stage) -> np.ndarray:
    """Return the start and one more point for each free size, in logarithms."""
    origin, low, high = (box.to_logs(one) for one in (setting, box.low, box.high))
    points = [origin]
    for axis in np.flatnonzero(box.low < box.high):
        edge = stage.edge * np.eye(len(setting))[axis]
        if stage.moves_ratings and setting[axis] > 0:
            moved = box.to_logs(setting_of(ratings_of(setting) * np.exp(edge))) - origin
            edge = moved * stage.edge / abs(moved[axis])
        sides = [(origin + sign * edge).clip(low, high) for sign in (1, -1)]
        points.append(
            max(
                sides,
                key=lambda point: (
                    abs(point[axis] - origin[axis]) + 1e-3 * np.abs(point - origin).sum()
                ),
            )
        )
    return np.array(points)


def _nearest_allowed(problem: Problem, box: Box, setting: np.ndarray) -> np.ndarray | None:
    """Return a setting nearby that keeps the limits on the sizes, by the Gauss–Newton method."""
    if not problem.limits:
        return setting

    def excesses(settings: np.ndarray) -> np.ndarray:
        vectors = problem.space.vectors(ratings_of(settings))
        return np.array([limit.excess.of_sizes(vectors) for limit in problem.limits])

    broken = np.zeros(len(problem.limits), dtype=bool)
    for _ in range(25):
        excess = excesses(setting[None]).ravel()
        if (excess <= _ALLOWED_EXCESS).all():
            return setting
        broken |= excess > 0
        logs, free = box.to_logs(setting), box.low < box.high
        nudged = box.from_logs(logs + 1e-6 * np.eye(len(logs)))
        slopes = (excesses(nudged) - excess[:, None]) / 1e-6
        wanted = -excess[broken] - 2 * _ALLOWED_EXCESS
        for _ in range(3):
            step, *_ = np.linalg.lstsq(slopes[broken] * free, wanted, rcond=1e-5)
            free &= np.where(step > 0, setting < box.high, setting > box.low)
        former, setting = setting, box.from_logs(logs + step.clip(-1, 1)).clip(box.low, box.high)
        if np.allclose(setting, former, rtol=1e-12, atol=0):
            break
    return None
