"""The fast dispatch at a given load: the merit order, and its repair into one mode a step.

The merit order solves the relaxation. The modes are then rounded from it, or chosen on the grid of
levels, and the merit order gives each choice its best heats.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.state_graph import WeightedGraph, mode_graph
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.interface import Dispatch
from sapg_opt.optimization.dispatch.lagrangian import Lagrangian, Relaxation
from sapg_opt.optimization.dispatch.level_grid import rows_by_grid
from sapg_opt.optimization.dispatch.merit_order import plan_by_merit
from sapg_opt.optimization.dispatch.solutions import Cut, Multipliers, NoOperation, Plan, Run
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.problem import Effort, Objective, Problem
from sapg_opt.performance_map.curves import Curves

_CLOSE = 5e-4  # to what the plan earns: a run that comes this close is not improved


class GivenLoadDispatch(Dispatch):
    @property
    def holds_all_rules(self) -> bool:
        return not self.year.rules.links_heats

    def plan(self, sizes: Sizes, weights: np.ndarray) -> Plan:
        return plan_by_merit(self.year, self.year.horizon(sizes), weights)

    def run(self, sizes: Sizes, weights: np.ndarray) -> Run:
        self.effort.require()
        plan, best = self.plan(sizes, weights), None
        planned = weights @ plan.totals
        for schedule in self._schedules(self.year.horizon(sizes), plan):
            run = self.as_run(schedule)
            if best is None or weights @ run.totals > weights @ best.totals:
                best = run
            if weights @ best.totals >= planned - _CLOSE * abs(planned):
                break
        if best is None:
            raise NoOperation
        return best

    def cuts(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Iterator[Cut]:
        plan = plan_by_merit(self.year, self.year.horizon(sizes), weights, over=over)
        yield self.cut_at(over, weights, plan.multipliers)

    def relaxation(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Relaxation:
        lagrangian = Lagrangian(self.year, over, weights, self.plan(sizes, weights).multipliers)
        return Relaxation(lagrangian, _graph(self.year, weights))

    def cut_at_no_price(self, over: Envelope, weights: np.ndarray) -> Cut:
        return self.cut_at(over, weights, Multipliers(*np.zeros((3, len(self.year)))))

    def cut_at(self, over: Envelope, weights: np.ndarray, multipliers: Multipliers) -> Cut:
        return Lagrangian(self.year, over, weights, multipliers).cut(_graph(self.year, weights))

    def weights_for(self, objective: Objective, value: float) -> np.ndarray:
        return objective.weights_at(value)

    def serves(self, problem: Problem, with_solver: bool) -> bool:
        return True

    def _schedules(self, horizon: Horizon, plan: Plan) -> Iterator[Schedule]:
        year = self.year
        value = year.ledger.value(plan.weights)
        if not year.rules.minimum_flow:
            yield self._in_modes(horizon, plan.weights, _rounded_modes(horizon, value, plan))
        supplied = horizon.with_bought(plan.bought_mw)
        if by_grid := schedule_by_grid(year, supplied, value, plan.weights, self.effort):
            yield self._in_modes(horizon, plan.weights, by_grid.mode)
            # On convex curves, the merit order spreads the heat too thin.
            yield self._tidied(horizon, replace(by_grid, bought_mw=plan.bought_mw))

    def _in_modes(self, horizon: Horizon, weights: np.ndarray, modes: np.ndarray) -> Schedule:
        plan = plan_by_merit(self.year, horizon, weights, modes)
        return self._tidied(horizon, Schedule(modes, plan.heat_mw, bought_mw=plan.bought_mw))

    def _tidied(self, horizon: Horizon, schedule: Schedule) -> Schedule:
        """Buy no heat only to dump it, unless the source pays for that."""
        schedule = horizon.tidied(schedule, self.year.ledger.electricity)
        for name, heat_mw in schedule.bought_mw.items():
            costs = self.year.heat_sources[name].price_per_mwh >= 0
            needed_mw = np.maximum(heat_mw - horizon.follow(schedule).dumped_mw * costs, 0.0)
            schedule = replace(schedule, bought_mw={**schedule.bought_mw, name: needed_mw})
        return schedule


def _rounded_modes(horizon: Horizon, value: Curves, plan: Plan) -> np.ndarray:
    """Give each period the mode that makes most of its planned heat, less what it leaves over."""
    limit_mw = horizon.rules.held(np.minimum, value.limit_mw)
    heat_mw = np.minimum(np.maximum(plan.heat_mw, 1e-3 * horizon.exchanger_mw), limit_mw)
    left_over_mw = np.maximum(plan.heat_mw - heat_mw, 0.0)
    gain = value.at(heat_mw) + plan.multipliers.heat * left_over_mw / 2
    return horizon.rules.held(np.add, np.where(limit_mw > 0, gain, -np.inf)).argmax(axis=0)


def schedule_by_grid(
    year: Year, horizon: Horizon, value: Curves, weights: np.ndarray, effort: Effort
) -> Schedule | None:
    """Return the best schedule on the grid of levels. It buys no heat."""
    found = rows_by_grid(horizon, value, _graph(year, weights), effort)
    if found is None:
        return None
    rows, heat_mw = (year.rules.by_step(by_period, len(year)) for by_period in found)
    modes = np.where(rows > 0, (rows - 1) % len(year.ledger.modes), OFF)
    return Schedule(modes, heat_mw)


def _graph(year: Year, weights: np.ndarray) -> WeightedGraph:
    return mode_graph(year.rules, len(year.ledger.modes), year.start, len(year), weights[BENEFIT])
