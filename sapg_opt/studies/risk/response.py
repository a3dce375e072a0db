"""A design's year at any level of sun and prices, from a few runs.

A life has a different sun in each year, so running every year of every sample would take hours.
But a schedule depends only on the light and on the price of power over that of fuel. The year is
run at a few levels of each, its totals are interpolated, and the accounts price them exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline

from sapg_opt.case.case_file import Case
from sapg_opt.economics.annual import YearTotals
from sapg_opt.studies.jobs import Outcome
from sapg_opt.studies.risk.factors import Factors
from sapg_opt.studies.variants import Variant

_COLUMNS = [*(field.name for field in fields(YearTotals)), "solar_mwh", "solar_market_value"]
_AT_THE_PRICE = np.isin(_COLUMNS, ["baseline_revenue", "extra_revenue", "solar_market_value"])
_OF_THE_BASELINE = np.char.startswith(_COLUMNS, "baseline_")
_LIGHT_QUANTILES = (0.0, 0.03, 0.25, 0.85, 1.0)
_PRICE_QUANTILES = (0.0, 0.2, 0.8, 1.0)


@dataclass(frozen=True, eq=False)
class Levels:
    """Factors on the light, and on the price of power over that of fuel. Both include 1."""

    light: np.ndarray
    price: np.ndarray

    @classmethod
    def around(cls, case: Case, samples: Sequence[Factors], follows_prices: bool) -> "Levels":
        light = np.concatenate([one.light * one.availability for one in samples])
        ratios = [one.power_over_fuel(case) for one in samples] if follows_prices else [1.0]
        return cls(
            np.unique(np.round([1.0, *np.quantile(light, _LIGHT_QUANTILES)], 2)),
            np.unique(np.round([1.0, *np.quantile(ratios, _PRICE_QUANTILES)], 2).clip(0.01)),
        )

    def variants(self, case: Case) -> list[Variant]:
        """Each level of light at the case's prices, and then each price in the case's light."""
        by_light = [at_levels(case, light, 1.0) for light in self.light]
        return by_light + [at_levels(case, 1.0, price) for price in self.price]


def at_levels(case: Case, light: float, price: float) -> Variant:
    levels = {
        "site.dni_factor": case.site.dni_factor * light,
        "site.price_factor": case.site.price_factor * price,
    }
    return Variant({}, {key: float(level) for key, level in levels.items()})


def totals_of(outcome: Outcome, price: float) -> np.ndarray:
    """Return a run's totals by (year, column), with its revenues put back to the case's prices."""
    return np.array(outcome.figures["sold_years"]) / np.where(_AT_THE_PRICE, price, 1.0)


class Response:
    """``outcomes`` are those of ``levels.variants``."""

    def __init__(self, case: Case, levels: Levels, outcomes: Sequence[Outcome]) -> None:
        self._case, self._levels = case, levels
        lit, priced = outcomes[: len(levels.light)], outcomes[len(levels.light) :]
        self._by_light = np.array([totals_of(outcome, 1.0) for outcome in lit])
        self._usual = self._by_light[levels.light == 1][0]
        changes = np.array(list(map(totals_of, priced, levels.price))) - self._usual
        # A schedule changes with prices in steps, which a curve through them would overshoot.
        self._change_at = make_interp_spline(levels.price, changes, k=min(len(priced) - 1, 1))
        heat_mwh = [outcome.figures["field_heat_mwh"] for outcome in lit]
        self._heat_exponent = 1.0
        if len(lit) > 1:
            self._at_light = PchipInterpolator(levels.light, self._by_light)
            self._heat_exponent = np.polyfit(np.log(levels.light), np.log(np.fmax(heat_mwh, 1)), 1)[
                0
            ]

    def life(self, factors: Factors) -> np.ndarray:
        """Return the totals by (year of operation, year of the run, column)."""
        levels = self._levels
        totals = np.repeat(self._by_light[:1], len(factors.light), axis=0)
        if len(levels.light) > 1:
            # Collectors out of service take the same heat away as this much less light would.
            light = factors.light * factors.availability ** (1 / max(self._heat_exponent, 0.1))
            totals = self._at_light(light)
        # What a price changes for the retrofit grows with the heat that it has to place.
        heat = _COLUMNS.index("solar_heat_mwh")
        share = totals[..., [heat]] / np.fmax(self._usual[:, [heat]], 1.0)
        price = np.clip(factors.power_over_fuel(self._case), levels.price[0], levels.price[-1])
        return totals + self._change_at(price) * np.where(_OF_THE_BASELINE, 1.0, share)


def in_full(case: Case, factors: Factors) -> tuple[Factors, Variant]:
    """Return a sample with its first year's sun for life, and the run that has its very inputs."""
    steady = replace(factors, dni_by_year=np.full_like(factors.light, factors.dni_by_year[0]))
    economics = case.economics
    tables: dict[str, Any] = {"economics": economics}
    for number, scenario in enumerate(case.site.scenarios, start=1):
        tables[f"site.scenarios.{number}.economics"] = scenario.economics
    keys: dict[str, Any] = {}
    for (place, table), name in product(tables.items(), ("coal_price", "carbon_price")):
        if (price := getattr(table, name)) is not None:
            per_t = economics.amount(price) * getattr(factors, name)
            keys[f"{place}.{name}"] = f"{per_t} {economics.currency}/t"
    keys["field.availability"] = min(case.field.availability * factors.availability, 1.0)
    return steady, at_levels(case, steady.light[0], factors.power_price) | Variant({}, keys)
