"""The pipes between the field and the turbine hall, out and back.

The field's control makes up for the supply pipe's loss, so the loop's supply temperature holds at
the turbine hall, and the losses of both pipes are booked on the way back. As many pairs of pipes
are in service as the flow needs, so each kilogram loses the same.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Expression, Var

from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import J_KG, PA, K
from sapg_opt.solar.design_point import DESIGN_AMBIENT_C
from sapg_opt.solar.pipeline import Pipes
from sapg_opt.unit_models.base import PlantUnitData, settings

Pipeline: Any  # the decorator below defines it


@declare_process_block_class("Pipeline")
class PipelineData(PlantUnitData):
    """``pipeline`` is the case's table, and ``supply_k`` the temperature of the supply pipe."""

    CONFIG = settings(pipeline=None, supply_k=623.15 * K)

    def build(self) -> None:
        super().build()
        config = self.config
        inlet, outlet = self.add_passage(pressure_ratio=None)
        self.ambient = Var(initialize=DESIGN_AMBIENT_C + KELVIN, units=K)
        self.ambient.fix()
        liquid = config.property_package.config.liquid
        ends_c = [end / K - KELVIN for end in (config.supply_k, inlet.temperature)]
        pipes = Pipes(config.pipeline, liquid, *ends_c)
        loss = pipes.loss_j_kg(self.ambient / K - KELVIN) * J_KG
        self.heat_loss = Expression(expr=inlet.flow_mass * loss)
        self.energy_balance = Constraint(
            expr=outlet.enth_mass == inlet.enth_mass - loss, doc="heat loss"
        )
        self.friction = Constraint(
            expr=outlet.pressure == inlet.pressure - pipes.pressure_drop_pa * PA, doc="friction"
        )
        self.set_outside += [self.ambient]

    def heat_input(self) -> Any:
        return -self.heat_loss
