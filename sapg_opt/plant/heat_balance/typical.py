"""A typical heat balance for given steam conditions, for users who have no diagram yet."""

from typing import Any

import numpy as np

from sapg_opt.errors import InputError
from sapg_opt.properties import if97

# The largest rating in MW, with its usual main steam in MPa and °C.
_CLASSES = ((250, 13.2, 535.0), (450, 16.7, 538.0), (800, 24.2, 566.0), (np.inf, 25.0, 600.0))
_COLD_REHEAT_SHARE = 0.2  # of the main steam pressure
_TOP_HEATER_RISE_K = 25.0
_DEAERATOR = 4


def usual_steam(power_mw: float) -> tuple[float, float]:
    """Return the main steam's pressure in MPa and temperature in °C."""
    return next((mpa, celsius) for highest_mw, mpa, celsius in _CLASSES if power_mw <= highest_mw)


def typical_stages(pressure_mpa: float, condenser_mpa: float) -> list[dict[str, Any]]:
    """Return nine stages. Below the top one, the heaters warm the water about equally."""
    if not 4 <= pressure_mpa <= 35:
        raise InputError(f"Expected a steam pressure of 4 to 35 MPa, got {pressure_mpa:g} MPa.")
    if not 0.003 <= condenser_mpa <= 0.04:
        raise InputError(
            f"Expected a condenser pressure of 3 to 40 kPa, got {condenser_mpa * 1e3:g} kPa."
        )
    second_k = if97.saturation_temperature(_COLD_REHEAT_SHARE * pressure_mpa * 1e6)
    condensing_k = if97.saturation_temperature(condenser_mpa * 1e6)
    shells_k = [second_k + _TOP_HEATER_RISE_K, *np.linspace(second_k, condensing_k, 8)[:-1]]
    stages: list[dict[str, Any]] = []
    for number, shell_k in enumerate(shells_k, 1):
        is_high = number < _DEAERATOR
        heater = {"name": f"H{number}", "ttd": "0 K" if is_high else "2.8 K", "dca": "5.6 K"}
        if number == _DEAERATOR:
            heater = {"name": "DEA", "type": "deaerator"}
        stages.append(
            {
                "pressure": f"{if97.saturation_pressure(shell_k) / 1e6:.4g} MPa",
                "efficiency": 0.9 if 3 <= number <= 6 else 0.87,
                "heater": heater | {"pressure_loss": 0.03 if is_high else 0.05},
            }
        )
    return [*stages, {"pressure": f"{condenser_mpa * 1e3:.4g} kPa", "efficiency": 0.75}]
