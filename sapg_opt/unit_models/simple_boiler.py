"""A boiler and its reheaters as one box that delivers steam at given temperatures."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, ConstraintList, Var

from sapg_opt.properties.stream_state import J_KG, KG_S, K, W
from sapg_opt.unit_models.base import PlantUnitData, settings
from sapg_opt.unit_models.load_curves import on_curve
from sapg_opt.unit_models.pressure_loss import add_pressure_loss

SimpleBoiler: Any  # the decorator below defines it


@declare_process_block_class("SimpleBoiler")
class SimpleBoilerData(PlantUnitData):
    """``passes`` gives (outlet temperature in K, pressure ratio) by the name of each passage.

    ``part_load_efficiency`` is a curve against the duty, and ``part_load_temperature`` holds, by
    passage, a curve in K against the coal flow. ``no_load_loss`` is the share of the design's coal
    that is lost at any load.
    """

    CONFIG = settings(
        passes=None,
        lhv_j_kg=29.271e6,
        efficiency=0.92,
        no_load_loss=None,
        friction_share=None,
        part_load_efficiency=(),
        part_load_temperature=None,
    )

    def build(self) -> None:
        super().build()
        config = self.config
        self.heat_duty = Var(initialize=1e9, units=W, doc="Heat to the steam, reheat included")
        self.coal_flow = Var(initialize=50.0, units=KG_S)
        firing = self.coal_flow / self.add_size("design_coal_flow", self.coal_flow, KG_S)
        for block in (self.at_design, self.off_design):
            block.steam_temperature = ConstraintList(doc="steam temperature")
        duties = []
        for name, (design_k, pressure_ratio) in config.passes.items():
            inlet, outlet = self.add_passage(name, None, None, ("any", "steam"))
            balance = f"{name}_pressure_balance"
            add_pressure_loss(self, balance, inlet, outlet, pressure_ratio, config.friction_share)
            curve = (config.part_load_temperature or {}).get(name, ())
            self.at_design.steam_temperature.add(outlet.temperature == design_k * K)
            self.off_design.steam_temperature.add(
                outlet.temperature == on_curve(curve, design_k, firing) * K
            )
            duties.append(inlet.flow_mass * (outlet.enth_mass - inlet.enth_mass))
            self.checks[f"it cools the {name} steam"] = 1 - inlet.enth_mass / outlet.enth_mass
        self.energy_balance = Constraint(expr=self.heat_duty == sum(duties), doc="energy balance")

        fired = self.coal_flow * config.lhv_j_kg * J_KG
        share = self.heat_duty / self.add_size("design_duty", self.heat_duty, W)
        reduced = on_curve(config.part_load_efficiency, config.efficiency, share)
        if config.no_load_loss is not None:
            reduced = reduced * (1 - config.no_load_loss / firing) / (1 - config.no_load_loss)
        for block, efficiency in ((self.at_design, config.efficiency), (self.off_design, reduced)):
            block.firing = Constraint(
                expr=self.heat_duty == efficiency * fired, doc="boiler efficiency"
            )

    def heat_input(self) -> Any:
        return self.heat_duty
