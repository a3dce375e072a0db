"""The counterflow exchanger between the loop and indirect tanks, charging or discharging.

Its flows are matched, so that it has the same approach at both ends. Only where that would bring
salt near freezing is the cold end's wider.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Var

from sapg_opt.algebra import at_least
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.salt import COLDEST_TANK_C
from sapg_opt.properties.stream_state import K, W
from sapg_opt.unit_models.base import PlantUnitData, settings

OilSaltExchanger: Any  # the decorator below defines it


@declare_process_block_class("OilSaltExchanger")
class OilSaltExchangerData(PlantUnitData):
    """The hot side is on ``hot_package``. One side's flow sets the other's."""

    CONFIG = settings(hot_package=None, approach_k=5.0)

    def build(self) -> None:
        super().build()
        cold, heated = self.add_passage("cold")
        hot, cooled = self.add_passage("hot", self.config.hot_package)
        self.approach = Var(initialize=self.config.approach_k, units=K)
        self.approach.fix()
        self.heat_duty = Var(initialize=0.0, units=W)
        self.hot_end = Constraint(
            expr=heated.temperature == hot.temperature - self.approach, doc="hot end"
        )
        coldest = (COLDEST_TANK_C + KELVIN) * K
        self.cold_end = Constraint(
            expr=cooled.temperature == at_least(cold.temperature + self.approach, coldest),
            doc="cold end",
        )
        self.cold_energy_balance = Constraint(
            expr=self.heat_duty == cold.flow_mass * (heated.enth_mass - cold.enth_mass),
            doc="cold energy balance",
        )
        self.hot_energy_balance = Constraint(
            expr=self.heat_duty == hot.flow_mass * (hot.enth_mass - cooled.enth_mass),
            doc="hot energy balance",
        )
        self.drawn += [cold.flow_mass]
