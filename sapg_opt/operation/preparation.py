"""From a case and its files to a year that can be run."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sapg_opt.case.case_file import Case
from sapg_opt.economics.costs import CostModel
from sapg_opt.errors import InputError
from sapg_opt.modes import FUEL_SAVING, MODES, POWER_BOOSTING, checked_mode
from sapg_opt.operation.ledger import Baseline, open_ledger
from sapg_opt.operation.rules import rules_of
from sapg_opt.operation.tanks import design_tanks
from sapg_opt.operation.year import Year, joined_yield
from sapg_opt.performance_map.curves import Curves, side_by_side
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.performance_map.sampling import sample_map
from sapg_opt.series.inputs import SiteSeries, read_inputs
from sapg_opt.solar.field import field_yield
from sapg_opt.solar.yields import FieldYield

MIXED = "mixed"


def modes_of(mode: str) -> tuple[str, ...]:
    mode = checked_mode(mode, (*MODES, MIXED))
    return MODES if mode == MIXED else (mode,)


def prepare_year(
    source: PlantSource,
    mode: str,
    weather: Any = None,
    prices: Any = None,
    load_profile: Any = None,
) -> Year:
    """``weather`` may be a list of years, which then follow each other."""
    case, modes = source.case, modes_of(mode)
    sources = list(weather) if isinstance(weather, list | tuple) else [weather]
    rating = source.rating
    parts = [
        read_inputs(case, one, prices, load_profile, rated_power_mw=rating.net_power_mw)
        for one in sources or [None]
    ]
    step_h = _common_step_h(parts)

    def yield_at(supply_c: float, return_c: float) -> FieldYield:
        return joined_yield([field_yield(case, part.weather, supply_c, return_c) for part in parts])

    heat = yield_at(rating.supply_c, rating.return_c)

    def yield_share(supply_c: float, return_c: float) -> float:
        if not heat.has_aperture or not heat.gain_w_m2.any():
            return 1.0
        return float(yield_at(supply_c, return_c).gain_w_m2.sum() / heat.gain_w_m2.sum())

    tanks = design_tanks(case, rating, yield_share)
    rules = rules_of(case, step_h, tanks.charge_efficiency)
    frame = pd.concat([part.weather.frame for part in parts])
    load = np.concatenate([part.load for part in parts])
    notes = [*heat.notes, *_low_load_notes(load, rating.minimum_load, step_h)]
    maps = {one: sample_map(source, one, load, frame["ambient_c"].to_numpy()) for one in modes}
    baseline = Baseline(
        load=load,
        net_power_mw=load * rating.net_power_mw,
        coal_t_h=maps[modes[0]][1],
        price_per_mwh=np.concatenate([part.price_per_mwh for part in parts]),
        co2_per_coal=source.co2_per_coal,
    )
    curves = [_electricity(case, baseline, heat, one, maps[one][0]) for one in modes]
    lengths = [len(one.frame) for part in parts for one in part.weather.split_years()]
    years = sum(part.weather.years for part in parts)
    if years != round(years):
        notes.append(
            f"The weather covers {len(frame) * step_h:,.0f} hours, not whole years. Annual figures "
            "are scaled from them, so they carry the bias of their season."
        )
    return Year(
        case=case,
        source=source,
        weather=frame,
        weather_year=np.repeat(np.arange(len(lengths)), lengths),
        years=years,
        baseline=baseline,
        ledger=open_ledger(case, baseline, modes, side_by_side(curves)),
        field_yield=heat,
        tanks=tanks,
        rules=rules,
        costs=CostModel(case, tanks.priced),
        notes=tuple(dict.fromkeys(notes)),
        readings=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        sha256=_hashes(parts),
    )


def _common_step_h(parts: Sequence[SiteSeries]) -> float:
    steps_h = [part.weather.step_h for part in parts]
    if not all(math.isclose(step_h, steps_h[0]) for step_h in steps_h):
        minutes = ", ".join(f"{step_h * 60:g}" for step_h in steps_h)
        raise InputError(f"weather: expected years with one step, got steps of {minutes} min.")
    return steps_h[0]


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
