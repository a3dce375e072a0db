"""The defaults that a year's figures rest on: every key that applies and that the case leaves out.

The case's schema is walked, so a new key is listed unless ``_unused`` says that it has no effect.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from sapg_opt.case.assumptions import default_line
from sapg_opt.case.meanings import meanings
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.year import Year
from sapg_opt.results.tables import Figures

# Labels, how files are read, and the accounts, which come after the year's figures.
_NO_FIGURE = (
    "name",
    "source",
    "finance",
    "site.weather_file",
    "site.price_file",
    "site.load_file",
    "site.longest_gap",
    "field.heat_series",
    "economics.currency",
    "economics.default_costs",
    "plant.coal.exergy",
    "plant.stages.heater.type",
)
_TRACKED = ("field.dni_threshold", "field.stow_wind", "field.tracking_power")
_FRESNEL_RADIATION = tuple(
    f"field.fresnel.{key}" for key in ("emittance", "absorber_diameter", "mirror_width")
)
_PIPELINE = ("field.pipeline", "economics.capital.pipeline", "economics.capital.pipeline_fluid")
_OIL_LOOP = ("field", "exchanger", "minimum_flow", "freeze_protection")


def applied_defaults(
    year: Year, design: DesignPoint, annual: Figures, sizes_are_chosen: bool
) -> tuple[str, ...]:
    """Return each as ``[table] key = value (default: meaning or source)``."""
    unused = tuple(f"{key}." for key in _unused(year, design, annual, sizes_are_chosen))
    settled = _settled(year, design, annual)
    lines = []
    left_out = sorted(_left_out(year.case, ""), key=lambda one: not one[0].startswith("economics"))
    for key, value, meaning in left_out:
        if f"{key}.".startswith(unused):
            continue
        value = settled.get(key, value)
        if cost := year.costs.inputs.described_default(key.removeprefix("economics.")):
            value, meaning = cost
        if value is not None or "by default" in meaning.lower():
            shown = None if value is None else json.dumps(value, ensure_ascii=False)
            lines.append(default_line(key, shown, meaning))
    return tuple(dict.fromkeys(lines))


def _left_out(
    given: BaseModel, place: str, applied: BaseModel | None = None
) -> Iterator[tuple[str, Any, str]]:
    """``applied`` is the table with a named collector's own values in it."""
    values = (applied or given).model_dump(mode="json")
    for name, field in type(given).model_fields.items():
        key, value = f"{place}{field.alias}", getattr(given, name)
        tables = [one for one in (value if isinstance(value, tuple) else [value]) if _is_table(one)]
        preset = getattr(given, str(field.alias), None) if name.startswith("given_") else None
        for table in tables:
            yield from _left_out(table, f"{key}.", preset)
        if not tables and name not in given.model_fields_set:
            meaning = re.sub(r"\s+", " ", meanings(type(given)).get(name, "")).replace("`", "")
            default = values.get(str(field.alias))
            yield key, None if default in ([], {}) else default, meaning


def _is_table(value: object) -> bool:
    return isinstance(value, BaseModel)


def _settled(year: Year, design: DesignPoint, annual: Figures) -> dict[str, Any]:
    """The values of keys whose default depends on the rest of the case."""
    case, rating = year.case, year.source.rating
    stages = case.integration.displaced_stages(case.plant)
    return {
        "economics.displaced_emission_factor": f"{annual['displaced_t_per_mwh']:.3f} t/MWh",
        "design.aperture": f"{design.aperture_m2:.0f} m2",
        "field.inlet_temperature": f"{rating.return_c:.1f} °C",
        "field.outlet_temperature": f"{rating.supply_c:.1f} °C",
        "field.fluid": case.field.fluid,
        "field.highest_outlet": f"{case.field.highest_outlet_c:g} °C",
        "field.pumping": case.field.pumping_mw_per_mw,
        "field.land_per_aperture": round(case.field.land_per_aperture, 3),
        "integration.heaters": [case.plant.heaters[stage].name for stage in stages],
        "operation.unit.start_cost": year.market
        and f"{year.market.rules.start_costs[0][1]:.0f} {case.economics.currency}",
        "storage.kind": year.tanks.priced.kind,
    }


def _unused(
    year: Year, design: DesignPoint, annual: Figures, sizes_are_chosen: bool
) -> Iterator[str]:
    """Yield the keys and tables that cannot move a figure of this run."""
    case, field, plant = year.case, year.case.field, year.case.plant
    sizes = {"aperture", "dni", "storage", "solar_multiple"} - set(case.design.fixed)
    may_store = design.storage_hours > 0 or (sizes_are_chosen and "storage" in sizes)
    may_displace = year.ledger.modes != ("fuel-saving",) or annual["co2_displaced_t"] != 0
    is_tilted = field.is_panel or (field.technology == "trough" and "tilted" in field.tracking)
    has_oil_loop = field.inertia.enabled and (field.is_panel or field.is_line_focus)
    displaces_steam = bool(case.integration.displaced_stages(plant))
    used_only_if = {
        _NO_FIGURE: False,
        year.given_keys: False,
        ("operation.unit",): year.market is not None,
        ("economics.capacity_hours",): case.economics.capacity_payment is not None,
        ("site.load",): year.market is None and bool(year.baseline.load.max() == case.site.load),
        tuple(f"design.{size}" for size in sizes): not sizes_are_chosen,
        ("design.bounds",): sizes_are_chosen,
        ("storage", "economics.capital.storage", "economics.scale.storage"): may_store,
        ("economics.displaced_emission_factor",): may_displace,
        ("field.tracking",): field.is_line_focus,
        ("field.trough",): field.technology == "trough",
        ("field.trough.absorber_diameter",): field.trough.emittance is not None,
        ("field.trough.receiver_loss", "field.trough.receiver_loss_in_sun"): (
            field.trough.emittance is None
        ),
        ("field.fresnel",): field.technology == "fresnel",
        _FRESNEL_RADIATION: field.fresnel.heat_loss is None,
        ("field.panel",): field.is_panel,
        _PIPELINE: field.pipeline.length_m > 0,
        ("integration.direct",): field.fluid == "water",
        ("integration.exchangers", "integration.pinch"): not case.integration.direct,
        ("field.tower",): field.technology == "tower",
        ("field.tilt",): is_tilted,
        _TRACKED: field.is_tracked,
        tuple(f"field.inertia.{key}" for key in _OIL_LOOP): has_oil_loop,
        ("integration.heaters", "integration.strategy"): displaces_steam,
        ("integration.max_bypass",): not displaces_steam,
        ("integration.reheat_share", "integration.reheat_return"): (
            "reheat" in case.integration.scheme
        ),
        ("plant.boiler.sections",): plant.boiler.model != "simple",
        ("plant.boiler.efficiency",): plant.boiler.model == "simple",
        ("plant.condenser",): year.source.rating.follows_ambient,
        ("plant.feed_pump.turbine_efficiency", "plant.feed_pump.after_stage"): (
            plant.feed_pump.drive == "turbine"
        ),
    }
    for keys, is_used in used_only_if.items():
        yield from () if is_used else keys
