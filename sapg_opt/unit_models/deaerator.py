"""An open heater that floats on its extraction and delivers saturated water."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Expression

from sapg_opt.algebra import positive
from sapg_opt.properties.stream_state import KG_S
from sapg_opt.unit_models.base import PlantUnitData, settings
from sapg_opt.unit_models.pressure_loss import add_pressure_loss

Deaerator: Any  # the decorator below defines it


@declare_process_block_class("Deaerator")
class DeaeratorData(PlantUnitData):
    CONFIG = settings(pressure_loss=0.0, friction_share=None, takes_drain=False)

    def build(self) -> None:
        super().build()
        names = ["water_inlet", "steam_inlet"] + ["drain_inlet"] * self.config.takes_drain
        water, steam, *_ = inlets = [self.add_stream(name, enters=True) for name in names]
        outlet = self.add_stream("water_outlet", enters=False, phase="liquid")
        ratio = 1 - self.config.pressure_loss
        add_pressure_loss(self, "line_loss", steam, water, ratio, self.config.friction_share)
        for block in (self.at_design, self.off_design):
            block.floating = Constraint(expr=outlet.pressure == water.pressure, doc="pressure")
        self.saturated = Constraint(
            expr=outlet.temperature == outlet.temperature_sat, doc="saturated outlet"
        )
        self.mass_balance = Constraint(
            expr=outlet.flow_mass == sum(inlet.flow_mass for inlet in inlets), doc="mass balance"
        )
        self.energy_balance = Constraint(
            expr=0 * outlet.get_enthalpy_flow_terms()
            == sum(inlet.flow_mass * (inlet.enth_mass - outlet.enth_mass) for inlet in inlets),
            doc="energy balance",
        )
        self.heat_to_condensate = Expression(
            expr=water.flow_mass * (outlet.enth_mass - water.enth_mass)
        )
        self.steam_share = Expression(expr=steam.flow_mass / outlet.flow_mass)
        self.drawn += [water.pressure, steam.flow_mass]
        self.limits["its steam flow is zero"] = steam.flow_mass / (100 * KG_S)

    def cap_steam_flow(self, cap: Any) -> None:
        """Either the valve is open, or the flow is at the cap and the pressure falls."""
        water, steam, *_, outlet = (stream.state for stream in self.streams)
        throttled = 1 - outlet.pressure / water.pressure
        spare = 10 * (cap - steam.flow_mass) / outlet.flow_mass
        self.off_design.floating.set_value(throttled == positive(throttled - spare))
