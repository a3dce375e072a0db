"""The objectives that have a name. They restate ``economic_figures`` on the Pyomo model."""

from typing import Any

import pyomo.core as pyo

from sapg_opt.economics.annual import baseline_annual_cost
from sapg_opt.operation.totals import totals_without_sun
from sapg_opt.operation.year import Year
from sapg_opt.optimization.objective_names import OF_THE_ACCOUNTS, OPERATING_BENEFIT


def add_objective(model: Any, year: Year, name: str) -> None:
    cost = model.annual_cost + model.running_cost
    if name == "lcoe":
        goal, sense = cost / (1e3 * model.solar_electricity_mwh), pyo.minimize
    elif name == "abatement-cost":
        goal, sense = (cost - model.operating_benefit) / model.co2_avoided_t, pyo.minimize
    elif name == "plant-lcoe":
        goal, sense = _plant_lcoe(model, year, cost), pyo.minimize
    elif name == "npv":
        goal = year.costs.present_value_factor * (model.operating_benefit - cost)
        sense = pyo.maximize
    elif name in OF_THE_ACCOUNTS:  # `Outer` sets it, once there is a design to state it near
        goal, sense = 0.0, pyo.maximize
    elif name == OPERATING_BENEFIT:
        goal, sense = model.operating_benefit - model.running_cost, pyo.maximize
    else:
        goal, sense = model.co2_avoided_t, pyo.maximize
    model.objective = pyo.Objective(expr=goal, sense=sense, doc=name)


def _plant_lcoe(model: Any, year: Year, retrofit_cost: Any) -> Any:
    """The retrofit's yield degrades, and the baseline's does not."""
    costs, baseline = year.costs, totals_without_sun(year)
    weight = costs.worth.degrading / costs.worth.level
    net_cost = (
        retrofit_cost - model.operating_benefit + model.extra_revenue + model.capacity_revenue
    )
    generation_mwh = baseline.baseline_generation_mwh + weight * model.extra_generation_mwh
    return (baseline_annual_cost(costs, baseline) + weight * net_cost) / (1e3 * generation_mwh)
