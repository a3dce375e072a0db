"""A tower's salt receiver through the year: its heat losses and its starts."""

import numpy as np

from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.series.weather_year import Weather
from sapg_opt.solar.design_point import (
    RECEIVER_CONVECTION_W_M2_K,
    RECEIVER_WIND_M_S,
    receiver_loss_per_rating,
)

_FREE_CONVECTION_W_M2_K = 9.0
_MIXING_EXPONENT = 3.2
_WIND_EXPONENT = 0.8


def receiver_losses(
    field: SolarField, weather: Weather, absorbed: np.ndarray, supply_c: float, return_c: float
) -> dict[str, np.ndarray]:
    """Return the losses in each step. They and ``absorbed`` are shares of the rated heat."""
    air_c, wind_m_s = (weather.frame[name].to_numpy() for name in ("ambient_c", "wind_m_s"))
    thermal = np.zeros_like(air_c) + receiver_loss_per_rating(
        field, supply_c, return_c, air_c, _convection_w_m2_k(wind_m_s)
    )
    losses = {"receiver": thermal}
    if field.inertia.enabled:
        losses["warm_up"] = _start_up(field, absorbed - thermal, weather.step_h)
    return losses


def _convection_w_m2_k(wind_m_s: np.ndarray) -> np.ndarray:
    """Mix free and forced convection, so that the design wind gives the design figure."""
    free = _FREE_CONVECTION_W_M2_K**_MIXING_EXPONENT
    forced = RECEIVER_CONVECTION_W_M2_K**_MIXING_EXPONENT - free
    forced *= (wind_m_s / RECEIVER_WIND_M_S) ** (_WIND_EXPONENT * _MIXING_EXPONENT)
    return (free + forced) ** (1 / _MIXING_EXPONENT)


def _start_up(field: SolarField, net: np.ndarray, step_h: float) -> np.ndarray:
    """After each drain, all heat goes into the start until both its time and heat are spent."""
    tower, taken = field.tower, np.zeros_like(net)
    runs = net >= max(tower.turndown, 1e-9)
    for step in np.flatnonzero(runs & ~np.roll(runs, 1)):
        heat_h, time_h = tower.start_up_heat_h, tower.start_up_time_h
        while step < len(net) and runs[step] and max(heat_h, time_h) > 0:
            share = min(max(heat_h / net[step], time_h) / step_h, 1.0)
            taken[step] = share * net[step]
            heat_h, time_h = heat_h - net[step] * step_h, time_h - step_h
            step += 1
    return taken
