"""The turbine's governing valve, which holds the boiler's pressure up at part load."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint

from sapg_opt.algebra import at_least
from sapg_opt.properties.stream_state import PA
from sapg_opt.unit_models.base import PlantUnitData, settings

Throttle: Any  # the decorator below defines it


@declare_process_block_class("Throttle")
class ThrottleData(PlantUnitData):
    CONFIG = settings()

    def build(self) -> None:
        super().build()
        inlet, outlet = self.add_passage(pressure_ratio=None)
        self.energy_balance = Constraint(expr=outlet.enth_mass == inlet.enth_mass, doc="throttling")
        held = self.add_size("design_pressure", inlet.pressure, PA)
        self.at_design.wide_open = Constraint(expr=inlet.pressure == outlet.pressure, doc="valve")
        self.off_design.pressure_control = Constraint(
            expr=inlet.pressure == at_least(outlet.pressure, held),
            doc="boiler pressure, which rises above design once the valve is wide open",
        )
        self.drawn += [inlet.pressure]
        self.set_outside += [outlet.pressure]
