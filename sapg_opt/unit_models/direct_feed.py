"""The tie-in at which feedwater itself goes to the field, in the place of a solar exchanger.

The field's loop gets the water as cold as it comes, and holds its own outlet temperature. Water
that has bypassed the field tempers that to what the scheme asks for. So no heat crosses a wall,
and the tie-in has neither pinch nor area.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Expression, Var

from sapg_opt.algebra import at_least
from sapg_opt.properties.stream_state import J_KG, KG_S, M2, ONE, W
from sapg_opt.unit_models.base import PlantUnitData, settings
from sapg_opt.unit_models.heat_duty import add_heat_duty

DirectFeed: Any  # the decorator below defines it


@declare_process_block_class("DirectFeed")
class DirectFeedData(PlantUnitData):
    """It has the ports of a `SolarExchanger`, and offers the flow control the same margins."""

    CONFIG = settings(hot_package=None)
    reported_as = "SolarExchanger"

    def build(self) -> None:
        super().build()
        water, heated = self.add_passage("water", phases=("liquid", "liquid"))
        hot, cooled = self.add_passage("hot", self.config.hot_package)
        _, drop = add_heat_duty(self, water, heated, hot, cooled)
        self.differences = [
            cooled.temperature - water.temperature,
            hot.temperature - heated.temperature,
        ]
        self.slack = self.pinch_slack = self.differences[:1]
        self.hot_end_slack = Expression(expr=self.differences[1])
        self.area, self.pumping = 0 * M2, 0 * W

        self.full_hot_flow = Var(initialize=1e6, units=KG_S)
        self.scale = Var(initialize=1.0, units=ONE, doc="Its rating over the full duty")
        self.full_hot_flow.fix()
        self.scale.fix()
        full_flow = at_least(self.heat_duty, 1e5 * W) / at_least(drop, 1e3 * J_KG)
        self.full_duty_sizes = [(self.full_hot_flow, full_flow)]
        self.set_outside += [self.heat_duty]
