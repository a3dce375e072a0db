"""The solar tariff, the subsidy and the carbon price at which the net present value is zero."""

from dataclasses import replace

from scipy.optimize import brentq

from sapg_opt.case.money import Money
from sapg_opt.economics.accounts.cash_flows import discount_rate, keep_accounts
from sapg_opt.economics.accounts.indicators import Figure
from sapg_opt.economics.accounts.project import Project
from sapg_opt.economics.returns import Absent, npv

BREAK_EVENS = {
    "solar_tariff_per_mwh": ("Solar tariff that breaks even", "¤/MWh"),
    "solar_subsidy_per_mwh": ("Subsidy that breaks even", "¤/MWh"),
    "carbon_price_per_t": ("Carbon price that breaks even", "¤/t"),
}
_NO_SOLAR = "no electricity counts as solar"
_SEARCHED = [10.0**power for power in range(2, 13, 2)]


def break_evens(project: Project, scope: str) -> dict[str, Figure]:
    """Move one price at a time, with the operation as it is. A negative one shows a margin."""
    no_carbon = "the unit's own CO2 does not change"
    return {
        "solar_tariff_per_mwh": _price(project, scope, "finance", "solar_tariff", _NO_SOLAR),
        "solar_subsidy_per_mwh": _price(project, scope, "finance", "solar_subsidy", _NO_SOLAR),
        "carbon_price_per_t": _price(project, scope, "economics", "carbon_price", no_carbon),
    }


def capital_factor(project: Project) -> Figure:
    """Return the share of its capital cost at which the retrofit's net present value is zero."""
    case, capital = project.case, project.case.economics.capital

    def value_at(share: float) -> float:
        cheaper = capital.model_copy(update={"factor": share * capital.factor})
        economics = case.economics.model_copy(update={"capital": cheaper})
        repriced = replace(project, case=case.model_copy(update={"economics": economics}))
        return npv(keep_accounts(repriced, "retrofit")["cash_flow"], discount_rate(case))

    if value_at(0.0) * value_at(_SEARCHED[0]) >= 0:
        return Absent("it would not pay even if it cost nothing to build")
    return float(brentq(value_at, 0.0, _SEARCHED[0], xtol=1e-9))


def _price(project: Project, scope: str, table: str, key: str, reason: str) -> Figure:
    case = project.case

    def value_at(price: float) -> float:
        # Copied without the checks of a case file, which refuse a negative price.
        changed = getattr(case, table).model_copy(
            update={key: Money(price, project.costs.currency)}
        )
        repriced = replace(project, case=case.model_copy(update={table: changed}))
        return npv(keep_accounts(repriced, scope)["cash_flow"], discount_rate(case))

    for limit in _SEARCHED:
        if value_at(-limit) * value_at(limit) < 0:
            return float(brentq(value_at, -limit, limit, xtol=1e-9))
    return Absent(reason)
