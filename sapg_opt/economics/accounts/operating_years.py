"""Energy, revenue and running costs in each year of operation (Zhu Eqs. 3 to 7 and 13).

The whole plant is the coal-only baseline plus the retrofit, line by line. So the retrofit's fuel
is negative where it saves coal, and its coal revenue where solar electricity takes coal's place.
"""

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from sapg_opt.economics.accounts.project import Project
from sapg_opt.economics.accounts.tariffs import Prices, prices_by_year

Lines = dict[str, np.ndarray]
SCOPES = ("retrofit", "plant", "baseline")


def capital_of(project: Project, scope: str) -> float:
    retrofit = project.costs.capital(project.sizes) if scope != "baseline" else 0.0
    if scope == "retrofit":
        return retrofit
    return retrofit + project.costs.coal_plant(project.rated_power_mw).capital


def operating_lines(project: Project, scope: str) -> Lines:
    def yearly(name: str) -> np.ndarray:
        values = [attrgetter(name)(year) for year in project.years]
        return np.resize(np.array(values, dtype=float), project.case.economics.lifetime)

    generation = yearly("totals.baseline_generation_mwh")
    coal_t_mwh = np.divide(
        yearly("totals.baseline_coal_t"),
        generation,
        np.zeros_like(generation),
        where=generation > 0,
    )
    prices = prices_by_year(project.case, coal_t_mwh)
    if scope == "baseline":
        return _baseline(project, prices, yearly)
    retrofit = _retrofit(project, prices, yearly)
    if scope == "retrofit":
        return retrofit
    baseline = _baseline(project, prices, yearly)
    return {name: line + baseline[name] for name, line in retrofit.items()}


def _at_market(project: Project, prices: Prices, mwh: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Return what electricity earns without support, given its ``value`` at hourly prices."""
    tariff = project.case.finance.coal_tariff
    if tariff is not None:
        value = mwh * project.case.economics.amount(tariff, "finance.coal_tariff")
    return value * prices.electricity + mwh * prices.linkage_per_mwh


def _baseline(project: Project, prices: Prices, yearly: Callable[[str], np.ndarray]) -> Lines:
    plant = project.costs.coal_plant(project.rated_power_mw)
    mwh, coal_t = yearly("totals.baseline_generation_mwh"), yearly("totals.baseline_coal_t")
    none = np.zeros_like(mwh)
    return {
        "generation_mwh": mwh,
        "solar_electricity_mwh": none,
        "solar_sold_mwh": none,
        "coal_t": coal_t,
        "co2_avoided_t": none,
        "coal_revenue": _at_market(project, prices, mwh, yearly("totals.baseline_revenue")),
        "solar_revenue": none,
        "solar_support": none,
        "capacity_revenue": yearly("totals.baseline_capacity_revenue") * prices.inflation,
        "fuel": coal_t * prices.coal_per_t,
        "carbon": coal_t * yearly("totals.co2_per_coal") * prices.carbon_per_t,
        "switching": yearly("totals.baseline_unit_cost") * prices.inflation,
        "heat": none,
        "om": (plant.om + plant.om_per_mwh * mwh) * prices.inflation,
        "insurance": plant.insurance * prices.inflation,
        "payroll": plant.payroll * prices.inflation,
    }


def _retrofit(project: Project, prices: Prices, yearly: Callable[[str], np.ndarray]) -> Lines:
    economics, finance = project.case.economics, project.case.finance
    costs, sizes = project.costs, project.sizes
    left = (1 - economics.degradation) ** np.arange(economics.lifetime)

    def aged(name: str) -> np.ndarray:
        return left * yearly(name)

    extra_mwh, solar_mwh = aged("totals.extra_generation_mwh"), aged("totals.solar_electricity_mwh")
    sold_mwh, coal_t = aged("solar_mwh"), -aged("totals.coal_saved_t")
    revenue = _at_market(project, prices, extra_mwh, aged("totals.extra_revenue"))
    solar_revenue = _at_market(project, prices, sold_mwh, aged("solar_market_value"))
    support_per_mwh = economics.amount(finance.solar_subsidy, "finance.solar_subsidy")
    support_per_mwh += economics.amount(finance.solar_tariff, "finance.solar_tariff")
    support = sold_mwh * support_per_mwh * prices.support
    if finance.solar_tariff is not None:
        support -= solar_revenue * (prices.support > 0)
    heat_cost = aged("totals.solar_heat_mwh") * costs.per_heat_mwh + aged("totals.bought_heat_cost")
    return {
        "generation_mwh": extra_mwh,
        "solar_electricity_mwh": solar_mwh,
        "solar_sold_mwh": sold_mwh,
        "coal_t": coal_t,
        "co2_avoided_t": aged("totals.co2_avoided_t"),
        "coal_revenue": revenue - solar_revenue,
        "solar_revenue": solar_revenue,
        "solar_support": support,
        "capacity_revenue": aged("totals.capacity_revenue") * prices.inflation,
        "fuel": coal_t * prices.coal_per_t,
        "carbon": coal_t * yearly("totals.co2_per_coal") * prices.carbon_per_t,
        "switching": aged("totals.switching_cost") * prices.inflation,
        "heat": heat_cost * prices.inflation,
        "om": (costs.om(sizes) + costs.per_electricity_mwh * solar_mwh) * prices.inflation,
        "insurance": costs.insurance(sizes) * prices.inflation,
        "payroll": costs.payroll(sizes) * prices.inflation,
    }
