"""Therminol VP-1 and solar salt as an IDAES property package.

``LiquidParameterBlock(liquid=THERMINOL_VP1)`` holds the liquid's range of validity. Pressure is
carried but has no effect.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue

from sapg_opt.properties.liquid import KELVIN, temperature_of
from sapg_opt.properties.oil import THERMINOL_VP1
from sapg_opt.properties.stream_state import (
    J_KG,
    J_KG_K,
    KG_M3,
    K,
    StreamParameterData,
    StreamStateBlock,
    StreamStateData,
)

LiquidParameterBlock: Any  # the decorator below defines it


@declare_process_block_class("LiquidParameterBlock")
class LiquidParameterData(StreamParameterData):
    CONFIG = StreamParameterData.CONFIG()
    CONFIG.declare("liquid", ConfigValue(default=THERMINOL_VP1))
    on_demand = ("temperature", "entr_mass", "dens_mass")

    def build(self) -> None:
        super().build()
        self._state_block_class = LiquidStateBlock  # type: ignore[name-defined]  # noqa: F821


@declare_process_block_class("LiquidStateBlock", block_class=StreamStateBlock)
class LiquidStateData(StreamStateData):
    def temperature_k(self) -> float:
        return temperature_of(self.params.config.liquid, self.enth_mass.value)

    def _temperature(self) -> None:
        liquid = self.params.config.liquid
        t = self._unknown("temperature", K, 550.0, (200.0, 1200.0))
        self._equation("liquid", self.enth_mass / J_KG, liquid.enthalpy_j_kg(t), "temperature")
        self.validity[f"the {liquid.name} freezes"] = t - KELVIN - liquid.lowest_c
        self.validity[f"the {liquid.name} decomposes"] = liquid.highest_c + KELVIN - t

    def _entr_mass(self) -> None:
        entropy = self.params.config.liquid.entropy_j_kg_k(self.temperature / K)
        self._publish("entr_mass", J_KG_K, entropy)

    def _dens_mass(self) -> None:
        density = self.params.config.liquid.density_kg_m3(self.temperature / K)
        self._publish("dens_mass", KG_M3, density)
