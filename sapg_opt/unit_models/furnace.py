"""Combustion, and radiation to the water wall (Li et al. 2018, Eq. 21).

The flame stands at the geometric mean of the adiabatic and the exit temperature. The design
solve sizes the product of emissivity and wall area.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Var

from sapg_opt.properties.stream_state import J_KG, KG_S, ONE, K, W
from sapg_opt.unit_models.base import PlantUnitData, settings
from sapg_opt.unit_models.pressure_loss import add_pressure_loss

Furnace: Any  # the decorator below defines it


@declare_process_block_class("Furnace")
class FurnaceData(PlantUnitData):
    CONFIG = settings(
        gas_package=None,
        lhv_j_kg=29.271e6,
        unburnt_loss=0.0,
        casing_loss=0.0,
        pressure_ratio=1.0,
        friction_share=None,
    )

    def build(self) -> None:
        super().build()
        config, package = self.config, self.config.gas_package
        water, steam = self.add_passage("water", pressure_ratio=None)
        ratio, friction = config.pressure_ratio, config.friction_share
        add_pressure_loss(self, "water_pressure_balance", water, steam, ratio, friction)
        air = self.add_stream("air_inlet", True, "gas", package)
        gas = self.add_stream("gas_outlet", False, "gas", package)
        flame = self.add_state("adiabatic_state", package)
        self.coal_flow = Var(initialize=50.0, units=KG_S)
        self.excess_air = Var(initialize=1.2, units=ONE, doc="Air over stoichiometric air")
        self.heat_duty = Var(initialize=5e8, units=W, doc="Heat to the water wall")
        self.heat_release = Var(initialize=1e9, units=W, doc="Less the unburnt and casing losses")
        self.absorption = Var(initialize=1.0, units=ONE, doc="Above 1 with the burners tilted down")
        self.absorption.fix()

        burnt = package.config.gas
        unused = (self.excess_air - 1) * burnt.air_kg_kg
        self.air_supply = Constraint(
            expr=air.flow_mass == self.excess_air * burnt.air_kg_kg * self.coal_flow, doc="air flow"
        )
        self.gas_flow = Constraint(
            expr=gas.flow_mass == (burnt.products_kg_kg + unused) * self.coal_flow, doc="gas flow"
        )
        self.composition = Constraint(
            expr=gas.air_share == unused / (burnt.products_kg_kg + unused), doc="gas composition"
        )
        self.flame_composition = Constraint(expr=flame.air_share == gas.air_share)
        self.draught = Constraint(expr=gas.pressure == air.pressure)

        fired = self.coal_flow * config.lhv_j_kg * J_KG
        design_fired = self.add_size("design_firing", fired, W)
        self.add_size("design_coal_flow", self.coal_flow, KG_S)
        for block, casing in ((self.at_design, fired), (self.off_design, design_fired)):
            block.combustion = Constraint(
                expr=self.heat_release
                == (1 - config.unburnt_loss) * fired - config.casing_loss * casing,
                doc="heat release",
            )
        brought = self.heat_release + air.get_enthalpy_flow_terms()
        self.flame_balance = Constraint(
            expr=gas.flow_mass * flame.enth_mass == brought, doc="adiabatic flame"
        )
        self.gas_energy_balance = Constraint(
            expr=self.heat_duty == brought - gas.get_enthalpy_flow_terms(), doc="gas energy balance"
        )
        self.water_energy_balance = Constraint(
            expr=self.heat_duty == water.flow_mass * (steam.enth_mass - water.enth_mass),
            doc="water energy balance",
        )

        wall = (water.temperature + steam.temperature) / 2
        radiation = (flame.temperature * gas.temperature) ** 2 - wall**4
        coefficient = self.add_size("radiation_coefficient", self.heat_duty / radiation, W / K**4)
        self.off_design.radiation = Constraint(
            expr=self.heat_duty == self.absorption * coefficient * radiation,
            doc="furnace radiation",
        )
        self.drawn += [air.flow_mass]
        self.set_outside += [self.coal_flow, self.excess_air, self.absorption, self.heat_duty]
        self.checks["the gas leaves colder than the steam"] = (
            1 - steam.temperature / gas.temperature
        )
        self.checks["the water wall takes no heat"] = self.heat_duty / self.heat_release

    def mass_input(self) -> Any:
        """Return the coal less its ash."""
        burnt = self.config.gas_package.config.gas
        return (burnt.products_kg_kg - burnt.air_kg_kg) * self.coal_flow

    def heat_input(self) -> Any:
        return self.heat_release
