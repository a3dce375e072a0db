"""Boosting at part load, which credits the sun with power that coal could have made."""

from dataclasses import dataclass

import numpy as np

from sapg_opt.modes import FUEL_SAVING, POWER_BOOSTING
from sapg_opt.operation.ledger import BENEFIT, mode_rates
from sapg_opt.operation.preparation import electricity_in
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.year import Year

_SHARE_THAT_MATTERS = 0.02  # of the operating benefit


@dataclass(frozen=True)
class PartLoadBoosting:
    """``benefit`` is what these hours earned over saving fuel with the same heat."""

    hours: float = 0.0
    benefit: float = 0.0

    def warnings(self, operating_benefit: float, currency: str) -> list[str]:
        if self.benefit <= _SHARE_THAT_MATTERS * abs(operating_benefit):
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
