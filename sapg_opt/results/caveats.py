"""What a reader might not expect: part-load boosting, CO2 at other plants, another objective."""

from dataclasses import dataclass

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.economics.annual import YearTotals
from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.operation.ledger import BENEFIT, CO2, mode_rates
from sapg_opt.operation.preparation import electricity_in
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.year import Year
from sapg_opt.results.tables import Figures

_BENEFIT_SHARE_THAT_MATTERS = 0.02
_CO2_SHARE_THAT_MATTERS = 0.1


@dataclass(frozen=True)
class PartLoadBoosting:
    """``benefit`` is what these hours earned over saving fuel with the same heat."""

    hours: float = 0.0
    benefit: float = 0.0

    def warnings(self, operating_benefit: float, currency: str) -> list[str]:
        if self.benefit <= _BENEFIT_SHARE_THAT_MATTERS * abs(operating_benefit):
            return []
        return [
            f"{self.benefit:,.0f} {currency} of the operating benefit of {operating_benefit:,.0f} "
            f"{currency} comes from boosting at part load: in {self.hours:,.0f} hours the unit "
            "could have made the same extra power from coal, and the sun is then worth only the "
            "coal that it saves. If the grid sets this unit's load, use --mode fuel-saving. If it "
            "sells into a market, set operation.dispatch to market."
        ]


def part_load_boosting(year: Year, schedule: Schedule) -> PartLoadBoosting:
    """Coal has room up to the rated power, or up to the highest load of a profile above that."""
    modes, baseline = year.ledger.modes, year.baseline
    if POWER_BOOSTING not in modes:
        return PartLoadBoosting()
    boosting = modes.index(POWER_BOOSTING)
    extra_mw = year.ledger.electricity.at(schedule.heat_mw)[boosting]
    highest = np.full(len(year), max(1.0, baseline.load.max()))
    highest = year.source.available_load(highest, year.weather["ambient_c"].to_numpy())
    most_mw = highest * year.source.rating.net_power_mw
    had_room = (extra_mw > 0) & (baseline.net_power_mw + extra_mw <= most_mw)
    steps = (schedule.mode == boosting) & had_room
    if not steps.any():
        return PartLoadBoosting()
    saved_mw = electricity_in(year, FUEL_SAVING).at(schedule.heat_mw)[0]
    over_saving = (
        extra_mw * year.ledger.rates[BENEFIT, boosting]
        - saved_mw * mode_rates(year.case, baseline, FUEL_SAVING)[BENEFIT]
    )
    return PartLoadBoosting(
        hours=float(np.sum(steps)) * year.annual_h,
        benefit=float(over_saving[steps].sum()) * year.annual_h,
    )


def displaced_factor_t_mwh(year: Year, extra_mw: np.ndarray) -> float:
    """The unit's own factor moves with its load, so it is weighted by the power that it credits."""
    factor = mode_rates(year.case, year.baseline, POWER_BOOSTING)[CO2]
    sold_mw = np.maximum(extra_mw, 0.0)
    return float(np.average(factor, weights=sold_mw if sold_mw.any() else None))


def displacement_notes(year: Year, totals: YearTotals, factor_t_mwh: float) -> list[str]:
    is_given = year.case.economics.displaced_emission_factor is not None
    if is_given or not totals.co2_displaced_t > _CO2_SHARE_THAT_MATTERS * totals.co2_avoided_t > 0:
        return []
    return [
        f"{min(totals.co2_displaced_t / totals.co2_avoided_t, 1):.0%} of the CO2 avoided is an "
        "assumption: the extra power is taken to displace plants that emit as much as this unit, "
        f"{factor_t_mwh:.2f} t/MWh. Set economics.displaced_emission_factor to your grid's."
    ]


def other_objective_notes(
    case: Case, command: str, objective: Figures | None, mode: str
) -> list[str]:
    optimised = case.operation.optimised_for
    if optimised is None or command == "optimize":
        return []
    if objective and (objective["name"], mode) == (optimised.objective, optimised.mode):
        return []
    how = f"for {objective['name']}" if objective else "by rule"
    return [
        f"This design was optimised for {optimised.objective} in {optimised.mode} mode, but here "
        f"it runs {how} in {mode} mode, so its figures may differ. For a year as it was "
        f"optimised, use finance, or schedule --objective {optimised.objective} --mode "
        f"{optimised.mode}."
    ]
