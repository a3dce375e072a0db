"""Prices over the years of operation."""

from dataclasses import dataclass

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.boiler_table import STANDARD_COAL_KJ_KG

_LINKED_COAL_OVER_STANDARD = 5000 / 7000


def linkage_adjustment_per_mwh(
    price_change_per_t: float,
    standard_coal_g_kwh: float,
    dead_band_per_t: float = 0.0,
    pass_through: float = 1.0,
) -> float:
    """Return what a change in the price of 5000 kcal/kg coal adds to electricity (Zhu Eq. 1)."""
    beyond = price_change_per_t - min(max(price_change_per_t, -dead_band_per_t), dead_band_per_t)
    return pass_through * beyond * standard_coal_g_kwh / _LINKED_COAL_OVER_STANDARD / 1e3


@dataclass(frozen=True, eq=False)
class Prices:
    """One entry for each year of operation, in the money of that year."""

    inflation: np.ndarray  # a factor on the first year's costs
    electricity: np.ndarray  # a factor on the first year's prices
    linkage_per_mwh: np.ndarray
    coal_per_t: np.ndarray
    carbon_per_t: np.ndarray
    support: np.ndarray  # a factor on the solar tariff and subsidy; zero once they end


def prices_by_year(case: Case, baseline_coal_t_mwh: np.ndarray) -> Prices:
    economics, finance = case.economics, case.finance
    age = np.arange(economics.lifetime)
    inflation = (1 + finance.inflation) ** age

    def real(name: str) -> np.ndarray:
        index = np.resize(getattr(finance.index, name), len(age))
        return index * (1 + getattr(finance.escalation, name)) ** age

    coal_per_t = economics.coal_price_per_t * real("coal")
    supported = age < (finance.support_years or economics.lifetime)
    return Prices(
        inflation=inflation,
        electricity=inflation * real("electricity"),
        linkage_per_mwh=inflation * _linkage(case, coal_per_t, baseline_coal_t_mwh),
        coal_per_t=inflation * coal_per_t,
        carbon_per_t=inflation * economics.carbon_price_per_t * real("carbon"),
        support=supported * (1 + finance.support_escalation) ** age,
    )


def _linkage(case: Case, real_coal_per_t: np.ndarray, coal_t_mwh: np.ndarray) -> np.ndarray:
    """Follow real prices, as the price of electricity already follows inflation."""
    linkage, amount = case.finance.linkage, case.economics.amount
    if linkage is None:
        return np.zeros_like(real_coal_per_t)
    over_standard = case.plant.coal.lhv_kj_kg / STANDARD_COAL_KJ_KG
    base_per_t = amount(linkage.base_price, "finance.linkage.base_price")
    changes = (real_coal_per_t - base_per_t) * _LINKED_COAL_OVER_STANDARD / over_standard
    dead_band_per_t = amount(linkage.dead_band, "finance.linkage.dead_band")
    adjustments = [
        linkage_adjustment_per_mwh(
            change,
            linkage.standard_coal_rate or 1e3 * t_mwh * over_standard,
            dead_band_per_t,
            linkage.pass_through,
        )
        for change, t_mwh in zip(changes, coal_t_mwh, strict=True)
    ]
    return np.array([adjustments[0], *adjustments[:-1]])  # the first year has no year before it
