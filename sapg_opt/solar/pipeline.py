"""The pipeline between field and turbine hall: its heat loss, friction, wall and fluid.

It is as many pairs of the case's pipes as carry the rated flow, so all of these are in proportion
to the field's rating. Temperatures, in °C, may be numbers, arrays or Pyomo expressions.
"""

import math
from dataclasses import dataclass
from typing import Any

from sapg_opt.case.tables.field_table import Pipeline
from sapg_opt.properties.liquid import KELVIN, Liquid

# All three are assumed.
PUMP_EFFICIENCY = 0.75
_FRICTION_FACTOR = 0.022  # Darcy's, with expansion loops and valves
_WALL_J_M2_K = 4e4  # 10 mm of steel


@dataclass(frozen=True)
class Pipes:
    """One pair of pipes, unless a name says per MW of the heat that the fluid carries."""

    table: Pipeline
    liquid: Liquid
    supply_c: Any
    return_c: Any

    @property
    def wall_m2(self) -> float:
        return 2 * self.table.length_m * math.pi * self.table.diameter_m

    @property
    def fluid_kg(self) -> Any:
        return self._density_kg_m3 * self.wall_m2 * self.table.diameter_m / 4

    @property
    def flow_kg_s(self) -> Any:
        section_m2 = math.pi * self.table.diameter_m**2 / 4
        return self._density_kg_m3 * self.table.velocity_m_s * section_m2

    @property
    def pairs_per_mw(self) -> Any:
        hot, cold = (self.liquid.enthalpy_j_kg(c + KELVIN) for c in (self.supply_c, self.return_c))
        return 1e6 / (self.flow_kg_s * (hot - cold))

    @property
    def pressure_drop_pa(self) -> Any:
        diameters = 2 * self.table.length_m / self.table.diameter_m
        return _FRICTION_FACTOR * diameters * self._density_kg_m3 * self.table.velocity_m_s**2 / 2

    @property
    def conductance_w_k(self) -> float:
        return self.table.heat_loss * self.wall_m2

    @property
    def heat_capacity_j_k(self) -> Any:
        specific = self.liquid.heat_capacity_j_kg_k(self._mean_c + KELVIN)
        return self.fluid_kg * specific + _WALL_J_M2_K * self.wall_m2

    def loss_j_kg(self, air_c: Any) -> Any:
        return self.conductance_w_k * (self._mean_c - air_c) / self.flow_kg_s

    def loss_mw_per_mw(self, air_c: Any) -> Any:
        return self.loss_j_kg(air_c) * self.flow_kg_s * self.pairs_per_mw / 1e6

    @property
    def _mean_c(self) -> Any:
        return (self.supply_c + self.return_c) / 2

    @property
    def _density_kg_m3(self) -> Any:
        return self.liquid.density_kg_m3(self._mean_c + KELVIN)
