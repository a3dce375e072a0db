"""Steps in which the boiler is fired below its minimum."""

import numpy as np
import pandas as pd

from sapg_opt.operation.year import Year

_ROUNDING = 2e-3  # of the firing, as the map is that close


def low_firing_warnings(year: Year, hourly: pd.DataFrame) -> list[str]:
    """Without ``plant.limits.minimum_firing``, the floor is the firing of the minimum load."""
    case = year.case
    if case.operation.dispatch == "market":
        return []  # the unit's own rules hold the firing
    coal_t_h, before_t_h = hourly["coal_t_h"].to_numpy(), hourly["baseline_coal_t_h"].to_numpy()
    if case.plant.limits.minimum_firing is not None:
        least_t_h = case.plant.limits.minimum_firing * year.source.rating.coal_t_h
        steps = (before_t_h > 0) & (before_t_h < least_t_h * (1 - _ROUNDING))
        message = (
            f"For {steps.sum() * year.annual_h:,.0f} hours the given load needs less coal than "
            "plant.limits.minimum_firing, even without sun. The sun saves no coal then."
        )
        return [message] if steps.any() else []

    key, load = "plant.limits.minimum_load", case.plant.limits.minimum_load
    if "minimum_load" in case.operation.unit.model_fields_set:
        key, load = "operation.unit.minimum_load", max(load, case.operation.unit.minimum_load)
    saved_t_h = np.where(hourly["solar_heat_mw"] > 0, before_t_h - coal_t_h, 0.0)
    least = year.source.firing_at(load)
    steps = (saved_t_h > 0) & (coal_t_h < least * year.source.rating.coal_t_h * (1 - _ROUNDING))
    if not steps.any():
        return []
    return [
        f"For {steps.sum() * year.annual_h:,.0f} hours, which hold "
        f"{saved_t_h[steps].sum() / saved_t_h.clip(0).sum():.0%} of the coal saved, solar heat "
        f"takes the firing down to as little as "
        f"{coal_t_h[steps].min() / year.source.rating.coal_t_h:.0%} of design. That is below the "
        f"{least:.0%} of the unit's minimum load ({key}). If the flame is not stable there, set "
        f"plant.limits.minimum_firing = {least:.2f}."
    ]
