"""The heat-balance diagram as a flowsheet: down the turbine, and back up the feedwater train."""

from itertools import pairwise, takewhile
from typing import Any

from sapg_opt.case.tables.plant_table import Heater
from sapg_opt.plant.flowsheet.boiler.boilers import add_boiler
from sapg_opt.plant.flowsheet.diagram import Diagram, Port
from sapg_opt.plant.flowsheet.schemes.displacement import share_out
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.plant.flowsheet.turbine_train import TurbineTrain, kelvin
from sapg_opt.properties.stream_state import W
from sapg_opt.unit_models.condenser import Condenser
from sapg_opt.unit_models.deaerator import Deaerator
from sapg_opt.unit_models.feedwater_heater import FeedwaterHeater
from sapg_opt.unit_models.generator import Generator
from sapg_opt.unit_models.pump import Pump


class SteamCycle:
    """Builds the coal unit on a diagram, and lets the scheme put its exchangers in."""

    def __init__(self, diagram: Diagram, scheme: Scheme) -> None:
        self.diagram, self.scheme, self.plant = diagram, scheme, diagram.case.plant
        self.heaters: dict[int, Any] = {}
        self._motors: list[Any] = []
        self._pumped_drains: dict[int, Any] = {}

        self.boiler = add_boiler(diagram, scheme)
        self.turbine = TurbineTrain(diagram, scheme, self.boiler)
        self._add_heater_shells()
        water = self._add_condenser(self.turbine.exhaust)
        water = self._heat(water, self.plant.low_pressure_stages)
        if self.plant.deaerator_stage:
            water = diagram.through(water, self.heaters[self.plant.deaerator_stage], "water")
        water = self._add_feed_pump(water)
        water = self._heat(water, self.plant.high_pressure_stages)
        if scheme.shares:
            share_out(scheme)
        water = scheme.before_boiler(water)
        diagram.connect(diagram.named(water, "final_feedwater_line"), self.boiler.feedwater)
        self.final_feedwater = diagram.probe("final_feedwater", water, "liquid")
        self._add_generator()
        self._explain_heaters_out()

    def _explain_heaters_out(self) -> None:
        """Say what to change where a heater that is out of service stops the plant or the sun."""
        plant = self.plant
        if cause := self.scheme.integration.why_no_heat(plant):
            self.diagram.limits[cause] = -self.scheme.solar_heat / self.scheme.typical_heat
        if plant.deaerator_stage is None:
            return
        deaerator = self.heaters[plant.deaerator_stage]
        heaters = (plant.heaters[stage] for stage in plant.high_pressure_stages)
        out = [heater.name for heater in heaters if not heater.in_service]
        for number, leak in enumerate(plant.leaks, 1):
            if leak.to in out:
                problem = (
                    f"it gets more heat than it needs from leak {number}, which drains through "
                    f"{leak.to} while that is out of service; set plant.leaks.{number}.to to "
                    "'condenser' or to a heater that runs"
                )
                deaerator.checks[problem] = deaerator.steam_share

    def _add_heater_shells(self) -> None:
        diagram, stages = self.diagram, [*self.plant.heaters, len(self.plant.stages)]
        for number, below in pairwise(stages):
            data, incoming = self.plant.heaters[number], self.turbine.drains_into[number]
            heater = self.heaters[number] = self._add_heater(number, data, bool(incoming))
            diagram.connect(self.turbine.extractions[number], heater.steam_inlet)
            if incoming:
                # The last to join is at the lowest pressure, and the others are throttled to it.
                drain = diagram.merge(f"drains_{number}", *reversed(incoming), component=data.name)
                diagram.connect(drain, heater.drain_inlet)
            if data.drain == "pumped":
                self._pumped_drains[number] = self._add_pump(
                    f"drain_pump_{number}", heater.drain_outlet
                )
            elif data.type == "closed":
                self.turbine.drains_into[below].append(heater.drain_outlet)

    def _add_heater(self, number: int, data: Heater, takes_drain: bool) -> Any:
        common: dict[str, Any] = {
            "label": f"heater {data.name}",
            "component": data.name,
            "pressure_loss": data.pressure_loss,
            "friction_share": self.plant.off_design.line_friction_share,
            "takes_drain": takes_drain,
        }
        if data.type == "deaerator":
            return self.diagram.add("deaerator", Deaerator, **common)
        return self.diagram.add(
            f"heater_{number}",
            FeedwaterHeater,
            ttd_k=data.ttd_k,
            outlet_k=kelvin(data.outlet_temperature_c),
            dca_k=data.dca_k,
            drain_k=kelvin(data.drain_temperature_c),
            fixed_area=self.plant.off_design.heaters == "fixed-area",
            part_load_ttd=data.part_load_ttd,
            in_service=data.in_service,
            **common,
        )

    def _add_condenser(self, exhaust: Port) -> Port:
        diagram, plant, data = self.diagram, self.plant, self.plant.condenser
        cooling, highest_mpa = plant.off_design.condenser, plant.limits.condenser_pressure_mpa
        least_mpa = data.minimum_pressure_mpa
        if least_mpa is None:
            least_mpa = 0.6 * plant.stages[-1].pressure_mpa
        by_approach = cooling == "wet" and data.cooling_water_c is None
        self.condenser = diagram.add(
            "condenser",
            Condenser,
            follows_air={"wet": data.water_follows_air, "air-cooled": 1.0}.get(cooling),
            ambient_k=kelvin(data.ambient_c),
            approach_k=data.water_approach_k if by_approach else None,
            coolant_k=kelvin(data.cooling_water_c) if cooling == "wet" else None,
            minimum_pa=least_mpa * 1e6,
            highest_pa=None if highest_mpa is None else highest_mpa * 1e6,
        )
        steam = diagram.merge(
            "hotwell", exhaust, *self.turbine.drains_into[len(plant.stages)], component="condenser"
        )
        steam = diagram.named(steam, "steam_to_condenser")
        water = diagram.named(diagram.through(steam, self.condenser), "condensate")
        if plant.pump_turbine_stage:
            back_pressure = diagram.state(self.turbine.pump_turbine.outlet).pressure
            diagram.require(
                "pump_turbine_back_pressure", back_pressure == diagram.state(water).pressure
            )
        return self._add_pump("condensate_pump", water).outlet if plant.deaerator_stage else water

    def _add_pump(self, name: str, water: Port) -> Any:
        pump = self.diagram.add(name, Pump, efficiency=self.plant.condensate_pump.efficiency)
        self.diagram.connect(water, pump.inlet)
        self._motors.append(pump)
        return pump

    def _add_feed_pump(self, water: Port) -> Port:
        pump = self.diagram.add("feed_pump", Pump, efficiency=self.plant.feed_pump.efficiency)
        if self.plant.pump_turbine_stage:
            self.diagram.require("feed_pump_drive", self.turbine.pump_turbine.power == pump.power)
        else:
            self._motors.append(pump)
        return self.diagram.through(water, pump)

    def _heat(self, water: Port, stages: list[int]) -> Port:
        """Lead the water through these heaters, coldest first. The scheme pipes its own."""
        displaced, waiting = self.scheme.displaced_stages, list(stages)

        def through(water: Port, number: int) -> Port:
            while waiting and waiting[-1] >= number:  # any that is out of service on the way, too
                water = self._through_heater(water, waiting.pop())
            return water

        while waiting:
            if waiting[-1] in displaced:
                running = (
                    n
                    for n in reversed(waiting)
                    if n in displaced or self.plant.heaters[n].in_service
                )
                run = {n: self.heaters[n] for n in takewhile(displaced.__contains__, running)}
                water = self.scheme.pipe_heaters(water, run, through)
            else:
                water = through(water, waiting[-1])
        return water

    def _through_heater(self, water: Port, number: int) -> Port:
        diagram = self.diagram
        water = diagram.through(water, self.heaters[number], "water")
        if number not in self._pumped_drains:
            return water
        drain = self._pumped_drains[number].outlet
        head = diagram.state(drain).pressure == diagram.state(water).pressure
        diagram.require(f"drain_pump_{number}_head", head)
        name = self.plant.heaters[number].name
        return diagram.merge(f"drain_return_{number}", water, drain, component=name)

    def _add_generator(self) -> None:
        diagram, plant, own_use = self.diagram, self.plant, self.plant.own_use
        self.generator = diagram.add(
            "generator",
            Generator,
            efficiency=plant.generator_efficiency,
            auxiliary_share=plant.auxiliary_power,
            fixed_use_w=own_use.fixed_mw * 1e6 if own_use else 0.0,
            firing_use_w=own_use.with_firing_mw * 1e6 if own_use else 0.0,
            power_limit=plant.limits.power,
        )
        shaft = sum(stage.power for stage in self.turbine.stages.values())
        diagram.require("shaft", self.generator.shaft_power == shaft)
        motors = sum((pump.power for pump in self._motors), 0 * W)
        diagram.require("motors", self.generator.motor_power == motors)
        if own_use:
            firing = self.generator.firing
            firing.unfix()
            diagram.require("own_use", firing == 1, diagram.fs.at_design)
            diagram.require("own_use", firing == self.boiler.firing, diagram.fs.off_design)
