"""A junction or attemperator. Side streams are throttled to the pressure of ``inlet``."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint

from sapg_opt.algebra import at_least
from sapg_opt.unit_models.base import TRICKLE, PlantUnitData, settings

Mixer: Any  # the decorator below defines it


@declare_process_block_class("Mixer")
class MixerData(PlantUnitData):
    CONFIG = settings(branches=("branch",))

    def build(self) -> None:
        super().build()
        main = self.add_stream("inlet", enters=True)
        sides = [self.add_stream(name, enters=True) for name in self.config.branches]
        outlet = self.add_stream("outlet", enters=False)
        self.mass_balance = Constraint(
            expr=outlet.flow_mass == main.flow_mass + sum(side.flow_mass for side in sides),
            doc="mass balance",
        )
        self.pressure_balance = Constraint(expr=outlet.pressure == main.pressure, doc="pressure")
        mixed = at_least(abs(outlet.flow_mass), TRICKLE)
        balances = {"enth_mass": "energy", "air_share": "air"}
        for name in (name for name in balances if name in main.define_state_vars()):
            start = main.component(name)
            brought = sum(side.flow_mass * (side.component(name) - start) for side in sides)
            balance = Constraint(
                expr=mixed * (outlet.component(name) - start) == brought,
                doc=f"{balances[name]} balance",
            )
            self.add_component(f"{balances[name]}_balance", balance)
