"""The heat that a solar loop gives to the cycle's water."""

from typing import Any

from pyomo.environ import Constraint, Var

from sapg_opt.properties.stream_state import W
from sapg_opt.unit_models.base import PlantUnitData


def add_heat_duty(
    unit: PlantUnitData, water: Any, heated: Any, hot: Any, cooled: Any
) -> tuple[Any, Any]:
    """Add the duty and both energy balances. Return the enthalpy rise and drop of the sides."""
    unit.heat_duty = Var(initialize=0.0, units=W)
    rise, drop = heated.enth_mass - water.enth_mass, hot.enth_mass - cooled.enth_mass
    unit.water_energy_balance = Constraint(
        expr=unit.heat_duty == water.flow_mass * rise, doc="water energy balance"
    )
    unit.hot_energy_balance = Constraint(
        expr=unit.heat_duty == hot.flow_mass * drop, doc="hot energy balance"
    )
    return rise, drop
