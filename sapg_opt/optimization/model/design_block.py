"""The design block: the sizes, the year's totals, the costs, and the case's limits.

It is small, so every run builds it. On its own it leaves the totals free: the operation block
ties them to the steps, and the search takes them from the fast dispatch.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from sapg_opt.economics.costs import CostModel, Curve
from sapg_opt.operation.totals import baseline_totals
from sapg_opt.operation.year import Year
from sapg_opt.optimization.sizes import Space

# The model's name for each of the ledger's totals, and what it is.
TOTALS = {
    "benefit": ("operating_benefit", "Fuel and carbon saved, and extra revenue"),
    "electricity_mwh": ("solar_electricity_mwh", "Net of the field's own power"),
    "co2_t": ("co2_avoided_t", "At the stack, and displaced by extra power"),
    "coal_t": ("coal_saved_t", "Against the baseline"),
    "extra_mwh": ("extra_generation_mwh", "Against the baseline"),
    "revenue": ("extra_revenue", "Of the extra generation"),
    "heat_mwh": ("solar_heat_mwh", "Into the plant"),
    "solar_value": ("solar_market_value", "Solar electricity at each step's price"),
    "capacity_revenue": ("capacity_revenue", "For firm extra power"),
    "bought_heat_cost": ("bought_heat_cost", "Of the sources besides the field"),
}
_TANGENTS = 200


def sized_model(space: Space) -> Any:
    """Return a model with the sizes and the totals, which is all that operation needs."""
    model = pyo.ConcreteModel("sapg-opt")
    add_sizes(model, space)
    add_design_bounds(model, space)
    add_size_effect(model, space)
    for name, doc in TOTALS.values():
        model.add_component(name, pyo.Var(initialize=0.0, doc=f"In a year. {doc}"))
    return model


def design_model(year: Year, space: Space) -> Any:
    """Return the sizes, totals and costs. The limits and the objective are added to them."""
    model = sized_model(space)
    add_costs(model, year.costs)
    return model


def add_sizes(model: Any, space: Space) -> None:
    corners = space.vectors(space.box.corners)
    docs = [*(size.doc for size in space.box.table), "Of the collectors"]
    for name, doc, values in zip(space.names, docs, corners.T.tolist(), strict=True):
        bounds = min(values), max(values)
        model.add_component(name, pyo.Var(bounds=bounds, initialize=min(values), doc=doc))


def add_design_bounds(model: Any, space: Space) -> None:
    """least × below ≤ above ≤ most × below, for each setting that is a ratio of two ratings"""
    box = space.box
    axis_of = {size.key: axis for axis, size in enumerate(box.table) if size.relative_to}

    @model.Constraint(list(axis_of), ["least", "most"], doc="design.bounds")
    def design_bounds(_: Any, key: str, end: str) -> Any:
        axis = axis_of[key]
        size = box.table[axis]
        above, below = model.component(size.name), model.component(size.relative_to)
        if size.power < 0:
            above, below = below, above
        if end == "least":
            return above >= float(box.low[axis]) * below
        return above <= float(box.high[axis]) * below


def add_size_effect(model: Any, space: Space) -> None:
    """effective aperture ≤ each tangent of a tower's size effect; elsewhere, = aperture"""
    (low, high), effect = model.aperture_m2.bounds, space.heat.size_effect
    model.size_effect = rows = pyo.ConstraintList()
    if low == high:
        return
    if effect is None:
        rows.add(model.effective_aperture_m2 == model.aperture_m2)
        return
    for at_m2 in np.geomspace(low, high, _TANGENTS).tolist():
        slope = (effect(at_m2 * (1 + 1e-6)) - effect(at_m2)) / (at_m2 * 1e-6)
        rows.add(model.effective_aperture_m2 <= effect(at_m2) + slope * (model.aperture_m2 - at_m2))


def add_costs(model: Any, costs: CostModel) -> None:
    """cost = fixed + Σ coefficient × size ^ exponent, which is concave"""
    model.added_capital = pyo.Expression(expr=0.0, doc="Of the sizes that a user adds")
    model.capital_cost = pyo.Expression(expr=cost_of(model, costs.capital), doc="Overnight")
    model.annual_cost = pyo.Expression(
        expr=cost_of(model, costs.annual), doc="Capital and fixed running costs, as a yearly charge"
    )
    model.running_cost = pyo.Expression(
        expr=costs.per_electricity_mwh * model.solar_electricity_mwh
        + costs.per_heat_mwh * model.solar_heat_mwh
        + model.bought_heat_cost,
        doc="What the retrofit costs for each MWh, in a year",
    )


def cost_of(model: Any, curve: Curve) -> Any:
    terms = (term.coefficient * model.component(term.size) ** term.exponent for term in curve.terms)
    return curve.fixed + sum(terms)


def add_budget(model: Any, year: Year) -> None:
    """capital cost ≤ budget"""
    if (budget := year.case.design.max_capital) is not None:
        key = "design.max_capital"
        most = year.case.economics.amount(budget, key)
        model.max_capital = pyo.Constraint(expr=model.capital_cost <= most, doc=key)


def add_useful_exchanger(model: Any, year: Year) -> None:
    """exchanger ≤ the most heat that the plant takes

    Where sizes cost nothing, an idle exchanger would be bought to get round the bound on storage.
    """
    most_mw = max(float(year.ledger.electricity.limit_mw.max()), model.exchanger_mw.lb)
    model.useful_exchanger = pyo.Constraint(
        expr=model.exchanger_mw <= most_mw, doc="the plant's limit on solar heat"
    )


def add_target(model: Any, year: Year) -> None:
    """CO2 avoided ≥ target, or solar electricity ≥ share × (baseline's + extra generation)"""
    design = year.case.design
    if design.min_co2_avoided_t is not None:
        reached = model.co2_avoided_t >= design.min_co2_avoided_t
        model.target = pyo.Constraint(expr=reached, doc="design.min_co2_avoided_t")
    elif (share := design.min_solar_share) is not None:
        least_mwh = share * baseline_totals(year)["baseline_generation_mwh"]
        reached = model.solar_electricity_mwh - share * model.extra_generation_mwh >= least_mwh
        model.target = pyo.Constraint(expr=reached, doc="design.min_solar_share")
