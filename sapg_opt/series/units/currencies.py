"""Currencies as price files name them, and what they are worth in the case's."""

import functools
import tomllib
from typing import TYPE_CHECKING

from sapg_opt.files import bundled_path
from sapg_opt.series.tables.table import Table
from sapg_opt.series.time.clocks import civil_zone

if TYPE_CHECKING:
    from sapg_opt.case.tables.economics_table import Economics

_DOLLARS = ("USD", "AUD", "CAD", "NZD", "MXN", "SGD", "HKD")
_RUPEES = ("INR", "PKR", "LKR", "NPR")
_SPELLINGS = {
    "$ dollar dollars": _DOLLARS,
    "us$ $us usd$ us 美元": ("USD",),
    "a$ au$ aud$ $a $aud 澳元": ("AUD",),
    "c$ ca$": ("CAD",),
    "nz$": ("NZD",),
    "r$": ("BRL",),
    "€ euro euros 欧元": ("EUR",),
    "£": ("GBP",),
    "₹": ("INR",),
    "rs rs. rupee rupees": _RUPEES,
    "r": ("ZAR", "BRL"),
    "rp": ("IDR",),
    "rand rands": ("ZAR",),
    "¥": ("CNY", "JPY"),
    "元 人民币 人民币元 rmb yuan": ("CNY",),
    "円 日元 yen": ("JPY",),
    "kr kr.": ("SEK", "NOK", "DKK"),
    "zł": ("PLN",),
    "kč": ("CZK",),
    "tl ₺": ("TRY",),
    "₩ 원": ("KRW",),
    "s$": ("SGD",),
    "hk$": ("HKD",),
    "rm": ("MYR",),
    "฿": ("THB",),
    "₱": ("PHP",),
}
SYMBOLS = {name: codes for names, codes in _SPELLINGS.items() for name in names.split()}
_CENTS = (*_DOLLARS, "EUR", "ZAR")
# The share of its currency that each small coin is, and the currencies that have it.
COINS = {
    **dict.fromkeys(("c", "ct", "cts", "cent", "cents"), (0.01, _CENTS)),
    "¢": (0.01, _DOLLARS),
    "c€": (0.01, ("EUR",)),
    **dict.fromkeys(("p", "pence"), (0.01, ("GBP", "INR"))),
    **dict.fromkeys(("paise", "paisa"), (0.01, ("INR",))),
    **dict.fromkeys(("分", "fen"), (0.01, ("CNY",))),
    "角": (0.1, ("CNY",)),
    "厘": (0.001, ("CNY",)),
    "美分": (0.01, ("USD",)),
}
# The countries whose money shares a sign with the US dollar or its cent, by their time zones.
_AT_HOME = {"Australia/": "AUD", "Pacific/Auckland": "NZD", "Africa/Johannesburg": "ZAR"}


def at_home(latitude_deg: float, longitude_deg: float) -> str | None:
    """Return the currency that ``$`` or ``c`` usually means there, if it is not the US dollar."""
    if not latitude_deg < 0:  # spares the others the look-up
        return None
    zone = civil_zone(latitude_deg, longitude_deg)
    return next((code for start, code in _AT_HOME.items() if zone.startswith(start)), None)


@functools.cache
def reference_rates() -> tuple[dict[str, float], str]:
    """Return the USD that one unit of each currency costs, and where that comes from."""
    content = tomllib.loads(
        bundled_path("data", "prices", "exchange-rates.toml").read_text("utf-8")
    )
    return content["usd"], content["source"]


def exchange_rate(table: Table, currency: str, economics: "Economics") -> float:
    """Return what one unit costs in the case's currency: by its own rate, or else by ours."""
    own, rates = economics.currency, economics.exchange_rates
    if currency == own:
        return 1.0
    if currency in rates:
        table.note(f"its prices in {currency} were converted at {rates[currency]:g} {own} each.")
        return rates[currency]
    usd, source = reference_rates()
    cure = f"economics.exchange_rates.{currency}"
    if currency not in usd or ("USD" not in rates and own not in usd):
        raise table.fault(
            f"its prices are in {currency} and the case is in {own}. Set {cure} to the {own} that "
            f"one {currency} costs, or name another currency in {table.key}.unit."
        )
    rate = usd[currency] * (rates.get("USD") or 1 / usd[own])
    table.warn(
        f"its prices are in {currency}, for which the case has no rate. They were converted at "
        f"{rate:.4g} {own} each, by {source}. Set {cure} to use your own."
    )
    return rate
