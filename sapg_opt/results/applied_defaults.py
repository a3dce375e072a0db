"""The defaults that a year's figures rest on: every key that applies and that the case leaves out.

The case's schema is walked, so a new key is listed unless ``key_use`` says that it has no effect.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from sapg_opt.case.assumptions import default_line
from sapg_opt.case.key_use import is_within
from sapg_opt.case.meanings import meanings
from sapg_opt.operation.ratings import DesignPoint
from sapg_opt.operation.year import Year
from sapg_opt.results.key_use import uses_in_a_run, uses_in_a_year
from sapg_opt.results.tables import Figures

# Labels, how files are read, and the accounts, which come after the year's figures.
_NO_FIGURE = (
    "name",
    "source",
    "finance",
    "risk",
    "site.weather_file",
    "site.price_file",
    "site.load_file",
    "site.longest_gap",
    "site.scenarios",
    "field.heat_series",
    "design.choices",
    "economics.currency",
    "economics.default_costs",
    "plant.coal.exergy",
    "plant.stages.heater.type",
)


def applied_defaults(
    year: Year, design: DesignPoint, annual: Figures, sizes_are_chosen: bool
) -> tuple[str, ...]:
    """Return each as ``[table] key = value (default: meaning or source)``."""
    unused = _unused(year, design, sizes_are_chosen)
    settled = _settled(year, design, annual)
    lines = []
    left_out = sorted(_left_out(year.case, ""), key=lambda one: not one[0].startswith("economics"))
    for key, value, meaning in left_out:
        if is_within(key, unused):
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


def _unused(year: Year, design: DesignPoint, sizes_are_chosen: bool) -> list[str]:
    """Return the keys and tables that cannot move a figure of this run."""
    uses = [*uses_in_a_year(year), *uses_in_a_run(year, design, sizes_are_chosen)]
    unused = [key for use in uses if not use.applies for key in use.keys]
    if year.baseline.load.max() != year.case.site.load:
        unused.append("site.load")
    if not year.source.rating.follows_ambient:
        unused.append("plant.condenser")
    return [*_NO_FIGURE, *year.given_keys, *unused]
