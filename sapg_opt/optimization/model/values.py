"""Put a design and its schedule into the model's variables."""

from typing import Any

import numpy as np

from sapg_opt.economics.costs import Sizes
from sapg_opt.operation import ledger
from sapg_opt.operation.market.firing_map import LOAD
from sapg_opt.operation.market.price_taker import Market, segments_of
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.year import Year
from sapg_opt.optimization.model.design_block import TOTALS
from sapg_opt.optimization.model.knots import Knots
from sapg_opt.optimization.model.unit_block import Points
from sapg_opt.optimization.sizes import Space


def load_design(model: Any, year: Year, space: Space, sizes: Sizes, schedule: Schedule) -> None:
    totals = dict(zip(ledger.TOTALS, year.totals(sizes, schedule).tolist(), strict=True))
    values = dict(zip(space.names, space.vector(sizes).tolist(), strict=True))
    for name, value in (values | {name: totals[key] for key, (name, _) in TOTALS.items()}).items():
        set_value(model.component(name), value)


def load_baseline(model: Any, year: Year) -> None:
    if year.market:
        model.baseline_total.store_values(dict(enumerate(year.market.baseline_totals.tolist())))


def load_operation(model: Any, year: Year, knots: Knots, sizes: Sizes, schedule: Schedule) -> None:
    horizon, rules = year.horizon(sizes), year.rules
    flows = horizon.follow(schedule)
    firsts = slice(None, None, rules.steps_per_period)
    runs = np.arange(len(knots.modes))[:, None] == schedule.mode
    _fill(model.running, runs)
    _fill(model.knot_weight, knots.weights_at(schedule.mode, schedule.heat_mw))
    _fill(model.solar_heat_mw, schedule.heat_mw)
    _fill(model.collected_mw, horizon.collected_mw)
    _fill(model.level_mwh, flows.storage_mwh)
    if rules.start_up_h:
        _fill(model.start_up_mw, flows.start_up_mw[firsts])
    if rules.links_modes:
        _fill(model.starting, (runs & schedule.starts(year.start))[:, firsts])
        _fill(model.switching, (runs & schedule.switches(year.start))[:, firsts])
    if year.market and schedule.firing is not None:
        _load_unit(model, year.market, knots, schedule.firing)
    _load_binaries(model, knots, rules.minimum_flow * sizes.exchanger_mw)


def _load_unit(model: Any, market: Market, knots: Knots, firing: np.ndarray) -> None:
    is_on, points = firing[LOAD] > 0, Points(market, knots)
    before = np.append(is_on[0] if market.start.is_on is None else market.start.is_on, is_on[:-1])
    _fill(model.unit_on, is_on)
    _fill(model.unit_start, is_on & ~before)
    _fill(model.unit_stop, before & ~is_on)
    _fill(model.start_cost, market.start_cost(firing))
    on_knot = _values(model.knot_weight)
    shares = np.append(is_on - _values(model.running), on_knot)
    loads = np.zeros((len(market), len(points.levels)))
    np.add.at(loads, points.step, shares[:, None] * points.firing[LOAD])
    level = np.zeros(len(market))  # a fraction lies between two levels
    if len(points.levels) > 1:
        level = np.add(*segments_of(loads.T, firing[LOAD]))
    on_level = np.maximum(1 - np.abs(level[:, None] - points.levels), 0.0) * is_on[:, None]
    _fill(model.firing_weight, shares[:, None] * on_level[points.step])
    _fill(model.level_weight, on_level)
    _fill(model.past_level, (level[:, None] > points.levels[1:-1]) & is_on[:, None])


def _load_binaries(model: Any, knots: Knots, least_mw: float) -> None:
    """Set the binaries that follow from the knots' weights and the heat."""
    weights = knots.grouped(model.knot_weight)
    for (k, m, t), past in model.past_knot.items():
        past.set_value(int(sum(one.value for one in weights[m, t][k + 1 :]) > 1e-9))
    for (m, t), at_limit in model.at_limit.items():
        is_short = model.solar_heat_mw[t].value < least_mw * (1 - 1e-7)
        at_limit.set_value(int(is_short and model.running[m, t].value > 0.5))


def _fill(variable: Any, values: np.ndarray) -> None:
    for one, value in zip(variable.values(), values.astype(float).ravel().tolist(), strict=True):
        set_value(one, value)


def _values(variable: Any) -> np.ndarray:
    return np.array([one.value for one in variable.values()], dtype=float)


def set_value(variable: Any, value: float) -> None:
    """A variable that a user fixed keeps its very value."""
    if not variable.fixed:
        variable.set_value(value, skip_validation=True)
