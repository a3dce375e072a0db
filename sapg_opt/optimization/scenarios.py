"""One design for several futures: a two-stage stochastic programme.

The sizes are the first stage, and each scenario's operation is the second. Every objective and
target is a sum over the totals or a ratio of two, so the mean of the scenarios' sums is a problem
of the same form. At given sizes the scenarios are independent. The mean of their runs is therefore
a run of that problem and the mean of their cuts is a cut (Van Slyke and Wets's L-shaped method),
and the search and the bound serve it unchanged.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from sapg_opt.cores import on_all_cores
from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError, SolveError
from sapg_opt.operation.ledger import OWN
from sapg_opt.operation.ledger import weights as weights_of
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.exact import ExactDispatch
from sapg_opt.optimization.dispatch.interface import Dispatch
from sapg_opt.optimization.dispatch.lagrangian import Relaxation
from sapg_opt.optimization.dispatch.selection import fast_dispatch, run_at, why_no_schedule
from sapg_opt.optimization.dispatch.solutions import Cut, Plan, Run
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.infeasibility import unmet
from sapg_opt.optimization.model.accounts import approximations, booked_npv
from sapg_opt.optimization.model.reading import Additions
from sapg_opt.optimization.objective_names import OF_THE_ACCOUNTS
from sapg_opt.optimization.optimum import Methods, Optimum, best_answer, proven
from sapg_opt.optimization.outer import TANGENTS, Outer, within_reach
from sapg_opt.optimization.problem import Effort, Limit, Objective, Problem, Sum, Target
from sapg_opt.optimization.search import nothing_built

Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class JointRun(Run):
    """``schedule`` is only the first scenario's."""

    parts: tuple[Run, ...]


class ScenarioDispatch(Dispatch):
    """The total ``own`` carries what a scenario's weights differ by from the mean problem's."""

    has_one_future = False

    def __init__(self, problems: Sequence[Problem], shares: np.ndarray, effort: Effort) -> None:
        super().__init__(problems[0].year, effort)
        self.problems, self.shares = problems, shares
        self._each = [fast_dispatch(one.year, problems[0].space, effort) for one in problems]
        own = -np.array([problem.objective.numerator.weights for problem in problems])
        self._is_served = all(
            dispatch.serves(problem, with_solver=False)
            for dispatch, problem in zip(self._each, problems, strict=True)
        )
        self._differences = (own - shares @ own) * self._is_served
        self.pursues_targets = self._each[0].pursues_targets
        self.true_evaluations = self._each[0].true_evaluations
        if not self._each[0].holds_all_rules:  # each run then takes a solver
            self.true_evaluations = 1

    @property
    def holds_all_rules(self) -> bool:
        return True

    def plan(self, sizes: Sizes, weights: np.ndarray) -> Plan:
        plans = self._in_each(lambda dispatch, own: dispatch.plan(sizes, own), weights)
        return replace(plans[0], weights=weights, totals=self._mean_totals(plans))

    def run(self, sizes: Sizes, weights: np.ndarray) -> Run:
        return self._joint(
            self._in_each(lambda one, own: run_at(one.year, sizes, own, self.effort), weights)
        )

    def run_by_rule(self, sizes: Sizes, weights: np.ndarray) -> Run | None:
        runs = self._in_each(lambda dispatch, own: dispatch.run_by_rule(sizes, own), weights)
        return None if None in runs else self._joint([run for run in runs if run])

    def spliced(self, sizes: Sizes, target: Target, below: Run, above: Run) -> Run:
        """Change over one scenario after another, and within the one that reaches the target."""
        assert isinstance(below, JointRun)
        assert isinstance(above, JointRun)
        parts = list(below.parts)
        for number, (share, dispatch) in enumerate(zip(self.shares, self._each, strict=True)):
            low, parts[number] = parts[number], above.parts[number]
            if (reached := target.attained(self._mean_totals(parts))) >= 1:
                others = reached - share * target.weights @ parts[number].totals
                rest = Target(share * target.weights, 1 - others)
                parts[number] = dispatch.spliced(sizes, rest, low, parts[number])
                break
        return self._joint(parts)

    def cuts(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Iterator[Cut]:
        streams = self._in_each(lambda one, own: one.cuts(_of(one, over), sizes, own), weights)
        while None not in (cuts := self._spread(lambda stream: next(stream, None), streams)):
            yield self._mean_cut(weights, [cut for cut in cuts if cut])

    def relaxation(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Relaxation:
        raise NotImplementedError("Each scenario has its own multipliers.")

    def cut_at_no_price(self, over: Envelope, weights: np.ndarray) -> Cut:
        cuts = self._in_each(lambda one, own: one.cut_at_no_price(_of(one, over), own), weights)
        return self._mean_cut(weights, cuts)

    def weights_for(self, objective: Objective, value: float) -> np.ndarray:
        return self._each[0].weights_for(objective, value)

    def serves(self, problem: Problem, with_solver: bool) -> bool:
        return self._is_served and self._each[0].serves(problem, with_solver)

    def _in_each(
        self, work: Callable[[Dispatch, np.ndarray], Found], weights: np.ndarray
    ) -> list[Found]:
        own = weights + weights[OWN] * (self._differences - weights_of(own=1.0))
        return self._spread(lambda pair: work(*pair), list(zip(self._each, own, strict=True)))

    def _spread(self, work: Callable[..., Found], parts: Sequence[object]) -> list[Found]:
        if self.year.rules.links_heats:  # Pyomo may then be called, which threads cannot share
            return list(map(work, parts))
        return on_all_cores(work, parts)

    def _mean_totals(self, parts: Sequence[Plan | Run]) -> np.ndarray:
        totals = np.array([part.totals for part in parts])
        totals[:, OWN] = (self._differences * totals).sum(axis=1)
        return self.shares @ totals

    def _joint(self, runs: Sequence[Run]) -> JointRun:
        return JointRun(runs[0].schedule, self._mean_totals(runs), tuple(runs))

    def _mean_cut(self, weights: np.ndarray, cuts: Sequence[Cut]) -> Cut:
        return Cut(
            weights,
            float(self.shares @ [cut.constant for cut in cuts]),
            self.shares @ np.array([cut.slopes for cut in cuts]),
            all(cut.is_global for cut in cuts),
        )


def _of(dispatch: Dispatch, over: Envelope) -> Envelope:
    return Envelope(dispatch.year, over.box, over.ratings)


def schedules_of(optimum: Optimum, years: Sequence[Year]) -> list[Schedule]:
    run = optimum.answer.run
    if isinstance(run, JointRun):
        return [part.schedule for part in run.parts]
    return [year.at_rest() for year in years]


def solve_scenarios(
    years: Sequence[Year],
    shares: np.ndarray,
    objective: str,
    effort: Effort,
    design: DesignPoint | None = None,
    keeps_target: bool = False,
) -> Optimum:
    """The arguments are those of `Outer`. The accounts' tangents are restated as they are there."""
    outers = [Outer(year, objective, design, keeps_target=keeps_target) for year in years]
    _require_one_field(outers)
    start = None
    for _ in range(TANGENTS):
        problems = [outer.stock_problem() for outer in outers]
        dispatch = ScenarioDispatch(problems, shares, effort)
        problem = _mean_problem(problems, shares)
        if design is not None:
            problem = within_reach(problem, dispatch.run)
        methods = Methods(dispatch, _no_exact_dispatch, False, Additions())
        answer, search = best_answer(problem, methods, start)
        if answer is None:
            keys = [limit.key for limit in problem.all_limits]
            raise SolveError(
                unmet(problem, keys, search.best.attained) if keys else why_no_schedule(years[0])
            )
        optimum = Optimum(problem, methods, answer)
        if objective not in OF_THE_ACCOUNTS or answer.setting is None:
            return proven(problem, methods, answer)
        schedules = schedules_of(optimum, years)
        value = shares @ [
            booked_npv(year, objective, answer.sizes, schedule)
            for year, schedule in zip(years, schedules, strict=True)
        ]
        base = problem.gap_base(answer.sizes, answer.run.totals)
        if abs(value + answer.value) <= 0.2 * effort.gap * base or not effort.seconds_left:
            break
        for outer, schedule in zip(outers, schedules, strict=True):
            outer.state_accounts_at(outer.year, answer.sizes, schedule)
        start = answer.setting
    optimum = proven(problem, methods, optimum.answer)
    if value < 0 and problem.space.may_build_nothing:
        optimum = replace(optimum, answer=nothing_built(problem.year))
    return replace(optimum, notes=(*optimum.notes, *approximations(years[0])))


def _no_exact_dispatch() -> ExactDispatch:
    raise NotImplementedError("Scenarios share no Pyomo model of their steps.")


def _require_one_field(outers: Sequence[Outer]) -> None:
    """A tower's rating depends on its latitude, and shared ratings would then mean other fields."""
    space = outers[0].space
    sizes = [replace(space, heat=outer.space.heat).sizes(space.box.middle) for outer in outers]
    fields = np.array([(one.aperture_m2, one.field_rating_mw) for one in sizes])
    if not np.allclose(fields, fields[0], rtol=1e-3):
        raise InputError(
            "site.scenarios: expected weather of one site, but the same field has different "
            "ratings in them. Set site.latitude, or compare sites with study --site."
        )


def _mean_problem(problems: Sequence[Problem], shares: np.ndarray) -> Problem:
    """The limits on the sizes are the same in all, but for the heat that the plant can take."""
    goals = [problem.objective for problem in problems]
    numerator = _mean_sum([goal.numerator for goal in goals], shares)
    objective = replace(
        goals[0],
        numerator=replace(numerator, weights=numerator.weights - weights_of(own=1.0)),
        denominator=_mean_sum([goal.denominator for goal in goals], shares),
    )
    targets = zip(*(problem.targets for problem in problems), strict=True)
    widest = max(problems, key=lambda problem: problem.year.ledger.electricity.limit_mw.max())
    means = tuple(_mean_limit(alike, shares) for alike in targets)
    return replace(problems[0], objective=objective, limits=widest.limits, targets=means)


def _mean_limit(limits: Sequence[Limit], shares: np.ndarray) -> Limit:
    """Each excess is a share of its own right side, so it counts in proportion to that."""
    sides = shares / [limit.per_unit for limit in limits]
    excess = _mean_sum([limit.excess for limit in limits], sides / sides.sum())
    return Limit(limits[0].key, excess, 1 / sides.sum())


def _mean_sum(sums: Sequence[Sum], shares: np.ndarray) -> Sum:
    def of_sizes(vector: np.ndarray) -> np.ndarray:
        return np.tensordot(shares, [one.of_sizes(vector) for one in sums], axes=1)

    weights = shares @ np.array([one.weights for one in sums])
    return replace(sums[0], of_sizes=of_sizes, weights=weights)
