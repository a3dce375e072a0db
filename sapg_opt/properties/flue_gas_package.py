"""Flue gas and combustion air as an IDAES property package, from 273 to 2700 K."""

import dataclasses
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.environ import Var, value

from sapg_opt.properties import flue_gas
from sapg_opt.properties.liquid import temperature_of
from sapg_opt.properties.stream_state import (
    J_KG,
    J_KG_K,
    ONE,
    K,
    StreamParameterData,
    StreamStateBlock,
    StreamStateData,
)

FlueGasParameterBlock: Any  # the decorator below defines it


@declare_process_block_class("FlueGasParameterBlock")
class FlueGasParameterData(StreamParameterData):
    CONFIG = StreamParameterData.CONFIG()
    CONFIG.declare("gas", ConfigValue(description="The FlueGas of the coal that is burnt"))

    def build(self) -> None:
        super().build()
        self._state_block_class = FlueGasStateBlock  # type: ignore[name-defined]  # noqa: F821


@declare_process_block_class("FlueGasStateBlock", block_class=StreamStateBlock)
class FlueGasStateData(StreamStateData):
    def build(self) -> None:
        super().build()
        self.air_share = Var(initialize=0.15, units=ONE, doc="Mass share of unused air")

    def define_state_vars(self) -> dict[str, Any]:
        return super().define_state_vars() | {"air_share": self.air_share}

    def temperature_k(self) -> float:
        heat_capacity = tuple(map(value, self.params.config.gas.products_heat_capacity))
        gas = dataclasses.replace(self.params.config.gas, products_heat_capacity=heat_capacity)
        return temperature_of(gas, self.enth_mass.value, self.air_share.value)

    def _temperature(self) -> None:
        t = self._unknown("temperature", K, 900.0, (200.0, 3000.0))
        enthalpy = self.params.config.gas.enthalpy_j_kg(t, self.air_share)
        self._equation("gas", self.enth_mass / J_KG, enthalpy, "gas temperature")
        self.validity["the gas is below 0 °C"] = t - flue_gas.LOWEST_K
        self.validity[f"the gas passes {flue_gas.HIGHEST_K:.0f} K"] = flue_gas.HIGHEST_K - t

    def _entr_mass(self) -> None:
        entropy = self.params.config.gas.entropy_j_kg_k(self.temperature / K, self.air_share)
        self._publish("entr_mass", J_KG_K, entropy)
