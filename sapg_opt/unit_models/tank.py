"""A hot or a cold storage tank over one step of a schedule.

Its heat is counted above the cold tank's temperature. As in a year's schedule, it first loses its
share of what it held, and then takes in and gives out the step's flows.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Expression, Var, units

from sapg_opt.properties.stream_state import J_KG, ONE, PA, K
from sapg_opt.unit_models.base import PlantUnitData, settings

Tank: Any  # the decorator below defines it


@declare_process_block_class("Tank")
class TankData(PlantUnitData):
    """``kept`` is the share of ``heat_before`` that is left after the step."""

    CONFIG = settings(temperature_k=650.0, cold_k=550.0)

    def build(self) -> None:
        super().build()
        liquid = self.config.property_package.config.liquid
        self._inlet = inlet = self.add_stream("inlet", enters=True)
        self._outlet = outlet = self.add_stream("outlet", enters=False)
        self.temperature = Var(initialize=self.config.temperature_k, units=K)
        self.cold_temperature = Var(initialize=self.config.cold_k, units=K)
        self.step = Var(initialize=3600.0, units=units.s)
        self.kept = Var(initialize=1.0, units=ONE)
        self.heat_before = Var(initialize=0.0, units=units.J)
        for given in (self.temperature, self.cold_temperature, self.step, self.kept):
            given.fix()
        self.heat_before.fix()
        self.heat_stored = Var(initialize=0.0, units=units.J, doc="At the end of the step")

        cold = liquid.enthalpy_j_kg(self.cold_temperature / K) * J_KG
        self.charging = Expression(
            expr=inlet.flow_mass * (inlet.enth_mass - cold)
            - outlet.flow_mass * (outlet.enth_mass - cold)
        )
        self.energy_balance = Constraint(
            expr=(self.heat_stored - self.kept * self.heat_before) / self.step == self.charging,
            doc="energy balance",
        )
        self.outlet_temperature = Constraint(
            expr=outlet.temperature == self.temperature, doc="outlet temperature"
        )
        self.outlet_pressure = Constraint(
            expr=outlet.pressure == liquid.loop_pressure_pa * PA, doc="loop pressure"
        )
        self.set_outside += [outlet.flow_mass]

    def mass_input(self) -> Any:
        return self._outlet.flow_mass - self._inlet.flow_mass

    def heat_input(self) -> Any:
        return self._outlet.get_enthalpy_flow_terms() - self._inlet.get_enthalpy_flow_terms()
