"""Solve the Pyomo operation block itself, at given sizes, for what the fast dispatch cannot do."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation import ledger
from sapg_opt.operation.market.firing_map import LOAD
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.plan import Cut, NoOperation, Plan, Prices, Run
from sapg_opt.optimization.model.block_knots import Knots
from sapg_opt.optimization.model.design_block import TOTALS, sized_model
from sapg_opt.optimization.model.operation_block import add_operation
from sapg_opt.optimization.model.reading import StepRules
from sapg_opt.optimization.model.solvers import Choice, Compiled, Goal, Named, Narrowing, Solution
from sapg_opt.optimization.model.unit_block import Points
from sapg_opt.optimization.problem import Effort
from sapg_opt.optimization.space import SIZES, Space

_RATINGS = SIZES[:4]
_ONLY_WHEN_WHOLE = (
    "below_knot",
    "above_knot",
    "minimum_flow",
    "flow_at_limit",
    "of_level",
    "beside_level",
)
_BUILDING_S_PER_STEP = 1e-3  # cannot be interrupted, so it is not begun near the time limit
_WHOLE = 1e-6


class BlockSolves:
    def __init__(
        self, year: Year, space: Space, model: Any, knots: Knots, rules: StepRules, choice: Choice
    ) -> None:
        self.year, self.space, self.model, self.knots = year, space, model, knots
        self.rules, self._choice = rules, choice
        self._solvers: dict[bool, Compiled | Named] = {}
        self._running = list(model.running.values())
        self._on = list(model.unit_on.values()) if year.market else []
        self._solving = block = pyo.Block(concrete=True)
        block.held = pyo.Var(_RATINGS)
        block.moved = pyo.Var(_RATINGS, [1, -1], bounds=(0, None))
        block.holding = pyo.Constraint(
            _RATINGS,
            rule=lambda b, n: model.component(n) - b.moved[n, 1] + b.moved[n, -1] - b.held[n] == 0,
        )
        block.goal = pyo.Objective(expr=sum(block.moved.values()))

    @classmethod
    def built(
        cls, year: Year, space: Space, choice: Choice, effort: Effort, whole: bool
    ) -> "BlockSolves":
        effort.require(_BUILDING_S_PER_STEP * len(year))
        model, knots = sized_model(space), Knots(year, space.box)
        add_operation(model, year, space, knots, whole)
        return cls(year, space, model, knots, StepRules(), choice)

    def plan(self, sizes: Sizes, weights: np.ndarray, effort: Effort) -> Plan:
        """Return the best relaxed operation, with the plane that touches it."""
        model, ratings = self.model, self.space.vector(sizes)[:4]
        found = self._minimise(self._goal(weights), self._held(sizes), effort)
        if found is None:
            raise self._nearest_feasible(sizes, effort)
        self._relaxed, unit = found.values(self._running), self._unit(weights)
        self._relaxed_on, rules, steps = found.values(self._on), self.year.rules, len(self.year)
        shares = np.unique([rules.charge_efficiency, 1.0])
        balances = np.maximum(-unit * found.duals(model.heat_balance.values()), 0.0)
        balances, rise = balances.reshape(len(shares), steps), np.zeros(steps)
        if (held := model.component("heat_held")) is not None:
            rise[list(held)] = -unit * found.duals(held.values())
        if (ramp := model.component("ramp")) is not None:
            signs, at = np.array(list(ramp)).reshape(-1, 2).T.astype(int)
            np.add.at(rise, at, -unit * signs * found.duals(ramp.values()))
        slopes = -unit * self.year.annual_h * found.duals(self._solving.holding.values())
        totals = self._totals(found)
        heat_mw = np.maximum(found.values(model.solar_heat_mw.values()), 0.0)
        prices = Prices(balances.sum(axis=0), shares @ balances, rise)
        cut = Cut(weights, weights @ totals - slopes @ ratings, slopes)
        return Plan(weights, prices, heat_mw, totals, cut)

    def rounded_modes(self, plan: Plan) -> np.ndarray:
        """Give each period the mode that ran most in the last plan."""
        running = self.year.rules.held(np.add, self._relaxed.reshape(-1, len(self.year)))
        is_on = (plan.heat_mw > _WHOLE) | (running.max(axis=0) > 1 - _WHOLE)
        return np.where(is_on, running.argmax(axis=0), OFF)

    def with_best_heats(
        self, sizes: Sizes, weights: np.ndarray, modes: np.ndarray, effort: Effort
    ) -> Run | None:
        """Return the best run in these modes, or None if they break a constraint."""
        model, knots = self.model, self.knots
        horizon, given = self.year.horizon(sizes), Schedule(modes, np.zeros(len(modes)))
        least_mw, most_mw, _ = horizon.heat_range_mw(self.year.ledger.electricity.limit_mw)
        runs = (np.arange(len(knots.modes))[:, None] == modes) & knots.may_run
        narrowed = [
            *self._exact(sizes),
            (self._running, runs.ravel(), runs.ravel()),
            (self._on, self._relaxed_on > _WHOLE, self._relaxed_on > _WHOLE),
            (list(model.solar_heat_mw.values()), given.pick(least_mw), given.pick(most_mw)),
        ]
        found = self._minimise(self._goal(weights), narrowed, effort)
        if found is None or not self.rules:
            return self._run(found, sizes, modes) if found else None
        # A user's constraint may count on a blend of distant knots, which the plant cannot do.
        near = knots.weights_at(modes, found.values(model.solar_heat_mw.values())) > 0
        narrowed.append((list(model.knot_weight.values()), 0.0, near))
        found = self._minimise(self._goal(weights), narrowed, effort)
        others = np.array(found.values(self.rules.integers) if found else [0.5])
        is_whole = (np.abs(others - others.round()) < _WHOLE).all()
        return self._run(found, sizes, modes) if found and is_whole else None

    def solve_whole(
        self,
        sizes: Sizes,
        weights: np.ndarray,
        effort: Effort,
        near_plan: bool = False,
        nodes: int = 20_000,
    ) -> tuple[Run, Cut] | None:
        """Return the best run and its bound. ``near_plan`` keeps the last plan's whole choices."""
        narrowed = self._exact(sizes)
        if near_plan:
            narrowed.append((self._running, self._relaxed > 1 - _WHOLE, self._relaxed > _WHOLE))
            narrowed.append((self._on, self._relaxed_on > 1 - _WHOLE, self._relaxed_on > _WHOLE))
        found = self._minimise(self._goal(weights), narrowed, effort, nodes)
        if found is None:
            return None
        running = found.values(self._running).reshape(-1, len(self.year))
        modes = np.where(running.max(axis=0) > 0.5, running.argmax(axis=0), OFF)
        most = -found.bound * self._unit(weights) * self.year.annual_h
        return self._run(found, sizes, modes), Cut(weights, most, np.zeros(4))

    def _run(self, found: Solution, sizes: Sizes, modes: np.ndarray) -> Run:
        year, heat_mw = self.year, found.values(self.model.solar_heat_mw.values())
        schedule = year.horizon(sizes).tidied(Schedule(modes, heat_mw), year.ledger.electricity)
        if market := year.market:
            points, is_on = Points(market, self.knots), found.values(self._on) > 0.5
            loads = found.values(self.model.firing_weight.values()) * points.firing[LOAD].ravel()
            load = np.bincount(np.repeat(points.step, len(points.levels)), loads) * is_on
            schedule = replace(schedule, firing=market.at_load(schedule.heat_mw, load))
        totals = year.gross_totals(schedule)
        totals[ledger.OWN] = self._totals(found)[ledger.OWN]
        values = found.values(self.model.component_data_objects(pyo.Var)) if self.rules else None
        return Run(schedule, totals, values)

    def _totals(self, found: Solution) -> np.ndarray:
        model, goal = self.model, self.rules.goal
        net = found.values(model.component(name) for name, _ in TOTALS.values())
        own = found.values(one for _, one in goal) @ np.array([factor for factor, _ in goal])
        totals = ledger.weights(own=own, **dict(zip(TOTALS, net, strict=True)))
        return totals + self.year.standby_per_m2 * found.values([model.aperture_m2])

    def _unit(self, weights: np.ndarray) -> float:
        """Return a typical value of a MWh, by which goals are divided to suit the solver."""
        own = [
            abs(factor * weights[ledger.OWN]) / self.year.annual_h for factor, _ in self.rules.goal
        ]
        value = float(np.abs(self.year.ledger.value(weights).slopes[0]).mean())
        return value or max(own, default=0.0) or 1.0

    def _goal(self, weights: np.ndarray) -> Goal:
        """Maximise a weighted sum of the gross totals."""
        model, factors = self.model, (-weights / self._unit(weights) / self.year.annual_h)
        goal = [
            (factors[ledger.TOTALS.index(k)], model.component(n)) for k, (n, _) in TOTALS.items()
        ]
        goal.append((factors @ self.year.standby_per_m2, model.aperture_m2))
        goal += [(factors[ledger.OWN] * factor, one) for factor, one in self.rules.goal]
        return [(float(factor), one) for factor, one in goal]

    def _held(self, sizes: Sizes, room: float = 0.0) -> list[Narrowing]:
        corners = self.space.box.corners
        ratings = np.clip(self.space.vector(sizes)[:4], corners.min(axis=0), corners.max(axis=0))
        held, moved = (list(part.values()) for part in (self._solving.held, self._solving.moved))
        return [(held, ratings, ratings), (moved, 0.0, room)]

    def _exact(self, sizes: Sizes) -> list[Narrowing]:
        """At known sizes a tower's heat and aperture need no envelope."""
        collected = list(self.model.collected_mw.values())
        return [
            *self._held(sizes),
            (collected, 0.0, self.year.horizon(sizes).collected_mw),
            ([self.model.aperture_m2], 0.0, sizes.aperture_m2 * (1 + 1e-9)),
        ]

    def _nearest_feasible(self, sizes: Sizes, effort: Effort) -> NoOperation:
        ratings, block = self.space.vector(sizes)[:4], self._solving
        per_unit = dict(zip(_RATINGS, [ratings[1] / ratings[0], 1.0, 0.2, 1.0], strict=True))
        goal = [(float(per_unit[name]), moved) for (name, _), moved in block.moved.items()]
        found = self._minimise(goal, self._held(sizes, room=np.inf), effort)
        if found is None:
            return NoOperation(Cut(ledger.weights(), -np.inf, np.zeros(4)))
        slopes = -found.duals(block.holding.values())
        nearest = found.values(self.model.component(name) for name in _RATINGS)
        return NoOperation(Cut(ledger.weights(), -found.bound - slopes @ ratings, slopes), nearest)

    def _minimise(
        self, goal: Goal, narrowed: list[Narrowing], effort: Effort, nodes: int = 0
    ) -> Solution | None:
        """Without any ``nodes`` to branch on, the binaries are relaxed."""
        effort, whole = replace(effort, gap=effort.gap / 5), nodes > 0
        if isinstance(solver := self._solvers.get(whole), Compiled):
            return solver.minimise(goal, narrowed, effort, nodes)
        with self._operation_alone(whole):
            if solver is None:
                effort.require(_BUILDING_S_PER_STEP * len(self.year) / 2)
                kind = Compiled if self._choice.solver is None else Named
                solver = self._solvers[whole] = kind(self.model, whole, self._choice)
            return solver.minimise(goal, narrowed, effort, nodes)

    @contextmanager
    def _operation_alone(self, whole: bool) -> Iterator[None]:
        """Set the objective and the search's own rows aside, and leave the model as it was."""
        model, has_duals = self.model, self.model.component("dual") is not None
        aside = [*self.rules.left_out, *model.component_data_objects(pyo.Objective, active=True)]
        if not whole:
            aside += [part for part in map(model.component, _ONLY_WHEN_WHOLE) if part is not None]
        model.solving = self._solving
        if not has_duals:
            model.dual = pyo.Suffix(direction=pyo.Suffix.LOCAL)
        for part in aside:
            part.deactivate()
        try:
            yield
        finally:
            for part in aside:
                part.activate()
            model.del_component(self._solving)
            if not has_duals:
                model.del_component("dual")
