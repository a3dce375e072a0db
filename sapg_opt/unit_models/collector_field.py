"""Troughs, panels or heliostats in steady sun at normal incidence, holding their outlet."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Expression, Var, value

from sapg_opt.algebra import at_least
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import KG_S, M2, ONE, PA, K, W
from sapg_opt.solar.design_point import DESIGN_AMBIENT_C, heat_w_m2
from sapg_opt.unit_models.base import PlantUnitData, settings

_W_M2 = W / M2

CollectorField: Any  # the decorator below defines it


@declare_process_block_class("CollectorField")
class CollectorFieldData(PlantUnitData):
    """The plant draws the heat, and ``aperture`` is the area that must be in focus to give it."""

    CONFIG = settings(field=None, supply_k=623.15)

    def build(self) -> None:
        super().build()
        inlet = self.add_stream("inlet", enters=True)
        outlet = self.add_stream("outlet", enters=False)
        self.supply_temperature = Var(initialize=value(self.config.supply_k), units=K)
        self.dni = Var(initialize=800.0, units=_W_M2)
        self.ambient = Var(initialize=DESIGN_AMBIENT_C + KELVIN, units=K)
        self.size_effect = Var(initialize=1.0, units=ONE, doc="Below 1 in a large heliostat field")
        for given in (self.supply_temperature, self.dni, self.ambient, self.size_effect):
            given.fix()
        self.heat_duty = Var(initialize=0.0, units=W)
        self.aperture = Var(initialize=0.0, units=M2)
        # As in the condenser, this takes up the closed loop's spare mass balance.
        self.make_up = Var(initialize=0.0, units=KG_S)

        self.mass_balance = Constraint(
            expr=outlet.flow_mass == inlet.flow_mass + self.make_up, doc="mass balance"
        )
        self.blanket = Constraint(expr=outlet.pressure == 1.5e6 * PA, doc="loop pressure")
        self.outlet_control = Constraint(
            expr=outlet.temperature == self.supply_temperature, doc="outlet temperature"
        )
        self.energy_balance = Constraint(
            expr=self.heat_duty == inlet.flow_mass * (outlet.enth_mass - inlet.enth_mass),
            doc="energy balance",
        )
        celsius = [t / K - KELVIN for t in (outlet.temperature, inlet.temperature, self.ambient)]
        flux = heat_w_m2(self.config.field, self.dni / _W_M2, *celsius)
        self.heat_flux = Expression(expr=self.size_effect * flux * _W_M2, doc="Per m² in focus")
        self.collection = Constraint(
            expr=self.heat_duty == self.aperture * at_least(self.heat_flux, 1 * _W_M2),
            doc="collected heat",
        )
        self.set_outside += [self.make_up]

    def mass_input(self) -> Any:
        return self.make_up

    def heat_input(self) -> Any:
        return self.heat_duty
