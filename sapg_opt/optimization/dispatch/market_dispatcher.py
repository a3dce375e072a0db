"""Operation at given sizes when the coal unit's commitment and firing are decisions too.

With the commitment held, the year is one of given load whose curves follow the best firing, and
the ordinary dispatch solves it. With the heat priced, the commitment is a longest path.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation.ledger import BENEFIT
from sapg_opt.operation.market.firing_map import LOAD
from sapg_opt.operation.market.price_taker import Commitment, HeldLedger, Market
from sapg_opt.operation.market.unit_rules import RUNNING
from sapg_opt.operation.rules import Rules, Schedule
from sapg_opt.operation.state_graph import WeightedGraph, longest_path
from sapg_opt.operation.year import Year
from sapg_opt.optimization.dispatch.cuts import PricedSteps
from sapg_opt.optimization.dispatch.dispatcher import Dispatcher
from sapg_opt.optimization.dispatch.firing_levels import gains_by_level
from sapg_opt.optimization.dispatch.level_grid import rows_by_grid
from sapg_opt.optimization.dispatch.merit_order import plan_by_merit
from sapg_opt.optimization.dispatch.plan import NoOperation, Plan, Run
from sapg_opt.optimization.envelopes import Envelope
from sapg_opt.optimization.problem import Effort
from sapg_opt.optimization.space import Box
from sapg_opt.performance_map.curves import Curves


def dispatcher_at(year: Year, sizes: Sizes, effort: Effort) -> Dispatcher:
    return (MarketDispatcher if year.market else Dispatcher).at(year, sizes, effort)


class MarketDispatcher(Dispatcher):
    """The weights must follow profit: they choose the firing as well as the heat."""

    _last: Commitment | None = None
    _free: tuple[bytes, HeldLedger] | None = None

    @property
    def market(self) -> Market:
        assert self.year.market is not None
        return self.year.market

    @property
    def needs_block(self) -> bool:
        return self.is_constrained

    @cached_property
    def _sees_ramp(self) -> bool:
        return self.market.rules.is_ramped

    @cached_property
    def loose(self) -> Dispatcher:
        if self.is_constrained or not self._sees_ramp:
            return self
        loose = MarketDispatcher(self.year, self.space, self.effort)
        loose._sees_ramp = False
        return loose

    def held_year(self, weights: np.ndarray, within: Commitment) -> Year:
        if self._sees_ramp:
            return replace(self.year, ledger=self.market.ledger(weights, within), market=None)
        free, is_on = self._free_ledger(weights), within.is_on
        curves = Curves(free.electricity.heat_mw * is_on, free.electricity.value * is_on)
        arrays = {"at_knots": free.at_knots * is_on, "without_heat": free.without_heat * is_on}
        return replace(self.year, ledger=replace(free, electricity=curves, **arrays), market=None)

    def plan(self, sizes: Sizes, weights: np.ndarray) -> Plan:
        """Take turns between the heat and the commitment, and return the best of three plans."""
        blended = self._blended(sizes, weights)
        first = self._planned(sizes, weights, self._last or self._as_baseline())
        others = [
            self._planned(sizes, weights, self._committed(sizes, p)) for p in (first, blended)
        ]
        best = max(first, *others, key=lambda plan: weights @ plan.totals)
        self._last = best.commitment
        return best

    def glance(self, box: Box, ratings: np.ndarray, sizes: Sizes, weights: np.ndarray) -> Plan:
        return self._blended(sizes, weights, self._envelope(box, ratings))

    def fired(self, schedule: Schedule, weights: np.ndarray, within: Commitment) -> Run:
        schedule = self.market.fired(schedule, weights, within)
        return Run(schedule, self.year.gross_totals(schedule))

    def _repaired(self, sizes: Sizes, weights: np.ndarray) -> Run:
        if self.is_constrained:
            return super()._repaired(sizes, weights)
        self.effort.require()
        plan = self.plan(sizes, weights)
        tried = [self._by_grid(sizes, plan)] if sizes.storage_mwh else []
        plans = [
            plan,
            *(self._planned(sizes, weights, one) for one in [*tried, self._as_baseline()]),
        ]
        within = self._last = max(plans, key=lambda one: weights @ one.totals).commitment
        assert within is not None
        run = Dispatcher.at(self.held_year(weights, within), sizes, self.effort).run(sizes, weights)
        if run is None:
            raise NoOperation
        return self.fired(run.schedule, weights, within)

    def _as_baseline(self) -> Commitment:
        return self.market.around(self.market.baseline_firing[LOAD])

    def _free_ledger(self, weights: np.ndarray) -> HeldLedger:
        if self._free is None or self._free[0] != weights.tobytes():
            self._free = weights.tobytes(), self.market.ledger(weights)
        return self._free[1]

    def _blended(self, sizes: Sizes, weights: np.ndarray, over: Envelope | None = None) -> Plan:
        """Return the prices at which the heat also pays for a unit that would else be off."""
        free = self._free_ledger(weights)
        loss = np.maximum(-self.market.worth(weights, free.without_heat), 0.0)
        year, spared = replace(self.year, ledger=free), loss * (not self.market.rules.must_run)
        return plan_by_merit(year, year.horizon(sizes), weights, over=over, resting=spared)

    def _planned(self, sizes: Sizes, weights: np.ndarray, within: Commitment) -> Plan:
        held = self.held_year(weights, within)
        assert isinstance(held.ledger, HeldLedger)
        plan = plan_by_merit(held, held.horizon(sizes), weights)
        without_heat = replace(self.year.at_rest(), firing=held.ledger.without_heat)
        totals = plan.totals + self.year.gross_totals(without_heat)
        return replace(plan, totals=totals, commitment=within)

    @cached_property
    def _priced_year(self) -> Year:
        """The bound leaves out the rules that link the exchanger's steps, but for the tanks."""
        rules = self.year.rules
        kept = ("step_h", "minimum_flow", "kept_per_step", "charge_efficiency")
        relaxed = Rules(**{name: getattr(rules, name) for name in kept})
        if rules.steps_per_period > 1:  # the least heat then follows the period's lowest limit
            relaxed = replace(relaxed, minimum_flow=0.0)
        return replace(self.year, rules=relaxed)

    def _priced(self, over: Envelope, plan: Plan) -> PricedSteps:
        year = replace(self._priced_year, ledger=self._free_ledger(plan.weights))
        prices = replace(plan.prices, rise=0 * plan.prices.rise)
        is_on = plan.commitment.is_on if plan.commitment else None
        return PricedSteps(year, over, plan.weights, prices, is_on)

    def _links(self, steps: PricedSteps, ramps: bool = False) -> WeightedGraph:
        """A running unit either takes no heat, or takes some. Under a ramp, it is at one level."""
        market, weights = self.market, steps.weights
        if ramps and self._sees_ramp:
            running = gains_by_level(market, steps, lifted=True)
            return market.links(running, weights[BENEFIT], [0] * len(running), ramps=True)
        worth = market.worth(weights, self._free_ledger(weights).without_heat)
        return market.links(np.array([worth, worth]), weights[BENEFIT], [0, 1], ramps=False)

    def _committed(self, sizes: Sizes, plan: Plan) -> Commitment:
        """Return the best commitment at a plan's prices."""
        steps, market = self._priced_at(sizes, plan), self.market
        if self._sees_ramp:
            return self._ramped(gains_by_level(self.market, steps, lifted=False), plan.weights)
        links = self._links(steps)
        rows = longest_path(links.states, steps.gains(links))[1]
        return market.around(1.0 * (rows >= RUNNING))

    def _ramped(self, running: np.ndarray, weights: np.ndarray) -> Commitment:
        market = self.market
        level = market.best_columns(running, weights[BENEFIT])
        return market.around(market.mesh.firing[LOAD, 0, level, market.air] * (level >= 0))

    def _by_grid(self, sizes: Sizes, plan: Plan) -> Commitment:
        """Return the best commitment when the tanks' level is followed."""
        steps, weights, market = self._priced_at(sizes, plan), plan.weights, self.market
        year, links = steps.year, self._links(steps)
        found = rows_by_grid(year.horizon(sizes), year.ledger.value(weights), links, self.effort)
        if found is None:
            return self._as_baseline()
        rows = found[0]
        if not self._sees_ramp:
            return market.around(1.0 * (rows >= RUNNING))
        # Price the heat for that commitment, and let the ramp move it only where it must.
        loose = Commitment(np.zeros(len(rows)), 2.0 * (rows >= RUNNING))
        steps = self._priced_at(sizes, self._planned(sizes, weights, loose))
        running, firing = (
            gains_by_level(self.market, steps, lifted=False),
            market.mesh.firing[:, 0][..., market.air],
        )
        return self._ramped(np.where(loose.is_on, running, market.worth(weights, firing)), weights)
