"""A pump of constant isentropic efficiency. What lies downstream sets its pressure."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Var

from sapg_opt.properties.stream_state import W
from sapg_opt.unit_models.base import PlantUnitData, settings

Pump: Any  # the decorator below defines it


@declare_process_block_class("Pump")
class PumpData(PlantUnitData):
    CONFIG = settings(efficiency=0.8)

    def build(self) -> None:
        super().build()
        inlet, outlet = self.add_passage(pressure_ratio=None, phases=("liquid", "liquid"))
        ideal = self.add_state("isentropic_state", phase="liquid")
        self.power = Var(initialize=1e6, units=W, doc="Shaft power taken")
        rise = outlet.enth_mass - inlet.enth_mass
        self.isentropic_pressure = Constraint(expr=ideal.pressure == outlet.pressure)
        self.isentropic = Constraint(
            expr=ideal.entr_mass == inlet.entr_mass, doc="isentropic compression"
        )
        self.efficiency = Constraint(
            expr=self.config.efficiency * rise == ideal.enth_mass - inlet.enth_mass,
            doc="pump efficiency",
        )
        self.energy_balance = Constraint(expr=self.power == inlet.flow_mass * rise, doc="power")
        self.set_outside += [outlet.pressure]
        self.checks["the pressure falls across it"] = 1 - inlet.pressure / outlet.pressure

    def work_output(self) -> Any:
        return -self.power
