"""The units of load and heat."""

import re

import numpy as np

from sapg_opt.case.tables.site_table import HIGHEST_LOAD
from sapg_opt.series.profile import Profile
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.dates import HOUR_S
from sapg_opt.series.units.heading_units import (
    NotUnderstoodError,
    Unit,
    find_unit,
    unit_of,
    units_elsewhere,
)

_MW = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_POWER = r"(?<![a-z])(?P<power>[kmg]?w)(?P<energy>h)?(?:e|el|t|th)?(?![a-z\d])"
_HEAT = re.compile(_POWER)
_LOAD = re.compile(
    rf"{_POWER}|(?P<percent>%|\bper ?cent\w*|\bpct\b)"
    r"|(?<=[(\[])(?:(?P<shape>shape)|shares?|fraction|ratio|p\.? ?u\.?|per unit|0-1)(?=[)\]])"
)
_SHAPE_ABOVE_RATINGS = 1.5
_IDLE_DRAW = 0.05  # a unit that is off takes a little power from the grid


def load_unit(table: Table, column: int) -> Unit | None:
    """Return what the option says; or else the heading, the rest of the file or its provider."""
    expected = "share, %, MW, kW, MWh or shape"
    if unit := unit_of(table, column, _LOAD, given=table.options.unit, expected=expected):
        return unit
    tag = table.constant(table.header.columns["tag"]) if "tag" in table.header.columns else None
    for text in (*units_elsewhere(table), tag or "", table.header.units.get("load", "")):
        try:
            if unit := find_unit(text, _LOAD):
                return unit
        except NotUnderstoodError:
            raise table.fault(
                f"the unit '{text:.40}' is not understood. Set {table.key}.unit to {expected}."
            ) from None
    return None


def load_share(table: Table, profile: Profile, rated_power_mw: float, peak: float) -> np.ndarray:
    """Return the profile's values over the rated power. A mere shape is scaled to ``peak``."""
    values, top = profile.values, float(profile.values.max())
    unit, given = load_unit(table, profile.column), table.options.unit
    if unit is None:
        name, full = _by_size(table, profile, rated_power_mw)
    elif unit.match["power"]:
        name, full = _name(unit), rated_power_mw / _to_mw(unit, profile)
    elif unit.match["percent"] and (given or top > _SHAPE_ABOVE_RATINGS):
        name, full = "%", 100.0
    else:  # cells such as 75% have been read as shares already
        name, full = unit.match["shape"] or "share", 1.0
    if not given and name != "%" and top / full > _SHAPE_ABOVE_RATINGS:
        table.warn(
            f"its peak of {top:,.0f} is far above the unit's {rated_power_mw:.0f} MW, so it was "
            f"taken as a shape and scaled to peak at site.load. {table.key}.unit = 'shape' says so."
        )
        name = "shape"
    share = values * (peak / top) if name == "shape" and top > 0 else values / full
    wrong = (share > HIGHEST_LOAD + 1e-9) | (share < -_IDLE_DRAW)
    if wrong.any():
        raise table.fault(
            f"{values[wrong][0]:g} ({name}) is a load of {share[wrong][0]:.0%} of the rated "
            f"{rated_power_mw:.0f} MW; expected 0 to {HIGHEST_LOAD:.0%}. Set {table.key}.unit to "
            "share, %, MW, or shape to scale it to the unit."
        )
    if name != "shape":
        table.note(f"its values were read as {name}, for a unit of {rated_power_mw:.0f} MW.")
    return share.clip(0.0)


def _by_size(table: Table, profile: Profile, rated_power_mw: float) -> tuple[str, float]:
    """Return a unit's name, and the rated power in it."""
    top, heading = float(profile.values.max()), table.names[profile.column]
    if top <= _SHAPE_ABOVE_RATINGS:
        return "share", 1.0
    if top > 100 * HIGHEST_LOAD:
        return "MW", rated_power_mw
    in_chinese = re.search("负荷(?!率)|出力|功率", heading)
    if in_chinese or top > 0.4 * rated_power_mw:
        choices = "MW, 万千瓦" if in_chinese else "MW"
        raise table.fault(
            f"loads up to {top:g} may be in {choices} or per cent. Set {table.key}.unit."
        )
    return "%", 100.0


def heat_mw(table: Table, profile: Profile) -> np.ndarray:
    given = table.options.unit
    unit = unit_of(table, profile.column, _HEAT, given=given, expected="MW, kW, MWh or kWh")
    if unit is None:
        table.note(f"its values were taken as MW ({table.key}.unit).")
    if np.any(profile.values < 0):
        table.warn(f"{np.sum(profile.values < 0):,} negative value(s) of heat were set to zero.")
    if not np.any(profile.values > 0):
        raise table.fault("it holds no heat at all.")
    return profile.values.clip(0.0) * (_to_mw(unit, profile) if unit else 1.0)


def _to_mw(unit: Unit, profile: Profile) -> float:
    per_step = HOUR_S / profile.step_s if unit.match["energy"] else 1.0
    return unit.scale * _MW[unit.match["power"]] * per_step


def _name(unit: Unit) -> str:
    symbol = unit.match["power"].upper().replace("K", "k") + (unit.match["energy"] or "")
    return symbol if unit.scale == 1 else f"{unit.scale:,g} {symbol}"
