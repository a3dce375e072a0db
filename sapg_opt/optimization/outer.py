"""The one route: a live Pyomo model is read, searched, and left holding its answer."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError, SolveError
from sapg_opt.operation.ratings import DesignPoint, case_design
from sapg_opt.operation.rule_of_thumb import by_rule
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.block_solves import BlockSolves
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.dispatch.market_dispatcher import MarketDispatcher
from sapg_opt.optimization.dispatch.plan import Run
from sapg_opt.optimization.model import values
from sapg_opt.optimization.model.block_knots import Knots
from sapg_opt.optimization.model.booked_value import approximations, booked_npv, npv_near
from sapg_opt.optimization.model.design_block import (
    add_budget,
    add_target,
    add_useful_exchanger,
    design_model,
)
from sapg_opt.optimization.model.objectives import add_objective
from sapg_opt.optimization.model.operation_block import add_operation
from sapg_opt.optimization.model.reading import Original, read_problem
from sapg_opt.optimization.model.solvers import Choice
from sapg_opt.optimization.objective_names import NET_PRESENT_VALUES, OF_THE_ACCOUNTS
from sapg_opt.optimization.problem import Effort, OutOfTime, Problem
from sapg_opt.optimization.sizing.held_commitment import NO_BOUND, follows_profit, solve_in_turns
from sapg_opt.optimization.sizing.solving import Answer, Solver, nothing_built
from sapg_opt.optimization.space import (
    EXCHANGER,
    design_space,
    fixed_space,
    ratings_of,
    setting_for,
)

_TANGENTS = 3


@dataclass(frozen=True, eq=False)
class Optimum:
    """``bound`` is None where none is proven, and ``notes`` then say why."""

    problem: Problem
    dispatcher: Dispatcher
    answer: Answer
    bound: float | None
    notes: tuple[str, ...] = ()

    def with_schedule(self, schedule: Schedule) -> "Optimum":
        """Return the same problem, answered by another schedule."""
        run = Run(schedule, self.problem.year.gross_totals(schedule))
        ratio = self.problem.ratio(self.answer.sizes, run.totals)
        return replace(self, answer=replace(self.answer, ratio=ratio, run=run))


class Outer:
    """With a ``design``, the sizes are held there, and no budget or target applies."""

    def __init__(
        self,
        year: Year,
        objective: str,
        design: DesignPoint | None = None,
        must_build: bool = False,
    ) -> None:
        space = fixed_space(year, design) if design else design_space(year)
        self._model = model = design_model(year, space)
        add_objective(model, year, objective)
        if design is None:
            add_budget(model, year)
            add_target(model, year)
            if objective == "co2":
                add_useful_exchanger(model, year)
        has_target = model.component("target") is not None
        if objective == "plant-lcoe" and design is None and not has_target:
            raise InputError(
                "The whole plant's LCOE is least with no field at all, so it needs a target: set "
                "design.min_solar_share or design.min_co2_avoided_t."
            )
        if must_build or has_target or objective not in NET_PRESENT_VALUES:
            space = replace(space, may_build_nothing=False)
        self.year, self.space, self._original = year, space, Original(model)
        self._knots: Knots | None = None
        self._answer: Answer | None = None
        if objective in OF_THE_ACCOUNTS:
            near = design or space.design(
                space.box.clip(setting_for(space.heat, case_design(year)))
            )
            sizes = near.sizes(space.heat)
            self._state_accounts_at(
                sizes,
                by_rule(year, sizes, year.profit_weights)
                if year.start.mode == OFF
                else year.at_rest(),
            )

    @cached_property
    def model(self) -> Any:
        """The whole model. Its operation block is built when this is first asked for."""
        self._knots = Knots(self.year, self.space.box)
        add_operation(self._model, self.year, self.space, self._knots)
        self._original = Original(self._model)
        if self._answer:
            self.load(self._answer)
        return self._model

    def solve(self, effort: Effort, choice: Choice | None = None) -> Optimum:
        goal, choice = self._model.objective, choice or Choice()
        if goal.doc in OF_THE_ACCOUNTS and goal.active and goal.expr is self._original.objective[0]:
            optimum = self._solve_for_accounts(effort, choice)
        else:
            optimum = self._solve(effort, choice)
        self.load(optimum.answer)
        return optimum

    def _solve(self, effort: Effort, choice: Choice) -> Optimum:
        problem, dispatcher = self._read(effort, choice)
        if isinstance(dispatcher, MarketDispatcher) and not follows_profit(problem):
            if dispatcher.is_constrained:
                raise InputError(
                    "Under market dispatch, constraints on the steps or on several totals need an "
                    "objective that follows profit, such as npv or operating-benefit."
                )
            answer, solver = solve_in_turns(problem, dispatcher)
            if answer is None:
                raise SolveError(self._why_none(solver, effort, choice))
            return Optimum(problem, dispatcher, answer, None, (NO_BOUND,))
        try:
            solver = Solver(problem, dispatcher)
        except OutOfTime:
            raise SolveError(_TOO_SHORT) from None
        if (answer := solver.solve()) is None:
            raise SolveError(self._why_none(solver, effort, choice))
        solver.require_sound()
        if not problem.unproven:
            return Optimum(problem, dispatcher, answer, solver.bound)
        note = (
            "This may be only a local optimum, and no bound is proven. The search needs costs and "
            f"limits that are concave in the sizes; see {_listed(problem.unproven)}."
        )
        return Optimum(problem, dispatcher, answer, None, (note,))

    def _solve_for_accounts(self, effort: Effort, choice: Choice) -> Optimum:
        """Solve on the accounts' tangent, and again at the answer's while the two disagree."""
        found: list[tuple[float, Optimum]] = []
        name = self._model.objective.doc
        for _ in range(_TANGENTS):
            optimum = self._solve(effort, choice)
            answer = optimum.answer
            value = booked_npv(self.year, name, answer.sizes, answer.run.schedule)
            found.append((value, optimum))
            size = optimum.problem.size(answer.sizes, answer.run.totals)
            if abs(value + answer.ratio) <= 0.2 * effort.gap * size or not effort.seconds_left:
                break
            self._state_accounts_at(answer.sizes, answer.run.schedule)
        value, best = max(found, key=lambda pair: pair[0])
        if value < 0 and self.space.may_build_nothing:
            value, best = 0.0, replace(best, answer=nothing_built(self.year))
        bounds = [one.bound for _, one in found if one.bound is not None]
        goal, shortfall = best.problem.objective, -value - best.answer.ratio
        problem = replace(
            best.problem, objective=replace(goal, numerator=goal.numerator.plus(shortfall))
        )
        answer, bound = replace(best.answer, ratio=-value), max(bounds, default=None)
        notes = (*best.notes, *approximations(self.year))
        return Optimum(problem, best.dispatcher, answer, bound, notes)

    def _state_accounts_at(self, sizes: Sizes, schedule: Schedule) -> None:
        goal = self._model.objective
        goal.set_value(npv_near(self._model, self.year, goal.doc, sizes, schedule))
        self._original.objective = goal.expr, goal.sense

    def load(self, answer: Answer) -> None:
        model, run, self._answer = self._model, answer.run, answer
        if self._knots and run.values is not None:
            for one, value in zip(model.component_data_objects(pyo.Var), run.values, strict=False):
                one.set_value(float(value), skip_validation=True)
            least_mw = self.year.rules.minimum_flow * answer.sizes.exchanger_mw
            values.load_binaries(model, self._knots, least_mw)
        elif self._knots:
            values.load_operation(model, self.year, self._knots, answer.sizes, run.schedule)
        values.load_design(model, self.year, self.space, answer.sizes, run.schedule)

    def _read(
        self, effort: Effort, choice: Choice, ignored: str = ""
    ) -> tuple[Problem, Dispatcher]:
        model, space, block = self._model, self.space, None
        problem, rules = read_problem(model, self._original, self.year, space, ignored)
        if rules and self._knots:
            block = BlockSolves(problem.year, space, model, self._knots, rules, choice)
        kind = MarketDispatcher if self.year.market else Dispatcher
        return problem, kind(problem.year, space, effort, choice, block)

    def _why_none(self, solver: Solver, effort: Effort, choice: Choice) -> str:
        problem, visits = solver.problem, solver.search.visits
        if not effort.seconds_left:
            return _TOO_SHORT
        rules = read_problem(self._model, self._original, self.year, self.space)[1]
        keys = list(dict.fromkeys([*(limit.key for limit in problem.all_limits), *rules.names]))
        if not keys and visits.best.setting is not None:
            return solver.dispatcher.why_none()
        if not keys:
            return (
                f"The objective {problem.objective.name} has no value, because no design makes "
                "solar electricity or avoids CO2 with this weather, load and mode."
            )
        if visits.best.setting is not None and rules:
            return (
                f"{_listed(rules.names)} can be met by blending modes within a step, but no "
                "schedule with one mode a step was found that does."
            )
        if (
            len(keys) > 1 and not self.year.market
        ):  # name those without which there would be an answer
            rough = replace(effort, gap=0.5)
            keys = [
                k for k in keys if Solver(*self._read(rough, choice, k)).solve(proves=False)
            ] or keys
        return self._unmet(problem, keys, visits.closest_to_target)

    def _unmet(self, problem: Problem, keys: list[str], closest: float) -> str:
        if (
            problem.target
            and problem.target.key in keys
            and problem.target.key.startswith("design.")
        ):
            others = [key for key in keys if key != problem.target.key]
            within = _listed(["the bounds", "the land", *others])
            return (
                f"{problem.target.key}: no design within {within} "
                f"reaches the target. The best that was tried reaches {closest:.1%} of it."
            )
        message = f"No design within the bounds meets {_listed(keys)}."
        if "design.max_capital" in keys:
            box, costs = self.space.box, self.year.costs
            cheapest = ratings_of(np.where(np.arange(4) == EXCHANGER, box.high, box.low))
            least = costs.capital(self.space.sizes(cheapest))
            message += f" The smallest costs {least:,.0f} {costs.currency}."
        return message


_TOO_SHORT = "The time limit passed before any schedule was found. Allow more time."


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
