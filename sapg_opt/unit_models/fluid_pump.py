"""The pump of the field's oil, salt or water. It holds its head, and valves take what is spare.

Its electricity is charged in a year's results, and the heat of friction is not credited.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Var

from sapg_opt.properties.stream_state import PA, W
from sapg_opt.solar.pipeline import PUMP_EFFICIENCY
from sapg_opt.unit_models.base import PlantUnitData, settings

FluidPump: Any  # the decorator below defines it


@declare_process_block_class("FluidPump")
class FluidPumpData(PlantUnitData):
    CONFIG = settings(head_pa=0.0)
    reported_as = "Pump"

    def build(self) -> None:
        super().build()
        inlet, outlet = self.add_passage(pressure_ratio=None)
        head = self.config.head_pa * PA
        self.power = Var(initialize=0.0, units=W, doc="Electricity taken")
        self.head = Constraint(expr=outlet.pressure == inlet.pressure + head, doc="head")
        self.energy_balance = Constraint(
            expr=outlet.enth_mass == inlet.enth_mass, doc="energy balance"
        )
        self.drive = Constraint(
            expr=PUMP_EFFICIENCY * self.power == inlet.flow_mass / inlet.dens_mass * head,
            doc="pumping power",
        )
