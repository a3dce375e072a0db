"""A year as a few weighted operating points, and a field's heat in them at any temperatures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import casadi
import numpy as np
from scipy.cluster.vq import kmeans, vq

from sapg_opt.case.case_file import Case
from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.operation.ledger import BENEFIT, mode_rates
from sapg_opt.operation.year import Year
from sapg_opt.plant.heat_balance.design_temperatures import coldest_return_c
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.series.weather_year import Weather
from sapg_opt.solar.field import field_yield
from sapg_opt.solar.yields import FieldYield

_SUNNY_POINTS = 6
_WEIGHTS = np.array([3.0, 2.0, 0.5])  # in the clustering, of the heat, the load and the price
_COLDEST_C = 35.0
_GOOD_DAY = 0.8  # the quantile of the days' heat that just fills the tanks
SERIES_M2 = 1e6  # a heat series counts as a field of this size


@dataclass(frozen=True)
class FieldHeat:
    """In MW: for each point, per m² and per MW of rating; and per m² on the design line."""

    gain: Any
    loss: Any
    dark: Any
    per_dni: Any


@dataclass(frozen=True)
class TypicalYear:
    """Arrays run over the points. Those without sun come last, and serve the tanks.

    The rates are the ledger's totals, by (total, point), for a MWh that saves fuel, for one more
    that is sold, and for one that the pumps take. ``standby`` is a year's, for a m².
    """

    sunny_count: int
    hours: np.ndarray
    load: np.ndarray
    ambient_c: np.ndarray
    saving_rates: np.ndarray
    boosting_rates: np.ndarray
    pumping_rates: np.ndarray
    standby: np.ndarray
    good_days: float
    size_effect: Callable[[Any], Any]
    # Coefficients of `_terms`: by point, and for the two figures of the design line.
    _gains: np.ndarray
    _losses: np.ndarray
    _design_line: np.ndarray

    def __len__(self) -> int:
        return len(self.hours)

    def without_the_dark(self) -> "TypicalYear":
        lit = slice(self.sunny_count)
        by_point = "hours", "load", "ambient_c", "saving_rates", "boosting_rates", "pumping_rates"
        kept = {name: getattr(self, name)[..., lit] for name in (*by_point, "_gains", "_losses")}
        return replace(self, **kept)

    def field_heat(self, supply_c: Any, return_c: Any) -> FieldHeat:
        """Temperatures may be symbols. ``return_c`` is one for each point, the first for design."""
        terms = casadi.horzcat(*_terms(supply_c, return_c))
        dark, per_dni = casadi.horzsplit(casadi.mtimes(terms[0, :], self._design_line))
        gain, loss = (casadi.sum2(terms * fit.T) for fit in (self._gains, self._losses))
        return FieldHeat(gain, loss, dark, per_dni)


def typical_year(year: Year, weather: Weather, case: Case) -> TypicalYear | None:
    """``year`` has the unit's load and prices, and ``case`` the field. The sunniest point is first.

    The result is None if the field never gives heat while the unit runs.
    """
    count = min(len(weather.frame), len(year))
    samples = _temperature_samples(case)
    yields = [field_yield(case, weather, *temperatures_c) for temperatures_c in samples]
    gains = np.array([_gain_mw_m2(one)[:count] for one in yields])
    baseline, limits = year.baseline.steps(slice(count)), case.plant.limits
    saving, boosting = (mode_rates(case, baseline, one) for one in (FUEL_SAVING, POWER_BOOSTING))
    gain, runs = gains.mean(axis=0), baseline.load >= limits.minimum_load
    sunny, dark = np.flatnonzero(runs & (gain > 0)), np.flatnonzero(runs & (gain <= 0))
    if not len(sunny):
        return None
    worth = np.maximum(saving[BENEFIT], boosting[BENEFIT])
    dearness = np.minimum(worth / max(worth[sunny].mean(), 1e-9), 3.0)
    features = np.column_stack([gain / gain.max(), baseline.load, dearness])[sunny] * _WEIGHTS
    centres, _ = kmeans(features, min(_SUNNY_POINTS, len(sunny)), iter=3, seed=0)
    nearest, _ = vq(features, centres)
    groups = [sunny[nearest == number] for number in np.unique(nearest)]
    groups.sort(key=lambda steps: -gain[steps].mean())
    sunny_count = len(groups)
    groups += filter(len, np.array_split(dark[np.argsort(-worth[dark], kind="stable")], 2))

    def means(series: np.ndarray) -> np.ndarray:
        return np.stack([series[..., steps].mean(axis=-1) for steps in groups], axis=-1)

    losses = np.array([one.loss_per_rating[:count] for one in yields])
    design = np.array([one.design_heat_w_m2 for one in yields]) / 1e6
    fit = np.linalg.pinv(np.array([_terms(*temperatures_c) for temperatures_c in samples]))
    step_h = year.annual_h * len(year) / count
    parasitic_mw_m2 = np.mean([one.parasitic_w_m2[:count] for one in yields], axis=0) / 1e6
    days = np.bincount((np.arange(count) * weather.step_h // 24).astype(int), gain * runs)
    good_days = days.sum() / np.quantile(days[days > 0], _GOOD_DAY)
    hours = np.array([len(steps) for steps in groups]) * step_h
    hours[sunny_count:] *= min(good_days / len(days), 1.0)  # the tanks serve only nights after sun
    return TypicalYear(
        sunny_count=sunny_count,
        hours=hours,
        load=means(baseline.load).clip(limits.minimum_load, limits.power),
        ambient_c=means(weather.frame["ambient_c"].to_numpy()),
        saving_rates=means(saving),
        boosting_rates=means(boosting),
        pumping_rates=means(year.ledger.standby_rates),
        standby=year.ledger.standby_rates[:, :count] @ parasitic_mw_m2 * step_h,
        good_days=good_days * step_h / weather.step_h,
        size_effect=yields[0].size_effect or (lambda aperture_m2: aperture_m2),
        _gains=fit @ means(gains),
        _losses=fit @ means(losses),
        _design_line=fit @ design,
    )


def storage_range_h(case: Case) -> tuple[float, float]:
    design = case.design
    return (design.storage_h,) * 2 if "storage" in design.fixed else design.bounds.storage_h


def hottest_supply_c(case: Case) -> float:
    return min(case.field.highest_outlet_c, FLUIDS[case.field.fluid].highest_c)


def _temperature_samples(case: Case) -> list[tuple[float, float]]:
    """Five mean temperatures with the ends close together, and two with them far apart."""
    low_c = max(coldest_return_c(FLUIDS[case.field.fluid]), _COLDEST_C)
    high_c = max(hottest_supply_c(case), low_c + 20)
    close = [(0.1 + share, share) for share in np.linspace(0.0, 0.9, 5)]
    shares = [*close, (0.7, 0.0), (1.0, 0.3)]
    return [
        (low_c + hot * (high_c - low_c), low_c + cold * (high_c - low_c)) for hot, cold in shares
    ]


def _terms(supply_c: Any, return_c: Any) -> list[Any]:
    """Losses are nearly a cubic in the local temperature, averaged along the loop."""
    mean, spread = (supply_c + return_c) / 600, ((supply_c - return_c) / 300) ** 2
    return [mean**0, mean, mean**2, mean**3, spread, mean * spread]


def _gain_mw_m2(heat: FieldYield) -> np.ndarray:
    return heat.gain_w_m2 / 1e6 if heat.series_mw is None else heat.series_mw / SERIES_M2
