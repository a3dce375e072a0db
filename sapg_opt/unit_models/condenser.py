"""A condenser that delivers saturated water.

With a fixed area and coolant flow, the condensing temperature stands above the coolant's inlet by
a difference that is proportional to the duty.
"""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Expression, Var, value

from sapg_opt.algebra import at_least
from sapg_opt.properties import if97
from sapg_opt.properties.stream_state import KG_S, ONE, PA, K, W
from sapg_opt.unit_models.base import PlantUnitData, settings

Condenser: Any  # the decorator below defines it


@declare_process_block_class("Condenser")
class CondenserData(PlantUnitData):
    """``follows_air`` is the coolant's change per kelvin of air; None holds the pressure.

    At design the coolant is ``approach_k`` below the condensate, or else at ``coolant_k``, which is
    by default the air's. While ``water_is_given`` is 1, it is at ``cooling_water`` in any air.
    """

    CONFIG = settings(
        follows_air=None,
        ambient_k=293.15,
        approach_k=None,
        coolant_k=None,
        minimum_pa=1e3,
        highest_pa=None,
    )

    def build(self) -> None:
        super().build()
        config = self.config
        inlet = self.add_stream("inlet", enters=True)
        outlet = self.add_stream("outlet", enters=False, phase="liquid")
        self.heat_duty = Var(initialize=1e8, units=W, doc="Heat rejected")
        # A closed loop has one mass balance too many. This takes it up, and solves to zero.
        self.make_up = Var(initialize=0.0, units=KG_S)
        self.ambient = Var(initialize=value(config.ambient_k), units=K, doc="Air temperature")
        self.cooling_water = Var(initialize=293.15, units=K)
        self.water_is_given = Var(initialize=0.0, units=ONE)
        for given in (self.ambient, self.cooling_water, self.water_is_given):
            given.fix()
        self.mass_balance = Constraint(
            expr=outlet.flow_mass == inlet.flow_mass + self.make_up, doc="mass balance"
        )
        self.pressure_balance = Constraint(expr=outlet.pressure == inlet.pressure, doc="pressure")
        self.saturated = Constraint(
            expr=outlet.temperature == outlet.temperature_sat, doc="saturated condensate"
        )
        self.energy_balance = Constraint(
            expr=self.heat_duty == inlet.flow_mass * (inlet.enth_mass - outlet.enth_mass),
            doc="energy balance",
        )
        if config.follows_air is None:
            law = inlet.pressure == self.add_size("design_pressure", inlet.pressure, PA)
        else:
            condensing = self.add_size("design_temperature", outlet.temperature, K)
            duty_share = self.heat_duty / self.add_size("design_duty", self.heat_duty, W)
            coolant_k = config.ambient_k if config.coolant_k is None else config.coolant_k
            approach = condensing - coolant_k * K
            if config.approach_k is not None:
                approach = config.approach_k * K
            coolant = (
                condensing - approach + config.follows_air * (self.ambient - config.ambient_k * K)
            )
            self.coolant_temperature = Expression(
                expr=coolant + self.water_is_given * (self.cooling_water - coolant)
            )
            coldest = if97.saturation_temperature(config.minimum_pa) * K
            warmed = self.coolant_temperature + approach * duty_share
            law = outlet.temperature == at_least(warmed, coldest)
        self.off_design.cooling = Constraint(expr=law, doc="condenser pressure")
        self.set_outside += [self.make_up, inlet.pressure]
        if config.highest_pa is not None:
            self.ratings["the pressure is at plant.limits.condenser_pressure"] = (
                1 - inlet.pressure / (config.highest_pa * PA)
            )
        self.checks["the cycle does not conserve mass"] = -abs(self.make_up) / outlet.flow_mass

    def mass_input(self) -> Any:
        return self.make_up

    def heat_input(self) -> Any:
        return -self.heat_duty
