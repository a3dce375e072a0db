"""Troughs, panels or heliostats in steady sun at normal incidence, holding their outlet."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.environ import Constraint, Expression, Var, value

from sapg_opt.algebra import at_least, positive
from sapg_opt.errors import InputError
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import KG_S, M2, ONE, PA, K, W
from sapg_opt.solar.design_point import DESIGN_AMBIENT_C, heat_w_m2
from sapg_opt.unit_models.base import PlantUnitData, settings

_W_M2 = W / M2
_TRIAL_M2, _TRIAL_W = 1e5, 5e7  # a field of the usual size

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
        held_pa = self.config.property_package.config.liquid.loop_pressure_pa
        self.blanket = Constraint(expr=outlet.pressure == held_pa * PA, doc="loop pressure")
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
        self._as_built = (self.heat_flux.expr, self.collection.expr)

    @property
    def is_changed(self) -> bool:
        """Whether a user has replaced the law of its heat."""
        flux, collection = self._as_built
        same = self.heat_flux.expr is flux and self.collection.expr is collection
        return not (same and self.collection.active)

    def collected_flux(self) -> Any:
        """Return the heat per m² in focus by the equation that holds the aperture, whatever it is.

        That equation stops at 1 W/m². Below that, ``heat_flux`` goes on into the field's losses.
        """
        if not self.is_changed:
            return self.heat_flux
        laws = [
            law
            for law in self.model().component_data_objects(Constraint, active=True)
            if law.equality and any(v is self.aperture for v in identify_variables(law.body))
        ]
        if len(laws) != 1:
            raise InputError(
                f"customize: expected one equation that holds {self.aperture.name}, to give the "
                f"field's heat; found {len(laws)}."
            )
        left, right = laws[0].expr.args

        def residual(heat_w: float) -> Any:
            trial = {id(self.heat_duty): heat_w * W, id(self.aperture): _TRIAL_M2 * M2}
            return replace_expressions(left - right, trial)

        without_heat = residual(0.0)
        heat = _TRIAL_W * W * without_heat / (without_heat - residual(_TRIAL_W))
        return heat / (_TRIAL_M2 * M2) - positive(1 * _W_M2 - self.heat_flux)

    def mass_input(self) -> Any:
        return self.make_up

    def heat_input(self) -> Any:
        return self.heat_duty
