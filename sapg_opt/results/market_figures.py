"""What market dispatch adds to a result: both schedules, both profits, and the unit's starts."""

from typing import Any

import numpy as np

from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.operation.market.firing_map import COAL, LOAD
from sapg_opt.operation.market.price_taker import Market
from sapg_opt.operation.rules import OFF, Schedule


def market_columns(market: Market, schedule: Schedule, benefit: np.ndarray) -> dict[str, Any]:
    """A step with heat is labelled by which is more: the coal that it saves, or its extra power."""
    firing, before, step_h = schedule.firing, market.baseline_firing, market.rules.step_h
    assert firing is not None
    power_mw, baseline = market.net_power_mw(firing), market.baseline
    saved_mw = (before[COAL] - firing[COAL]) / baseline.coal_t_mwh
    mode = np.where(saved_mw > power_mw - baseline.net_power_mw, FUEL_SAVING, POWER_BOOSTING)
    profit = market.profit_per_h(before) * step_h - market.start_cost(before)
    per_mw = market.rules.variable_cost_per_mwh * step_h
    return {
        "mode": np.where(schedule.mode == OFF, "off", mode),
        "load": firing[LOAD],
        "net_power_mw": power_mw,  # exactly zero when off, which a difference would not be
        "extra_power_mw": power_mw - baseline.net_power_mw,
        "coal_t_h": firing[COAL],
        "baseline_load": before[LOAD],
        "start_cost": market.start_cost(firing),
        "baseline_start_cost": market.start_cost(before),
        "variable_cost": per_mw * power_mw,
        "baseline_variable_cost": per_mw * baseline.net_power_mw,
        "operating_profit": profit + benefit,
        "baseline_operating_profit": profit,
    }


def unit_figures(market: Market, schedule: Schedule, years: float) -> dict[str, float]:
    assert schedule.firing is not None
    figures, rules = {}, market.rules
    for name, firing in (("unit", schedule.firing), ("baseline_unit", market.baseline_firing)):
        is_on = firing[LOAD] > 0
        figures[f"{name}_starts"] = float(rules.starts(is_on, market.start).sum()) / years
        figures[f"{name}_hours"] = float(is_on.sum()) * rules.step_h / years
    return figures | {"hours_outage": float((~market.is_available).sum()) * rules.step_h / years}


def emission_warnings(annual: dict[str, Any]) -> list[str]:
    more_t = -annual["co2_avoided_at_stack_t"]
    if more_t <= 0.5:
        return []
    hours, without = round(annual["unit_hours"]), round(annual["baseline_unit_hours"])
    reason = (
        f"It runs for {hours:,} hours, against {without:,} without it."
        if hours > without
        else "It is fired harder in the hours that it runs."
    )
    return [
        f"With the retrofit the unit burns more coal, and its stack emits {more_t:,.0f} t more "
        f"CO2. {reason} Any CO2 avoided is what other plants are assumed not to emit."
    ]
