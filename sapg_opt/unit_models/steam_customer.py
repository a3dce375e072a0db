"""A factory or heating network. Condensate and make-up water replace the steam that it takes."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, ConstraintList, Var

from sapg_opt.algebra import at_most
from sapg_opt.properties import if97
from sapg_opt.properties.stream_state import J_KG, KG_S, PA, W
from sapg_opt.unit_models.base import TRICKLE, PlantUnitData, settings

SteamCustomer: Any  # the decorator below defines it


@declare_process_block_class("SteamCustomer")
class SteamCustomerData(PlantUnitData):
    """Below ``minimum_pa`` the steam no longer serves the customer."""

    CONFIG = settings(
        flow_kg_s=1.0, returned=0.0, return_k=353.15, make_up_k=293.15, minimum_pa=0.0
    )

    def build(self) -> None:
        super().build()
        config, steam = self.config, self.add_stream("inlet", enters=True)
        self.extra_flow = Var(initialize=0.0, units=KG_S, doc="Above the design's")
        self.extra_flow.fix()
        wanted = config.flow_kg_s * KG_S + self.extra_flow
        self.demand = Constraint(expr=steam.flow_mass == wanted, doc="steam flow")
        self.water = ConstraintList(doc="water that comes back")
        given = steam.get_enthalpy_flow_terms()
        for name, share, kelvin in (
            ("condensate", config.returned, config.return_k),
            ("make_up", 1 - config.returned, config.make_up_k),
        ):
            water = self.add_stream(f"{name}_outlet", enters=False)
            saturated = if97.liquid_enthalpy(if97.saturation_pressure(kelvin), kelvin)
            self.water.add(water.flow_mass == share * steam.flow_mass)
            self.water.add(water.pressure == steam.pressure)
            self.water.add(water.enth_mass == saturated * J_KG)
            given -= water.get_enthalpy_flow_terms()
        self.heat_duty = Var(initialize=1e6, units=W, doc="Heat that leaves the cycle")
        self.energy_balance = Constraint(expr=self.heat_duty == given, doc="energy balance")
        self.drawn += [steam.flow_mass]
        spare_mpa = (steam.pressure / PA - config.minimum_pa) / 1e6
        problem = "its pressure is below its minimum_pressure; it needs more load or less flow"
        self.checks[problem] = at_most(wanted / TRICKLE, 1.0) * spare_mpa

    def heat_input(self) -> Any:
        return -self.heat_duty
