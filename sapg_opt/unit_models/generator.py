"""The generator, and the electricity that the unit uses itself."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Expression, Var

from sapg_opt.properties.stream_state import ONE, W
from sapg_opt.unit_models.base import PlantUnitData, settings

Generator: Any  # the decorator below defines it


@declare_process_block_class("Generator")
class GeneratorData(PlantUnitData):
    """Own use is a share of the output, a fixed part, and a part that follows ``firing``."""

    CONFIG = settings(
        efficiency=0.985, auxiliary_share=0.0, fixed_use_w=0.0, firing_use_w=0.0, power_limit=1.1
    )

    def build(self) -> None:
        super().build()
        config = self.config
        self.shaft_power = Var(initialize=1e8, units=W, doc="From the turbine")
        self.motor_power = Var(initialize=1e6, units=W, doc="To the pumps' motors")
        self.gross_power = Var(initialize=1e8, units=W)
        self.net_power = Var(initialize=1e8, units=W)
        self.firing = Var(initialize=1.0, units=ONE, doc="Coal flow over design")
        self.firing.fix()
        self.auxiliary_power = Expression(
            expr=config.auxiliary_share * self.gross_power
            + (config.fixed_use_w + config.firing_use_w * self.firing) * W
        )
        self.conversion = Constraint(
            expr=self.gross_power == config.efficiency * self.shaft_power, doc="generator loss"
        )
        self.own_use = Constraint(
            expr=self.net_power == self.gross_power - self.auxiliary_power - self.motor_power,
            doc="net power",
        )
        design = self.add_size("design_net_power", self.net_power, W)
        self.add_size("design_gross_power", self.gross_power, W)
        self.ratings["the output is at plant.limits.power"] = (
            config.power_limit - self.net_power / design
        )
        self.design_checks["own use takes half of its output"] = (
            self.net_power / self.gross_power - 0.5
        )
        self.set_outside += [self.shaft_power, self.motor_power, self.firing]

    def heat_input(self) -> Any:
        return self.gross_power - self.shaft_power - self.auxiliary_power

    def work_output(self) -> Any:
        return self.net_power + self.motor_power - self.shaft_power
