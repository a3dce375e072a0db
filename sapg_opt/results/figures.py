"""From a schedule to the figures of each step and of the year."""

import platform
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.economics.annual import YearTotals, economic_figures
from sapg_opt.economics.costs import Sizes
from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.operation import ledger
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.totals import year_totals
from sapg_opt.operation.year import Year
from sapg_opt.results.caveats import displaced_factor_t_mwh, displacement_notes, part_load_boosting
from sapg_opt.results.equipment_limits import equipment_limits
from sapg_opt.results.firing_floor import low_firing_warnings
from sapg_opt.results.market_figures import (
    emission_warnings,
    market_columns,
    unit_figures,
)
from sapg_opt.results.setpoints import LONGEST_WINDOW_H, setpoints
from sapg_opt.results.tables import EquipmentLimit, Figures
from sapg_opt.series.weather_year import length_in_years

_LIBRARIES = ("sapg-opt", "casadi", "highspy", "idaes-pse", "numpy", "pandas", "pvlib", "pyomo")
_VALVE_MOVE = 0.01  # of the exchanger's rating
_LIMIT_NOTE_RATIO = 1.02


def account(year: Year, design: DesignPoint, sizes: Sizes, schedule: Schedule) -> dict[str, Any]:
    """Return the fields of a ``YearRecord`` that every command shares."""
    hourly = _hourly(year, sizes, schedule)
    totals = year_totals(year, sizes, schedule)
    economics = economic_figures(year.costs, sizes, totals)
    if year.is_window:
        kept = ("currency", "capital_cost", "operating_benefit")
        economics = {key: value if key in kept else None for key, value in economics.items()}
    several_years = year.weather_year[-1] > year.weather_year[0] and not year.is_window
    part_load = part_load_boosting(year, schedule)
    annual = _annual(year, sizes, schedule, hourly, totals, part_load.benefit)
    if year.market:
        annual |= unit_figures(year.market, schedule, year.years)
        for name in ("operating_profit", "baseline_operating_profit"):
            economics[name] = float(hourly[name].sum()) / year.years
    if year.case.economics.capacity_payment is not None:
        economics["capacity_revenue"] = totals.capacity_revenue
    for name, heat_mw in schedule.bought_mw.items():
        annual[f"{name}_heat_mwh"] = float(heat_mw.sum()) * year.annual_h
        economics["bought_heat_cost"] = totals.bought_heat_cost
    limits = equipment_limits(year, sizes, schedule, hourly)
    hourly["binding_limit"] = limits.binding_limit
    is_short = year.is_window and len(year) * year.rules.step_h <= LONGEST_WINDOW_H
    displacement = displacement_notes(year, totals, annual["displaced_t_per_mwh"])
    return {
        "case": year.case,
        "period": Figures(
            steps=len(year),
            step_minutes=year.rules.step_h * 60,
            years=None if year.is_window else year.years,
        ),
        "design": Figures(
            vars(design),
            field_rating_mw=sizes.field_rating_mw,
            exchanger_mw=sizes.exchanger_mw,
            storage_mwh=sizes.storage_mwh,
            land_m2=sizes.aperture_m2 * year.case.field.land_per_aperture,
            **sizes.added,
        ),
        "storage": Figures(year.tanks.describe(sizes.storage_mwh)),
        "annual": annual,
        "economics": Figures(economics),
        "losses_mwh": _losses_mwh(year, sizes, schedule, hourly),
        "hourly": hourly,
        "equipment_limits": tuple(map(EquipmentLimit, limits.rows)),
        "setpoints": setpoints(year, sizes, hourly) if is_short else None,
        "customize": year.source.customize,
        "sizes": sizes,
        "totals": totals,
        "tanks": year.tanks.priced,
        "provenance": Figures(
            solver=year.source.solver,
            customized=year.source.customize is not None,
            readings=list(year.readings),
            sha256=year.sha256,
            versions={"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        ),
        "warnings": (
            *part_load.warnings(economics["operating_benefit"], economics["currency"]),
            *(emission_warnings(annual) if year.market else ()),
            *low_firing_warnings(year, hourly),
            *limits.warnings,
            *year.warnings,
        ),
        "notes": (*year.notes, *_notes(year, sizes), *displacement),
        "analysis": Figures({"years": _by_year(year, hourly)} if several_years else {}),
    }


def valve_moves(year: Year, sizes: Sizes, schedule: Schedule) -> float:
    """Count the steps in a year in which the heat moves by more than 1 % of the rating."""
    change_mw = np.abs(np.diff(schedule.heat_mw, prepend=year.start.heat_mw or 0.0))
    return float((change_mw > _VALVE_MOVE * sizes.exchanger_mw).sum()) / year.years


def _hourly(year: Year, sizes: Sizes, schedule: Schedule) -> pd.DataFrame:
    book, baseline, horizon = year.ledger, year.baseline, year.horizon(sizes)
    flows = horizon.follow(schedule)
    field_mw = year.field_yield.heat_mw(sizes.aperture_m2, sizes.field_rating_mw)
    standby_mw = year.standby_mw(sizes.aperture_m2)
    if market := year.market:
        earned = market.step_totals(schedule)
    else:
        earned = schedule.pick(book.rates) * schedule.pick(book.electricity.at(schedule.heat_mw))
    rates = earned - book.standby_rates * standby_mw
    mode = np.array([*book.modes, "off"])[schedule.mode]
    # A unit that is off, or that holds its power, cannot spare the field's standby power.
    spares = (baseline.load > 0) & ((mode == POWER_BOOSTING) | (FUEL_SAVING not in book.modes))
    spares &= market is None
    bought_mw = np.where(spares, 0.0, book.standby_rates[ledger.EXTRA] * standby_mw)
    extra_mw = np.where(spares, rates[ledger.EXTRA], earned[ledger.EXTRA])
    switching = schedule.switches(year.start) * year.rules.switch_cost
    hourly = pd.DataFrame(
        {
            "time": year.weather.index,
            "mode": mode,
            "load": baseline.load,
            "price": baseline.price_per_mwh,
            "solar_heat_mw": schedule.heat_mw,
            "storage_mwh": flows.storage_mwh,
            "net_power_mw": baseline.net_power_mw + extra_mw,
            "coal_t_h": baseline.coal_t_h - rates[ledger.COAL],
            "baseline_net_power_mw": baseline.net_power_mw,
            "baseline_coal_t_h": baseline.coal_t_h,
            "extra_power_mw": extra_mw,
            "solar_electricity_mw": rates[ledger.ELECTRICITY],
            "co2_avoided_t_h": rates[ledger.CO2],
            "operating_benefit": rates[ledger.BENEFIT] * year.rules.step_h - switching,
            "dni_w_m2": year.weather["dni_w_m2"].to_numpy(),
            "ambient_c": year.weather["ambient_c"].to_numpy(),
            "field_heat_mw": field_mw,
            "defocused_mw": field_mw - horizon.collected_mw,
            "dumped_mw": flows.dumped_mw,
            "start_up_mw": flows.start_up_mw,
            "charging_loss_mw": flows.charging_loss_mw,
            "tank_loss_mw": flows.tank_loss_mw,
            "pumping_mw": year.field_yield.pumping_mw_per_mw * schedule.heat_mw,
            "standby_mw": standby_mw,
            "bought_power_mw": bought_mw,
        }
    )
    for name, heat_mw in schedule.bought_mw.items():
        hourly[f"{name}_heat_mw"] = heat_mw
    if year.case.economics.capacity_payment is not None:
        hourly["capacity_revenue"] = rates[ledger.CAPACITY] * year.rules.step_h
    if market:
        return hourly.assign(
            **market_columns(market, schedule, hourly["operating_benefit"].to_numpy())
        )
    return hourly


def _annual(
    year: Year,
    sizes: Sizes,
    schedule: Schedule,
    hourly: pd.DataFrame,
    totals: YearTotals,
    part_load_benefit: float,
) -> Figures:
    def total(series: pd.Series) -> float:
        return float(series.sum()) * year.annual_h

    generation_mwh = totals.baseline_generation_mwh + totals.extra_generation_mwh
    extra_mw = hourly["net_power_mw"] - hourly["baseline_net_power_mw"]
    return Figures(
        field_heat_mwh=total(hourly["field_heat_mw"]),
        solar_heat_mwh=totals.solar_heat_mwh,
        dumped_heat_mwh=total(hourly["defocused_mw"] + hourly["dumped_mw"]),
        solar_electricity_mwh=totals.solar_electricity_mwh,
        coal_saved_t=totals.coal_saved_t,
        extra_power_mwh=total(extra_mw),
        co2_avoided_t=totals.co2_avoided_t,
        co2_avoided_at_stack_t=totals.co2_avoided_at_stack_t,
        co2_displaced_t=totals.co2_displaced_t,
        displaced_t_per_mwh=displaced_factor_t_mwh(year, extra_mw.to_numpy()),
        benefit_from_part_load_boosting=part_load_benefit,
        parasitic_mwh=total(hourly["pumping_mw"] + hourly["standby_mw"]),
        bought_power_mwh=total(hourly["bought_power_mw"]),
        generation_mwh=total(hourly["net_power_mw"]),
        solar_share=totals.solar_electricity_mwh / generation_mwh if generation_mwh > 0 else None,
        hours_fuel_saving=total(hourly["mode"] == FUEL_SAVING),
        hours_power_boosting=total(hourly["mode"] == POWER_BOOSTING),
        hours_outage=total(hourly["load"] == 0),
        starts=float(schedule.starts(year.start).sum()) / year.years,
        switches=float(schedule.switches(year.start).sum()) / year.years,
        valve_moves=valve_moves(year, sizes, schedule),
    )


def _losses_mwh(year: Year, sizes: Sizes, schedule: Schedule, hourly: pd.DataFrame) -> Figures:
    total = (hourly.filter(regex="_mw$").sum() * year.annual_h).to_dict()
    in_field = {"field_heat": total["field_heat_mw"]}
    if not year.is_window:
        chain = year.field_yield.losses_mwh(sizes.aperture_m2, sizes.field_rating_mw)
        in_field = {name: mwh / year.years for name, mwh in chain.items()}
    if schedule.bought_mw:  # a gain, and so a negative loss
        in_field["bought_heat"] = -sum(total[f"{name}_heat_mw"] for name in schedule.bought_mw)
    left_mwh = float(hourly["storage_mwh"].iloc[-1]) - year.start.storage_mwh
    gross_mwh = total["solar_electricity_mw"] + total["pumping_mw"] + total["standby_mw"]
    return Figures(
        in_field,
        defocused=total["defocused_mw"],
        dumped=total["dumped_mw"],
        exchanger_start_up=total["start_up_mw"],
        charging=total["charging_loss_mw"],
        tanks=total["tank_loss_mw"],
        left_in_storage=left_mwh / year.years,
        solar_heat=total["solar_heat_mw"],
        steam_cycle=total["solar_heat_mw"] - gross_mwh,
        pumping=total["pumping_mw"],
        standby=total["standby_mw"],
        solar_electricity=total["solar_electricity_mw"],
    )


def _by_year(year: Year, hourly: pd.DataFrame) -> list[dict[str, float]]:
    step_h = year.rules.step_h
    return [
        {
            "steps": len(rows),
            "years": length_in_years(len(rows) * step_h),
            "dni_kwh_m2": float(rows["dni_w_m2"].sum()) * step_h / 1e3,
            "solar_heat_mwh": float(rows["solar_heat_mw"].sum()) * step_h,
            "solar_electricity_mwh": float(rows["solar_electricity_mw"].sum()) * step_h,
            "co2_avoided_t": float(rows["co2_avoided_t_h"].sum()) * step_h,
            "operating_benefit": float(rows["operating_benefit"].sum()),
        }
        for _, rows in hourly.groupby(year.weather_year)
    ]


def _notes(year: Year, sizes: Sizes) -> list[str]:
    limit_mw = float(year.ledger.electricity.limit_mw.max())
    if limit_mw == 0:
        return [
            "The plant can take no solar heat in any step: it is off, or boosting has no room "
            "under the generator, flow and export limits. A lower site.load makes room."
        ]
    if sizes.exchanger_mw > _LIMIT_NOTE_RATIO * limit_mw:
        return [
            f"The exchanger is rated at {sizes.exchanger_mw:,.1f} MW, but in this run the plant "
            f"takes at most {limit_mw:,.1f} MW."
        ]
    return []


def buffer_figures(year: Year, sizes: Sizes, schedule: Schedule) -> dict[str, float]:
    """Compare the schedule with valves that follow the sun from step to step.

    The buffer needed is the smallest lossless tank in which every interval can be held at its own
    mean heat: the widest swing of the running sum of the heat above that mean.
    """
    rules, limit_mw = year.rules, year.ledger.electricity.limit_mw.max(axis=0)
    usable_mw = np.minimum(
        year.horizon(sizes).collected_mw, np.minimum(limit_mw, sizes.exchanger_mw)
    )
    mean_mw = rules.held(np.add, usable_mw) / rules.held(np.add, np.ones(len(year)))
    needed_mwh = float(np.ptp(np.append(np.cumsum(usable_mw - mean_mw), 0.0))) * rules.step_h
    moves = valve_moves(year, sizes, schedule)
    unbuffered = valve_moves(year, sizes, replace(schedule, heat_mw=usable_mw))
    return {
        "needed_mwh": needed_mwh,
        "needed_hours": needed_mwh / sizes.exchanger_mw,
        "valve_moves": moves,
        "valve_moves_unbuffered": unbuffered,
        "valve_moves_saved": unbuffered - moves,
    }
