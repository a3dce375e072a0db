"""The unit in its market: what each firing earns, and the best commitment for given earnings."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.modes import POWER_BOOSTING
from sapg_opt.operation import ledger
from sapg_opt.operation.ledger import BENEFIT, HEAT, Baseline, Ledger, mode_rates
from sapg_opt.operation.market.firing_map import COAL, LOAD, SOLAR, FiringMap, Mesh
from sapg_opt.operation.market.unit_rules import RUNNING, UnitRules
from sapg_opt.operation.rules import Schedule, UnitStart
from sapg_opt.operation.state_graph import WeightedGraph, longest_path
from sapg_opt.performance_map.curves import Curves

MARKET_MODES = ("mixed",)  # fuel saving and boosting are outcomes, and not choices
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Commitment:
    """The range of load in each step, within which any choice obeys the ramp. Off is 0 to 0."""

    low: np.ndarray
    high: np.ndarray

    @property
    def is_on(self) -> np.ndarray:
        return self.high > 0

    def is_same(self, other: "Commitment | None") -> bool:
        return other is not None and np.array_equal([self.low, self.high], [other.low, other.high])


@dataclass(frozen=True, eq=False)
class HeldLedger(Ledger):
    """What solar heat adds once the commitment is held and the firing follows profit.

    ``at_knots`` is by (total, knot, step). ``without_heat`` is the firing at the first knot.
    """

    at_knots: np.ndarray
    without_heat: np.ndarray

    def _value(self, by_total: np.ndarray) -> Curves:
        return Curves(self.electricity.heat_mw, np.tensordot(by_total, self.at_knots, 1)[:, None])

    def totals_at(self, heat_mw: np.ndarray) -> np.ndarray:
        below, share = segments_of(self.electricity.heat_mw[:, 0], heat_mw)
        steps = np.arange(heat_mw.shape[-1])
        at_below, at_above = self.at_knots[:, below, steps], self.at_knots[:, below + 1, steps]
        return (1 - share) * at_below + share * at_above

    def totals_of(self, schedule: Schedule, hours: np.ndarray | float = 1.0) -> np.ndarray:
        hours = hours * (schedule.heat_mw > 0)
        steps = np.flatnonzero(hours)
        below, share = segments_of(self.electricity.heat_mw[:, 0, steps], schedule.heat_mw[steps])
        at_below = (hours[steps] * (1 - share)) @ self._by_step[steps, below]
        return at_below + (hours[steps] * share) @ self._by_step[steps, below + 1]

    @cached_property
    def _by_step(self) -> np.ndarray:
        """``at_knots`` by (step, knot, total), from which a search picks far more quickly."""
        return np.ascontiguousarray(self.at_knots.T)

    def steps(self, part: slice) -> "Ledger":
        arrays = {name: getattr(self, name)[..., part] for name in ("at_knots", "without_heat")}
        return replace(super().steps(part), **arrays)


def segments_of(knots_mw: np.ndarray, heat_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the knot below each heat, and how far the heat lies towards the next."""
    steps = np.arange(knots_mw.shape[-1])
    heat_mw = np.minimum(heat_mw, knots_mw[-1])
    below = sum((inner < heat_mw for inner in knots_mw[1:-1]), np.zeros(heat_mw.shape, dtype=int))
    low_mw, high_mw = knots_mw[below, steps], knots_mw[below + 1, steps]
    return below, np.clip((heat_mw - low_mw) / np.maximum(high_mw - low_mw, 1e-12), 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Market:
    """A *firing* is an array by (figure, step): the load, the coal and the solar electricity.

    ``given_baseline`` is a firing that stands in for the best one without sun.
    """

    case: Case
    rules: UnitRules
    map: FiringMap
    air: np.ndarray  # each step's number in the map
    is_available: np.ndarray
    price_per_mwh: np.ndarray
    capacity_per_mwh: np.ndarray
    co2_per_coal: float
    start: UnitStart = field(default_factory=UnitStart)
    given_baseline: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.air)

    def window(self, part: slice, start: UnitStart) -> "Market":
        kept, air = np.unique(self.air[part], return_inverse=True)
        series = ("is_available", "price_per_mwh", "capacity_per_mwh")
        arrays = {name: getattr(self, name)[part] for name in series}
        return replace(
            self, map=self.map.airs(kept), air=air, start=start, given_baseline=None, **arrays
        )

    @cached_property
    def mesh(self) -> Mesh:
        return self.map.mesh(self.rules.levels(self.start))

    @cached_property
    def heat_mw(self) -> np.ndarray:
        """The knots, by (knot, step)."""
        return self.mesh.heat_mw[:, self.air]

    def firings(self, level: int) -> np.ndarray:
        """Return one level's firing by (figure, knot, step)."""
        return self.mesh.firing[:, :, level][..., self.air]

    @cached_property
    def level_curves(self) -> np.ndarray:
        """The heat and then the firing, each by (knot, level, air)."""
        return np.stack([self._level_curve(n) for n in range(len(self.mesh.levels))], axis=2)

    def _level_curve(self, level: int) -> np.ndarray:
        """It has one more knot than the mesh: the most heat at the level's own load."""
        mesh, load = self.mesh, self.mesh.levels[level]
        points = np.concatenate([mesh.heat_mw[None, :, None] + 0 * mesh.firing[:1], mesh.firing])
        side = np.where(load <= mesh.firing[LOAD, -1, 0], 1.0, -1.0)
        edge, airs = np.where(side > 0, points[:, :, 0], points[:, :, -1]), np.arange(len(side))
        below, share = segments_of(side * edge[1 + LOAD], side * load)
        corner = (1 - share) * edge[:, below, airs] + share * edge[:, below + 1, airs]
        corner = np.where(side * (load - edge[1 + LOAD, 0]) > _SLACK, corner, points[:, 0, level])
        points = np.concatenate([points[:, :, level], corner[:, None]], axis=1)
        return np.take_along_axis(points, np.argsort(points[:1], axis=1, kind="stable"), axis=1)

    @cached_property
    def coal_cost_per_t(self) -> float:
        economics = self.case.economics
        return economics.coal_price_per_t + economics.carbon_price_per_t * self.co2_per_coal

    def profit_per_h(self, firing: np.ndarray) -> np.ndarray:
        margin = self.price_per_mwh + self.capacity_per_mwh - self.rules.variable_cost_per_mwh
        return margin * self.net_power_mw(firing) - self.coal_cost_per_t * firing[COAL]

    def net_power_mw(self, firing: np.ndarray) -> np.ndarray:
        return firing[LOAD] * self.map.rated_mw + firing[SOLAR]

    def start_cost(self, firing: np.ndarray) -> np.ndarray:
        return self.rules.start_cost(firing[LOAD] > 0, self.start)

    @cached_property
    def baseline_firing(self) -> np.ndarray:
        """The same unit, dispatched as well as it can be without sun."""
        if self.given_baseline is not None:
            return self.given_baseline
        firings = self.mesh.firing[:, 0][..., self.air]
        profits, steps = self.profit_per_h(firings), np.arange(len(self))
        if self.rules.is_ramped:
            level = self.best_columns(profits, 1.0)
        else:
            level = np.where(
                self.best_columns(profits.max(axis=0)[None], 1.0) < 0, -1, profits.argmax(0)
            )
        return firings[:, level, steps] * (level >= 0)

    @cached_property
    def baseline(self) -> Baseline:
        load, coal_t_h, _ = self.baseline_firing
        top = self.map.coal_t_h[-1].mean() / (self.map.load[-1].mean() * self.map.rated_mw)
        prices = (self.price_per_mwh, self.co2_per_coal, self.capacity_per_mwh)
        return Baseline(load, load * self.map.rated_mw, coal_t_h, *prices, float(top))

    @cached_property
    def bought_rates(self) -> np.ndarray:
        """What a MWh that the field buys takes from the totals, by (total, step)."""
        return mode_rates(self.case, self.baseline, POWER_BOOSTING)

    @cached_property
    def rates(self) -> np.ndarray:
        """What one unit of each figure of a firing adds to the totals, by (total, figure, step)."""
        solar = self.bought_rates.copy()
        solar[BENEFIT] -= self.rules.variable_cost_per_mwh
        load = solar * self.map.rated_mw
        load[[ledger.ELECTRICITY, ledger.SOLAR_VALUE]] = 0.0
        coal = ledger.weights(benefit=self.coal_cost_per_t, co2_t=self.co2_per_coal, coal_t=1.0)
        return np.stack([load, 0 * solar - coal[:, None], solar], axis=1)

    def step_totals(self, schedule: Schedule) -> np.ndarray:
        """Return what each hour adds to the totals against the baseline, by (total, step)."""
        assert schedule.firing is not None
        totals = (self.rates * (schedule.firing - self.baseline_firing)).sum(axis=1)
        starts = self.start_cost(schedule.firing) - self.start_cost(self.baseline_firing)
        totals[BENEFIT] -= starts / self.rules.step_h
        totals[HEAT] = schedule.heat_mw
        return totals

    def totals_of(self, firing: np.ndarray) -> np.ndarray:
        """Return a firing's own totals, if each step lasted an hour."""
        totals = np.tensordot(self.rates, firing, axes=2)
        totals[BENEFIT] -= self.start_cost(firing).sum() / self.rules.step_h
        return totals

    @cached_property
    def baseline_totals(self) -> np.ndarray:
        return self.totals_of(self.baseline_firing)

    def worth(self, by_total: np.ndarray, firing: np.ndarray) -> np.ndarray:
        """Return what an hour of firings by (figure, ..., step) adds to a weighted sum."""
        return sum(
            map(np.multiply, np.tensordot(by_total, self.rates, axes=1), firing), np.zeros(1)
        )

    def _best_firings(
        self, by_total: np.ndarray, within: Commitment
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the best firing at each knot, and whether the step can take that heat."""
        best, most = np.zeros((3, *self.heat_mw.shape)), np.full(self.heat_mw.shape, -np.inf)
        for level in range(len(self.mesh.levels)):
            firing = self.firings(level)
            worth = np.where(_inside(firing[LOAD], within), self.worth(by_total, firing), -np.inf)
            best, most = np.where(worth > most, firing, best), np.maximum(worth, most)
        return best, np.logical_and.accumulate(most > -np.inf)

    def ledger(self, by_total: np.ndarray, within: Commitment | None = None) -> HeldLedger:
        """Without a commitment, the unit is on at any load wherever it is available."""
        within = within or Commitment(np.zeros(len(self)), 2.0 * self.is_available)
        firing, is_possible = self._best_firings(by_total, within)
        last = np.minimum(
            np.arange(len(is_possible))[:, None], np.maximum(is_possible.sum(0) - 1, 0)
        )
        firing = np.take_along_axis(firing, last[None], axis=1)
        heat_mw = np.take_along_axis(self.heat_mw, last, axis=0)
        at_knots = np.einsum("afs,fks->aks", self.rates, firing - firing[:, :1])
        at_knots[HEAT] = heat_mw
        curves = Curves(heat_mw[:, None], firing[SOLAR][:, None])
        rates = self.rates[:, [SOLAR]]
        return HeldLedger(MARKET_MODES, curves, rates, self.bought_rates, at_knots, firing[:, 0])

    def fired(self, schedule: Schedule, by_total: np.ndarray, within: Commitment) -> Schedule:
        """Give each step the firing that earns most with its heat."""
        below, share = segments_of(self.heat_mw, schedule.heat_mw)
        best, most = self.at_load(schedule.heat_mw, within.high), np.full(len(self), -np.inf)
        for firing in self._levels_at(below, share).swapaxes(0, 1):
            worth = np.where(_inside(firing[LOAD], within), self.worth(by_total, firing), -np.inf)
            best, most = np.where(worth > most, firing, best), np.maximum(worth, most)
        return replace(schedule, firing=best * within.is_on)

    def at_load(self, heat_mw: np.ndarray, load: np.ndarray) -> np.ndarray:
        """Return the firing at these heats that is nearest to these loads."""
        firings = self._levels_at(*segments_of(self.heat_mw, heat_mw))
        if firings.shape[1] == 1:
            return firings[:, 0] * (load > 0)
        below, share = segments_of(firings[LOAD], load)
        steps = np.arange(len(self))
        blend = (1 - share) * firings[:, below, steps] + share * firings[:, below + 1, steps]
        return blend * (load > 0)

    def _levels_at(self, below: np.ndarray, share: np.ndarray) -> np.ndarray:
        """Return each level's firing between two knots, by (figure, level, step)."""
        by_level = self.mesh.firing.swapaxes(1, 2)
        return (1 - share) * by_level[..., below, self.air] + share * by_level[
            ..., below + 1, self.air
        ]

    def graph(
        self, running: np.ndarray, money: float, actions: list[int], ramps: bool
    ) -> WeightedGraph:
        """``running`` is what an hour on earns, by (column, step), with money at this weight."""
        states = self.rules.states(self.start, self.mesh.levels if ramps else None, len(running))
        gains = money * self.rules.row_gains(self.is_available, running / money)
        action = np.array([0] * RUNNING + actions * (1 + len(self.rules.start_costs)))
        return WeightedGraph(states, action, gains)

    def best_columns(self, running: np.ndarray, money: float) -> np.ndarray:
        """Return the column that runs in each step, or −1. Several are the mesh's levels."""
        graph = self.graph(running, money, [0] * len(running), ramps=len(running) > 1)
        rows = longest_path(graph.states, graph.gains)[1]
        return np.where(rows < RUNNING, -1, (rows - RUNNING) % len(running))

    def around(self, load: np.ndarray) -> Commitment:
        """Share out the room that a path of loads leaves under the ramp."""
        is_on, ramp = load > 0, self.rules.ramp_per_step
        if not self.rules.is_ramped:
            return Commitment(0 * load, 2.0 * is_on)
        first = self.start.load or (0.0 if self.start.is_on is False else np.nan)
        ends = np.where(np.append(self.is_available[1:], False), np.append(load[1:], 0), np.nan)
        low, high = 0 * load, np.full(len(load), 2.0)
        for other in (np.append(first, load[:-1]), ends):
            share = np.full(len(load), 0.5)
            share[0] = 0.5 if other is ends else 1.0  # the load before the first step is fixed
            is_run = other > 0
            low = np.maximum(low, np.where(is_run, load - share * (ramp + load - other), 0.0))
            high = np.minimum(high, np.where(is_run, load + share * (ramp + other - load), 2.0))
            high = np.minimum(high, np.where(other == 0, self.rules.minimum_load + ramp, 2.0))
        return Commitment(np.minimum(low, load) * is_on, np.maximum(high, load) * is_on)

    def state_after(self, schedule: Schedule) -> UnitStart:
        assert schedule.firing is not None
        load = schedule.firing[LOAD]
        is_on, rules = load > 0, self.rules
        changes = np.flatnonzero(is_on != is_on[-1])
        steps: float = len(load) - 1 - changes[-1] if len(changes) else len(load)
        if not len(changes) and self.start.is_on in (None, is_on[-1]):
            steps += (
                rules.down_steps if self.start.is_on is None and not is_on[-1] else self.start.steps
            )
        return UnitStart(
            bool(is_on[-1]),
            float(steps),
            float(load[-1]) if is_on[-1] and rules.is_ramped else None,
        )


def _inside(load: np.ndarray, within: Commitment) -> np.ndarray:
    return (load >= within.low - _SLACK) & (load <= within.high + _SLACK)
