"""The fast dispatch when the coal unit's commitment and firing are decisions too.

With the commitment held, the year is one of given load whose curves follow the best firing, and
the dispatch at a given load solves it. With the heat priced by that dispatch's multipliers, the
best commitment is a longest path. Taking the two in turn is block coordinate ascent: it never
gets worse, but may stop short of the optimum, so it starts from more than one commitment.

The unit is always run for its owner's profit. An objective such as a ratio over CO2 would gladly
shut it, and so only chooses the sizes.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation import ledger
from sapg_opt.operation.ledger import BENEFIT, HEAT
from sapg_opt.operation.market.firing_map import LOAD
from sapg_opt.operation.market.price_taker import Commitment, HeldLedger, Market
from sapg_opt.operation.market.unit_rules import RUNNING
from sapg_opt.operation.rules import Rules
from sapg_opt.operation.state_graph import WeightedGraph, longest_path
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.firing_levels import gains_by_level
from sapg_opt.optimization.dispatch.interface import Dispatch
from sapg_opt.optimization.dispatch.lagrangian import Lagrangian, Relaxation
from sapg_opt.optimization.dispatch.level_grid import rows_by_grid
from sapg_opt.optimization.dispatch.merit_order import plan_by_merit
from sapg_opt.optimization.dispatch.solutions import Cut, Multipliers, Plan, Run
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.problem import Effort, Objective, Problem
from sapg_opt.optimization.sizes import Space, ratings_of

# The totals that the unit makes none of without the retrofit.
_OF_THE_RETROFIT = [ledger.ELECTRICITY, ledger.SOLAR_VALUE, HEAT, ledger.HEAT_COST, ledger.OWN]
RunAtGivenLoad = Callable[[Year, Sizes, np.ndarray, Effort], Run]


class MarketDispatch(Dispatch):
    """Its plans leave out the unit's ramp, which would make them many times slower."""

    true_evaluations = 12
    pursues_targets = False

    def __init__(
        self, year: Year, market: Market, space: Space, effort: Effort, run_held: RunAtGivenLoad
    ) -> None:
        super().__init__(year, effort)
        self._market, self._space, self._run_held = market, space, run_held
        self._last_ledger: tuple[bytes, HeldLedger] | None = None

    @property
    def holds_all_rules(self) -> bool:
        return True

    def plan(self, sizes: Sizes, weights: np.ndarray) -> Plan:
        return self._best_plan(sizes, weights, ramps=False)

    def run(self, sizes: Sizes, weights: np.ndarray) -> Run:
        self.effort.require()
        ramps = self._market.rules.is_ramped
        plan = self._best_plan(sizes, weights, ramps)
        if sizes.storage_mwh:
            by_grid = self._planned(sizes, weights, self._committed_by_grid(sizes, plan), ramps)
            plan = max(plan, by_grid, key=lambda one: weights @ one.totals)
        assert plan.commitment is not None
        held = replace(self.year, ledger=self._market.ledger(weights, plan.commitment), market=None)
        schedule = self._run_held(held, sizes, weights, self.effort).schedule
        return self.as_run(self._market.fired(schedule, weights, plan.commitment))

    def cuts(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Iterator[Cut]:
        over = self._relaxed_envelope(over)
        yield self._cut(over, self._blended(sizes, weights, over), ramps=False)
        yield self._cut(over, self.plan(sizes, weights), ramps=False)
        if self._market.rules.is_ramped:
            yield self._cut(over, self._best_plan(sizes, weights, ramps=True), ramps=True)

    def relaxation(self, over: Envelope, sizes: Sizes, weights: np.ndarray) -> Relaxation:
        lagrangian = self._lagrangian(self._relaxed_envelope(over), self.plan(sizes, weights))
        return Relaxation(lagrangian, self._graph(weights), weights @ self._market.baseline_totals)

    def cut_at_no_price(self, over: Envelope, weights: np.ndarray) -> Cut:
        free = Plan(weights, Multipliers(*np.zeros((3, len(self.year)))))
        return self._cut(self._relaxed_envelope(over), free, ramps=False)

    def weights_for(self, objective: Objective, value: float) -> np.ndarray:
        """Return profit, with any support for solar electricity that the objective counts."""
        weights = objective.weights_at(value)
        if objective.is_fraction or weights[BENEFIT] <= 0:
            return self.year.profit_weights
        return np.where(np.isin(range(len(weights)), [BENEFIT, *_OF_THE_RETROFIT]), weights, 0.0)

    def serves(self, problem: Problem, with_solver: bool) -> bool:
        objective = problem.objective
        if objective.is_fraction or (problem.targets and not with_solver):
            return False
        own, owners = objective.weights_at(np.inf), self.weights_for(objective, np.inf)
        return own[BENEFIT] > 0 and np.allclose(own, owners, rtol=0, atol=1e-12 * own[BENEFIT])

    def _best_plan(self, sizes: Sizes, weights: np.ndarray, ramps: bool) -> Plan:
        """Recommit the unit at the baseline's multipliers, and at those of the blend."""
        market = self._market
        as_baseline = self._planned(sizes, weights, market.around(market.baseline.load), ramps)
        if market.rules.must_run and not ramps:  # there is then only one commitment
            return as_baseline
        plans, over = [as_baseline], self._envelope_at(sizes)
        for priced in (as_baseline, self._blended(sizes, weights)):
            within = self._committed(over, priced, ramps)
            if not any(within.is_same(plan.commitment) for plan in plans):
                plans.append(self._planned(sizes, weights, within, ramps))
        return max(plans, key=lambda plan: weights @ plan.totals)

    def _planned(self, sizes: Sizes, weights: np.ndarray, within: Commitment, ramps: bool) -> Plan:
        """Return the best heats for one commitment."""
        book = self._market.ledger(weights, within) if ramps else self._free_ledger(weights)
        held = replace(self.year, ledger=book)
        plan = plan_by_merit(held, held.horizon(sizes), weights, may_run=within.is_on)
        without_heat = self._market.totals_of(book.without_heat * within.is_on)
        totals = plan.totals + (without_heat - self._market.baseline_totals) * held.annual_h
        return replace(plan, totals=totals, commitment=within)

    def _blended(self, sizes: Sizes, weights: np.ndarray, over: Envelope | None = None) -> Plan:
        """Let each step blend being off with running, so that heat can pay for staying on."""
        free = self._free_ledger(weights)
        loss = np.maximum(-self._market.worth(weights, free.without_heat), 0.0)
        spared = loss * (not self._market.rules.must_run)
        year = replace(self.year, ledger=free)
        return plan_by_merit(year, year.horizon(sizes), weights, over=over, resting=spared)

    def _committed(self, over: Envelope, plan: Plan, ramps: bool) -> Commitment:
        """Return the best commitment at a plan's multipliers."""
        relaxed = self._lagrangian(over, plan)
        if ramps:
            return self._ramped(gains_by_level(self._market, relaxed, lifted=False), plan.weights)
        graph = self._graph(plan.weights)
        _, rows = longest_path(graph.states, relaxed.gains(graph))
        return self._market.around(1.0 * (rows >= RUNNING))

    def _committed_by_grid(self, sizes: Sizes, plan: Plan) -> Commitment:
        """Return the best commitment when the tanks' level is followed."""
        market, weights = self._market, plan.weights
        horizon = self._relaxed_year.horizon(sizes).with_bought(plan.bought_mw)
        value = self._free_ledger(weights).value(weights)
        found = rows_by_grid(horizon, value, self._graph(weights), self.effort)
        if found is None:
            return market.around(market.baseline.load)
        is_on = found[0] >= RUNNING
        if not market.rules.is_ramped:
            return market.around(1.0 * is_on)
        # Price the heat for that commitment, and let the ramp move it only where it must.
        at_any_load = Commitment(np.zeros(len(is_on)), 2.0 * is_on)
        plan = self._planned(sizes, weights, at_any_load, ramps=True)
        relaxed = self._lagrangian(self._envelope_at(sizes), plan)
        with_heat = gains_by_level(market, relaxed, lifted=False)
        without_heat = market.worth(weights, market.mesh.firing[:, 0][..., market.air])
        return self._ramped(np.where(is_on, with_heat, without_heat), weights)

    def _ramped(self, gains: np.ndarray, weights: np.ndarray) -> Commitment:
        market = self._market
        level = market.best_columns(gains, weights[BENEFIT])
        return market.around(market.mesh.firing[LOAD, 0, level, market.air] * (level >= 0))

    def _free_ledger(self, weights: np.ndarray) -> HeldLedger:
        """Return the ledger of a unit that is on, at its best load, wherever it is available."""
        if self._last_ledger is None or self._last_ledger[0] != weights.tobytes():
            self._last_ledger = weights.tobytes(), self._market.ledger(weights)
        return self._last_ledger[1]

    def _cut(self, over: Envelope, plan: Plan, ramps: bool) -> Cut:
        market, weights = self._market, plan.weights
        relaxed = self._lagrangian(over, plan)
        graph = self._graph(weights)
        if ramps:
            running = gains_by_level(market, relaxed, lifted=True)
            graph = market.graph(running, weights[BENEFIT], [0] * len(running), ramps=True)
        return relaxed.cut(graph, baseline=weights @ market.baseline_totals)

    def _graph(self, weights: np.ndarray) -> WeightedGraph:
        """A running unit either takes no heat, or takes some."""
        worth = self._market.worth(weights, self._free_ledger(weights).without_heat)
        return self._market.graph(np.array([worth, worth]), weights[BENEFIT], [0, 1], ramps=False)

    def _lagrangian(self, over: Envelope, plan: Plan) -> Lagrangian:
        year = replace(self._relaxed_year, ledger=self._free_ledger(plan.weights))
        is_on = plan.commitment.is_on if plan.commitment else None
        return Lagrangian(year, over, plan.weights, plan.multipliers, is_on)

    @cached_property
    def _relaxed_year(self) -> Year:
        """The graph is the unit's, so of the exchanger's rules only those of single steps stay."""
        rules = self.year.rules
        relaxed = Rules(
            step_h=rules.step_h,
            # In a control interval, the least heat follows the interval's lowest limit.
            minimum_flow=rules.minimum_flow if rules.steps_per_period == 1 else 0.0,
            kept_per_step=rules.kept_per_step,
            charge_efficiency=rules.charge_efficiency,
        )
        return replace(self.year, rules=relaxed)

    def _relaxed_envelope(self, over: Envelope) -> Envelope:
        if self._relaxed_year.rules == self.year.rules:
            return over
        return Envelope(self._relaxed_year, over.box, over.ratings)

    def _envelope_at(self, sizes: Sizes) -> Envelope:
        setting = self._space.setting(sizes)
        return Envelope(self._relaxed_year, self._space.box.at(setting), ratings_of(setting))
