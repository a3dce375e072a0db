"""Everything about a run of steps that does not depend on the sizes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sapg_opt.case.case_file import Case
from sapg_opt.economics.costs import CostModel, Sizes
from sapg_opt.operation.horizon import HeatSource, Horizon
from sapg_opt.operation.ledger import BENEFIT, HEAT_COST, Baseline, Ledger, open_ledger, weights
from sapg_opt.operation.market.price_taker import Market
from sapg_opt.operation.rules import OFF, Rules, Schedule, Start
from sapg_opt.operation.tanks import Tanks
from sapg_opt.performance_map.plant_source import PlantSource
from sapg_opt.solar.yields import FieldYield

_MW_PER_W = 1e-6


@dataclass(frozen=True, eq=False)
class Year:
    """``years`` divides sums into annual figures; it is 1 for a window, which is not scaled.

    ``weather_year`` numbers the year that each step belongs to.
    """

    case: Case
    source: PlantSource
    weather: pd.DataFrame
    weather_year: np.ndarray
    years: float
    baseline: Baseline
    ledger: Ledger
    field_yield: FieldYield
    tanks: Tanks
    rules: Rules
    costs: CostModel
    start: Start = field(default_factory=Start)
    market: Market | None = None  # where the unit's load is a decision
    heat_sources: Mapping[str, HeatSource] = field(default_factory=dict)  # besides the field
    is_window: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    given_keys: tuple[str, ...] = ()  # of the case, whose files the caller replaced
    readings: tuple[str, ...] = ()  # how each input file was understood
    sha256: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.weather)

    @property
    def annual_h(self) -> float:
        """What one step counts for in an annual total."""
        return self.rules.step_h / self.years

    @property
    def profit_weights(self) -> np.ndarray:
        costs = self.costs
        running = weights(electricity_mwh=costs.per_electricity_mwh, heat_mwh=costs.per_heat_mwh)
        return weights(benefit=1.0, bought_heat_cost=-1.0) - running

    def horizon(self, sizes: Sizes) -> Horizon:
        heat_mw = self.field_yield.heat_mw(sizes.aperture_m2, sizes.field_rating_mw)
        collected_mw = np.minimum(heat_mw, sizes.field_rating_mw)
        by_name = sizes.by_name()
        offered_mw = {name: one.offered_mw(by_name) for name, one in self.heat_sources.items()}
        return Horizon(
            collected_mw, sizes.storage_mwh, sizes.exchanger_mw, self.rules, self.start, offered_mw
        )

    def standby_mw(self, aperture_m2: float) -> np.ndarray:
        return self.field_yield.parasitic_w_m2 * aperture_m2 * _MW_PER_W

    @cached_property
    def standby_per_m2(self) -> np.ndarray:
        """What the drives and freeze protection of one m² take from the annual totals."""
        return self.ledger.standby_rates @ self.standby_mw(1.0) * self.annual_h

    @cached_property
    def typical_totals(self) -> np.ndarray:
        """Positive magnitudes for scaling: those of a third of the heat that the plant takes."""
        at_limit = self.ledger.totals_at(self.ledger.electricity.limit_mw[None])
        totals = np.abs(at_limit).max(axis=(1, 2)).sum(axis=1) * self.annual_h / 3
        return np.where(totals > 0, totals, totals[BENEFIT] or 1.0)

    def totals(self, sizes: Sizes, schedule: Schedule) -> np.ndarray:
        return self.gross_totals(schedule) - self.standby_per_m2 * sizes.aperture_m2

    def gross_totals(self, schedule: Schedule) -> np.ndarray:
        """Return the annual totals before the field's standby power."""
        if self.market:
            totals = self.market.step_totals(schedule).sum(axis=1) * self.annual_h
        else:
            totals = self.ledger.totals_of(schedule, self.annual_h)
            totals[BENEFIT] -= self.switching_cost(schedule)
        totals[HEAT_COST] = self.cost_of_heat(schedule.bought_mw)
        return totals

    def cost_of_heat(self, bought_mw: Mapping[str, np.ndarray]) -> float:
        """Return what these purchases cost in a year."""
        costs = (self.heat_sources[name].price_per_mwh @ mw for name, mw in bought_mw.items())
        return float(sum(costs)) * self.annual_h

    def at_rest(self) -> Schedule:
        """Return the schedule without any solar heat."""
        firing = self.market.baseline_firing if self.market else None
        return Schedule(np.full(len(self), OFF), np.zeros(len(self)), firing)

    def switching_cost(self, schedule: Schedule) -> float:
        return float(schedule.switches(self.start).sum()) * self.rules.switch_cost / self.years

    def window(self, part: slice, start: Start) -> "Year":
        year = replace(
            self,
            weather=self.weather.iloc[part],
            weather_year=self.weather_year[part],
            years=1.0,
            baseline=self.baseline.steps(part),
            ledger=self.ledger.steps(part),
            field_yield=joined_yield([self.field_yield], part),
            heat_sources={name: one.steps(part) for name, one in self.heat_sources.items()},
            start=start,
            is_window=True,
        )
        return year.in_market(self.market.window(part, start.unit)) if self.market else year

    def starting(self, start: Start) -> "Year":
        year, market = replace(self, start=start), self.market
        if market is None or start.unit == market.start:
            return year
        return year.in_market(market.window(slice(None), start.unit))

    def in_market(self, market: Market) -> "Year":
        """The ledger then holds the most that a running unit can make of its heat."""
        ledger = market.ledger(self.profit_weights)
        return replace(self, market=market, baseline=market.baseline, ledger=ledger)

    def in_mode(self, mode: str) -> "Year":
        """Return the same year with only this one of its modes."""
        index = self.ledger.modes.index(mode)
        curves = self.ledger.electricity.modes([index])
        start = self.start
        if start.mode != OFF:
            start = replace(start, mode=0 if start.mode == index else OFF)
        ledger = open_ledger(self.case, self.baseline, (mode,), curves)
        return replace(self, ledger=ledger, start=start)


def joined_yield(yields: list[FieldYield], part: slice = slice(None)) -> FieldYield:
    """Put one field's yields end to end, and keep these steps. A part has no chain of losses."""
    first = yields[0]

    def joined(series: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(series)[part]

    series_mw = [one.series_mw for one in yields if one.series_mw is not None]
    cascade = {name: sum(one.cascade_wh_m2[name] for one in yields) for name in first.cascade_wh_m2}
    return replace(
        first,
        gain_w_m2=joined([one.gain_w_m2 for one in yields]),
        parasitic_w_m2=joined([one.parasitic_w_m2 for one in yields]),
        rating_losses={
            name: joined([one.rating_losses[name] for one in yields])
            for name in first.rating_losses
        },
        series_mw=joined(series_mw) if series_mw else None,
        cascade_wh_m2=cascade if part == slice(None) else {},
    )
