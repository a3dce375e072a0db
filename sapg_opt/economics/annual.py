"""A year's totals, and the cost of a kWh and of a tonne of CO2 that follow from them."""

from dataclasses import dataclass
from typing import Any

from sapg_opt.case.tables.economics_table import Economics
from sapg_opt.economics.costs import CostModel, Sizes


@dataclass(frozen=True)
class YearTotals:
    """One year of the retrofit beside the baseline: the same unit and demand without sun.

    Money is in the case's currency, at each hour's price.
    """

    rated_power_mw: float  # net
    baseline_generation_mwh: float
    baseline_revenue: float
    baseline_coal_t: float
    co2_per_coal: float  # t/t
    solar_heat_mwh: float  # into the plant
    solar_electricity_mwh: float
    coal_saved_t: float
    co2_avoided_t: float  # with that of the power which boosting displaces
    extra_generation_mwh: float  # boosting, less the field's pumping and freeze protection
    extra_revenue: float  # of that generation
    switching_cost: float = (
        0.0  # in a market: the unit's start and variable costs above the baseline's
    )
    baseline_unit_cost: float = 0.0  # its start and variable costs
    capacity_revenue: float = 0.0  # above the baseline's
    baseline_capacity_revenue: float = 0.0  # in a market
    bought_heat_cost: float = 0.0  # of the sources that a user added to the outer model

    @property
    def co2_avoided_at_stack_t(self) -> float:
        return self.coal_saved_t * self.co2_per_coal

    @property
    def co2_displaced_t(self) -> float:
        """Without extra power there is none, and the difference would be only round-off."""
        displaced_t = self.co2_avoided_t - self.co2_avoided_at_stack_t
        return displaced_t if abs(displaced_t) > 1e-9 * abs(self.co2_avoided_t) else 0.0

    def coal_cost_per_t(self, economics: Economics) -> float:
        return economics.coal_price_per_t + economics.carbon_price_per_t * self.co2_per_coal

    def operating_benefit(self, economics: Economics) -> float:
        saved = self.coal_saved_t * self.coal_cost_per_t(economics)
        return saved + self.extra_revenue + self.capacity_revenue - self.switching_cost


def ratio(cost: float, amount: float) -> float | None:
    """Return a cost per unit, which is absent where nothing is produced."""
    return cost / amount if amount > 0 else None


def baseline_annual_cost(costs: CostModel, year: YearTotals) -> float:
    """Return the coal-only plant's levelised cost of a year, with its fuel and carbon."""
    plant = costs.coal_plant(year.rated_power_mw)
    return (
        plant.capital * costs.worth.capital / costs.worth.level
        + plant.om
        + plant.insurance
        + plant.payroll
        + plant.om_per_mwh * year.baseline_generation_mwh
        + year.baseline_unit_cost
        + year.baseline_coal_t * year.coal_cost_per_t(costs.economics)
    )


def economic_figures(costs: CostModel, sizes: Sizes, year: YearTotals) -> dict[str, Any]:
    """Return the ``economics`` of a result, before tax, debt, inflation and any solar tariff."""
    cost = (
        costs.annual(sizes)
        + costs.per_electricity_mwh * year.solar_electricity_mwh
        + costs.per_heat_mwh * year.solar_heat_mwh
        + year.bought_heat_cost
    )
    benefit = year.operating_benefit(costs.economics)
    baseline_cost = baseline_annual_cost(costs, year)
    # The retrofit's yield degrades and the baseline's does not.
    weight = costs.worth.degrading / costs.worth.level
    plant_cost = baseline_cost + weight * (
        cost - benefit + year.extra_revenue + year.capacity_revenue
    )
    plant_mwh = year.baseline_generation_mwh + weight * year.extra_generation_mwh
    return {
        "currency": costs.currency,
        "capital_cost": costs.capital(sizes),
        "annual_cost": cost,
        "operating_benefit": benefit,
        "solar_lcoe_per_kwh": ratio(cost, 1e3 * year.solar_electricity_mwh),
        "plant_lcoe_per_kwh": ratio(plant_cost, 1e3 * plant_mwh),
        "baseline_lcoe_per_kwh": ratio(baseline_cost, 1e3 * year.baseline_generation_mwh),
        "abatement_cost_per_t": ratio(cost - benefit, year.co2_avoided_t),
        "npv": costs.present_value_factor * (benefit - cost),
    }
