"""From a year's result to what the accounts need of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sapg_opt.case.case_file import Case
from sapg_opt.economics.accounts.project import Project, SoldYear
from sapg_opt.economics.closed_form import ClosedForm, dni_histogram, heat_kwh_m2
from sapg_opt.economics.returns import Absent
from sapg_opt.errors import InputError, warn
from sapg_opt.modes import POWER_BOOSTING
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.progress import task
from sapg_opt.results.record import YearRecord
from sapg_opt.results.scenarios import each_scenario
from sapg_opt.solar.design_point import heat_w_m2

_LOAD_CLASS = 0.1
_HEAT_CLASSES = 8


@dataclass(frozen=True, eq=False)
class ResultYear:
    """The steps of one weather year in a result, and the years that they make."""

    result: YearRecord
    steps: slice
    years: float

    @property
    def hours(self) -> float:
        return (self.steps.stop - self.steps.start) * self.result.step_h


def counted_years(results: Sequence[YearRecord]) -> tuple[list[ResultYear], list[str]]:
    """Return the years for the accounts, with a note on any remnant that whole years push out."""
    found = [part for result in results for part in _years_of(result)]
    kept = [part for part in found if part.years >= 1] or found
    left_h = sum(part.hours for part in found if part not in kept)
    note = f"The accounts rest on whole years. Left out: {left_h:,.6g} h of the results given."
    return kept, [note] if left_h else []


def _years_of(result: YearRecord) -> Iterator[ResultYear]:
    first, whole = 0, [{"steps": len(result.hourly), "years": result.period["years"]}]
    for part in result.analysis.get("years", whole):
        yield ResultYear(result, slice(first, first + part["steps"]), part["years"])
        first += part["steps"]


def project_of(case: Case, results: Sequence[YearRecord]) -> Project:
    """Return the project that runs these years in turn, at the prices and costs of ``case``."""
    method, first = case.finance.solar_contribution, results[0]
    if any("scenarios" in result.analysis for result in results):
        if len(results) > 1:
            raise InputError("A result with scenarios cannot be joined with other years.")
        each = [_sold_year(part, method) for one in each_scenario(first) for part in _years_of(one)]
        scenarios = first.case.site.scenarios
        return Project(case, first.sizes, first.tanks, tuple(each), scenarios).repriced(case)
    years = [_sold_year(part, method) for part in counted_years(results)[0]]
    if len(years) > case.economics.lifetime:
        warn(f"Only the first {case.economics.lifetime} of {len(years)} years fit the lifetime.")
    return Project(case, first.sizes, first.tanks, tuple(years)).repriced(case)


def plant_of(result: YearRecord) -> PlantSource:
    """Return the plant that the result was run on, and never the case's own in its place."""
    if result.provenance.get("customized") and result.customize is None:
        raise InputError(
            "This result is of a flowsheet that was changed in Python, which its folder does not "
            "hold. Run it again with the same customize."
        )
    return PlantSource(result.case, customize=result.customize)


def _sold_year(part: ResultYear, contribution: str) -> SoldYear:
    result, hourly = part.result, part.result.hourly.iloc[part.steps]
    solar_mw = hourly["solar_electricity_mw"]
    if contribution != "coal":
        solar_mw = _traced_power_mw(result, hourly, contribution) - hourly["pumping_mw"]
        solar_mw -= hourly["standby_mw"]
    extra_mw = hourly["net_power_mw"] - hourly["baseline_net_power_mw"] - hourly["bought_power_mw"]
    rates = pd.DataFrame(
        {
            "baseline_generation_mwh": hourly["baseline_net_power_mw"],
            "baseline_revenue": hourly["baseline_net_power_mw"] * hourly["price"],
            "baseline_coal_t": hourly["baseline_coal_t_h"],
            "solar_heat_mwh": hourly["solar_heat_mw"],
            "solar_electricity_mwh": hourly["solar_electricity_mw"],
            "coal_saved_t": hourly["baseline_coal_t_h"] - hourly["coal_t_h"],
            "co2_avoided_t": hourly["co2_avoided_t_h"],
            "extra_generation_mwh": extra_mw,
            "extra_revenue": extra_mw * hourly["price"],
            "solar_mwh": solar_mw,
            "solar_market_value": solar_mw * hourly["price"],
        }
    )
    annual = (rates.sum() * result.step_h / part.years).to_dict()
    if "capacity_revenue" in hourly:
        annual["capacity_revenue"] = hourly["capacity_revenue"].sum() / part.years
    if "start_cost" in hourly:
        own, before = (
            hourly[[f"{whose}start_cost", f"{whose}variable_cost"]].sum(axis=None) / part.years
            for whose in ("", "baseline_")
        )
        annual |= {"switching_cost": own - before, "baseline_unit_cost": before}
    sold = annual.pop("solar_mwh"), annual.pop("solar_market_value")
    return SoldYear(replace(result.totals, **annual), *sold)


def as_solved(hourly: pd.DataFrame) -> pd.DataFrame:
    """In a market, ``load`` is the firing, and the flowsheet takes each step as boosting at it."""
    return hourly.assign(mode=POWER_BOOSTING) if "baseline_load" in hourly else hourly


def _traced_power_mw(result: YearRecord, hourly: pd.DataFrame, contribution: str) -> pd.Series:
    """Solve one mean point for each class of mode, load and heat, and scale it by the heat."""
    plant = plant_of(result).plant
    running = as_solved(hourly)[hourly["solar_heat_mw"] > 0]
    classes = running.groupby(
        [
            running["mode"],
            (running["load"] / _LOAD_CLASS).round(),
            np.ceil(running["solar_heat_mw"] / running["solar_heat_mw"].max() * _HEAT_CLASSES),
        ]
    )
    power_mw = pd.Series(0.0, index=hourly.index)
    with task(f"Tracing solar power by {contribution}", classes.ngroups) as advance:
        for (mode, *_), steps in classes:
            heat_mw = steps["solar_heat_mw"]
            load, mean_mw = np.average(steps[["load", "solar_heat_mw"]], axis=0, weights=heat_mw)
            load = min(load, steps["load"].max())
            mean_mw = min(mean_mw, plant.solar_heat_limit_mw(load, mode))
            point = plant.solve(load=load, solar_heat_mw=mean_mw, mode=mode)
            if mean_mw > 0:
                traced_mw = getattr(point, f"solar_power_by_{contribution}_mw")
                power_mw[steps.index] = heat_mw * traced_mw / mean_mw
            advance()
    return power_mw


def closed_form_of(project: Project, *results: YearRecord) -> ClosedForm | Absent:
    """Fill Zhao's Eq. 16 with the DNI and efficiencies of the accounts' years, and their costs."""
    if project.scenarios:
        return Absent("it is for one weather, and there are scenarios")
    parts = counted_years(results)[0]
    result, years = parts[0].result, sum(part.years for part in parts)
    case, year, sizes, costs = project.case, project.mean_year, project.sizes, project.costs
    field = result.case.field
    hourly = pd.concat([part.result.hourly.iloc[part.steps] for part in parts])
    step_h = sum(part.hours for part in parts) / len(hourly)
    if not field.is_tracked:
        return Absent("it is for collectors that use DNI alone")
    if year.solar_electricity_mwh <= 0:
        return Absent("no solar electricity is produced")
    try:
        rating = plant_of(result).rating
    except InputError:
        return Absent("the result's folder does not hold its changed flowsheet")
    ambient_c = float(np.average(hourly["ambient_c"], weights=hourly["dni_w_m2"]))

    def efficiency(dni_w_m2: float) -> float:
        return heat_w_m2(field, dni_w_m2, rating.supply_c, rating.return_c, ambient_c) / dni_w_m2

    histogram = dni_histogram(hourly["dni_w_m2"], step_h / years)
    heat = heat_kwh_m2(
        histogram, efficiency, result.design["design_dni_w_m2"], field.dni_threshold_w_m2
    )
    if heat <= 0:
        return Absent("no class of DNI lies above the threshold")
    fired_mwh = year.baseline_coal_t * case.plant.coal.lhv_kj_kg / 3600
    running = costs.om(sizes) + costs.insurance(sizes) + costs.payroll(sizes)
    running += costs.per_electricity_mwh * year.solar_electricity_mwh
    running += costs.per_heat_mwh * year.solar_heat_mwh + year.bought_heat_cost
    return ClosedForm(
        heat_kwh_m2=heat,
        solar_efficiency=year.solar_electricity_mwh / year.solar_heat_mwh,
        coal_efficiency=year.baseline_generation_mwh / fired_mwh,
        annuity_factor=costs.worth.capital / costs.worth.level,
        capital_per_m2=costs.capital(sizes) / sizes.aperture_m2,
        om_per_m2=running / sizes.aperture_m2,
        coal_price_per_t=case.economics.coal_price_per_t,
        carbon_price_per_t=case.economics.carbon_price_per_t,
        lhv_kj_kg=case.plant.coal.lhv_kj_kg,
        co2_per_coal=year.co2_per_coal,
    )
