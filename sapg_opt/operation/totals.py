"""A year's totals, as the economics and the accounts take them."""

from sapg_opt.economics.annual import YearTotals
from sapg_opt.economics.costs import Sizes
from sapg_opt.operation import ledger
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.year import Year


def baseline_totals(year: Year) -> dict[str, float]:
    baseline = year.baseline
    return {
        "rated_power_mw": year.source.rating.net_power_mw,
        "baseline_generation_mwh": float(baseline.net_power_mw.sum()) * year.annual_h,
        "baseline_revenue": float(baseline.net_power_mw @ baseline.price_per_mwh) * year.annual_h,
        "baseline_coal_t": float(baseline.coal_t_h.sum()) * year.annual_h,
        "co2_per_coal": baseline.co2_per_coal,
        "baseline_capacity_revenue": _baseline_capacity_revenue(year),
        "baseline_unit_cost": _unit_cost(year, year.at_rest()),
    }


def totals_without_sun(year: Year) -> YearTotals:
    return YearTotals(
        **baseline_totals(year),
        solar_heat_mwh=0.0,
        solar_electricity_mwh=0.0,
        coal_saved_t=0.0,
        co2_avoided_t=0.0,
        extra_generation_mwh=0.0,
        extra_revenue=0.0,
    )


def year_totals(year: Year, sizes: Sizes, schedule: Schedule) -> YearTotals:
    totals = (year.totals(sizes, schedule) + 0.0).tolist()
    return YearTotals(
        **baseline_totals(year),
        solar_heat_mwh=totals[ledger.HEAT],
        solar_electricity_mwh=totals[ledger.ELECTRICITY],
        coal_saved_t=totals[ledger.COAL],
        co2_avoided_t=totals[ledger.CO2],
        extra_generation_mwh=totals[ledger.EXTRA],
        extra_revenue=totals[ledger.REVENUE],
        switching_cost=year.switching_cost(schedule)
        + _unit_cost(year, schedule)
        - _unit_cost(year, year.at_rest()),
        capacity_revenue=totals[ledger.CAPACITY],
        bought_heat_cost=totals[ledger.HEAT_COST],
    )


def _baseline_capacity_revenue(year: Year) -> float:
    """Where the load is a decision, the payment steers it, and so the baseline is paid too."""
    if year.market is None:
        return 0.0
    return float(year.market.capacity_per_mwh @ year.baseline.net_power_mw) * year.annual_h


def _unit_cost(year: Year, schedule: Schedule) -> float:
    """Return a year's start and variable costs, which count only where the load is a decision."""
    market, firing = year.market, schedule.firing
    if market is None or firing is None:
        return 0.0
    variable = market.rules.variable_cost_per_mwh * market.net_power_mw(firing).sum()
    return float(market.start_cost(firing).sum() / year.years + variable * year.annual_h)
