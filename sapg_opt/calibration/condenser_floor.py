"""The lowest pressure that a condenser is held at, read off its measurements."""

import numpy as np

from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.calibration.meters import COOLANTS
from sapg_opt.properties import if97

_LEAST_ROWS = 24
_SHARES_ON_THE_FLOOR = np.linspace(0.05, 0.9, 18)
_LEFT_UNEXPLAINED = 0.7  # a floor must bring the sum of squares down to this share


def floor_kpa(rows: MeasuredRows, measured_kpa: np.ndarray) -> float | None:
    """Return the floor, if the rows show one.

    Above it the condensing temperature is close to linear in load and coolant.
    """
    known = ~np.isnan(measured_kpa)
    if known.sum() < _LEAST_ROWS:
        return None
    condensing_k = if97.saturation_temperature(1e3 * measured_kpa[known])
    drivers = rows.given[[rows.power, *(key for key in COOLANTS if key in rows.given)]][known]
    terms = np.column_stack([np.ones(len(drivers)), drivers])

    def line(chosen: np.ndarray) -> np.ndarray:
        return terms @ np.linalg.lstsq(terms[chosen], condensing_k[chosen])[0]

    def misfit(predicted_k: np.ndarray) -> float:
        return float(((predicted_k - condensing_k) ** 2).sum())

    straight = line(np.ones(len(terms), bool))
    best, least = None, _LEFT_UNEXPLAINED * misfit(straight)
    for share in _SHARES_ON_THE_FLOOR:
        above = straight > np.quantile(straight, share)
        if min(above.sum(), (~above).sum()) < terms.shape[1]:
            continue
        floor_k = float(np.median(condensing_k[~above]))
        if (found := misfit(np.maximum(line(above), floor_k))) < least:
            best, least = floor_k, found
    return None if best is None else float(if97.saturation_pressure(best)) / 1e3
