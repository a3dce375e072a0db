"""The signs that a fit has failed."""

import numpy as np
import pandas as pd

from sapg_opt.calibration.estimation import Estimate
from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.calibration.meters import Meter

# In uncertainties of the meter. Its scatter from row to row comes on top of that systematic error.
_FAR_BIAS, _FAR_RMS = 3.0, 5.0
_MUCH_WORSE = 2.0  # times the RMS error before the fit
_MANY_UNSOLVED = 0.05  # of the rows


def misfit_warnings(
    rows: MeasuredRows, before: pd.DataFrame, after: pd.DataFrame, estimate: Estimate
) -> list[str]:
    """Name each meter that the fit trusted, and still left far off or made much worse.

    A meter that it dropped is named too if it agreed with the case before.
    """
    warnings = []
    for meter in rows.meters:
        measured = meter.scaled(rows.values[meter.name].to_numpy())
        old, new = (
            pd.Series(meter.scaled(model[meter.quantity].to_numpy()) - measured)
            for model in (before, after)
        )
        old_rms, new_rms = (float(np.sqrt((error**2).mean())) for error in (old, new))
        is_worse = new_rms > max(_MUCH_WORSE * old_rms, 1.5 * meter.uncertainty)
        is_far = (
            abs(new.mean()) > _FAR_BIAS * meter.uncertainty
            or new_rms > _FAR_RMS * meter.uncertainty
        )
        if is_worse or (is_far and meter not in estimate.bad_meters):
            warnings.append(_misfit_text(meter, is_worse, old_rms, new_rms, new.mean()))
    unsolved = after["coal_t_h"].isna().mean()
    if unsolved > _MANY_UNSOLVED:
        warnings.append(f"The fitted plant has no physical state at {unsolved:.0%} of the rows.")
    return warnings


def _misfit_text(meter: Meter, is_worse: bool, old_rms: float, rms: float, bias: float) -> str:
    now, was, usual = (meter.error_text(x).lstrip("+") for x in (rms, old_rms, meter.uncertainty))
    verdict = f"made {meter.name} much worse" if is_worse else f"leaves {meter.name} far off"
    return (
        f"The fit {verdict}: its RMS error is {now}, with a bias of {meter.error_text(bias)}, "
        f"against {was} before and an uncertainty of {usual}. The case may lack a law, or the rows "
        "may mix states of the unit. `sapg-opt compare --out` plots the errors."
    )
