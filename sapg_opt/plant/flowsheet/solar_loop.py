"""The solar loop: from the field, through the scheme's exchangers, and back."""

from dataclasses import dataclass
from typing import Any

from pyomo.environ import Var

from sapg_opt.algebra import at_least, at_most
from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import K, W
from sapg_opt.solar.pipeline import Pipes
from sapg_opt.unit_models.collector_field import CollectorField
from sapg_opt.unit_models.fluid_pump import FluidPump
from sapg_opt.unit_models.pipeline import Pipeline

TOO_SMALL = "it is too small, or pinched"
_LEAST_COOLING = 1 * K


@dataclass(frozen=True)
class Branch:
    """Exchangers that the fluid passes in turn, with the states that it enters and leaves in.

    ``flow_control`` holds the equations that set its flow.
    """

    exchangers: list[Any]
    supply: Any
    returned: Any
    setpoint: Any
    flow_control: list[Any]

    @property
    def name(self) -> str:
        return self.exchangers[0].local_name


class SolarLoop:
    """A pump is in it where exchangers or a pipeline have a pressure drop.

    The field's own pumping is a share of its heat, ``field.pumping``.
    """

    def __init__(self, diagram: Diagram, scheme: Scheme) -> None:
        self.diagram, self.scheme = diagram, scheme
        self.field = self._add(
            "solar_field",
            CollectorField,
            field=diagram.case.field,
            supply_k=scheme.supply_c + KELVIN,
        )
        name = "solar_exchanger"
        supply = diagram.named(self.field.outlet, "solar_fluid_supply")
        supplies = diagram.split("solar_header", supply, len(scheme.branches) - 1, name)
        self.branches: list[Branch] = []
        returns = list(map(self._add_branch, supplies, scheme.branches))
        fluid = diagram.merge("solar_collector", *returns, component=name)
        self.returned = diagram.state(fluid)
        self.pumping = sum((exchanger.pumping for exchanger in scheme.exchangers), 0 * W)
        self.pipeline_heat = 0 * W
        fluid = self._add_pump_and_pipeline(diagram.named(fluid, "solar_fluid_return"))
        diagram.connect(fluid, self.field.inlet)

    def delivered_flux(self) -> Any:
        """Return the heat that reaches the exchangers from each m² in focus."""
        flux, state = self.field.collected_flux(), self.diagram.state
        if not self.diagram.case.field.pipeline.length_m:
            return flux
        hot, cold = state(self.field.outlet).enth_mass, state(self.field.inlet).enth_mass
        return flux * (hot - self.returned.enth_mass) / (hot - cold)

    def _add(self, name: str, kind: Any, **config: Any) -> Any:
        return self.diagram.add(name, kind, property_package=self.diagram.fs.solar_fluid, **config)

    def _add_pump_and_pipeline(self, fluid: Port) -> Port:
        diagram, case = self.diagram, self.diagram.case
        pipeline, supply = case.field.pipeline, self.field.supply_temperature
        each_pa = case.integration.exchangers.fluid_pressure_drop_mpa * 1e6
        if each_pa or pipeline.length_m:
            ends_c = [end / K - KELVIN for end in (supply, self.returned.temperature)]
            pipes = Pipes(pipeline, diagram.fs.solar_fluid.config.liquid, *ends_c)
            head_pa = each_pa * max(map(len, self.scheme.branches)) + pipes.pressure_drop_pa
            pump = self._add("solar_pump", FluidPump, head_pa=head_pa)
            self.pumping += pump.power
            fluid = diagram.through(fluid, pump)
        if pipeline.length_m:
            unit = self._add("solar_pipeline", Pipeline, pipeline=pipeline, supply_k=supply)
            self.pipeline_heat = unit.heat_input()
            unit.ambient.unfix()
            diagram.require("pipeline_air", unit.ambient == self.field.ambient)
            fluid = diagram.through(fluid, unit)
        return fluid

    def _add_branch(self, fluid: Port, shares: list[tuple[Any, float]]) -> Port:
        diagram, scheme, first = self.diagram, self.scheme, shares[0][0]
        for exchanger, _ in shares:
            fluid = diagram.through(fluid, exchanger, "hot")
        supply, returned = diagram.state(first.hot_inlet), diagram.state(fluid)
        for exchanger, share in shares[1:]:
            # In this form the energy balance still fixes the temperatures when nothing flows.
            drop = (
                diagram.state(exchanger.hot_inlet).enth_mass
                - diagram.state(exchanger.hot_outlet).enth_mass
            )
            exchanger.hot_energy_balance.deactivate()
            shared = drop == share * (supply.enth_mass - returned.enth_mass)
            diagram.require(f"{exchanger.local_name}_heat_share", shared)
        setpoint = (scheme.own_return_c.get(first.local_name, scheme.return_c) + KELVIN) * K
        branch = Branch([unit for unit, _ in shares], supply, returned, setpoint, [])
        self._control_flow(branch)
        self.branches.append(branch)
        return fluid

    def _control_flow(self, branch: Branch) -> None:
        """Pump as little as returns the fluid at its set point, or as hot as pinch and area demand.

        With area to spare, some of the fluid bypasses the tubes to hold the set point.
        """
        first, fs = branch.exchangers[0], self.diagram.fs
        slacks = list(first.slack)
        for exchanger in branch.exchangers[1:]:
            slacks += [*exchanger.slack, exchanger.hot_end_slack]
        least = branch.returned.temperature - branch.setpoint
        least_slack = Var(range(len(slacks)), initialize=0.0, units=K)
        fs.add_component(f"{branch.name}_least_slack", least_slack)
        laws = {}
        for number, slack in enumerate(slacks):
            laws[f"{branch.name}_slack_{number}"] = least_slack[number] == at_most(slack, least)
            least = least_slack[number]
        cooling = branch.supply.temperature - branch.returned.temperature
        laws[f"{branch.name}_flow_control"] = at_least(least, _LEAST_COOLING - cooling) == 0 * K
        for name, law in laws.items():
            self.diagram.require(name, law)
            branch.flow_control.append(fs.component(name))
        self.scheme.follow_the_loop.append(branch.flow_control[0])
        first.limits["its hot end is at the pinch"] = first.hot_end_slack / (100 * K)
        pumped = branch.supply.flow_mass / first.full_hot_flow
        first.limits["its fluid flow is twice that at full duty"] = 1 - pumped / 2
        first.limits[TOO_SMALL] = (cooling - 2 * _LEAST_COOLING) / (100 * K)
