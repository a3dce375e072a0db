"""Operation at given sizes: a relaxed plan for the search, and its repair into a true schedule."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import SolveError
from sapg_opt.operation.horizon import Horizon
from sapg_opt.operation.ledger import BENEFIT, OWN
from sapg_opt.operation.rule_of_thumb import by_rule
from sapg_opt.operation.rules import OFF, Schedule
from sapg_opt.operation.state_graph import WeightedGraph, mode_graph
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.block_solves import BlockSolves
from sapg_opt.optimization.dispatch.cuts import PricedSteps
from sapg_opt.optimization.dispatch.level_grid import rows_by_grid
from sapg_opt.optimization.dispatch.merit_order import plan_by_merit
from sapg_opt.optimization.dispatch.plan import Cut, NoOperation, Plan, Run
from sapg_opt.optimization.dispatch.targets import bracket_target, spliced
from sapg_opt.optimization.dispatch.tight_cuts import tight_cut
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.model.solvers import Choice
from sapg_opt.optimization.problem import Effort, OutOfTime, Target
from sapg_opt.optimization.space import Box, Space, box_at
from sapg_opt.performance_map.curves import Curves

SHORT_RUN_PERIODS = 200  # up to which a mixed-integer solver closes the gap quickly
_CLOSE = 5e-4  # of what the plan earns


class Dispatcher:
    """``constrained`` is a user's model, where they have constrained its steps."""

    def __init__(
        self,
        year: Year,
        space: Space,
        effort: Effort,
        choice: Choice | None = None,
        constrained: BlockSolves | None = None,
    ) -> None:
        self.year, self.space, self.effort = year, space, effort
        self.choice, self._block = choice or Choice(), constrained
        self._last_envelope: Envelope | None = None
        self.is_constrained = constrained is not None
        self.is_short = len(year) <= SHORT_RUN_PERIODS * year.rules.steps_per_period

    @property
    def needs_block(self) -> bool:
        return self.is_constrained or self.year.rules.links_heats

    @property
    def loose(self) -> "Dispatcher":
        """One whose plans and cuts are quick, since it leaves out a rule that makes them slow."""
        return self

    @property
    def is_slow(self) -> bool:
        return self.needs_block or self.loose is not self

    @classmethod
    def at(cls, year: Year, sizes: Sizes, effort: Effort) -> "Dispatcher":
        return cls(year, Space(year.field_yield, box_at(year.field_yield, sizes)), effort)

    @property
    def block(self) -> BlockSolves:
        if self._block is None:
            work = (self.year, self.space, self.choice, self.effort)
            self._block = BlockSolves.built(*work, whole=self.is_short)
        return self._block

    def plan(self, sizes: Sizes, weights: np.ndarray) -> Plan:
        """Return the fast plan, which sees no rule that links the steps but the tanks' balance."""
        return plan_by_merit(self.year, self.year.horizon(sizes), weights)

    def linear_plan(self, sizes: Sizes, weights: np.ndarray) -> Plan:
        """Return the operation block's plan. A tower's fast plan can be the tighter of the two."""
        plan, fast = self.block.plan(sizes, weights, self.effort), self.plan(sizes, weights)
        is_tighter = not weights[OWN] and weights @ fast.totals < weights @ plan.totals
        return replace(plan, totals=fast.totals) if is_tighter else plan

    def glance(self, box: Box, ratings: np.ndarray, sizes: Sizes, weights: np.ndarray) -> Plan:
        """Return a plan that holds prices alone, and those that suit the whole box."""
        over = self._envelope(box, ratings)
        return plan_by_merit(self.year, self.year.horizon(sizes), weights, over=over)

    def cut(self, box: Box, ratings: np.ndarray, plan: Plan) -> Cut:
        """Return the lowest plane over a box that a plan gives."""
        if plan.cut and plan.weights[OWN]:
            return plan.cut
        steps = self._priced(self._envelope(box, ratings), plan)
        return steps.cut(steps.most_gained(self._links(steps, ramps=True)))

    def tight_cut(self, sizes: Sizes, plan: Plan) -> Cut:
        """Return a bound at these sizes that follows the tanks' level, but not the unit's ramp."""
        steps = self._priced_at(sizes, plan)
        return tight_cut(steps, self._links(steps), sizes, self.effort)

    def exact_run(self, sizes: Sizes, weights: np.ndarray) -> tuple[Run, Cut] | None:
        """Return the best run of a short period, and a bound that holds at these sizes."""
        is_tiny = len(self.year) <= 48 * self.year.rules.steps_per_period
        effort = replace(self.effort, gap=1e-9 if is_tiny else min(self.effort.gap, 5e-3))
        return self.block.solve_whole(sizes, weights, effort)

    def run(self, sizes: Sizes, weights: np.ndarray, target: Target | None = None) -> Run | None:
        """Return the best run found that reaches the target, or else the one that comes closest."""
        try:
            runs = bracket_target(lambda priced: self._repaired(sizes, priced), weights, target)
        except NoOperation:
            return None
        is_bracket = target and len(runs) > 1 and target.attained(runs[1].totals) >= 1
        if target and is_bracket and not self.is_constrained:
            return spliced(self.year, sizes, target, *runs)
        return runs[-1]

    def run_in_time(self, sizes: Sizes, weights: np.ndarray) -> Run | None:
        try:
            return self.run(sizes, weights)
        except OutOfTime:
            return None

    def schedule(self, sizes: Sizes, weights: np.ndarray) -> Schedule:
        if (run := self.run(sizes, weights)) is None:
            raise SolveError(self.why_none())
        return run.schedule

    def why_none(self) -> str:
        return (
            f"From {self.year.weather.index[0]} no schedule obeys the operating rules: the mode "
            "and heat before that step cannot be held or ramped down with the heat that there is."
        )

    def quick_run(self, sizes: Sizes, weights: np.ndarray) -> Run | None:
        """Return a legal run in the least time, for when the time limit has all but passed."""
        year = self.year
        if self.is_constrained or year.start.mode != OFF:
            return None
        schedule = by_rule(year, sizes, weights)
        return Run(schedule, year.gross_totals(schedule))

    @property
    def _priced_year(self) -> Year:
        """The year whose rules the cuts see."""
        return self.year

    def _envelope(self, box: Box, ratings: np.ndarray) -> Envelope:
        """A round of the search asks for the same one several times."""
        over = self._last_envelope
        if over is None or over.box is not box or (over.ratings != ratings).any():
            over = self._last_envelope = Envelope(self._priced_year, box, ratings)
        return over

    def _priced(self, over: Envelope, plan: Plan) -> PricedSteps:
        return PricedSteps(self.year, over, plan.weights, plan.prices)

    def _priced_at(self, sizes: Sizes, plan: Plan) -> PricedSteps:
        box = box_at(self.year.field_yield, sizes)
        return self._priced(self._envelope(box, box.corners[0]), plan)

    def _links(self, steps: PricedSteps, ramps: bool = False) -> WeightedGraph:
        return self._mode_links(steps.weights)

    def _mode_links(self, weights: np.ndarray) -> WeightedGraph:
        year = self.year
        return mode_graph(
            year.rules, len(year.ledger.modes), year.start, len(year), weights[BENEFIT]
        )

    def _repaired(self, sizes: Sizes, weights: np.ndarray) -> Run:
        """Choose the modes in a few ways, and give each choice its best heats."""
        self.effort.require()
        plan = (self.linear_plan if self.needs_block else self.plan)(sizes, weights)
        enough, best = weights @ plan.totals - _CLOSE * abs(weights @ plan.totals), None
        try:
            for run in filter(None, self._runs(sizes, plan)):
                best = run if best is None or weights @ (run.totals - best.totals) > 0 else best
                if weights @ best.totals >= enough:
                    break
            if self.is_constrained and self._is_far(best, plan):
                best = self._by_solver(sizes, weights, best)
        except OutOfTime:
            if best is None:
                raise
        if best is None:
            raise NoOperation
        return best

    def _runs(self, sizes: Sizes, plan: Plan) -> Iterator[Run | None]:
        year, horizon, weights = self.year, self.year.horizon(sizes), plan.weights
        value = year.ledger.value(weights)
        if self.is_constrained:
            yield self._in_modes(sizes, weights, self.block.rounded_modes(plan))
        elif not year.rules.minimum_flow:
            yield self._in_modes(sizes, weights, _rounded(horizon, value, plan))
        guess = _following(value, plan.heat_mw) if self.needs_block else value
        if found := rows_by_grid(horizon, guess, self._mode_links(weights), self.effort):
            rows, heat_mw = (year.rules.by_step(values, len(year)) for values in found)
            modes = np.where(rows > 0, (rows - 1) % len(year.ledger.modes), OFF)
            yield self._in_modes(sizes, weights, modes)
            if not self.needs_block:  # on convex curves, the merit order would spread the heat thin
                yield self._as_run(horizon, Schedule(modes, heat_mw))

    def _as_run(self, horizon: Horizon, schedule: Schedule) -> Run:
        schedule = horizon.tidied(schedule, self.year.ledger.electricity)
        return Run(schedule, self.year.gross_totals(schedule))

    def _in_modes(self, sizes: Sizes, weights: np.ndarray, modes: np.ndarray) -> Run | None:
        if self.needs_block:
            return self.block.with_best_heats(sizes, weights, modes, self.effort)
        year, horizon = self.year, self.year.horizon(sizes)
        heat_mw = plan_by_merit(year, horizon, weights, modes).heat_mw
        return self._as_run(horizon, Schedule(modes, heat_mw))

    def _is_far(self, run: Run | None, plan: Plan) -> bool:
        earned = plan.weights @ plan.totals
        return run is None or earned - plan.weights @ run.totals > self.effort.gap / 4 * abs(earned)

    def _by_solver(self, sizes: Sizes, weights: np.ndarray, best: Run | None) -> Run | None:
        """Let the mixed-integer solver settle what the plan left open, or else everything."""
        runs = [best] if best else []
        for near_plan in (True, False):
            if near_plan or not runs or self.is_short:
                with suppress(*[OutOfTime] * bool(runs)):
                    found = self.block.solve_whole(sizes, weights, self.effort, near_plan)
                    runs += found[:1] if found else []
        return max(runs, key=lambda run: weights @ run.totals, default=None)


def _rounded(horizon: Horizon, value: Curves, plan: Plan) -> np.ndarray:
    """Give each period the mode that makes most of its planned heat, less what it leaves over."""
    limit_mw = horizon.rules.held(np.minimum, value.limit_mw)
    heat_mw = np.minimum(np.maximum(plan.heat_mw, 1e-3 * horizon.exchanger_mw), limit_mw)
    gain = value.at(heat_mw) + plan.prices.heat * np.maximum(plan.heat_mw - heat_mw, 0.0) / 2
    return horizon.rules.held(np.add, np.where(limit_mw > 0, gain, -np.inf)).argmax(axis=0)


def _following(value: Curves, heat_mw: np.ndarray) -> Curves:
    """Return curves that reward a plan's heat, and a little less for any more."""
    premium = 2 * float(np.abs(value.slopes[0]).mean()) or 1.0
    planned_mw = np.minimum(heat_mw, value.limit_mw)
    worth = value.at(planned_mw) + premium * planned_mw
    beyond = worth - 0.1 * premium * (value.limit_mw - planned_mw)
    knots_mw = np.array([0 * planned_mw, planned_mw, value.limit_mw])
    return Curves(knots_mw, np.array([0 * worth, worth, beyond]))
