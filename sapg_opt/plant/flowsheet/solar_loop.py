"""The oil or salt loop: from the field, through the scheme's exchangers, and back."""

from typing import Any

from pyomo.environ import Var

from sapg_opt.algebra import at_least, at_most
from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import K
from sapg_opt.unit_models.collector_field import CollectorField

_LEAST_COOLING = 1 * K
_MOST_PUMPING = 2.0


def add_solar_loop(diagram: Diagram, scheme: Scheme) -> Any:
    field = diagram.add(
        "solar_field",
        CollectorField,
        property_package=diagram.fs.solar_fluid,
        field=diagram.case.field,
        supply_k=scheme.supply_c + KELVIN,
    )
    name = "solar_exchanger"
    supply = diagram.named(field.outlet, "solar_fluid_supply")
    supplies = diagram.split("solar_header", supply, len(scheme.branches) - 1, name)
    returns = []
    for supply, branch in zip(supplies, scheme.branches, strict=True):
        return_c = scheme.own_return_c.get(branch[0][0].local_name, scheme.return_c)
        returns.append(_add_branch(diagram, supply, branch, (return_c + KELVIN) * K))
    returned = diagram.merge("solar_collector", *returns, component=name)
    diagram.connect(diagram.named(returned, "solar_fluid_return"), field.inlet)
    return field


def _add_branch(
    diagram: Diagram, fluid: Port, branch: list[tuple[Any, float]], setpoint: Any
) -> Port:
    """Pump as little as returns the fluid at its set point, or as hot as pinch and area demand.

    With area to spare, some of the fluid bypasses the tubes to hold the set point.
    """
    first = branch[0][0]
    for exchanger, _ in branch:
        fluid = diagram.through(fluid, exchanger, "hot")
    supply, returned = diagram.state(first.hot_inlet), diagram.state(fluid)
    slacks = list(first.slack)
    for exchanger, share in branch[1:]:
        # In this form the energy balance still fixes the temperatures when nothing flows.
        drop = (
            diagram.state(exchanger.hot_inlet).enth_mass
            - diagram.state(exchanger.hot_outlet).enth_mass
        )
        exchanger.hot_energy_balance.deactivate()
        shared = drop == share * (supply.enth_mass - returned.enth_mass)
        diagram.require(f"{exchanger.local_name}_heat_share", shared)
        slacks += [*exchanger.slack, exchanger.hot_end_slack]

    least = returned.temperature - setpoint
    name = first.local_name
    least_slack = Var(range(len(slacks)), initialize=0.0, units=K)
    diagram.fs.add_component(f"{name}_least_slack", least_slack)
    for number, slack in enumerate(slacks):
        diagram.require(f"{name}_slack_{number}", least_slack[number] == at_most(slack, least))
        least = least_slack[number]
    cooling = supply.temperature - returned.temperature
    diagram.require(f"{name}_flow_control", at_least(least, _LEAST_COOLING - cooling) == 0 * K)
    first.limits["its hot end is at the pinch"] = first.hot_end_slack / (100 * K)
    pumped = supply.flow_mass / first.full_hot_flow
    first.limits["its fluid flow is twice that at full duty"] = 1 - pumped / _MOST_PUMPING
    first.limits["it is too small, or pinched"] = (cooling - 2 * _LEAST_COOLING) / (100 * K)
    return fluid
