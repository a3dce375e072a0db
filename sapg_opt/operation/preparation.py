"""From a case and its files to a year that can be run."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from sapg_opt.case.case_file import Case
from sapg_opt.economics.costs import CostModel
from sapg_opt.errors import InputError, collected_warnings
from sapg_opt.modes import FUEL_SAVING, MODES, POWER_BOOSTING, checked_mode
from sapg_opt.operation.ledger import Baseline, capacity_per_mwh, open_ledger, weights
from sapg_opt.operation.market.firing_map import sample_firing_map
from sapg_opt.operation.market.price_taker import Market
from sapg_opt.operation.market.unit_rules import unit_rules_of
from sapg_opt.operation.rules import rules_of
from sapg_opt.operation.tanks import design_tanks
from sapg_opt.operation.year import Year, joined_yield
from sapg_opt.performance_map.curves import Curves, side_by_side
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.performance_map.sampling import sample_map
from sapg_opt.plant.results.year_notes import calibration_notes, derating_notes
from sapg_opt.series.inputs import SiteSeries, read_inputs
from sapg_opt.series.weather_year import Weather
from sapg_opt.series.whole_years import whole_years
from sapg_opt.solar.yields import FieldYield

MIXED = "mixed"
OneWeather: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series | Weather
WeatherLike: TypeAlias = OneWeather | Sequence[OneWeather]
ProfileLike: TypeAlias = (
    str | os.PathLike[str] | pd.DataFrame | pd.Series | np.ndarray | Sequence[float]
)


def modes_of(mode: str) -> tuple[str, ...]:
    mode = checked_mode(mode, (*MODES, MIXED))
    return MODES if mode == MIXED else (mode,)


def prepare_year(
    source: PlantSource,
    mode: str,
    weather: WeatherLike | None = None,
    prices: ProfileLike | None = None,
    load_profile: ProfileLike | None = None,
    *,
    for_window: bool = False,
) -> Year:
    """``weather`` may be a list of years, which then follow each other.

    Steps beyond the last whole year are left out, unless a window is to be picked from them.
    """
    case, modes = source.case, modes_of(mode)
    if problem := case.integration.why_no_heat(case.plant):
        raise InputError(f"integration: {problem}.")
    sources = list(weather) if isinstance(weather, list | tuple) else [weather]
    rating = source.rating
    with collected_warnings() as warnings:
        read = [
            read_inputs(case, one, prices, load_profile, rated_power_mw=rating.net_power_mw)
            for one in sources or [None]
        ]
    step_h = _common_step_h(read)
    whole = whole_years([part.weather.frame.index for part in read], step_h)
    if for_window:
        steps = tuple(len(part.load) for part in read)
        whole = replace(whole, kept=steps, lengths=steps, notes=())
    parts = [_first_steps(part, kept) for part, kept in zip(read, whole.kept, strict=True) if kept]

    def yield_at(supply_c: float, return_c: float) -> FieldYield:
        return joined_yield(
            [source.field_yield(part.weather, supply_c, return_c) for part in parts]
        )

    with collected_warnings() as of_the_field:
        heat = yield_at(rating.supply_c, rating.return_c)
    warnings += of_the_field

    def yield_share(supply_c: float, return_c: float) -> float:
        if not heat.has_aperture or not heat.gain_w_m2.any():
            return 1.0
        return float(yield_at(supply_c, return_c).gain_w_m2.sum() / heat.gain_w_m2.sum())

    tanks = design_tanks(case, rating, yield_share)
    rules = rules_of(case, step_h, tanks.charge_efficiency)
    frame = pd.concat([part.weather.frame for part in parts])
    load = np.concatenate([part.load for part in parts])
    ambient_c, notes = frame["ambient_c"].to_numpy(), [*heat.notes, *whole.notes]
    price = np.concatenate([part.price_per_mwh for part in parts])
    weather_year = np.repeat(np.arange(len(whole.lengths)), whole.lengths)
    capacity = capacity_per_mwh(case, price, weather_year, step_h, whole.years)
    market, book = None, None
    if case.operation.dispatch == "market":
        unit = unit_rules_of(case, rating, source.co2_per_coal, step_h)
        _require_stable_flame(source, unit.minimum_load)
        ends = (unit.minimum_load, unit.maximum_load)
        firings, air = sample_firing_map(source, *ends, ambient_c, heat.pumping_mw_per_mw)
        market = Market(case, unit, firings, air, load > 0, price, capacity, source.co2_per_coal)
        baseline, book = market.baseline, market.ledger(weights(benefit=1.0))
        notes += _market_notes(load, price, modes)
    else:
        notes += _low_load_notes(load, rating.minimum_load, step_h)
        maps = {one: sample_map(source, one, load, ambient_c) for one in modes}
        available = source.available_load(load, ambient_c)
        notes += derating_notes(load, available, rating.net_power_mw, step_h)
        net_mw, coal_t_h = available * rating.net_power_mw, maps[modes[0]][1]
        baseline = Baseline(available, net_mw, coal_t_h, price, source.co2_per_coal, capacity)
        curves = [_electricity(case, baseline, heat, one, maps[one][0]) for one in modes]
    notes += calibration_notes(case, baseline.load, step_h)
    given = {"weather": weather, "prices": prices, "load_profile": load_profile}
    return Year(
        case=case,
        source=source,
        weather=frame,
        weather_year=weather_year,
        years=whole.years,
        baseline=baseline,
        ledger=book or open_ledger(case, baseline, modes, side_by_side(curves)),
        market=market,
        field_yield=heat,
        tanks=tanks,
        rules=rules,
        costs=CostModel(case, tanks.priced),
        notes=tuple(note for note in dict.fromkeys(notes) if note not in warnings),
        warnings=tuple(dict.fromkeys(warnings)),
        given_keys=tuple(f"site.{key}" for key, one in given.items() if one is not None),
        readings=tuple(dict.fromkeys(note for part in read for note in part.notes)),
        sha256=_hashes(read),
    )


def electricity_in(year: Year, mode: str) -> Curves:
    """Return one mode's solar electricity against heat, even if the year may not use that mode."""
    if mode in year.ledger.modes:
        return year.ledger.electricity.modes([year.ledger.modes.index(mode)])
    ambient_c = year.weather["ambient_c"].to_numpy()
    saving, _ = sample_map(year.source, mode, year.baseline.load, ambient_c)
    return _electricity(year.case, year.baseline, year.field_yield, mode, saving)


def _first_steps(part: SiteSeries, steps: int) -> SiteSeries:
    weather = replace(part.weather, frame=part.weather.frame.iloc[:steps])
    return replace(
        part, weather=weather, price_per_mwh=part.price_per_mwh[:steps], load=part.load[:steps]
    )


def _common_step_h(parts: Sequence[SiteSeries]) -> float:
    steps_h = [part.weather.step_h for part in parts]
    if not all(math.isclose(step_h, steps_h[0]) for step_h in steps_h):
        minutes = ", ".join(f"{step_h * 60:g}" for step_h in steps_h)
        raise InputError(f"weather: expected years with one step, got steps of {minutes} min.")
    return steps_h[0]


def _require_stable_flame(source: PlantSource, minimum_load: float) -> None:
    least = source.case.plant.limits.minimum_firing
    if least is not None and (firing := source.firing_at(minimum_load)) < least - 0.005:
        raise InputError(
            f"operation.unit.minimum_load: {minimum_load:g} takes {firing:.1%} of the design's "
            f"coal, which is below plant.limits.minimum_firing, {least:g}. Raise it."
        )


def _market_notes(load: np.ndarray, price: np.ndarray, modes: tuple[str, ...]) -> list[str]:
    notes = []
    if (load != 1).any():
        notes.append(
            "Under market dispatch the unit's load is a decision. The load that was given only "
            "marks outages, where it is zero."
        )
    if len(modes) == 1:
        notes.append(
            f"Under market dispatch the mode is an outcome of each step's firing; {modes[0]} is "
            "not held."
        )
    if np.ptp(price) == 0:
        notes.append(
            "The price is flat, so market dispatch has nothing to follow. Set site.prices."
        )
    return notes


def _low_load_notes(load: np.ndarray, minimum_load: float, step_h: float) -> list[str]:
    too_low = (load > 0) & (load < minimum_load)
    if not too_low.any():
        return []
    if load.max() < minimum_load:
        raise InputError(
            f"The load is never above {load.max():.1%}, and the unit's minimum is "
            f"{minimum_load:.0%}. Check site.load, or the unit of the load profile."
        )
    return [
        f"For {too_low.sum() * step_h:,.0f} hours the load is below the unit's minimum of "
        f"{minimum_load:.0%}, as when it starts or stops. It takes no solar heat then, and burns "
        "coal at the rate per MWh of that minimum."
    ]


def _electricity(
    case: Case, baseline: Baseline, heat: FieldYield, mode: str, saving: Curves
) -> Curves:
    """Turn a mode's saving into solar electricity, net of pumping and within the export limit."""
    gross_mw = saving.value
    if mode == FUEL_SAVING and baseline.load.any():
        gross_mw = saving.value / baseline.coal_t_mwh
    curves = Curves(saving.heat_mw, gross_mw - heat.pumping_mw_per_mw * saving.heat_mw)
    limit_mw = case.operation.export_limit_mw
    if mode == POWER_BOOSTING and limit_mw is not None:
        room_mw = np.maximum(limit_mw - baseline.net_power_mw, 0.0)
        return curves.capped(curves.heat_reaching(room_mw))
    return curves


def _hashes(parts: Sequence[SiteSeries]) -> dict[str, str]:
    hashes = dict(parts[0].sha256)
    for number, part in enumerate(parts[1:], start=2):
        hashes[f"weather_{number}"] = part.weather.sha256
    return hashes
