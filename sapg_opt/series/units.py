"""The units of prices, load and heat: from the options, the heading, or the size of the values."""

import re

import numpy as np

from sapg_opt.case.tables.economics_table import Economics
from sapg_opt.case.tables.site_table import HIGHEST_LOAD
from sapg_opt.series.profile import Profile
from sapg_opt.series.tables.cells import plain, words
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.dates import HOUR_S

_PRICE_UNIT = re.compile(r"(?P<money>[a-z]+|[$€£¥₹元])?[\s_]*(?:/|per|_)?[\s_]*(?P<per>[mk]wh)")
_CURRENCY_SIGNS = {
    "€": "EUR",
    "euro": "EUR",
    "£": "GBP",
    "₹": "INR",
    "元": "CNY",
    "rmb": "CNY",
    "yuan": "CNY",
}
_CURRENCIES = re.compile("usd|eur|gbp|cny|inr|aud|cad|chf|jpy|zar|dkk|nok|sek|pln|czk|brl|mxn|krw")
_HUNDREDTHS = ("ct", "c", "cent", "cents", "p", "pence")
_FACTOR = re.compile(r"factor|multiplier|faktor|系数")
_MEAN_OF_FACTORS = (0.8, 1.25)
_LEAST_MEAN_PER_MWH = 5.0
_MW = {"kw": 1e-3, "mw": 1.0, "gw": 1e3, "w": 1e-6}
_POWER_UNIT = re.compile(r"\b(kw|mw|gw|w)(h)?(?:e|el|t|th)?\b")
_SHAPE_ABOVE_RATINGS = 1.5
_IDLE_DRAW = 0.05  # a unit that is off takes a little power from the grid


def price_per_mwh(table: Table, profile: Profile, economics: Economics) -> np.ndarray:
    """Return the profile's values in the case's currency."""
    values, given, currency = profile.values, table.options.unit, economics.currency
    text, mean = plain(given or profile.heading), float(profile.values.mean())
    unit = _PRICE_UNIT.search(text)
    if unit is None and (
        _FACTOR.search(text) or (not given and _MEAN_OF_FACTORS[0] <= mean <= _MEAN_OF_FACTORS[1])
    ):
        base = economics.electricity_price_per_mwh
        table.note(
            f"its values are factors on economics.electricity_price, {base:g} {currency}/MWh."
        )
        return values * base
    if unit is None:
        if given or (np.abs(values).mean() < _LEAST_MEAN_PER_MWH and values.any()):
            cause = (
                f"'{given}' is no unit of price"
                if given
                else f"values around {mean:.3g} may be factors or prices"
            )
            raise table.fault(
                f"{cause}. Set {table.key}.unit to factor, {currency}/MWh or {currency}/kWh."
            )
        table.note(f"its values were taken as {currency}/MWh ({table.key}.unit).")
        return values
    money = unit["money"] or ""
    values = (
        values * (1e3 if unit["per"] == "kwh" else 1.0) * (0.01 if money in _HUNDREDTHS else 1.0)
    )
    is_code = (
        _CURRENCIES.fullmatch(money)
        or money.upper() in economics.exchange_rates
        or (given and len(money) == 3)
    )
    stated = _CURRENCY_SIGNS.get(money, money.upper() if is_code else currency)
    if money == "$" and currency not in ("AUD", "CAD", "NZD", "MXN"):
        stated = "USD"
    if stated == currency:
        return values
    if stated in economics.exchange_rates:
        rate = economics.exchange_rates[stated]
        table.note(f"its prices in {stated} were converted at {rate:g} {currency} each.")
        return values * rate
    table.warn(
        f"its prices are in {stated} and the case is in {currency}; they were taken one for one. "
        f"Set economics.exchange_rates.{stated} to convert them."
    )
    return values


def load_share(table: Table, profile: Profile, rated_power_mw: float, peak: float) -> np.ndarray:
    """Return the profile's values over the rated power. A mere shape is scaled to ``peak``."""
    values, top = profile.values, float(profile.values.max())
    unit = plain(table.options.unit or "") or _load_unit(table, profile, rated_power_mw)
    to_mw = _factor_to_mw(unit, profile)
    if unit == "shape":
        share = values * (peak / top if top > 0 else 1.0)
    elif unit in ("share", "%", "percent"):
        share = values / (1 if unit == "share" else 100)
    elif to_mw:
        share = values * to_mw / rated_power_mw
    else:
        raise table.fault(f"{table.key}.unit: expected share, %, MW, MWh or shape, got '{unit}'.")
    wrong = (share > HIGHEST_LOAD + 1e-9) | (share < -_IDLE_DRAW)
    if wrong.any():
        raise table.fault(
            f"{values[wrong][0]:g} ({unit}) is a load of {share[wrong][0]:.0%} of the rated "
            f"{rated_power_mw:.0f} MW; expected 0 to {HIGHEST_LOAD:.0%}. Set {table.key}.unit to "
            "share, %, MW, or shape to scale it to the unit."
        )
    if unit != "shape":
        shown = unit.replace("mw", "MW")
        table.note(f"its values were read as {shown}, for a unit of {rated_power_mw:.0f} MW.")
    return share.clip(0.0)


def _load_unit(table: Table, profile: Profile, rated_power_mw: float) -> str:
    heading, top = words(profile.heading), float(profile.values.max())
    stated = _POWER_UNIT.search(heading)
    if not stated and top <= _SHAPE_ABOVE_RATINGS:
        return "share"
    if not stated and ("%" in profile.heading or re.search(r"percent|\bpct\b", heading)):
        return "%"
    if not stated and top <= 100 * HIGHEST_LOAD:
        if top > 0.4 * rated_power_mw:
            raise table.fault(
                f"loads up to {top:g} may be in MW or per cent. Set {table.key}.unit."
            )
        return "%"
    unit = stated[0] if stated else "mw"
    if top * (_factor_to_mw(unit, profile) or 1.0) <= _SHAPE_ABOVE_RATINGS * rated_power_mw:
        return unit
    table.warn(
        f"its peak of {top:,.0f} is far above the unit's {rated_power_mw:.0f} MW, so it was "
        f"taken as a shape and scaled to peak at site.load. {table.key}.unit = 'shape' says so."
    )
    return "shape"


def heat_mw(table: Table, profile: Profile) -> np.ndarray:
    given = table.options.unit
    factor = _factor_to_mw(words(given or profile.heading), profile)
    if factor is None and given:
        raise table.fault(f"{table.key}.unit: expected MW, kW, MWh or kWh, got '{given}'.")
    if factor is None:
        table.note(f"its values were taken as MW ({table.key}.unit).")
    if np.any(profile.values < 0):
        table.warn(f"{np.sum(profile.values < 0):,} negative value(s) of heat were set to zero.")
    if not np.any(profile.values > 0):
        raise table.fault("it holds no heat at all.")
    return profile.values.clip(0.0) * (factor or 1.0)


def _factor_to_mw(text: str, profile: Profile) -> float | None:
    unit = _POWER_UNIT.search(text)
    return unit and _MW[unit[1]] * (HOUR_S / profile.step_s if unit[2] else 1.0)
