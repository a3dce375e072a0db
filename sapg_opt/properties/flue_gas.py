"""Combustion of coal, and its flue gas as an ideal mixture of products and excess air.

The heat capacities are our quartic fits, in J/(kg K) against kelvin, to CoolProp's ideal-gas
values. They stay within 1.4 % of those from 273 to 2400 K. Dissociation is left out.
"""

from dataclasses import dataclass
from typing import Any

from sapg_opt.case.tables.boiler_table import CO2_PER_CARBON, WATER_PER_HYDROGEN, Coal
from sapg_opt.properties.liquid import sensible_enthalpy, sensible_entropy

LOWEST_K = 273.15
HIGHEST_K = 2700.0
_OXYGEN_IN_AIR = 0.2314
_HEAT_CAPACITY = {
    "N2": (1048.813, -0.1872469, 0.0005650684, -3.193682e-07, 5.637873e-11),
    "O2": (789.8058, 0.4616867, -0.0001857552, 1.746537e-08, 4.290573e-12),
    "CO2": (477.6646, 1.538306, -0.001126777, 4.024225e-07, -5.593706e-11),
    "H2O": (1821.29, -0.1292686, 0.001038945, -5.211794e-07, 8.069187e-11),
}


def _mixture(masses: dict[str, float]) -> tuple[float, ...]:
    total = sum(masses.values())
    return tuple(
        sum(mass * _HEAT_CAPACITY[gas][power] for gas, mass in masses.items()) / total
        for power in range(5)
    )


_AIR = _mixture({"O2": _OXYGEN_IN_AIR, "N2": 1 - _OXYGEN_IN_AIR})


@dataclass(frozen=True)
class FlueGas:
    """Masses are per kilogram of coal, burnt with just enough air.

    ``air_share`` is the mass share of unused air in a stream: 1 is fresh air.
    """

    air_kg_kg: float
    products_kg_kg: float
    products_heat_capacity: tuple[float, ...]

    @classmethod
    def of(cls, coal: Coal) -> "FlueGas":
        carbon_dioxide = coal.carbon * CO2_PER_CARBON
        water = coal.hydrogen * WATER_PER_HYDROGEN
        sulfur_dioxide = coal.sulfur * 64.06 / 32.06
        burnt = coal.carbon + coal.hydrogen + coal.sulfur
        oxygen = carbon_dioxide + water + sulfur_dioxide - burnt - coal.oxygen
        air = oxygen / _OXYGEN_IN_AIR
        products = {
            "CO2": carbon_dioxide + sulfur_dioxide,  # the little SO2 is given CO2's heat capacity
            "H2O": water + coal.moisture,
            "N2": air - oxygen + coal.nitrogen,
        }
        return cls(air, sum(products.values()), _mixture(products))

    def enthalpy_j_kg(self, temperature_k: Any, air_share: Any) -> Any:
        products = sensible_enthalpy(self.products_heat_capacity, temperature_k)
        return (1 - air_share) * products + air_share * sensible_enthalpy(_AIR, temperature_k)

    def entropy_j_kg_k(self, temperature_k: Any, air_share: Any) -> Any:
        """At one atmosphere, without the entropy of mixing."""
        products = sensible_entropy(self.products_heat_capacity, temperature_k)
        return (1 - air_share) * products + air_share * sensible_entropy(_AIR, temperature_k)
