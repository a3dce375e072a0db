"""The retrofit's net present value in the accounts, as a linear function near one project.

Every line of the accounts is linear in the year's totals and in the costs, but for losses that are
carried forward, VAT credits, and a loan that is sized by its cover.
"""

import copy
from dataclasses import dataclass, replace

from sapg_opt.case.case_file import Case
from sapg_opt.economics.accounts.cash_flows import discount_rate, keep_accounts
from sapg_opt.economics.accounts.project import Project
from sapg_opt.economics.costs import Curve, total
from sapg_opt.economics.returns import npv
from sapg_opt.errors import InputError

_TOTALS = (
    "solar_heat_mwh",
    "solar_electricity_mwh",
    "coal_saved_t",
    "extra_generation_mwh",
    "extra_revenue",
    "switching_cost",
    "capacity_revenue",
    "bought_heat_cost",
)
_STEP = 2e-7  # of the capital


@dataclass(frozen=True)
class Valuation:
    """``per_total`` is by the names of ``YearTotals``, with ``solar_market_value``."""

    value: float
    per_total: dict[str, float]
    per_capital: float
    per_upkeep: float


def with_cash_flow(case: Case, cash_flow: str) -> Case:
    finance = case.finance
    if finance.years:
        raise InputError(f"The objective {cash_flow}-npv runs its own year; remove finance.years.")
    if finance.convention == "zhu" and cash_flow == "equity":
        raise InputError("The objective equity-npv needs finance.convention = 'standard'.")
    return case.model_copy(update={"finance": finance.model_copy(update={"cash_flow": cash_flow})})


def retrofit_npv(project: Project) -> float:
    return npv(keep_accounts(project, "retrofit")["cash_flow"], discount_rate(project.case))


def valuation_at(project: Project) -> Valuation:
    """The project has one year."""
    (year,), value = project.years, retrofit_npv(project)
    money = _STEP * max(project.costs.capital(project.sizes), 1e5)
    # A step in tonnes or MWh is worth about as much. In a currency of small units it would else
    # pass a kink of the tax that a step in money does not.
    per_t = year.totals.coal_cost_per_t(project.case.economics) or 1.0

    def slope(changed: Project, step: float = money) -> float:
        return (retrofit_npv(changed) - value) / step

    per_total = {}
    for name in _TOTALS:
        step = money / per_t if name.endswith(("_mwh", "_t")) else money
        totals = replace(year.totals, **{name: getattr(year.totals, name) + step})
        sold_mwh = year.solar_mwh + step * (name == "solar_electricity_mwh")
        changed = replace(year, totals=totals, solar_mwh=sold_mwh)
        per_total[name] = slope(replace(project, years=(changed,)), step)
    dearer = replace(year, solar_market_value=year.solar_market_value + money)
    per_total["solar_market_value"] = slope(replace(project, years=(dearer,)))

    def with_more(item: str) -> Project:
        changed, costs = replace(project), copy.copy(project.costs)
        setattr(costs, item, total([getattr(costs, item), Curve(money)]))
        vars(changed)["costs"] = costs
        return changed

    return Valuation(value, per_total, slope(with_more("capital")), slope(with_more("payroll")))
