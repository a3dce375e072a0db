"""The coal unit's part of the operation block, under market dispatch.

``l`` is a level of firing. Each knot's weight is split among the levels, and a step without heat
has weights of its own, under the knot −1.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo

from sapg_opt.operation import ledger
from sapg_opt.operation.market.firing_map import COAL, LOAD, SOLAR
from sapg_opt.operation.market.price_taker import Market, segments_of
from sapg_opt.optimization.model.knots import Knots, weighted_sum


class Points:
    """``step``, ``heat_mw`` and ``firing`` (by figure, point and level) follow ``index``."""

    def __init__(self, market: Market, knots: Knots) -> None:
        steps = np.arange(len(market))
        self.index = [(-1, t) for t in steps.tolist()] + [(k, t) for k, _, t in knots.index]
        self.step = np.append(steps, knots.step)
        self.heat_mw = np.append(0.0 * steps, knots.heat_mw)
        self.levels = range(len(market.mesh.levels))
        below, share = segments_of(market.heat_mw[:, self.step], self.heat_mw)
        by_level, air = market.mesh.firing.swapaxes(1, 2), market.air[self.step]
        firing = (1 - share) * by_level[..., below, air] + share * by_level[..., below + 1, air]
        self.firing = firing.swapaxes(1, 2)

    def blended(self, weights: np.ndarray) -> np.ndarray:
        """Return each step's firing at these values of ``firing_weight``."""
        by_point = (self.firing * weights.reshape(self.firing.shape[1:])).sum(axis=-1)
        return np.array([np.bincount(self.step, figure) for figure in by_point])


def add_unit(model: Any, market: Market, knots: Knots) -> Callable[[int], Any]:
    """Return the function that states one of the ledger's totals over all the steps."""
    points = Points(market, knots)
    add_commitment(model, market)
    add_unit_minimum_times(model, market)
    add_kinds_of_start(model, market)
    add_firing(model, market, points)
    add_firing_segments(model, points)
    if market.rules.is_ramped:
        add_unit_ramp(model, market)
    model.baseline_total = pyo.Param(
        range(len(ledger.TOTALS)),
        initialize=dict(enumerate(market.baseline_totals.tolist())),
        mutable=True,
        doc="It follows the constraints that a user puts on the unit",
    )
    return lambda number: _unit_total(model, market, points, number)


def add_commitment(model: Any, market: Market) -> None:
    """on[t] − on[t − 1] = start[t] − stop[t]; off in an outage"""
    model.unit_on = pyo.Var(model.steps, domain=pyo.Binary, initialize=0, doc="The unit runs")
    model.unit_start = pyo.Var(model.steps, bounds=(0, 1), initialize=0.0)
    model.unit_stop = pyo.Var(model.steps, bounds=(0, 1), initialize=0.0)
    for t in np.flatnonzero(~market.is_available).tolist():
        model.unit_on[t].setub(0)
        model.unit_start[t].setub(0)  # or a start and a stop on paper would keep the unit warm

    @model.Constraint(model.steps, doc="The unit starts or stops")
    def unit_change(_: Any, t: int) -> Any:
        if t == 0 and market.start.is_on is None:
            return model.unit_start[t] + model.unit_stop[t] == 0
        before = model.unit_on[t - 1] if t else int(bool(market.start.is_on))
        return model.unit_on[t] - before == model.unit_start[t] - model.unit_stop[t]


def add_unit_minimum_times(model: Any, market: Market) -> None:
    """Σ start[s] over the minimum up time ≤ on[t]; Σ stop[s] over the minimum down time ≤ 1 − on[t]

    An outage ends the minimum up time. A unit that must run is off only while it has to be.
    """
    rules, start, steps = market.rules, market.start, np.arange(len(market))
    last_outage = np.maximum.accumulate(np.where(market.is_available, -1, steps)).tolist()

    @model.Constraint(np.flatnonzero(market.is_available).tolist(), doc="Once on, it stays on")
    def unit_up_time(_: Any, t: int) -> Any:
        since = max(t - rules.up_steps, last_outage[t]) + 1
        is_owed = bool(start.is_on) and t + start.steps < rules.up_steps and last_outage[t] < 0
        return (
            sum(model.unit_start[s] for s in range(since, t + 1)) + int(is_owed) <= model.unit_on[t]
        )

    @model.Constraint(model.steps, doc="Once off, it stays off")
    def unit_down_time(_: Any, t: int) -> Any:
        stops = sum(model.unit_stop[s] for s in range(max(t - rules.down_steps + 1, 0), t + 1))
        waiting = stops + int(start.is_on is False and t + start.steps < rules.down_steps)
        if rules.must_run and market.is_available[t]:
            return waiting == 1 - model.unit_on[t]
        return waiting <= 1 - model.unit_on[t]

    @model.Constraint(np.flatnonzero(market.is_available & rules.must_run).tolist())
    def unit_must_run(_: Any, t: int) -> Any:
        return model.unit_stop[t] == 0


def add_kinds_of_start(model: Any, market: Market) -> None:
    """start cost[t] ≥ cost of a kind × (start[t] − Σ stop[s] over the time that the kind needs)"""
    rules, start = market.rules, market.start
    model.start_cost = pyo.Var(model.steps, bounds=(0, None), initialize=0.0, doc="Of the unit")
    off_first = rules.down_steps if start.is_on is None else start.steps

    @model.Constraint(range(len(rules.start_costs)), model.steps, doc="A colder start costs more")
    def kind_of_start(_: Any, kind: int, t: int) -> Any:
        after, cost = rules.start_costs[kind]
        if not start.is_on and t + off_first < after:
            return pyo.Constraint.Skip
        recent = sum(model.unit_stop[s] for s in range(max(t - after + 1, 0), t))
        return model.start_cost[t] >= cost * (model.unit_start[t] - recent)


def add_firing(model: Any, market: Market, points: Points) -> None:
    """Σ_l weight[k, t, l] = knot weight[k, t]; the weights of a step add up to on[t]"""
    (mode,), count = model.modes, len(points.levels)
    model.firing_weight = pyo.Var(points.index, points.levels, bounds=(0, 1), initialize=0.0)
    weights = np.array(list(model.firing_weight.values()), dtype=object).reshape(-1, count)
    of_point = dict(zip(points.index, weights.tolist(), strict=True))

    @model.Constraint(points.index, doc="The heat's knots are split among the levels of firing")
    def on_level(_: Any, k: int, t: int) -> Any:
        whole = (
            model.unit_on[t] - model.running[mode, t] if k < 0 else model.knot_weight[k, mode, t]
        )
        return sum(of_point[k, t]) == whole

    order = np.argsort(points.step, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(points.step[order])) + 1)

    def blend(values: np.ndarray) -> dict[int, Any]:
        return {
            t: weighted_sum(values[group].ravel().tolist(), weights[group].ravel())
            for t, group in enumerate(groups)
        }

    for name, values, doc in (
        ("unit_load", points.firing[LOAD], "What the firing gives without sun, as a share"),
        ("coal_t_h", points.firing[COAL], "Fired"),
        ("net_power_mw", market.net_power_mw(points.firing), "With the sun's"),
    ):
        model.add_component(name, pyo.Expression(model.steps, initialize=blend(values), doc=doc))
    for t, solar_mw in blend(points.firing[SOLAR]).items():
        model.electricity_mw[mode, t].set_value(solar_mw)


def add_firing_segments(model: Any, points: Points) -> None:
    """Σ_{j > l} weight[j] ≤ past[l] ≤ Σ_{j ≥ l} weight[j]: only neighbouring levels are blended."""
    inner = points.levels[1:-1]
    by_level: list[list[list[Any]]] = [[[] for _ in points.levels] for _ in model.steps]
    for (_, t, level), weight in model.firing_weight.items():
        by_level[t][level].append(weight)
    model.level_weight = pyo.Var(model.steps, points.levels, bounds=(0, 1), initialize=0.0)
    model.past_level = pyo.Var(model.steps, inner, domain=pyo.Binary, initialize=0)

    @model.Constraint(model.steps, points.levels, doc="A level's weight over all the knots")
    def of_level(_: Any, t: int, level: int) -> Any:
        return model.level_weight[t, level] == sum(by_level[t][level])

    @model.Constraint(model.steps, inner, [1, -1], doc="The load is below a level, or above it")
    def beside_level(_: Any, t: int, level: int, side: int) -> Any:
        higher = sum(model.level_weight[t, j] for j in points.levels[level + (side > 0) :])
        return side * (higher - model.past_level[t, level]) <= 0


def add_unit_ramp(model: Any, market: Market) -> None:
    """|load[t] − load[t − 1]| ≤ ramp, or ≤ minimum load + ramp at a start or a stop"""
    rules, start = market.rules, market.start
    first = 0.0 if start.is_on is False else start.load
    steps = [t for t in np.flatnonzero(market.is_available).tolist() if t or first is not None]

    @model.Constraint([1, -1], steps, doc="The firing moves no faster than its limit")
    def unit_ramp(_: Any, sign: int, t: int) -> Any:
        change = model.unit_load[t] - (model.unit_load[t - 1] if t else first)
        jump = model.unit_start[t] if sign > 0 else model.unit_stop[t]
        was_on = model.unit_on[t] - model.unit_start[t] + model.unit_stop[t]
        on = model.unit_on[t] if sign > 0 else was_on
        return sign * change <= rules.ramp_per_step * on + rules.minimum_load * jump


def _unit_total(model: Any, market: Market, points: Points, number: int) -> Any:
    """Return one total over all the steps against the baseline's, if each lasted an hour."""
    factors = (market.rates[number][:, points.step, None] * points.firing).sum(axis=0)
    factors += points.heat_mw[:, None] * (number == ledger.HEAT)
    total = weighted_sum(factors.ravel().tolist(), model.firing_weight.values())
    if number == ledger.BENEFIT:
        total -= sum(model.start_cost.values()) / market.rules.step_h
    return total - model.baseline_total[number]
