"""A reference's field, stated as the keys of ``[field]``."""

from collections.abc import Mapping
from typing import Any

from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.series.weather_year import Weather
from sapg_opt.solar.field import FieldYield, collector_yield


def yield_of(keys: Mapping[str, Any], weather: Weather) -> FieldYield:
    field = SolarField.model_validate(keys)
    supply_c, return_c = field.outlet_temperature_c or 0.0, field.inlet_temperature_c or 0.0
    return collector_yield(field, weather, supply_c, return_c)
