"""A counterflow surface in the gas path: superheater, reheater, economiser or air heater.

The design temperatures size it (Li et al. 2018, Eqs. 22 to 24). Off design the gas film governs:
convection grows with gas flow to the power 0.65, and radiation with gas temperature cubed.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Var

from sapg_opt.properties.stream_state import KG_S, K, W
from sapg_opt.unit_models.base import PlantUnitData, settings
from sapg_opt.unit_models.heat_transfer import flow_share, mean_difference
from sapg_opt.unit_models.pressure_loss import add_pressure_loss

_CROSS_FLOW_EXPONENT = 0.65

BoilerSection: Any  # the decorator below defines it


@declare_process_block_class("BoilerSection")
class BoilerSectionData(PlantUnitData):
    """``radiant_share`` is the part of the design heat transfer coefficient that is radiation."""

    CONFIG = settings(
        gas_package=None, phases=None, pressure_ratio=1.0, friction_share=None, radiant_share=0.0
    )

    def build(self) -> None:
        super().build()
        config = self.config
        cold, heated = self.add_passage("cold", None, None, config.phases)
        ratio, friction = config.pressure_ratio, config.friction_share
        add_pressure_loss(self, "cold_pressure_balance", cold, heated, ratio, friction)
        gas, cooled = self.add_passage("gas", config.gas_package)
        self.heat_duty = Var(initialize=1e8, units=W)
        self.cold_energy_balance = Constraint(
            expr=self.heat_duty == cold.flow_mass * (heated.enth_mass - cold.enth_mass),
            doc="energy balance",
        )
        self.gas_energy_balance = Constraint(
            expr=self.heat_duty == gas.flow_mass * (gas.enth_mass - cooled.enth_mass),
            doc="gas energy balance",
        )
        ends = gas.temperature - heated.temperature, cooled.temperature - cold.temperature
        difference = mean_difference(*ends)
        mean_gas = (gas.temperature + cooled.temperature) / 2
        self.set_outside += [self.heat_duty]
        conductance = self.add_size("design_conductance", self.heat_duty / difference, W / K)
        flow = flow_share(gas.flow_mass, self.add_size("design_gas_flow", gas.flow_mass, KG_S))
        radiation = (mean_gas / self.add_size("design_gas_temperature", mean_gas, K)) ** 3
        film = (1 - config.radiant_share) * flow**_CROSS_FLOW_EXPONENT
        self.off_design.heat_transfer = Constraint(
            expr=self.heat_duty
            == conductance * (film + config.radiant_share * radiation) * difference,
            doc="heat transfer",
        )
        for name, end in zip(("hot", "cold"), ends, strict=True):
            self.checks[f"the temperatures cross at its {name} end"] = end / (100 * K)
        self.checks["it heats the gas"] = self.heat_duty / (1e8 * W)
