"""The one route: a live Pyomo model is read, solved, and left holding its answer."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError, SolveError
from sapg_opt.operation.ratings import DesignPoint, case_design
from sapg_opt.operation.rule_of_thumb import by_rule
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.baseline import with_fair_baseline
from sapg_opt.optimization.dispatch.exact import ExactDispatch
from sapg_opt.optimization.dispatch.selection import (
    exact_dispatch,
    fast_dispatch,
    run_at,
)
from sapg_opt.optimization.dispatch.solutions import Run
from sapg_opt.optimization.infeasibility import TOO_SHORT, why_no_answer
from sapg_opt.optimization.linear.solvers import Highs, Solver
from sapg_opt.optimization.model import design_block, operation_block, values
from sapg_opt.optimization.model.accounts import approximations, booked_npv, npv_near
from sapg_opt.optimization.model.changes import Original, Row
from sapg_opt.optimization.model.compiled import Compiled
from sapg_opt.optimization.model.knots import Knots
from sapg_opt.optimization.model.objectives import add_objective
from sapg_opt.optimization.model.reading import AddedSource, Additions, read_problem, wants_duals
from sapg_opt.optimization.objective_names import NET_PRESENT_VALUES, OF_THE_ACCOUNTS
from sapg_opt.optimization.optimum import Methods, Optimum, best_answer, listed, proven
from sapg_opt.optimization.problem import Effort, OutOfTime, Problem
from sapg_opt.optimization.search import nothing_built
from sapg_opt.optimization.sizes import Size, design_space, fixed_space, setting_for

TANGENTS = 3


class Outer:
    """With a ``design``, the sizes are held there, and no budget applies.

    Nor does the case's target, unless it ``keeps_target``: it is then met as far as it can be.
    """

    def __init__(
        self,
        year: Year,
        objective: str,
        design: DesignPoint | None = None,
        must_build: bool = False,
        keeps_target: bool = False,
    ) -> None:
        space = fixed_space(year, design) if design else design_space(year)
        self._model = model = design_block.design_model(year, space)
        add_objective(model, year, objective)
        if design is None:
            design_block.add_budget(model, year)
            if objective == "co2":
                design_block.add_useful_exchanger(model, year)
        self._target_is_a_wish = design is not None
        if design is None or (keeps_target and year.market is None):
            design_block.add_target(model, year)
        has_target = model.component("target") is not None
        if objective == "plant-lcoe" and design is None and not has_target:
            raise InputError(
                "The whole plant's LCOE is least with no field at all, so it needs a target: set "
                "design.min_solar_share or design.min_co2_avoided_t."
            )
        if must_build or has_target or objective not in NET_PRESENT_VALUES:
            space = replace(space, may_build_nothing=False)
        self.year, self.space = year, space
        self.is_changed = False
        """Whether the last solve met anything that a user did to the model."""
        self._original = Original(model)
        self._sources: dict[str, AddedSource] = {}
        self._knots: Knots | None = None
        self._optimum: Optimum | None = None
        if objective in OF_THE_ACCOUNTS:
            sizes = space.sizes(
                space.box.clip(setting_for(space.heat, design or case_design(year)))
            )
            can_follow_rule = year.start.mode == OFF
            schedule = by_rule(year, sizes, year.profit_weights) if can_follow_rule else None
            self.state_accounts_at(year, sizes, schedule or year.at_rest())

    @cached_property
    def model(self) -> Any:
        """The whole model. Its operation block is built when this is first asked for."""
        model, year = self._model, self.year
        self._knots = Knots(year, self.space.box, is_open=True)
        operation_block.add_operation(model, year, self.space, self._knots)
        if year.market is None:
            operation_block.add_unit_at_given_load(model, year, self._knots)
        operation_block.add_emissions(model, year)
        self._original = Original(model)
        if self._optimum:
            self.load(self._optimum)
        return model

    def add_size(self, name: str, low: float, high: float, cost: Callable[[Any], Any]) -> Any:
        """``cost`` takes a number or the variable that is returned."""
        model, doc = self.model, "A size that a user added"
        variable = pyo.Var(bounds=(low, high), initialize=low, doc=doc)
        variable.construct()
        added_capital = model.added_capital.expr + cost(variable)
        model.add_component(name, variable)
        model.added_capital.set_value(added_capital)
        self._original.add_variables([variable])
        offset = (high - low) / 4 or 1.0
        size = Size(name, doc, log_offset=offset, capital_cost=lambda x: float(pyo.value(cost(x))))
        self.space = self.space.with_size(size, low, high)
        return variable

    def add_heat_source(self, name: str, source: AddedSource) -> None:
        model = self.model
        for step, heat_mw in enumerate(source.heat_mw):
            model.sources_mw[step].set_value(model.sources_mw[step].expr + heat_mw)
        priced = zip(source.price_per_mwh.tolist(), source.heat_mw, strict=True)
        bill = pyo.quicksum(price * heat_mw for price, heat_mw in priced)
        model.heat_bill.set_value(model.heat_bill.expr + bill)
        self._sources[name] = source

    @property
    def source_names(self) -> list[str]:
        return list(self._sources)

    def solve(self, effort: Effort, solver: Solver | None = None) -> Optimum:
        solver = solver or Highs()
        rows = self._original.added_rows(self._model)
        with self._original.unfixed():
            try:
                year, notes = self._with_fair_baseline(rows, effort.share(0.4), solver)
            except OutOfTime:
                raise SolveError(TOO_SHORT) from None
            optimum = self._solved(year, rows, effort, solver)
        if loosened := self._original.loosened():
            notes.append(
                f"The bounds or the domain of {listed(loosened)} were widened, which has no "
                "effect. Change the case to lift a rule."
            )
        self.is_changed = bool(loosened or self._sources) or self._is_changed(rows)
        optimum = replace(optimum, notes=(*optimum.notes, *notes))
        self.load(optimum)
        return optimum

    def stock_problem(self) -> Problem:
        """Return the problem of a model that no user has changed."""
        rows = self._original.added_rows(self._model)
        return read_problem(self._model, self._original, rows, self.year, self.space, {})[0]

    def load(self, optimum: Optimum) -> None:
        """Put an answer into the model's variables, and its marginal values into ``dual``."""
        self._optimum = optimum
        model, year, answer = self._model, optimum.problem.year, optimum.answer
        schedule = answer.run.schedule
        if self._knots:
            values.load_baseline(model, year)
            values.load_operation(model, year, self._knots, answer.sizes, schedule)
            for name, source in self._sources.items():
                if not answer.variables:  # the source is then an offer, and has plain variables
                    bought_mw = schedule.bought_mw.get(name, np.zeros(len(year)))
                    for heat, value in zip(source.heat_mw, bought_mw.tolist(), strict=True):
                        values.set_value(heat, value)
            for variable, value in answer.variables:
                values.set_value(variable, round(value) if variable.is_integer() else value)
        values.load_design(model, year, self.space, answer.sizes, schedule)
        if wants_duals(model):
            model.dual.clear()
            for _, constraint, dual in answer.duals:
                if constraint is not None:
                    so_far = model.dual.get(constraint, 0.0)
                    model.dual[constraint] = so_far + float(dual) * optimum.problem.objective.sign

    def _solved(self, year: Year, rows: list[Row], effort: Effort, solver: Solver) -> Optimum:
        """The accounts' objectives are solved on their tangent, and again while the two differ."""
        goal, found = self._model.objective, list[tuple[float, Optimum]]()
        is_booked = goal.doc in OF_THE_ACCOUNTS and self._has_own_objective
        start = None
        for _ in range(TANGENTS):
            problem, methods = self._read(year, rows, effort, solver)
            answer, search = best_answer(problem, methods, start)
            if answer is None:
                eased = partial(self._read, year, effort=replace(effort, gap=0.5), solver=solver)
                raise SolveError(why_no_answer(search, methods, rows, eased))
            if not is_booked:
                return proven(problem, methods, answer)
            value = booked_npv(problem.year, goal.doc, answer.sizes, answer.run.schedule)
            found.append((value, Optimum(problem, methods, answer)))
            base = problem.gap_base(answer.sizes, answer.run.totals)
            if abs(value + answer.value) <= 0.2 * effort.gap * base or not effort.seconds_left:
                break
            self.state_accounts_at(problem.year, answer.sizes, answer.run.schedule)
            start = answer.setting
        value, best = max(found, key=lambda pair: pair[0])
        best = proven(best.problem, best.methods, best.answer)
        if value < 0 and self.space.may_build_nothing:
            best = replace(best, answer=nothing_built(best.problem.year))
        value = booked_npv(best.problem.year, goal.doc, best.answer.sizes, best.answer.run.schedule)
        return _as_booked(best, value)

    def _read(
        self, year: Year, rows: list[Row], effort: Effort, solver: Solver
    ) -> tuple[Problem, Methods]:
        model, space = self._model, self.space
        problem, additions = read_problem(model, self._original, rows, year, space, self._sources)
        fast = fast_dispatch(problem.year, space, effort)
        if self._target_is_a_wish and self._original.keeps_the_case(model):
            problem = within_reach(problem, partial(run_at, problem.year, effort=effort))
        if additions.need_solver and not fast.serves(problem, with_solver=True):
            raise InputError(
                "Under market dispatch, constraints on the steps or on several totals need an "
                "objective that follows profit, such as npv or operating-benefit."
            )

        @cache
        def exact() -> ExactDispatch:
            if additions or wants_duals(model):
                return self._exact(problem.year, additions, effort, solver)
            return exact_dispatch(problem.year, space, effort, solver)

        need_exact = additions.need_solver or not fast.holds_all_rules
        return problem, Methods(fast, exact, need_exact, additions)

    def _exact(
        self, year: Year, additions: Additions, effort: Effort, solver: Solver
    ) -> ExactDispatch:
        effort.require()
        assert self._knots is not None
        original = self._original
        values.load_baseline(self._model, year)
        compiled = Compiled(
            self._model,
            year,
            self.space,
            self._knots,
            original.own_rows(),
            original.bounds,
            additions,
        )
        return ExactDispatch(compiled, solver, effort)

    def _with_fair_baseline(
        self, rows: list[Row], effort: Effort, solver: Solver
    ) -> tuple[Year, list[str]]:
        def exact_under(on_unit: list[Row]) -> ExactDispatch:
            return self._exact(self.year, Additions(on_unit), effort, solver)

        users = [row for row in rows if not self._original.is_of_the_case(row)]
        if self._knots is None or not users:
            return self.year, []
        return with_fair_baseline(self.year, self._model, self._original.bounds, users, exact_under)

    def state_accounts_at(self, year: Year, sizes: Sizes, schedule: Schedule) -> None:
        goal = self._model.objective
        goal.set_value(npv_near(self._model, year, goal.doc, sizes, schedule))
        self._original.objective = goal.expr, goal.sense

    @property
    def _has_own_objective(self) -> bool:
        goal, (expression, sense) = self._model.objective, self._original.objective
        return goal.active and goal.expr is expression and goal.sense == sense

    def _is_changed(self, rows: list[Row]) -> bool:
        has_rows = any(not self._original.is_of_the_case(row) for row in rows)
        has_sizes = any(size.capital_cost for size in self.space.box.table)
        keeps_all = self._has_own_objective and self._original.keeps_the_case(self._model)
        return has_rows or has_sizes or not keeps_all


def within_reach(problem: Problem, run: Callable[[Sizes, np.ndarray], Run]) -> Problem:
    """Lower a target to what the one design reaches."""
    sizes = problem.space.sizes(problem.space.box.low)
    if (target := problem.target_at(sizes)) is None:
        return problem
    most = run(sizes, target.weights)
    lacking = max(1 + 1e-6 - target.attained(most.totals), 0.0)
    (limit,) = problem.targets
    return replace(problem, targets=(replace(limit, excess=limit.excess.plus(-lacking)),))


def _as_booked(optimum: Optimum, npv: float) -> Optimum:
    """Move the tangent so that it gives the accounts' own value at the answer."""
    problem, goal = optimum.problem, optimum.problem.objective
    moved = replace(goal, numerator=goal.numerator.plus(-npv - optimum.answer.value))
    return replace(
        optimum,
        problem=replace(problem, objective=moved),
        answer=replace(optimum.answer, value=-npv),
        notes=(*optimum.notes, *approximations(problem.year)),
    )
