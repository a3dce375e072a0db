"""An objective and its costs in symbols, for a year of weighted points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.economics.accounts.project import Project, SoldYear
from sapg_opt.economics.accounts.valuation import valuation_at, with_cash_flow
from sapg_opt.economics.annual import baseline_annual_cost
from sapg_opt.economics.costs import CostModel, Curve, Sizes, total
from sapg_opt.economics.defaults import Tanks
from sapg_opt.operation import ledger
from sapg_opt.operation.totals import totals_without_sun
from sapg_opt.operation.year import Year
from sapg_opt.optimization.objective_names import NET_PRESENT_VALUES, OF_THE_ACCOUNTS

_SPANS_K = (200.0, 50.0)
_ROUGH_EFFICIENCY, _ROUGH_HOURS = 0.35, 2000.0


@dataclass(frozen=True)
class Design:
    """Symbols or numbers. ``span_k`` is the tanks' and the pipeline's."""

    aperture_m2: Any
    field_rating_mw: Any
    storage_mwh: Any
    exchanger_mw: Any
    area_m2: Any
    span_k: Any

    def sizes(self, value: Callable[[Any], float]) -> Sizes:
        return Sizes(
            value(self.aperture_m2),
            value(self.field_rating_mw),
            value(self.storage_mwh),
            value(self.exchanger_mw),
        )


def sign_of(objective: str) -> int:
    """Return -1 for an objective that is maximised, and else 1."""
    return -1 if objective in (*NET_PRESENT_VALUES, "co2") else 1


class Goal:
    """The case's own cost model, with the area and the span of temperatures as further sizes."""

    def __init__(self, year: Year, case: Case, objective: str, supply_c: float) -> None:
        self.name, self._year, self._case = objective, year, case
        self.sign = sign_of(objective)
        kind = case.storage.kind or "direct"
        self._tanks = [Tanks(kind, supply_c, supply_c - span_k, 1.0) for span_k in _SPANS_K]
        self._wide, self._narrow = (CostModel(case, tanks) for tanks in self._tanks)
        self._double_area = CostModel(case, replace(self._tanks[0], area_at_1_mw_m2=2.0))
        self.baseline = totals_without_sun(year)

    @property
    def prices_area(self) -> bool:
        return "exchanger_area" in self._wide.capital_items

    def cost(self, curve: str, design: Design) -> Any:
        """``curve`` names one of the cost model's. It is linear in the area and in 1 / span."""
        wide, narrow, double = (
            _value(_curve(costs, curve), design)
            for costs in (self._wide, self._narrow, self._double_area)
        )
        share = (1 / design.span_k - 1 / _SPANS_K[0]) / (1 / _SPANS_K[1] - 1 / _SPANS_K[0])
        more_area = (double - wide) * (design.area_m2 / design.exchanger_mw - 1)
        return wide + share * (narrow - wide) + more_area

    def value(self, design: Design, totals: Any, rough: Sizes) -> tuple[Any, Any]:
        """Return the objective, and what it would move by if the retrofit cost twice as much.

        The second is the yardstick for differences. Tax and debt are linearised near ``rough``.
        """
        costs, electricity_mwh = self._wide, totals[ledger.ELECTRICITY]
        cost = self.cost("annual", design) + costs.per_electricity_mwh * electricity_mwh
        cost += costs.per_heat_mwh * totals[ledger.HEAT]
        net_cost = cost - totals[ledger.BENEFIT]
        if self.name == "lcoe":
            return (cost / (1e3 * electricity_mwh),) * 2
        if self.name == "abatement-cost":
            return net_cost / totals[ledger.CO2], cost / totals[ledger.CO2]
        if self.name == "co2":
            return (totals[ledger.CO2],) * 2
        if self.name == "plant-lcoe":
            weight = costs.worth.degrading / costs.worth.level
            sales = totals[ledger.REVENUE] + totals[ledger.CAPACITY]
            whole = baseline_annual_cost(costs, self.baseline) + weight * (net_cost + sales)
            generation_mwh = self.baseline.baseline_generation_mwh + weight * totals[ledger.EXTRA]
            return whole / (1e3 * generation_mwh), weight * cost / (1e3 * generation_mwh)
        if self.name in OF_THE_ACCOUNTS:
            return self._in_the_accounts(design, totals, rough), costs.present_value_factor * cost
        return -costs.present_value_factor * net_cost, costs.present_value_factor * cost

    def _in_the_accounts(self, design: Design, totals: Any, rough: Sizes) -> Any:
        heat_mwh = _ROUGH_HOURS * rough.exchanger_mw
        electricity_mwh = _ROUGH_EFFICIENCY * heat_mwh
        coal_t = electricity_mwh * float(np.mean(self._year.baseline.coal_t_mwh))
        near = replace(
            self.baseline,
            solar_heat_mwh=heat_mwh,
            solar_electricity_mwh=electricity_mwh,
            coal_saved_t=coal_t,
        )
        sold = SoldYear.at_mean_price(near)
        case = with_cash_flow(self._case, self.name.removesuffix("-npv"))
        project = Project(case, rough, self._tanks[0], (sold,))
        valued, costs = valuation_at(project), project.costs
        more = {
            "solar_heat_mwh": totals[ledger.HEAT] - heat_mwh,
            "solar_electricity_mwh": totals[ledger.ELECTRICITY] - electricity_mwh,
            "coal_saved_t": totals[ledger.COAL] - coal_t,
            "extra_generation_mwh": totals[ledger.EXTRA],
            "extra_revenue": totals[ledger.REVENUE],
            "capacity_revenue": totals[ledger.CAPACITY],
            "solar_market_value": totals[ledger.SOLAR_VALUE] - sold.solar_market_value,
        }
        value = valued.value + sum(valued.per_total[name] * more[name] for name in more)
        for curve, slope in (("capital", valued.per_capital), ("upkeep", valued.per_upkeep)):
            value += slope * (self.cost(curve, design) - _curve(costs, curve)(rough))
        return value


def _curve(costs: CostModel, name: str) -> Curve:
    if name == "upkeep":
        return total([costs.om, costs.insurance, costs.payroll])
    return getattr(costs, name)


def _value(curve: Curve, design: Design) -> Any:
    value = curve.fixed
    for term in curve.terms:
        size = getattr(design, term.size, 0.0) + 1e-3  # at zero, the slope would be infinite
        value += term.coefficient * size**term.exponent
    return value
