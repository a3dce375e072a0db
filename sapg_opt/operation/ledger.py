"""What a MWh of solar electricity earns and saves, in each mode and step.

A year adds up to a vector of *totals*. Every objective and target is a weighted sum of them, or a
ratio of two such sums, so the optimiser needs to know nothing else of money or carbon.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.operation.rules import Schedule
from sapg_opt.performance_map.curves import Curves

TOTALS = (
    "benefit",
    "electricity_mwh",
    "co2_t",
    "coal_t",
    "extra_mwh",
    "revenue",
    "heat_mwh",
    "solar_value",  # solar electricity at the step's price, which a solar tariff replaces
    "capacity_revenue",
    "bought_heat_cost",  # of the sources besides the field
    "own",  # zero here: kept for the terms in the steps of a user's own objective
)
BENEFIT = TOTALS.index("benefit")
ELECTRICITY = TOTALS.index("electricity_mwh")
CO2 = TOTALS.index("co2_t")
COAL = TOTALS.index("coal_t")
EXTRA = TOTALS.index("extra_mwh")
REVENUE = TOTALS.index("revenue")
HEAT = TOTALS.index("heat_mwh")
SOLAR_VALUE = TOTALS.index("solar_value")
CAPACITY = TOTALS.index("capacity_revenue")
HEAT_COST = TOTALS.index("bought_heat_cost")
OWN = TOTALS.index("own")


def weights(**by_total: float) -> np.ndarray:
    return sum(
        (weight * np.eye(len(TOTALS))[TOTALS.index(name)] for name, weight in by_total.items()),
        np.zeros(len(TOTALS)),
    )


@dataclass(frozen=True, eq=False)
class Ledger:
    """``electricity`` is solar electricity in MW against heat, net of pumping.

    ``rates`` turns it into totals, by (total, mode, step). ``standby_rates`` does the same for the
    field's drives and freeze protection, by (total, step).
    """

    modes: tuple[str, ...]
    electricity: Curves
    rates: np.ndarray
    standby_rates: np.ndarray

    def value(self, by_total: np.ndarray) -> Curves:
        """Return what an hour of heat adds to a weighted sum of the totals."""
        key = by_total.tobytes()
        if (curves := self._last_value.get(key)) is None:  # a search asks for one sum many times
            curves = self._value(by_total)
            self._last_value.clear()
            self._last_value[key] = curves
        return curves

    @cached_property
    def _last_value(self) -> dict[bytes, Curves]:
        return {}

    def _value(self, by_total: np.ndarray) -> Curves:
        heat_mw, per_mwh = self.electricity.heat_mw, np.tensordot(by_total, self.rates, axes=1)
        return Curves(heat_mw, per_mwh * self.electricity.value + by_total[HEAT] * heat_mw)

    def totals_at(self, heat_mw: np.ndarray) -> np.ndarray:
        """Return what an hour adds to each total, for heats by (knot, mode, step)."""
        totals = self.rates[:, None] * self.electricity.at(heat_mw)
        totals[HEAT] = heat_mw
        return totals

    def totals_of(self, schedule: Schedule, hours: np.ndarray | float = 1.0) -> np.ndarray:
        """Return the totals of a schedule, if each step lasted this long."""
        electricity_mwh = self.electricity.at(schedule.heat_mw) * hours
        runs = np.arange(len(self.modes))[:, None] == schedule.mode
        totals = np.tensordot(self.rates, electricity_mwh * runs, axes=2)
        totals[HEAT] = (schedule.heat_mw * hours).sum()
        return totals

    def steps(self, part: slice) -> "Ledger":
        return replace(
            self,
            electricity=self.electricity.steps(part),
            rates=self.rates[..., part],
            standby_rates=self.standby_rates[..., part],
        )


@dataclass(frozen=True, eq=False)
class Baseline:
    """The unit without sun, and its market, in each step."""

    load: np.ndarray
    net_power_mw: np.ndarray
    coal_t_h: np.ndarray
    price_per_mwh: np.ndarray
    co2_per_coal: float
    capacity_per_mwh: np.ndarray | None = None  # what extra power earns besides its price
    idle_coal_t_mwh: float = 0.0  # for a unit that never runs

    @cached_property
    def coal_t_mwh(self) -> np.ndarray:
        """In an outage, the mean of the other steps."""
        running = self.net_power_mw > 0
        mean = (
            self.coal_t_h.sum() / self.net_power_mw.sum() if running.any() else self.idle_coal_t_mwh
        )
        return np.divide(
            self.coal_t_h, self.net_power_mw, out=np.full(len(running), mean), where=running
        )

    def steps(self, part: slice) -> "Baseline":
        series = (self.load, self.net_power_mw, self.coal_t_h, self.price_per_mwh)
        load, power_mw, coal_t_h, price = (values[part] for values in series)
        capacity = None if self.capacity_per_mwh is None else self.capacity_per_mwh[part]
        return Baseline(load, power_mw, coal_t_h, price, self.co2_per_coal, capacity)


def capacity_per_mwh(
    case: Case, price_per_mwh: np.ndarray, weather_year: np.ndarray, step_h: float, years: float
) -> np.ndarray:
    """Spread the payment over each year's dearest hours. Hours at one price share alike."""
    economics, paid = case.economics, np.zeros(len(price_per_mwh))
    per_mw = economics.amount(economics.capacity_payment, "economics.capacity_payment")
    for year in np.unique(weather_year) if per_mw else []:
        prices = price_per_mwh[weather_year == year]
        steps = economics.capacity_hours / step_h * min(years, 1.0)
        _, place, counts = np.unique(-prices, return_inverse=True, return_counts=True)
        shares = np.clip((steps - (counts.cumsum() - counts)) / counts, 0.0, 1.0)
        paid[weather_year == year] = per_mw / economics.capacity_hours * shares[place]
    return paid


def mode_rates(case: Case, baseline: Baseline, mode: str) -> np.ndarray:
    """Return the totals that one MWh of solar electricity makes, by (total, step)."""
    economics = case.economics
    rates = np.zeros((len(TOTALS), len(baseline.load)))
    rates[ELECTRICITY], rates[SOLAR_VALUE] = 1.0, baseline.price_per_mwh
    rates[CO2] = baseline.coal_t_mwh * baseline.co2_per_coal
    if mode == FUEL_SAVING:
        rates[COAL] = baseline.coal_t_mwh
        rates[BENEFIT] = (
            rates[COAL] * economics.coal_price_per_t + rates[CO2] * economics.carbon_price_per_t
        )
        return rates
    rates[EXTRA] = 1.0
    rates[REVENUE] = baseline.price_per_mwh
    if baseline.capacity_per_mwh is not None:
        rates[CAPACITY] = baseline.capacity_per_mwh
    rates[BENEFIT] = rates[REVENUE] + rates[CAPACITY]
    if economics.displaced_emission_factor is not None:
        rates[CO2] = economics.displaced_emission_factor
    return rates


def open_ledger(
    case: Case, baseline: Baseline, modes: tuple[str, ...], electricity: Curves
) -> Ledger:
    """Standby power costs coal or sales, whichever the modes make cheaper; in an outage, money."""
    rates = np.stack([mode_rates(case, baseline, mode) for mode in modes], axis=1)
    cheapest = rates[:, rates[BENEFIT].argmin(axis=0), np.arange(len(baseline.load))]
    bought = mode_rates(case, baseline, POWER_BOOSTING)
    return Ledger(modes, electricity, rates, np.where(baseline.load > 0, cheapest, bought))
