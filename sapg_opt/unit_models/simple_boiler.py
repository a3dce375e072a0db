"""A boiler and its reheaters as one box that holds the steam temperatures."""

from itertools import pairwise
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, ConstraintList, Var

from sapg_opt.algebra import clip
from sapg_opt.properties.stream_state import J_KG, KG_S, K, W
from sapg_opt.unit_models.base import PlantUnitData, settings

SimpleBoiler: Any  # the decorator below defines it


@declare_process_block_class("SimpleBoiler")
class SimpleBoilerData(PlantUnitData):
    """``passes`` gives (outlet temperature in K, pressure ratio) by the name of each passage.

    ``efficiency_curve`` holds sorted pairs of duty over design duty and efficiency, one at 1.
    """

    CONFIG = settings(passes=None, lhv_j_kg=29.271e6, efficiency_curve=((1.0, 0.92),))

    def build(self) -> None:
        super().build()
        self.heat_duty = Var(initialize=1e9, units=W, doc="Heat to the steam, reheat included")
        self.coal_flow = Var(initialize=50.0, units=KG_S)
        self.steam_temperature = ConstraintList(doc="steam temperature")
        duties = []
        for name, (temperature_k, pressure_ratio) in self.config.passes.items():
            inlet, outlet = self.add_passage(name, None, pressure_ratio, ("any", "steam"))
            self.steam_temperature.add(outlet.temperature == temperature_k * K)
            duties.append(inlet.flow_mass * (outlet.enth_mass - inlet.enth_mass))
            self.checks[f"it cools the {name} steam"] = 1 - inlet.enth_mass / outlet.enth_mass
        self.energy_balance = Constraint(expr=self.heat_duty == sum(duties), doc="energy balance")

        fired = self.coal_flow * self.config.lhv_j_kg * J_KG
        share = self.heat_duty / self.add_size("design_duty", self.heat_duty, W)
        for block, load in ((self.at_design, 1.0), (self.off_design, share)):
            block.firing = Constraint(
                expr=self.heat_duty == self._efficiency(load) * fired, doc="boiler efficiency"
            )

    def _efficiency(self, load: Any) -> Any:
        """Interpolate the curve, and hold its end values beyond it."""
        curve = self.config.efficiency_curve
        return curve[0][1] + sum(
            (after - before) * clip((load - low) / (high - low), 0.0, 1.0)
            for (low, before), (high, after) in pairwise(curve)
        )

    def heat_input(self) -> Any:
        return self.heat_duty
