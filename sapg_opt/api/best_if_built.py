"""What "build nothing" leaves out: the design nearest to paying, and what would make it pay."""

import warnings
from collections.abc import Callable
from typing import Any

from sapg_opt.api.year_result import YearResult
from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.finance_table import Finance
from sapg_opt.economics.accounts.break_even import break_evens, capital_factor
from sapg_opt.economics.accounts.project import Project
from sapg_opt.economics.accounts.valuation import retrofit_npv, with_cash_flow
from sapg_opt.economics.returns import Absent
from sapg_opt.errors import InputWarning, SapgError
from sapg_opt.optimization.objective_names import OBJECTIVES
from sapg_opt.results.sold_years import project_of

Rerun = Callable[[Case], YearResult]
_CARBON_RUNS = 4
_SETTLED = 0.01  # of the price


def best_if_built(built: YearResult, rerun: Rerun | None) -> dict[str, Any]:
    """``rerun`` schedules a case. Without it there is no carbon price, which moves the schedule."""
    assert built.objective is not None
    project = _project(built)
    share = capital_factor(project)
    factor = None if isinstance(share, Absent) else share
    subsidy = break_evens(project, "retrofit")["solar_subsidy_per_mwh"]
    capital = built.economics.capital_cost
    return {
        "design": dict(built.design),
        "solar_electricity_mwh": built.annual.solar_electricity_mwh,
        "co2_avoided_t": built.annual.co2_avoided_t,
        "capital_cost": capital,
        "npv": retrofit_npv(project),
        "npv_name": OBJECTIVES[built.objective.name].meaning,
        "break_even_capital_cost": factor and factor * capital,
        "break_even_capital_factor": factor and factor * built.case.economics.capital.factor,
        "break_even_solar_subsidy_per_mwh": None if isinstance(subsidy, Absent) else subsidy,
        "break_even_carbon_price_per_t": rerun and _carbon_price(built, rerun),
    }


def _project(result: YearResult) -> Project:
    """Return the accounts whose net present value is the result's objective."""
    assert result.objective is not None
    if result.objective.name == "npv":
        return project_of(result.case.model_copy(update={"finance": Finance()}), [result])
    cash_flow = result.objective.name.removesuffix("-npv")
    return project_of(with_cash_flow(result.case, cash_flow), [result])


def _carbon_price(built: YearResult, rerun: Rerun) -> float | None:
    """Dear carbon turns boosting into fuel saving, so the year is scheduled again at each guess.

    The first guess is the price at which all the CO2 avoided, were it the unit's own, would pay.
    """
    project, case = _project(built), built.as_built()
    worth = project.costs.present_value_factor * built.annual.co2_avoided_t
    if worth <= 0:
        return None
    price = case.economics.carbon_price_per_t - retrofit_npv(project) / worth
    for _ in range(_CARBON_RUNS):
        dearer = case.updated({"economics.carbon_price": f"{price} {case.economics.currency}/t"})
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # the first run has given them
                year = rerun(dearer)
        except SapgError:
            return None
        guess, found = price, break_evens(_project(year), "retrofit")["carbon_price_per_t"]
        if isinstance(found, Absent) or year.annual.coal_saved_t <= 0 or found <= 0:
            price *= 2  # the unit does not yet save coal at this price
        elif abs(found - guess) <= _SETTLED * found:
            return found
        else:
            price = found
    return None
