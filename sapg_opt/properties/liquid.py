"""A heat transfer liquid whose properties depend on temperature alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sapg_opt.algebra import log, polynomial
from sapg_opt.errors import InputError

KELVIN = 273.15
REFERENCE_K = 298.15


def sensible_enthalpy(heat_capacity: Sequence[float], temperature_k: Any) -> Any:
    """Integrate a polynomial heat capacity from 25 °C."""
    integral = [0.0, *(c / (n + 1) for n, c in enumerate(heat_capacity))]
    return polynomial(integral, temperature_k) - polynomial(integral, REFERENCE_K)


def sensible_entropy(heat_capacity: Sequence[float], temperature_k: Any) -> Any:
    """Integrate a polynomial heat capacity over temperature, from 25 °C."""
    integral = [0.0, *(c / n for n, c in enumerate(heat_capacity) if n)]
    rise = polynomial(integral, temperature_k) - polynomial(integral, REFERENCE_K)
    return heat_capacity[0] * log(temperature_k / REFERENCE_K) + rise


def temperature_of(fluid: Any, enthalpy_j_kg: Any, *mixture: Any) -> Any:
    """Invert the enthalpy of a liquid or of flue gas, in kelvin. Arrays are welcome."""
    temperature = 600.0
    for _ in range(8):
        value = fluid.enthalpy_j_kg(temperature + 1e-20j, *mixture)  # the complex step gives cp
        temperature = temperature - (value.real - enthalpy_j_kg) / (value.imag / 1e-20)
    return temperature


@dataclass(frozen=True)
class Liquid:
    """Polynomials in kelvin. Enthalpy and entropy are zero at 25 °C."""

    name: str
    heat_capacity_coefficients: tuple[float, ...]
    density_coefficients: tuple[float, ...]
    lowest_c: float
    highest_c: float
    loop_pressure_pa: float = 1.5e6
    freeze_margin_k: float = 30.0  # above ``lowest_c``, electric heaters hold an idle field

    def heat_capacity_j_kg_k(self, temperature_k: Any) -> Any:
        return polynomial(self.heat_capacity_coefficients, temperature_k)

    def density_kg_m3(self, temperature_k: Any) -> Any:
        return polynomial(self.density_coefficients, temperature_k)

    def enthalpy_j_kg(self, temperature_k: Any) -> Any:
        return sensible_enthalpy(self.heat_capacity_coefficients, temperature_k)

    def entropy_j_kg_k(self, temperature_k: Any) -> Any:
        return sensible_entropy(self.heat_capacity_coefficients, temperature_k)

    def check_range(self, temperature_c: float, where: str) -> None:
        if temperature_c < self.lowest_c:
            limit = f"freezes below {self.lowest_c:g} °C"
        elif temperature_c > self.highest_c:
            limit = f"boils or decomposes above {self.highest_c:g} °C"
        else:
            return
        raise InputError(f"{where} is at {temperature_c:.0f} °C, but {self.name} {limit}.")
