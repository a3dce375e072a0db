"""The unit of a price: its money, and the energy that it buys."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from sapg_opt.series.profile import Profile
from sapg_opt.series.tables.table import Table
from sapg_opt.series.units import currencies
from sapg_opt.series.units.currencies import COINS, SYMBOLS
from sapg_opt.series.units.heading_units import (
    NotUnderstoodError,
    find_unit,
    looks_like_a_unit,
    spelled,
    unit_fault,
    units_elsewhere,
)
from sapg_opt.series.weather_year import Weather

if TYPE_CHECKING:
    from sapg_opt.case.tables.economics_table import Economics


def _any_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


_NO_MONEY = (
    r"price|preis|prix|precio|tariff|rate|cost|value|lmp|rrp|mcp|spp|avg|net|per|currency"
    r"|wholesale|spot|market|ahead|energy|价"
)
_MONEY = (
    rf"(?<![a-z])(?!{_NO_MONEY})(?:(?P<currency>{_any_of(SYMBOLS)}|(?!cts|fen)[a-z]{{3}}) ?)?"
    rf"(?P<coin>{_any_of(COINS)})?"
)
_PER_MWH = {"kwh": 1e3, "unit": 1e3, "mwh": 1.0, "gwh": 1e-3}  # a unit is a kWh in India
_PRICE = re.compile(
    rf"(?:{_MONEY})? ?(?:/|per)? ?\(?(?P<per>(?<![a-z])[kmg]wh|(?:(?<=/)|(?<=per ))unit)e?(?![a-z])"
)
_FACTOR = re.compile(r"factor|multiplier|faktor|系数")
_EXPECTED = "factor, or a price such as USD/MWh, INR/kWh or 'USD cents/kWh'"
_MEAN_OF_FACTORS = (0.8, 1.25)
_LOW_USD_PER_MWH, _HIGH_USD_PER_MWH, _UNHEARD_OF_USD_PER_MWH = 5.0, 250.0, 1000.0


@dataclass(frozen=True)
class PriceUnit:
    """``meanings`` are the currencies that it may be in, of which one of it is ``share``.

    ``per_mwh`` is how many of its energies make a MWh, if it names one.
    """

    written: str = ""
    meanings: tuple[str, ...] = ()
    share: float = 1.0
    per_mwh: float | None = None
    is_factor: bool = False


def price_unit(table: Table, column: int) -> PriceUnit:
    """Return what the option says; or else the heading, the rest of the file and its provider."""
    given = table.options.unit
    try:
        unit = _parsed(f"({given})" if given else table.names[column])
        if given and unit == PriceUnit():
            raise NotUnderstoodError
        others = (
            [] if given or (unit.meanings and unit.per_mwh) else _stated_elsewhere(table, column)
        )
    except NotUnderstoodError:
        raise unit_fault(table, column, given, _EXPECTED) from None
    if unit.is_factor:
        return unit
    usual = _parsed(table.header.units.get("prices", ""))
    for other in (*others, usual):
        if not unit.meanings and other.meanings:
            unit = replace(other, per_mwh=unit.per_mwh or other.per_mwh)
        unit = replace(unit, per_mwh=unit.per_mwh or other.per_mwh)
    if usual.meanings and usual.meanings[0] in unit.meanings:
        return replace(unit, meanings=usual.meanings)
    return unit


def _stated_elsewhere(table: Table, column: int) -> list[PriceUnit]:
    texts = [cell for row in table.preamble for cell in row]
    texts += [table.constant(other) or "" for other in range(len(table.names))]
    per_energy = r"(/|\bper) ?\(?([km]wh|unit\b)"
    whole = {_parsed(text) for text in texts if re.search(per_energy, spelled(text))}
    if len({replace(unit, written="") for unit in whole}) > 1:
        raise NotUnderstoodError
    signs = re.findall("[$€£¥₹元]", spelled("".join(table.sampled(column)[:1])))
    return [*whole, *filter(None, map(_money_alone, [*units_elsewhere(table), *signs]))]


def _parsed(heading: str) -> PriceUnit:
    text = spelled(heading)
    if not _PRICE.search(text):
        if _FACTOR.search(text):
            return PriceUnit(is_factor=True)
        money = _money_in(text)
        if looks_like_a_unit(text.replace(money.written, "", 1)):
            raise NotUnderstoodError
        return money
    unit = find_unit(heading, _PRICE)
    assert unit is not None
    match = unit.match
    money = _money(match) or _money_in(text)
    last_word = re.search(r"[^\s()\[\],:]+(?= ?$)", text[: match.start()])
    if not _money(match) and last_word and not re.search(_NO_MONEY, last_word[0]):
        raise NotUnderstoodError
    written = match[0].strip(" (")
    return PriceUnit(written, money.meanings, money.share * unit.scale, _PER_MWH[match["per"]])


def _money(match: re.Match[str]) -> PriceUnit | None:
    name, coin = match["currency"], match["coin"]
    if not name and not coin:
        return None
    share, meanings = COINS.get(coin, (1.0, ()))
    return PriceUnit(match[0], SYMBOLS.get(name, (name.upper(),)) if name else meanings, share)


def _money_alone(text: str) -> PriceUnit | None:
    """Without an energy beside them, three letters are a currency only if we know it."""
    match = re.fullmatch(rf"(?:in )?{_MONEY}", spelled(text))
    name = match and match["currency"]
    if name and name not in SYMBOLS and name.upper() not in currencies.reference_rates()[0]:
        return None
    return _money(match) if match else None


def _money_in(text: str) -> PriceUnit:
    bracketed = re.findall(r"[(\[]([^()\[\]]+)", text)
    loose = re.findall(r"[a-z]*[$€£¥₹]|(?<![a-z])(?:rs|[a-z]{3,})(?![a-z])|元$", text)
    return next(filter(None, map(_money_alone, [*bracketed, *loose])), PriceUnit())


def price_per_mwh(
    table: Table, profile: Profile, economics: "Economics", weather: Weather
) -> np.ndarray:
    """Return the profile's values in the case's currency."""
    unit, values, own = price_unit(table, profile.column), profile.values, economics.currency
    titled = table.names[profile.column] == "value" and table.above(_FACTOR.pattern)
    near_one = _MEAN_OF_FACTORS[0] <= values.mean() <= _MEAN_OF_FACTORS[1]
    if unit.is_factor or (unit == PriceUnit() and (near_one or titled)):
        base = economics.electricity_price_per_mwh
        table.note(f"its values are factors on economics.electricity_price, {base:g} {own}/MWh.")
        return values * base
    currency = _currency(table, unit, economics)
    values = values * unit.share
    if unit.per_mwh is None:
        foreign = bool(economics.exchange_rates) or not table.names[profile.column].isascii()
        _check_as_per_mwh(table, values, currency, bool(unit.meanings), foreign)
    values = values * (unit.per_mwh or 1.0)
    if len(unit.meanings) > 1 and currency == own:
        _check_shared_sign(table, unit, values, own, weather)
    return values * currencies.exchange_rate(table, currency, economics)


def _check_shared_sign(
    table: Table, unit: PriceUnit, values: np.ndarray, own: str, weather: Weather
) -> None:
    """A case may be in dollars only because they are the default."""
    local = currencies.at_home(weather.latitude_deg, weather.longitude_deg)
    in_cents = unit.share < 1 and unit.per_mwh is not None
    if local != own and local in unit.meanings:
        doubt = f"at this site it may mean {local}"
    elif own == "USD" and in_cents and values.mean() > _UNHEARD_OF_USD_PER_MWH:
        doubt = f"a mean of {values.mean():,.0f} USD/MWh suggests another"
    else:
        return
    table.warn(
        f"the money in '{unit.written}' was taken as the case's currency, {own}, but {doubt}. "
        f"Name the currency in {table.key}.unit."
    )


def _currency(table: Table, unit: PriceUnit, economics: "Economics") -> str:
    """Return the one of a symbol's meanings that the case knows, or ask."""
    own, meanings = economics.currency, unit.meanings or (economics.currency,)
    known = [code for code in meanings if code == own or code in economics.exchange_rates]
    if own in known and own != "USD":
        known = [code for code in known if code != "USD"]  # that rate is there for the defaults
    choices = known or meanings
    if len(choices) == 1:
        return choices[0]
    coin, per = " cents" if unit.share == 0.01 else "", "kWh" if unit.per_mwh == 1e3 else "MWh"
    by_rate = "" if known else f", or give its rate in economics.exchange_rates.{choices[0]}"
    raise table.fault(
        f"the money in '{unit.written}' may be {' or '.join(choices)}. Name it in "
        f"{table.key}.unit, such as '{choices[0]}{coin}/{per}'{by_rate}."
    )


def _check_as_per_mwh(
    table: Table, values: np.ndarray, currency: str, is_stated: bool, may_be_foreign: bool
) -> None:
    mean = float(np.abs(values).mean())
    in_usd = mean * currencies.reference_rates()[0].get(currency, 1.0)
    if in_usd < _LOW_USD_PER_MWH and values.any():
        doubt = f"{currency} are low for a MWh" if is_stated else "may be factors or prices"
        raise table.fault(
            f"values around {mean:.3g} {doubt}. Set {table.key}.unit to factor, {currency}/MWh or "
            f"{currency}/kWh."
        )
    taken = f"its values were taken as {currency}/MWh ({table.key}.unit)"
    if in_usd > (_HIGH_USD_PER_MWH if may_be_foreign else _UNHEARD_OF_USD_PER_MWH):
        table.warn(f"{taken}, but a mean of {mean:,.0f} suggests another currency.")
    else:
        table.note(f"{taken}.")
