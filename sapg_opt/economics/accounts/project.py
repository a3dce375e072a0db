"""What the accounts are kept of: a case, its sizes, and the years that it runs."""

from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.case.scenarios import shares_of
from sapg_opt.case.tables.finance_table import GivenYear
from sapg_opt.case.tables.site_table import Scenario
from sapg_opt.economics.annual import YearTotals
from sapg_opt.economics.costs import CostModel, Sizes
from sapg_opt.economics.defaults import Tanks


@dataclass(frozen=True)
class SoldYear:
    """A year, with the electricity that counts as solar and what the market would pay for it."""

    totals: YearTotals
    solar_mwh: float
    solar_market_value: float

    def as_row(self) -> list[float]:
        return [*astuple(self.totals), self.solar_mwh, self.solar_market_value]

    @classmethod
    def from_row(cls, row: list[float]) -> "SoldYear":
        return cls(YearTotals(*row[:-2]), *row[-2:])

    @classmethod
    def at_mean_price(cls, totals: YearTotals) -> "SoldYear":
        solar_mwh = totals.solar_electricity_mwh
        share = solar_mwh / totals.baseline_generation_mwh if solar_mwh else 0.0
        return cls(totals, solar_mwh, share * totals.baseline_revenue)


@dataclass(frozen=True)
class Project:
    """The years are used in turn, and repeated until the end of life.

    With ``scenarios``, each has an equal part of ``years``, and the accounts are their mean.
    """

    case: Case
    sizes: Sizes
    tanks: Tanks | None
    years: tuple[SoldYear, ...]
    scenarios: tuple[Scenario, ...] = ()

    @cached_property
    def costs(self) -> CostModel:
        return CostModel(self.case, self.tanks)

    @property
    def rated_power_mw(self) -> float:
        return self.years[0].totals.rated_power_mw

    @property
    def mean_year(self) -> YearTotals:
        totals = [astuple(year.totals) for year in self.years]
        shares = shares_of(self.scenarios) if self.scenarios else np.ones(1)
        weights = np.repeat(shares, len(totals) // len(shares))
        return YearTotals(*np.average(totals, axis=0, weights=weights).tolist())

    def by_scenario(self) -> list[tuple[float, "Project"]]:
        """Return each scenario's share, and its own project at its own prices."""
        count, found = len(self.years) // len(self.scenarios), []
        for number, scenario in enumerate(self.scenarios):
            prices = {key: price for key, price in scenario.economics if price is not None}
            economics = self.case.economics.model_copy(update=prices)
            case = self.case.model_copy(update={"economics": economics})
            years = self.years[number * count : (number + 1) * count]
            found.append(Project(case, self.sizes, self.tanks, years))
        return list(zip(shares_of(self.scenarios).tolist(), found, strict=True))

    def turns(self, lifetime: int) -> list[int]:
        """Return which of ``years`` each year of operation is, for one scenario after another."""
        count = len(self.years) // (len(self.scenarios) or 1)
        firsts = range(0, len(self.years), count)
        return [first + year % count for first in firsts for year in range(lifetime)]

    def repriced(self, case: Case) -> "Project":
        """Return the same sizes under another case, whose ``finance.years`` come first."""
        rated_mw = case.finance.rated_power_mw or self.rated_power_mw
        given = tuple(given_year(case, year, rated_mw) for year in case.finance.years)
        project = replace(self, case=case)
        return replace(project, years=given, scenarios=()) if given else project


def given_year(case: Case, year: GivenYear, rated_power_mw: float) -> SoldYear:
    """Complete the user's annual figures, at the flat price of electricity."""
    price = case.economics.electricity_price_per_mwh
    baseline_mwh = year.generation - year.extra_generation
    baseline_coal_t = year.coal + year.coal_saved
    co2_per_coal = case.plant.coal.co2_t_per_t
    displaced_t_mwh = case.economics.displaced_emission_factor
    if displaced_t_mwh is None:
        displaced_t_mwh = baseline_coal_t * co2_per_coal / baseline_mwh
    avoided_t = year.coal_saved * co2_per_coal + year.extra_generation * displaced_t_mwh
    totals = YearTotals(
        rated_power_mw=rated_power_mw,
        baseline_generation_mwh=baseline_mwh,
        baseline_revenue=baseline_mwh * price,
        baseline_coal_t=baseline_coal_t,
        co2_per_coal=co2_per_coal,
        solar_heat_mwh=year.solar_heat,
        solar_electricity_mwh=year.solar_electricity,
        coal_saved_t=year.coal_saved,
        co2_avoided_t=avoided_t if year.co2_avoided is None else year.co2_avoided,
        extra_generation_mwh=year.extra_generation,
        extra_revenue=year.extra_generation * price,
    )
    return SoldYear.at_mean_price(totals)
