"""The objectives ``project-npv`` and ``equity-npv``: the accounts' value, on the Pyomo model."""

from typing import Any

from sapg_opt.economics.accounts.project import Project, SoldYear
from sapg_opt.economics.accounts.valuation import retrofit_npv, valuation_at, with_cash_flow
from sapg_opt.economics.costs import Sizes, total
from sapg_opt.operation import ledger
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.totals import year_totals
from sapg_opt.operation.year import Year
from sapg_opt.optimization.model.design_block import cost_of

_ROUNDING = 1e-5  # of a slope that is found by differences


def booked_npv(year: Year, name: str, sizes: Sizes, schedule: Schedule) -> float:
    return retrofit_npv(_project(year, name, sizes, schedule)) if sizes.is_built else 0.0


def npv_near(model: Any, year: Year, name: str, sizes: Sizes, schedule: Schedule) -> Any:
    """Return the tangent of the accounts at one design, in the model's totals and costs.

    The benefit carries what all its parts share. Coal, revenue and capacity then have a weight of
    their own only where a price path or VAT sets them apart.
    """
    project, costs = _project(year, name, sizes, schedule), year.costs
    near, (sold,) = valuation_at(project), project.years
    per, money = near.per_total, -near.per_total["switching_cost"]

    def beyond(key: str, in_benefit: float) -> float:
        rest = per[key] - money * in_benefit
        return rest if abs(rest) > _ROUNDING * abs(money) * max(in_benefit, 1.0) else 0.0

    coal_cost_per_t = sold.totals.coal_cost_per_t(year.case.economics)
    upkeep = total([costs.om, costs.insurance, costs.payroll])
    return (
        money * model.operating_benefit
        + beyond("coal_saved_t", coal_cost_per_t) * model.coal_saved_t
        + beyond("extra_revenue", 1.0) * model.extra_revenue
        + beyond("capacity_revenue", 1.0) * model.capacity_revenue
        + beyond("extra_generation_mwh", 0.0) * model.extra_generation_mwh
        + beyond("solar_market_value", 0.0) * model.solar_market_value
        + per["solar_electricity_mwh"] * model.solar_electricity_mwh
        + per["bought_heat_cost"] * model.bought_heat_cost
        + per["solar_heat_mwh"] * model.solar_heat_mwh
        + cost_of(
            model, total([costs.capital.times(near.per_capital), upkeep.times(near.per_upkeep)])
        )
    )


def approximations(year: Year) -> list[str]:
    finance, notes = year.case.finance, []
    if finance.solar_contribution != "coal":
        notes.append(
            f"The objective counts solar electricity by the coal that it saves, and the accounts "
            f"by {finance.solar_contribution}, so their net present values differ."
        )
    if year.weather_year[-1] > year.weather_year[0]:
        notes.append(
            "The objective values the mean of the weather years. The accounts take them in turn, "
            "so their net present value differs a little."
        )
    return notes


def _project(year: Year, name: str, sizes: Sizes, schedule: Schedule) -> Project:
    totals = year_totals(year, sizes, schedule)
    value = float(year.totals(sizes, schedule)[ledger.SOLAR_VALUE])
    case = with_cash_flow(year.case, name.removesuffix("-npv"))
    return Project(
        case, sizes, year.tanks.priced, (SoldYear(totals, totals.solar_electricity_mwh, value),)
    )
