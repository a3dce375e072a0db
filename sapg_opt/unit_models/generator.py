"""The generator, and the electricity that the unit uses itself."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Var

from sapg_opt.properties.stream_state import W
from sapg_opt.unit_models.base import PlantUnitData, settings

Generator: Any  # the decorator below defines it


@declare_process_block_class("Generator")
class GeneratorData(PlantUnitData):
    CONFIG = settings(efficiency=0.985, auxiliary_share=0.0, power_limit=1.1)

    def build(self) -> None:
        super().build()
        config = self.config
        self.shaft_power = Var(initialize=1e8, units=W, doc="From the turbine")
        self.motor_power = Var(initialize=1e6, units=W, doc="To the pumps' motors")
        self.gross_power = Var(initialize=1e8, units=W)
        self.net_power = Var(initialize=1e8, units=W)
        self.conversion = Constraint(
            expr=self.gross_power == config.efficiency * self.shaft_power, doc="generator loss"
        )
        self.own_use = Constraint(
            expr=self.net_power
            == (1 - config.auxiliary_share) * self.gross_power - self.motor_power,
            doc="net power",
        )
        design = self.add_size("design_net_power", self.net_power, W)
        limit = f"the output is at plant.limits.power, {config.power_limit:g} of design"
        self.ratings[limit] = config.power_limit - self.net_power / design

    def heat_input(self) -> Any:
        lost = self.shaft_power - self.gross_power + self.config.auxiliary_share * self.gross_power
        return -lost

    def work_output(self) -> Any:
        return self.net_power + self.motor_power - self.shaft_power
