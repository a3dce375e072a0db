"""The units of weather, to W/m², °C and m/s."""

import re

import numpy as np

from sapg_opt.case.tables.site_table import WeatherOptions
from sapg_opt.series.tables.gap_codes import weather_without_codes
from sapg_opt.series.tables.table import Table
from sapg_opt.series.units.heading_units import Unit, spelled, unit_of

_WATT_HOURS = {"kwh": 1e3, "wh": 1.0, "mj": 1e6 / 3600, "kj": 1 / 3.6, "j": 1 / 3600}
_WATTS = {"kw": 1e3, "w": 1.0}
_LIGHT = re.compile(
    rf"(?<![a-z])(?P<of>{'|'.join(_WATT_HOURS | _WATTS)}) ?(?:[/·*.]|per)? ?\(?(?P<area>c?m)"
    r"(?: ?(?:\^|\*\*)?-?2)?(?P<hourly> ?[/·] ?hr?)?(?![a-z])"
)
_TEMPERATURE = re.compile(
    r"(?<![a-z])(?:°|o|deg(?:rees?)?\.?)? ?"
    r"(?P<scale>celsius|centigrade|fahrenheit|kelvin|[cfk]|(?<=\()度)(?![a-z\d])"
)
_METRES_A_SECOND = {
    r"m ?/ ?s(?:ec)?|m[ ·.]?s(?:\^|\*\*)?(?:-1)?|mps": 1.0,
    r"km ?/? ?hr?(?:-1)?|km?ph": 1 / 3.6,
    r"mp/?h|mi/hr?": 0.44704,
    r"knots?|kts?|kn": 0.514444,
}
_WIND = re.compile(rf"(?<![a-z])(?:{'|'.join(_METRES_A_SECOND)})(?![a-z])")


def in_own_unit(
    table: Table, options: WeatherOptions, role: str, column: int, step_h: float, is_main: bool
) -> np.ndarray:
    """Return a loaded column. ``is_main`` marks the one that ``options.unit`` is about."""

    def unit(
        grammar: re.Pattern[str], given: str | None, expected: str, option: str
    ) -> Unit | None:
        stated = unit_of(table, column, grammar, given=given, expected=expected, option=option)
        usual = table.header.units.get(role)
        return stated or unit_of(table, column, grammar, given=usual, expected=expected)

    values = weather_without_codes(table, column, role in ("ambient", "wind_u", "wind_v"))
    if role == "ambient":
        found = unit(_TEMPERATURE, options.temperature_unit, "C, F or K", "temperature_unit")
        if found is None:
            if len(np.unique(values[(values > 60) & (values < 130)])) > 5:  # more than codes
                raise table.fault(
                    f"{table.label(column)} is too high for °C. If it is in °F, set "
                    f"{table.key}.temperature_unit = 'F'."
                )
            return values - 273.15 * (np.mean((values > 200) & (values < 340)) > 0.5)
        values, scale = values / (1 / found.scale), found.match["scale"][0]
        return (values - 32) / 1.8 if scale == "f" else values - 273.15 * (scale == "k")
    if role.startswith("wind"):
        found = unit(_WIND, options.wind_unit, "m/s, km/h, mph or knots", "wind_unit")
        if found is None:
            return values
        factors = (f for name, f in _METRES_A_SECOND.items() if re.fullmatch(name, found.match[0]))
        return values * (found.scale * next(factors))
    has_own = not is_main and _LIGHT.search(spelled(table.names[column]))
    found = unit(_LIGHT, None if has_own else options.unit, "W/m2, kW/m2, Wh/m2 or MJ/m2", "unit")
    if found is None:
        is_large = np.mean(values > 10_000) > 0.2
        is_small = np.any(values > 0.2) and not np.any((values > 5) & (values < 1500))
        if is_main and (is_large or is_small):
            size, such = ("large", "J/m2") if is_large else ("small", "kW/m2")
            raise table.fault(
                f"{table.label(column)} is too {size} for W/m2. Set {table.key}.unit, such as "
                f"{such}."
            )
        return values
    values = table.header.per_step(values) if table.header.per_step else values
    of, hours = found.match["of"], 1.0 if found.match["hourly"] else step_h
    per_m2 = found.scale * (1e4 if found.match["area"] == "cm" else 1.0)
    w_m2 = values * (_WATTS[of] if of in _WATTS else _WATT_HOURS[of] / hours) * per_m2
    if is_main and not options.unit and np.any(values > 100) and not np.any(w_m2 > 5):
        raise table.fault(
            f"{table.label(column)} is too small for its unit, and may have been converted. Set "
            f"{table.key}.unit, such as W/m2."
        )
    return w_m2
