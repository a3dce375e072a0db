"""The one route: a live Pyomo model is read, searched, and left holding its answer."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from sapg_opt.errors import InputError, SolveError
from sapg_opt.operation.ledger import CO2, weights
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.block_solves import BlockSolves
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.model import values
from sapg_opt.optimization.model.design_block import add_budget, add_target, design_model
from sapg_opt.optimization.model.expressions import Reader
from sapg_opt.optimization.model.knots import Knots
from sapg_opt.optimization.model.objectives import add_objective
from sapg_opt.optimization.model.operation_block import add_operation
from sapg_opt.optimization.model.reading import Original, read_problem
from sapg_opt.optimization.model.solvers import Choice
from sapg_opt.optimization.objective_names import NET_PRESENT_VALUES
from sapg_opt.optimization.problem import Effort, Limit, OutOfTime, Problem
from sapg_opt.optimization.sizing.solving import Answer, Solver
from sapg_opt.optimization.space import EXCHANGER, design_space, fixed_space, ratings_of

_CHEAPEST_GAP = 0.02


@dataclass(frozen=True, eq=False)
class Optimum:
    """``bound`` is None where none is proven, and ``notes`` then say why."""

    problem: Problem
    dispatcher: Dispatcher
    answer: Answer
    bound: float | None
    notes: tuple[str, ...] = ()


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
        solver = self._solver(effort, choice or Choice())
        is_co2 = solver.problem.objective.name == "co2" and not self.space.box.is_point
        if is_co2:  # leave most of the gap for a cheaper design
            solver.effort = replace(effort, gap=effort.gap / 4)
        if (answer := solver.solve(proves=not is_co2)) is None:
            raise SolveError(self._why_none(solver, effort, choice or Choice()))
        problem, notes = solver.problem, []
        bound: float | None = solver.bound
        if is_co2:
            answer = self._cheapest(solver, answer, effort, choice)
        if problem.unproven:
            bound = None
            notes.append(
                f"This may be only a local optimum, and no bound is proven. The search needs "
                f"costs and limits that are concave in the sizes; see {_listed(problem.unproven)}."
            )
        self.load(answer)
        return Optimum(problem, solver.dispatcher, answer, bound, tuple(notes))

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

    def _solver(self, effort: Effort, choice: Choice, ignored: str = "") -> Solver:
        model, space, block = self._model, self.space, None
        problem, rules = read_problem(model, self._original, self.year, space, ignored)
        if rules and self._knots:
            block = BlockSolves(problem.year, space, model, self._knots, rules, choice)
        try:
            return Solver(problem, Dispatcher(problem.year, space, effort, choice, block), choice)
        except OutOfTime:
            raise SolveError(_TOO_SHORT) from None

    def _cheapest(
        self, most: Solver, answer: Answer, effort: Effort, choice: Choice | None
    ) -> Answer:
        """Return the cheapest design whose CO2 is within the gap of the most."""
        problem, reader = most.problem, Reader(self._model, self.year)
        floor = -most.bound / (1 + 0.98 * effort.gap)
        floor = floor if floor <= -answer.ratio else -answer.ratio / (1 + effort.gap)
        floor = max(floor, self.year.case.design.min_co2_avoided_t or 0.0)
        cost = reader.read("annual_cost", self._model.annual_cost)[0]
        enough = reader.read("co2", 1 - self._model.co2_avoided_t / floor)[0]
        objective = replace(problem.objective, numerator=cost)
        cheap = Solver(
            replace(problem, objective=objective, target=Limit("co2", enough)),
            most.dispatcher,
            choice,
        )
        cheap.effort = replace(effort, gap=_CHEAPEST_GAP)
        with suppress(OutOfTime):
            found = cheap.solve(proves=False)
            if found and found.ratio < cost(self.space.vector(answer.sizes), answer.run.totals):
                target = problem.target_at(found.sizes)
                for run in (
                    most.dispatcher.run(found.sizes, weights(co2_t=1.0), target),
                    found.run,
                ):
                    is_enough = run and run.totals[CO2] >= found.run.totals[CO2]
                    if run and is_enough and (not target or target.attained(run.totals) >= 1):
                        return replace(found, ratio=problem.ratio(found.sizes, run.totals), run=run)
        return answer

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
        if len(keys) > 1:  # name those without which there would be an answer
            rough = replace(effort, gap=0.5)
            keys = [k for k in keys if self._solver(rough, choice, k).solve(proves=False)] or keys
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
