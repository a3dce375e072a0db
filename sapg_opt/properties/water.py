"""Water and steam as numbers, in any region of IAPWS-IF97. SI units; arrays are welcome."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sapg_opt.properties import if97


def temperature_and_entropy(pressure_pa: ArrayLike, enthalpy_j_kg: ArrayLike) -> tuple[Any, Any]:
    pressure, enthalpy = np.broadcast_arrays(np.asarray(pressure_pa, float), enthalpy_j_kg)
    low_k, high_k = if97.hottest_liquid(pressure), if97.coldest_vapour(pressure)
    low_j_kg = if97.liquid_enthalpy(pressure, low_k)
    high_j_kg = if97.vapour_enthalpy(pressure, high_k)
    liquid_k = _invert(if97.liquid_enthalpy, pressure, np.minimum(enthalpy, low_j_kg), low_k)
    vapour_k = _invert(if97.vapour_enthalpy, pressure, np.maximum(enthalpy, high_j_kg), high_k)
    middle_j_kg = np.clip(enthalpy, low_j_kg, high_j_kg)
    dome = if97.dome_pressure(middle_j_kg)
    middle_k = if97.middle_temperature(
        pressure, middle_j_kg, dome, (low_k, low_j_kg), (high_k, high_j_kg)
    )
    regions = [enthalpy >= high_j_kg, (enthalpy <= low_j_kg) | (pressure <= if97.REGION_3_PA)]
    entropies = [
        if97.vapour_entropy(pressure, vapour_k, enthalpy),
        if97.liquid_entropy(pressure, liquid_k, enthalpy),
    ]
    dense = if97.middle_entropy(pressure, middle_j_kg, middle_k, dome)
    temperature = np.select(regions, [vapour_k, liquid_k], middle_k)
    return temperature[()], np.select(regions, entropies, dense)[()]


def temperature_k(pressure_pa: ArrayLike, enthalpy_j_kg: ArrayLike) -> Any:
    return temperature_and_entropy(pressure_pa, enthalpy_j_kg)[0]


def enthalpy_j_kg(pressure_pa: float, at_temperature_k: float) -> float:
    """Return the enthalpy of a single-phase state."""
    low_k, high_k = if97.hottest_liquid(pressure_pa), if97.coldest_vapour(pressure_pa)
    if at_temperature_k <= low_k:
        return if97.liquid_enthalpy(pressure_pa, at_temperature_k)
    if at_temperature_k >= high_k:
        return if97.vapour_enthalpy(pressure_pa, at_temperature_k)
    edges = if97.liquid_enthalpy(pressure_pa, low_k), if97.vapour_enthalpy(pressure_pa, high_k)
    for _ in range(3):
        grid = np.linspace(*edges, 200)
        above = np.clip(np.searchsorted(temperature_k(pressure_pa, grid), at_temperature_k), 1, 199)
        edges = grid[above - 1], grid[above]
    return float(np.mean(edges))


def _invert(enthalpy_at: Callable, pressure: Any, enthalpy: Any, start_k: Any) -> Any:
    """Newton's method from a region's border, where it converges without overshoot."""
    temperature = start_k
    for _ in range(30):
        value = enthalpy_at(pressure, temperature + 1e-20j)  # the complex step gives the slope
        step = (value.real - enthalpy) / (value.imag / 1e-20)
        temperature = temperature - step
        if np.all(np.abs(step) < 1e-9):
            break
    return temperature


def isentropic_enthalpy_j_kg(pressure_pa: float, entropy_j_kg_k: float) -> float:
    enthalpy = 2.8e6
    for _ in range(30):
        temperature, entropy = temperature_and_entropy(pressure_pa, enthalpy)
        step = temperature * (entropy_j_kg_k - entropy)  # dh = T ds along an isobar
        enthalpy += step
        if abs(step) < 1e-3:
            break
    return float(enthalpy)
