"""The CO2 that the unit does not emit, apart from what other plants are assumed not to."""

import numpy as np

from sapg_opt.economics.annual import YearTotals
from sapg_opt.modes import POWER_BOOSTING
from sapg_opt.operation.ledger import CO2, mode_rates
from sapg_opt.operation.year import Year

_SHARE_THAT_MATTERS = 0.1  # of the CO2 avoided


def displaced_factor_t_mwh(year: Year, extra_mw: np.ndarray) -> float:
    """The unit's own factor moves with its load, so it is weighted by the power that it credits."""
    factor = mode_rates(year.case, year.baseline, POWER_BOOSTING)[CO2]
    sold_mw = np.maximum(extra_mw, 0.0)
    return float(np.average(factor, weights=sold_mw if sold_mw.any() else None))


def displacement_notes(year: Year, totals: YearTotals, factor_t_mwh: float) -> list[str]:
    is_given = year.case.economics.displaced_emission_factor is not None
    if is_given or not totals.co2_displaced_t > _SHARE_THAT_MATTERS * totals.co2_avoided_t > 0:
        return []
    return [
        f"{min(totals.co2_displaced_t / totals.co2_avoided_t, 1):.0%} of the CO2 avoided is an "
        "assumption: the extra power is taken to displace plants that emit as much as this unit, "
        f"{factor_t_mwh:.2f} t/MWh. Set economics.displaced_emission_factor to your grid's."
    ]
