"""Solar preheaters beside the heaters: some of the water bypasses them (Qin et al. 2020, 4.1)."""

from typing import Any

from sapg_opt.algebra import at_least
from sapg_opt.plant.flowsheet.diagram import Port
from sapg_opt.plant.flowsheet.schemes.displacement import limit_to_steam_left
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme, Share, ThroughHeater
from sapg_opt.properties.stream_state import J_KG

# Beside a heater that has dropped out, this defines the flow, and keeps round-off out of it.
_LEAST_RISE = 1e3 * J_KG


class _Bypass(Scheme):
    def add_bypass(
        self, suffix: str, water: Port, stages: list[int], through: ThroughHeater
    ) -> tuple[Port, Any]:
        """Add an exchanger that brings its water to the temperature of the heaters beside it."""
        diagram = self.diagram
        water, bypass = diagram.split(f"solar_bypass{suffix}", water)
        exchanger = self.add_exchanger(f"solar_exchanger{suffix}", bypass)
        self.branches.append([(exchanger, 1.0)])
        for stage in stages:
            water = through(water, stage)
        target = at_least(
            diagram.state(water).enth_mass, diagram.state(bypass).enth_mass + _LEAST_RISE
        )
        delivered = diagram.state(exchanger.water_outlet).enth_mass
        diagram.require(f"solar_outlet{suffix}", delivered == target)
        return diagram.merge(f"solar_return{suffix}", water, exchanger.water_outlet), exchanger


class Parallel(_Bypass):
    def pipe_heaters(self, water: Port, run: dict[int, Any], through: ThroughHeater) -> Port:
        water, exchanger = self.add_bypass("", water, list(run), through)
        self.diagram.require("solar_duty", exchanger.heat_duty == self.solar_heat)
        limit_to_steam_left(self, list(run.values()), exchanger)
        return water


class ParallelEach(_Bypass):
    def pipe_heaters(self, water: Port, run: dict[int, Any], through: ThroughHeater) -> Port:
        for stage, heater in run.items():
            water, exchanger = self.add_bypass(f"_{stage}", water, [stage], through)
            bypassed = self.diagram.state(exchanger.water_inlet).flow_mass
            demand = heater.demand + bypassed * heater.open_rise
            self.shares[stage] = Share(exchanger.heat_duty, demand, exchanger)
        return water
